"""What joining gives, and what all the ways of joining share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...datasets.components import is_within
from ...datasets.scenarios import LONGEST_STEP, Scenario
from ...errors import EbmclimError, listing, notify, spans
from ...models.draws import Draws
from ...statespace.system import Array

# The gap to the record is measured over so many years, because the last one may be preliminary.
RECENT_YEARS = 5
# W m-2. A larger shift of the anthropogenic forcing is reported. The SSPs need up to 0.15.
LARGE_TOTAL_SHIFT = 0.3


def no_shift(draws: Draws) -> Array:
    return np.zeros(1)


class Joined(NamedTuple):
    """One scenario in the years after a record. In W m-2, each draw's forcing is

    total + sum over components of scaled * (the draw's factor - 1) + the draw's shift.
    """

    total: Array  # by year
    scaled: Array  # by (year, component), for the components that the draws scale
    # This gives what each draw adds to the forcing, in W m-2.
    shift: Callable[[Draws], Array] = no_shift
    added: float = 0.0  # what `total` has in its first year beyond the scenario as it was given
    # For draws without a record: whether warming is to be taken relative to 1850-1900.
    needs_baseline: bool = False
    provenance: str = ""  # of any data that joining has added


@dataclass
class Notices:
    """Warnings about scenarios. Each kind is given once, however many scenarios it concerns."""

    _by_kind: dict[str, dict[str, str]] = field(default_factory=dict)

    def add(self, kind: str, scenario: Scenario, message: str) -> None:
        self._by_kind.setdefault(kind, {}).setdefault(scenario.name, message)

    def report(self) -> None:
        for by_name in self._by_kind.values():
            first, *others = by_name
            likewise = f" The like holds for {listing(others, 10)}." if others else ""
            notify(by_name[first] + likewise)


def require_years(scenario: Scenario, years: np.ndarray) -> Array:
    """The scenario's forcing by (year, component). It must have all of these years."""
    values = scenario.during(years)
    is_missing = np.isnan(values)
    if not is_missing.any():
        return values
    lacking = years[is_missing.any(axis=1)]
    what = "forcing"
    if not is_missing.any(axis=0).all():
        what = f"forcing of {listing(np.array(scenario.components)[is_missing.any(axis=0)])}"
    if lacking[0] > years[0] and len(lacking) == years[-1] + 1 - lacking[0]:
        remedy = f"It ends too soon: extend it, or stop by {lacking[0] - 1}, as with end=."
    elif np.isnan(scenario.forcing[scenario.years <= lacking[0]]).all(axis=0).any():
        remedy = "It begins too late: extend it back to the end of the record."
    else:
        remedy = f"Interpolate it: only steps of up to {LONGEST_STEP} years are filled in for you."
    raise EbmclimError(
        f"The scenario {scenario.name!r} has no finite {what} for {spans(lacking)}. "
        f"It must cover {years[0]}-{years[-1]}. {remedy}"
    )


def meeting_the_record(scenario: Scenario, record_years: np.ndarray, future: Array) -> Array:
    """The scenario by (year, component) in the record's years, with NaN where it lacks them.

    A component that begins just after the record is taken back by one year along its first step,
    so that every component has a value in the record's last year.
    """
    past = scenario.during(record_years)
    first_step = future[1] - future[0] if len(future) > 1 else 0.0
    past[-1] = np.where(np.isnan(past[-1]), future[0] - first_step, past[-1])
    return past


def membership(parts: Sequence[str], wholes: Sequence[str]) -> np.ndarray:
    """By (part, whole), whether the one component is the other or lies within it."""
    pairs = [[is_within(part, whole) for whole in wholes] for part in parts]
    return np.array(pairs, bool).reshape(len(parts), len(wholes))
