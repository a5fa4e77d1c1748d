"""From scenarios of emissions to scenarios of forcing by component, in W m-2 since 1750."""

from collections.abc import Sequence

import numpy as np

from ...datasets import components, harmonising
from ...datasets.components import NATURAL, SET_BY_EMISSIONS, is_set_by_emissions
from ...datasets.emissions import Emissions
from ...datasets.scenarios import LONGEST_STEP, Carbon, Failure, Scenario
from ...datasets.species import CO2, NAMES
from ...errors import EbmclimError, listing, notify, spans
from ...runtime.progress import progress_bar
from ...sources import emissions as catalog_emissions
from ...sources.scenarios import named
from ...statespace.system import Array
from . import chemistry

SCENARIO_YEARS_AT_ONCE = 20_000  # FaIR needs about 3 kB for each year of each scenario.
LEAST_CO2 = 150.0  # ppm. Ice ages had 180, and neither the cycle nor the forcing holds below it.
# These keep their level after the last year that the SSPs have from observations.
HELD, HELD_FROM = ("contrails", "land_use"), 2019


def _require_years(later: Emissions, years: np.ndarray) -> None:
    is_missing = np.isnan(later.during(years))
    if is_missing.any():
        lacking = years[is_missing.any(axis=1)]
        lacking_species = np.array(NAMES)[is_missing.any(axis=0)]
        what = (
            "emissions"
            if len(lacking_species) == len(NAMES)
            else f"emissions of {listing(lacking_species, 8)}"
        )
        remedy = f"Interpolate it: only steps of up to {LONGEST_STEP} years are filled in for you."
        if len(lacking) == years[-1] + 1 - lacking[0]:
            remedy = f"It ends too soon: extend it, or stop by {lacking[0] - 1}, as with end=."
        raise EbmclimError(f"it has no {what} for {spans(lacking)}. {remedy}")


def _has_other_past(given: Emissions, history: Emissions) -> bool:
    """Whether it differs from history before the last year, in which harmonising would tell."""
    earlier = given.during(history.years[:-1])
    return bool((np.abs(earlier - history.values[:-1]) > 1e-4 * history.values.max(axis=0)).any())


def _not_from_emissions(given: Scenario | None, years: np.ndarray) -> dict[str, Array]:
    """The forcing of the components that emissions do not set, each by year."""
    background = named(chemistry.BACKGROUND)
    as_published = dict(zip(background.components, background.during(years).T, strict=True))
    held = dict(
        zip(background.components, background.during(np.minimum(years, HELD_FROM)).T, strict=True)
    )
    by_component = {name: held[name] for name in HELD}
    by_component |= {name: as_published[name] for name in ("solar", "volcanic")}
    if given is None:
        return by_component

    if twice := [name for name in given.components if is_set_by_emissions(name)]:
        raise EbmclimError(
            f"it has the forcing of {listing(twice)} beside the emissions that cause it, which "
            "would be counted twice. Drop it."
        )
    if NATURAL in given.components:
        by_component[NATURAL] = by_component.pop("solar") + by_component.pop("volcanic")
    for name, values in zip(given.components, given.during(years).T, strict=True):
        usual = by_component.get(name, np.zeros(len(years)))
        first = np.isnan(values).argmin()
        if name in HELD:  # It goes on from the level that it had, so only its change counts.
            values = values + usual[first] - values[first]
        by_component[name] = np.r_[usual[:first], values[first:]]
        if np.isnan(by_component[name]).any():
            lacking = spans(years[np.isnan(by_component[name])])
            raise EbmclimError(f"it has no forcing of {name!r} for {lacking}. Extend it.")
    return by_component


def _scenario(
    later: Emissions, years: np.ndarray, whole: chemistry.Atmosphere, provenance: str
) -> Scenario:
    """From one scenario's emissions after history, and its atmosphere by year from 1750."""
    if (is_emptied := ~(whole.co2 > LEAST_CO2)).any():
        raise EbmclimError(
            f"its removals would empty the atmosphere: CO2 falls below {LEAST_CO2:.0f} ppm in "
            f"{years[is_emptied][0]}. Check their unit, or end them sooner."
        )
    if not np.isfinite(whole.forcing).all():
        raise EbmclimError(
            "its emissions give no finite forcing, since a gas falls below zero. Check any "
            "negative emissions of other species than CO2."
        )
    by_component = dict(zip(SET_BY_EMISSIONS, whole.forcing.T, strict=True))
    by_component |= _not_from_emissions(later.forcing, years)
    names = components.in_order(by_component)
    history = catalog_emissions.history()
    emitted = np.r_[history.values[:, CO2], later.during(years[len(history.years) :])[:, CO2]]
    return Scenario(
        name=later.name,
        years=years,
        components=tuple(names),
        forcing=np.column_stack([by_component[name] for name in names]),
        provenance=f"{later.provenance}\n{provenance}",
        simulated=later.simulated,
        interpolated=later.interpolated,
        unedited_past=True,
        carbon=Carbon(emitted.sum(axis=1), whole.n2o, later.harmonisation),
    )


def _report(excess: dict[str, Array], other_past: list[str], history: Emissions) -> None:
    if words := harmonising.largest_change(excess, history):
        notify(
            f"{words} That undoes much of an edit of the historical years, so begin an edit after "
            "them. To use the later years as they are, add .assign_coords(harmonise=False)."
        )
    elif other_past:
        notify(
            f"The emissions of {listing(other_past, 5)} differ from history before "
            f"{history.years[-1]}. Those years are not used, since history is."
        )


def as_forcing(each: Sequence[Emissions], end: int) -> list[Scenario | Failure]:
    """Each scenario from 1750 to `end`, or the reason why it cannot be used."""
    history = catalog_emissions.history()
    years = np.arange(history.years[0], max(end, history.years[-1] + 1) + 1)
    later_years = years[len(history.years) :]
    done: dict[int, Scenario | Failure] = {}
    usable: dict[int, Emissions] = {}
    excess = {}
    for place, given in enumerate(each):
        try:
            later, excess[given.name] = harmonising.continuing(given, history)
            _require_years(later, later_years)
            usable[place] = later
        except EbmclimError as error:
            done[place] = Failure(given.name, str(error))
    other_past = [one.name for one in each if one.harmonise and _has_other_past(one, history)]
    _report(excess, other_past, history)

    past = chemistry.of_history()
    provenance = chemistry.provenance()
    places = list(usable)
    at_once = max(1, SCENARIO_YEARS_AT_ONCE // len(later_years))
    with progress_bar(len(places), "Chemistry", delay=2) as bar:
        for first in range(0, len(places), at_once):
            some = places[first : first + at_once]
            emitted = np.stack([usable[place].during(later_years) for place in some], axis=1)
            future = chemistry.after_history(later_years, emitted)
            for column, place in enumerate(some):
                pairs = zip(past, future, strict=True)
                whole = chemistry.Atmosphere(*(np.r_[a[:, 0], b[:, column]] for a, b in pairs))
                try:
                    done[place] = _scenario(usable[place], years, whole, provenance)
                except EbmclimError as error:
                    done[place] = Failure(usable[place].name, str(error))
            bar.update(len(some))
    return [done[place] for place in range(len(each))]
