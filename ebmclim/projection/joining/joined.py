"""What joining gives, and what all the ways of joining share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...datasets.components import is_within
from ...datasets.scenarios import LONGEST_STEP, Scenario
from ...errors import EbmclimError, listing, spans
from ...models.draws import Draws, ScaledForcing
from ...statespace.system import Array

# The gap to the record is measured over so many years, because the last one may be preliminary.
RECENT_YEARS = 5
# W m-2. A larger shift of the anthropogenic forcing is reported. The SSPs need up to 0.15.
LARGE_TOTAL_SHIFT = 0.3


class Shift(NamedTuple):
    """What a draw adds to a scenario's forcing in every year, in W m-2. It is the sum of:

    the constant
    each scaled component's entry of `scaled` * (the draw's factor - 1)
    each entry of `record_weights` * the draw's forcing of that part in that year of the record
    `preindustrial_weight` * the draw's forcing in 1850-1900, relative to 1750
    """

    constant: float = 0.0
    scaled: Array | None = None  # by component
    record_weights: Array | None = None  # by (part, year of the record)
    preindustrial_weight: float = 0.0

    def of(self, draws: Draws) -> Array:
        """By draw."""
        shift = self.constant + self.preindustrial_weight * draws.history.preindustrial_forcing
        if self.scaled is not None:
            shift = shift + np.einsum("c,cd->d", self.scaled, draws.scales.factors - 1)
        if self.record_weights is not None:
            in_record = draws.history.forcing[:, -self.record_weights.shape[1] :]
            shift = shift + np.einsum("py,pyd->d", self.record_weights, in_record)
        return shift


class Joined(NamedTuple):
    """One scenario as it continues one record. All forcing is in W m-2."""

    forcing: ScaledForcing  # in the years after the record
    shift: Shift = Shift()
    added: float = 0.0  # what the total has in its first year beyond the scenario as it was given
    # How the scenario departs from its reference in the record's last years, where that counts.
    departure: ScaledForcing | None = None
    # For draws without a record: whether warming is to be taken relative to 1850-1900.
    needs_baseline: bool = False
    provenance: str = ""  # of any data that joining has added


def is_known_to_fit(scenario: Scenario) -> bool:
    """Whether its past is the catalog's, so that a large shift says nothing of the scenario."""
    return bool(scenario.published_as) or scenario.counts_from is not None


def _begins_late(scenario: Scenario, is_missing: np.ndarray, year: int) -> bool:
    """Whether a component that is missing in this year has no earlier values but observed ones."""
    if scenario.co2 is not None and scenario.co2.years[0] > year:
        return True
    return bool(np.isnan(scenario.forcing[scenario.years <= year][:, is_missing]).all(axis=0).any())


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
    elif scenario.years[-1] < years[0]:
        remedy = f"It ends in {scenario.years[-1]}: give it calendar years, and extend it."
    elif _begins_late(scenario, is_missing[0], years[0]):
        remedy = "It begins too late: extend it back to the end of the record."
    else:
        remedy = f"Interpolate it: only steps of up to {LONGEST_STEP} years are filled in for you."
    raise EbmclimError(
        f"The scenario {scenario.name!r} has no finite {what} for {spans(lacking)}. "
        f"It must cover {years[0]}-{years[-1]}. {remedy}"
    )


def meeting_the_record(scenario: Scenario, record_years: np.ndarray, future: Array) -> Array:
    """The scenario, or its reference, by (year, component) in the record's years, or else NaN.

    A component that begins just after the record is taken back by one year along its first step,
    so that every component has a value in the record's last year.
    """
    past = (scenario.reference or scenario).during(record_years)
    first_step = future[1] - future[0] if len(future) > 1 else 0.0
    past[-1] = np.where(np.isnan(past[-1]), future[0] - first_step, past[-1])
    return past


def membership(parts: Sequence[str], wholes: Sequence[str]) -> np.ndarray:
    """By (part, whole), whether the one component is the other or lies within it."""
    pairs = [[is_within(part, whole) for whole in wholes] for part in parts]
    return np.array(pairs, bool).reshape(len(parts), len(wholes))


def innermost(parts: Sequence[str], wholes: Sequence[str]) -> np.ndarray:
    """As `membership`, but a component that is itself among the wholes belongs to no other."""
    is_itself = np.equal.outer(np.array(parts, object), np.array(wholes, object))
    return np.where(is_itself.any(axis=1, keepdims=True), is_itself, membership(parts, wholes))
