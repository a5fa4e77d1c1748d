"""Checking a scenario's emissions against history, and making them continue it.

The rule is that of Gidden et al. (2018): a scenario is multiplied by its ratio to history in the
last historical year, and that ratio relaxes to one by 2080. A series that can change sign gets an
offset, which relaxes to zero.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import EbmclimError, listing, notify, spans
from .emissions import Emissions
from .scenarios import LONGEST_STEP
from .species import CO2, CO2_LAND, MAIN, NAMES, SPECIES

CONVERGENCE_YEAR = 2080
SAME = 1e-5  # A smaller relative difference from history is not harmonised.
SINGLE_PRECISION = 1e-6  # Saving may change a value by this fraction, which is no edit.
LARGEST_RATIO = 3.0  # A larger ratio would multiply the scenario's growth, so an offset is used.
# No scenario reaches so many times the highest historical emissions of a main species, or stays
# below such a fraction of today's. A wrong prefix of a unit gives 1000. Minor gases are allowed
# more, since some have hardly begun.
IMPLAUSIBLE, IMPLAUSIBLE_FOR_MINOR = 100.0, 500.0
SMALLEST_HISTORY = 0.1  # kt a year. The check takes a minor gas to have reached at least this.


class Continued(NamedTuple):
    emissions: Emissions  # from the year after history
    # For each main species, how far it lay above history, as a fraction. It is 0 if left as it was.
    excess: np.ndarray


def _require_plausible(emissions: Emissions, history: Emissions) -> None:
    size = np.fmax.reduce(np.abs(emissions.values), axis=0)
    is_main = np.arange(len(SPECIES)) < len(MAIN)
    highest = np.maximum(history.values.max(axis=0), SMALLEST_HISTORY)
    is_high = size > np.where(is_main, IMPLAUSIBLE, IMPLAUSIBLE_FOR_MINOR) * highest
    is_low = is_main & (size > 0) & (size < history.values[-1] / IMPLAUSIBLE)
    for place in np.flatnonzero(is_high | is_low)[:1]:
        today = history.values[-1, place]
        raise EbmclimError(
            f"{NAMES[place]} reaches {size[place]:.4g} {SPECIES[place].iamc_unit}, where history "
            f"has {today:.4g} in {history.years[-1]}. That is far too "
            f"{'large' if is_high[place] else 'small'}. Check its unit, and any fill values."
        )
    lowest = np.fmin.reduce(emissions.values, axis=0)
    # Fill values, such as -999, are what is negative in a species that cannot be removed.
    is_negative = lowest < -highest
    is_negative[CO2] = False
    for place in np.flatnonzero(is_negative)[:1]:
        raise EbmclimError(
            f"{NAMES[place]} falls to {lowest[place]:.4g} {SPECIES[place].iamc_unit}, which is "
            "more than has ever been emitted. Turn any fill value into NaN."
        )


def _after_history(emissions: Emissions, history: Emissions) -> Emissions:
    """The scenario from history's last year. A species that begins later starts from history."""
    join_year = history.years[-1]
    if missing := [NAMES[n] for n in np.flatnonzero(np.isnan(emissions.values).all(axis=0))]:
        what = "emissions" if len(missing) == len(NAMES) else listing(missing, len(NAMES))
        raise EbmclimError(
            f"it has no values for {what}. Give them, or take them from another scenario with "
            "fill=, as in read_scenarios(path, fill='ssp245')."
        )
    years = np.arange(join_year, max(emissions.years[-1], join_year + 1) + 1)
    values = emissions.during(years)
    has_value = ~np.isnan(values)
    if (ended := ~has_value[1:].any(axis=0)).any():
        listed = listing(np.array(NAMES)[ended], 8)
        raise EbmclimError(f"it has no values after {join_year} for {listed}. Extend it.")
    first_places = has_value.argmax(axis=0)
    for place in np.flatnonzero(first_places):
        first = first_places[place]
        if first > LONGEST_STEP:
            raise EbmclimError(
                f"{NAMES[place]} has no values for {spans(years[:first])}, and history ends in "
                f"{join_year}. Extend it back to within {LONGEST_STEP} years of that."
            )
        line = np.linspace(history.values[-1, place], values[first, place], first + 1)
        values[: first + 1, place] = line
    interpolated = emissions.interpolated or bool(first_places.max() > 1)
    return emissions._replace(years=years, values=values, interpolated=interpolated)


def continuing(emissions: Emissions, history: Emissions) -> Continued:
    """The scenario's years after history, harmonised unless the user has declined."""
    later = _after_history(emissions, history)
    _require_plausible(later, history)
    given = later.values
    today = history.values[-1]
    offset = today - given[0]
    differs = (np.abs(offset) > SAME * np.abs(today)) & emissions.harmonise
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = today / given[0]
    is_negative = np.fmin.reduce(given, axis=0) < 0
    by_ratio = differs & ~is_negative & (ratio > 1 / LARGEST_RATIO) & (ratio < LARGEST_RATIO)
    by_ratio[CO2_LAND] = False
    by_offset = differs & ~by_ratio

    left = np.interp(later.years, [later.years[0], CONVERGENCE_YEAR], [1, 0])[:, None]
    values = given * (1 + left * np.where(by_ratio, ratio - 1, 0)) + left * offset * by_offset
    stays_positive = by_offset & ~is_negative
    stays_positive[CO2] = False
    values[:, stays_positive] = np.maximum(values[:, stays_positive], 0)

    changes = [emissions.harmonisation] if emissions.harmonisation else []
    for place in np.flatnonzero(differs):
        by = f"x {ratio[place]:.3f}"
        if by_offset[place]:
            by = f"{offset[place]:+.3g} {SPECIES[place].iamc_unit}"
        changes.append(f"{NAMES[place]} {by}")
    harmonised = later._replace(
        years=later.years[1:], values=values[1:], harmonisation="; ".join(changes)
    )
    main = slice(len(MAIN))
    return Continued(harmonised, -(offset * differs)[main] / today[main])


def with_history(later: Emissions, history: Emissions, first_year: int) -> Emissions:
    """History from this year, and then the scenario."""
    is_kept = history.years >= min(first_year, history.years[-1])
    return later._replace(
        years=np.r_[history.years[is_kept], later.years],
        values=np.vstack([history.values[is_kept], later.values]),
    )


def largest_change(excess: dict[str, np.ndarray], history: Emissions) -> str:
    """What to tell users who gave these scenarios. It is empty if little was changed."""
    changed = {name: one for name, one in excess.items() if np.abs(one).max() > 0.01}
    if not changed:
        return ""
    name = max(changed, key=lambda name: np.abs(changed[name]).max())
    place = np.abs(changed[name]).argmax()
    words = (
        f"The emissions of {listing(changed, 5)} differ from history in {history.years[-1]}, and "
        f"are harmonised: the difference is taken off, and fades by {CONVERGENCE_YEAR}. The "
        f"largest is {changed[name][place]:+.0%}, in {NAMES[place]} of {name!r}. The coordinate "
        "'harmonisation' has every change."
    )
    today = history.values[-1, CO2]
    if high := [n for n, one in changed.items() if one[CO2] @ today > 0.2 * today.sum()]:
        words += f" The CO2 of {listing(high, 5)} is so high that it may be a CO2-equivalent."
    return words


def _years_unlike_history(given: Emissions, history: Emissions) -> np.ndarray:
    tolerance = SINGLE_PRECISION * np.abs(history.values)
    difference = np.abs(given.during(history.years) - history.values)
    return np.asarray(history.years[(difference > tolerance).any(axis=1)])


def report(each: Sequence[Emissions], excess: dict[str, np.ndarray], history: Emissions) -> None:
    """Say what has become of the historical years of scenarios that were given as Datasets."""
    if words := largest_change(excess, history):
        notify(f"{words} To use the later years as they are, add .assign_coords(harmonise=False).")
    unlike = {one.name: years for one in each if len(years := _years_unlike_history(one, history))}
    if unlike:
        notify(
            f"The emissions of {listing(unlike, len(unlike))} differ from history in "
            f"{spans(np.concatenate([*unlike.values()]))}. Those years are not used, since history "
            f"is, and a difference in {history.years[-1]} is harmonised away unless that is "
            "declined. For what a change in those years would have done, use ebmss.effect."
        )
