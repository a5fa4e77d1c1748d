"""`carbon_budget`: how much CO2 may still be emitted before warming peaks at a threshold.

Every draw is run under the same paths to net zero, from stopping at once to taking 250 years. The
highest warming of each decade rises smoothly with the length of the path, so the length that takes
it to the threshold is interpolated. The decade that allows the shortest path sets the budget.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from ...datasets import baselines, harmonising
from ...datasets.cf import Contents
from ...datasets.emissions import Emissions
from ...datasets.species import CO2
from ...datasets.vocabulary import describe
from ...errors import EbmclimError, notify
from ...sources import emissions as catalog_emissions
from ...sources.emission_tables import donor
from ...statespace.system import Array
from .. import computing, driver
from ..answers import THRESHOLD_ATTRS, Answer, Declared, Overview
from ..arguments import DrawAxis, Options, checked_thresholds
from ..emitting.flat10 import tcre_and_zec
from ..pooling import Arrays
from ..question import Question
from ..running import Case, Group

# The years that each path takes to reach net zero.
DURATIONS = np.array([0, 2, 4, 7, 10, 15, 20, 26, 33, 41, 50, 62, 76, 94, 115, 140, 170, 205, 250])
LAST_YEAR = 2300  # The peak is sought up to this year.


def _held_to_the_end(other: Emissions) -> Emissions:
    """The scenario of the other species, with its last values kept until LAST_YEAR."""
    last_year = other.years[~np.isnan(other.values).any(axis=1)][-1]
    if last_year < LAST_YEAR:
        notify(
            f"non_co2 ends in {last_year}, and the peak is sought until {LAST_YEAR}. Its emissions "
            "keep their last values until then."
        )
    years = np.arange(other.years[0], LAST_YEAR + 1)
    forcing = other.forcing
    if forcing is not None:
        its_years = np.arange(forcing.years[0], LAST_YEAR + 1)
        held = forcing.during(np.minimum(its_years, forcing.years[-1]))
        forcing = forcing._replace(years=its_years, forcing=held)
    values = other.during(np.minimum(years, last_year))
    return other._replace(years=years, values=values, forcing=forcing)


def path_to_net_zero(other: Emissions, first_year: int, duration: float) -> Emissions:
    """CO2 keeps history's last level until `first_year`, and then falls evenly to zero."""
    history = catalog_emissions.history()
    bounds = np.clip(np.append(other.years, other.years[-1] + 1) - first_year, 0, duration)
    # Each year has the mean of the line over it, so that the years add up to the budget exactly.
    share = np.diff(bounds - bounds**2 / (2 * max(duration, 1e-9)))
    share[other.years < first_year] = 1
    values = other.values.copy()
    is_later = other.years > history.years[-1]
    values[is_later, CO2] = np.outer(share[is_later], history.values[-1, CO2])
    path = other._replace(name=f"net zero in {first_year + duration:g}", values=values)
    return harmonising.with_history(
        harmonising.continuing(path, history).emissions, history, history.years[-1]
    )


def _durations_to(thresholds: np.ndarray, peaks: Array) -> Array:
    """The length of the path that peaks at each threshold, by (threshold, draw).

    The peaks are by (path, draw). A spline gives them for a path of every whole number of years.
    """
    longest = DURATIONS[-1]
    weights = CubicSpline(DURATIONS, np.eye(len(DURATIONS)))(np.arange(longest + 1))
    by_length = np.maximum.accumulate(np.einsum("lp,pd->ld", weights, peaks), axis=0)
    every_draw = np.arange(peaks.shape[1])
    durations = []
    for threshold in thresholds:
        count_below = (by_length < threshold).sum(axis=0)
        shorter = np.clip(count_below - 1, 0, longest - 1)
        lower = by_length[shorter, every_draw]
        upper = by_length[shorter + 1, every_draw]
        between = shorter + (threshold - lower) / np.maximum(upper - lower, 1e-12)
        durations.append(np.select([count_below == 0, count_below > longest], [0, np.inf], between))
    return np.array(durations)


def _flat10(group: Group) -> Arrays:
    each = [np.array(tcre_and_zec(kind.draws, kind.cycle)) for kind in group.kinds if kind.cycle]
    return dict(zip(("tcre", "zec50"), group.gather(each), strict=True))


def carbon_budget(
    ds: xr.Dataset, thresholds: object, non_co2: object, quantiles: object, options: Options
) -> xr.Dataset:
    """Run a few straight paths to net zero, and find the one that just reaches each threshold.

    Each path takes one of DURATIONS to reach zero. For each draw, the highest warming of each
    decade is interpolated between the paths. The budget follows from the shortest duration at which
    any decade reaches the threshold.
    """
    limits = checked_thresholds(thresholds)
    options = options._replace(end=LAST_YEAR, uncertainty=("parameters", "state"))
    question = Question(ds, "carbon_budget", options)
    groups = question.groups
    axis = DrawAxis.of(quantiles, groups.draws)
    other_species = donor(non_co2, "non_co2")
    if other_species is None:
        raise EbmclimError("non_co2 is None. Name a scenario of emissions, such as 'ssp119'.")
    history = catalog_emissions.history()
    first_year = int(max(history.years[-1], question.last_recorded_year)) + 1
    held = _held_to_the_end(other_species)._replace(harmonisation="")
    paths = [path_to_net_zero(held, first_year, duration) for duration in DURATIONS]
    cases = question.cases(paths)
    computing.report(cases)
    decade_count = (LAST_YEAR - first_year) // 10 + 1

    def highest_warming(group: Group, some: Sequence[Case]) -> Arrays:
        highest = np.full((decade_count, len(some), groups.draws), -np.inf)
        for index, gmst in enumerate(question.runs(group, some).warming(first_year)):
            np.maximum(highest[index // 10], gmst, out=highest[index // 10])
        return {"peaks": highest.swapaxes(0, 1)}

    answer = Answer(
        content="carbon budget",
        title="Remaining carbon budget",
        variables={
            "peaks": Declared(("scenario", "decade", "draw")),
            "tcre": Declared(("draw",)),
            "zec50": Declared(("draw",)),
        },
        coords={"decade": range(decade_count), "draw": range(groups.draws)},
        years=None,
        of_scenarios=highest_warming,
        of_draws=_flat10,
    )
    overview = Overview.of(cases)
    arrays = computing.compute(question, answer, cases, overview)
    peaks = arrays["peaks"].swapaxes(1, 2)  # by (group, decade, path, draw)
    durations = np.full((groups.count, len(limits), groups.draws), np.nan)
    is_usable = np.asarray(~np.isnan(peaks).any(axis=(1, 2, 3)))
    for place in np.flatnonzero(is_usable):
        by_decade = [_durations_to(limits, of_decade) for of_decade in peaks[place]]
        durations[place] = np.min(by_decade, axis=0)

    def reduced(values: Array) -> Array:
        """From (group, ..., draw) to (group, ..., the axis), with NaN for an unusable group."""
        result = np.full((*values.shape[:-1], len(axis.labels)), np.nan)
        result[is_usable] = axis.pick(values[is_usable])
        return result

    today = history.values[-1, CO2].sum()
    duration = reduced(durations)
    if np.isinf(duration).any():
        notify(
            f"Some budgets are above {today * DURATIONS[-1] / 2:,.0f} Gt of CO2, which is the most "
            "that is tried. They are given as infinite."
        )
    exhausted = np.where(is_usable[:, None], (durations == 0).mean(axis=-1), np.nan)
    by_threshold = ("threshold", axis.name)
    by_draw = (axis.name,)
    meaning = {
        "comment": "With the budget at the quantile q, warming stays below the threshold with a "
        "chance of 1 - q. So the budget for a 67% chance is at the quantile 0.33."
    }
    budget_name = describe(f"CO2 that may be emitted from the start of {first_year}", "Gt")
    variables: Contents = {
        # The emissions under a straight line to zero form a triangle.
        "budget": (by_threshold, today * duration / 2, budget_name | meaning),
        "net_zero_year": (by_threshold, first_year + duration),
        "probability_exhausted": (("threshold",), exhausted),
        "tcre": (by_draw, reduced(arrays["tcre"])),
        "zec50": (by_draw, reduced(arrays["zec50"])),
        "first_year": ((), np.full(groups.count, first_year, np.int32)),
        "starting_emissions": ((), np.full(groups.count, today)),
        "redrawn": ((), arrays["redrawn"]),
    }
    periods = [question.usual_baseline]
    variables |= baselines.variables(periods, (), groups.count)
    coords = {
        "threshold": xr.Variable("threshold", limits, driver.on_baseline(THRESHOLD_ATTRS, periods)),
        axis.name: axis.labels,
        "non_co2_scenario": xr.Variable((), other_species.name),
    }
    if axis.name == "quantile":
        coords["chance_below"] = xr.Variable("quantile", np.round(1 - axis.labels, 12))
    arguments = f"{limits.tolist()}, non_co2={other_species.name!r}, "
    arguments += f"baseline={options.baseline}, " if options.baseline else ""
    attrs = driver.origin(question, overview) | {"non_co2": other_species.name}
    return groups.dataset(answer.content, answer.title, arguments, variables, coords, None, **attrs)
