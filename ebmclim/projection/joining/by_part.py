"""Joining a scenario to a record as two parts, the anthropogenic and the natural.

The anthropogenic part is shifted to meet each draw's forcing in the record's last year, and the
natural part by its mean gap over the record. Forcing is in W m-2.
"""

import numpy as np

from ...datasets.baselines import PREINDUSTRIAL
from ...datasets.components import ANTHROPOGENIC, NATURAL, within
from ...datasets.scenarios import Scenario
from ...estimation.members import Outline
from ...models.draws import ANTHROPOGENIC_PART, NATURAL_PART, Draws
from ...statespace.system import Array
from .joined import (
    LARGE_TOTAL_SHIFT,
    Joined,
    Notices,
    meeting_the_record,
    membership,
    require_years,
)

# W m-2. The anthropogenic forcing of 1850-1900 is about this much above that of 1750, so a scenario
# that does not show its own baseline may be so much further from the record.
BASELINE_DOUBT = 0.3


def _report_gap(scenario: Scenario, gap: float, notices: Notices, has_baseline: bool) -> None:
    if not scenario.unedited_past and abs(gap) > LARGE_TOTAL_SHIFT + BASELINE_DOUBT * (
        not has_baseline
    ):
        notices.add(
            "large shift",
            scenario,
            f"To meet the record, the scenario {scenario.name!r} has a large shift of its "
            f"anthropogenic forcing by {gap:+.2f} W m-2. That undoes any edit of the record's "
            "years, and holds any components that it lacks at the record's level. Begin an edit "
            "after the record, or pass align=False to use the scenario as given.",
        )


def join(
    scenario: Scenario, outline: Outline, years: np.ndarray, align: bool, notices: Notices
) -> Joined:
    record = outline.record
    future = require_years(scenario, years)
    past = meeting_the_record(scenario, record.years, future)
    preindustrial = scenario.during(np.arange(PREINDUSTRIAL[0], PREINDUSTRIAL[1] + 1)).mean(axis=0)
    is_natural = within(scenario.components, NATURAL)
    for part, is_in_part in ((ANTHROPOGENIC, ~is_natural), (NATURAL, is_natural)):
        if not is_in_part.any():
            fate = "stays at the record's level" if align else "is zero"
            message = (
                f"The scenario {scenario.name!r} has no {part} forcing, which therefore {fate}."
            )
            notices.add(f"no {part}", scenario, message)

    # By (scenario's component, scaled component), whether the one gets the factor of the other.
    gets_factor = membership(scenario.components, record.scaled_components)
    if ANTHROPOGENIC in scenario.components:  # Its changes are scaled as the draw's CO2 is.
        has_co2 = membership(["CO2"], record.scaled_components)[0]
        gets_factor[scenario.components.index(ANTHROPOGENIC)] = has_co2
    baseline = np.nan_to_num(preindustrial)
    total = future.sum(axis=1)
    scaled = (future - baseline) @ gets_factor
    if not align:
        return Joined(total, scaled)

    shared_years = ~np.isnan(past[:, is_natural]).any(axis=1)
    at_join = np.where(is_natural, past[shared_years].mean(axis=0), past[-1])  # by component
    scaled_at_join = (at_join - baseline) @ gets_factor
    gap = outline.forcing[ANTHROPOGENIC_PART, -1] - (at_join - baseline)[~is_natural].sum()
    _report_gap(scenario, gap, notices, has_baseline=not np.isnan(preindustrial).any())

    def shift(draws: Draws) -> Array:
        anthropogenic = draws.past_forcing[ANTHROPOGENIC_PART, -1]
        natural = draws.past_forcing[NATURAL_PART, shared_years].mean(axis=0)
        from_scales = np.einsum("c,cd->d", scaled_at_join, draws.scales.factors - 1)
        return np.asarray(anthropogenic + natural - at_join.sum() - from_scales)

    return Joined(total, scaled, shift)
