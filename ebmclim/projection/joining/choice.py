"""Choosing how each scenario is joined to each record."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ...datasets.components import ANTHROPOGENIC, TOTAL
from ...datasets.scenarios import Scenario
from ...errors import EbmclimError, listing
from ...estimation.members import Outline
from ...models.draws import PastRecord
from . import by_component, by_part, totals
from . import from_rest as without_record
from .joined import Joined, Notices, membership


def _totals_over_scaled(scenario: Scenario, record: PastRecord) -> list[str]:
    """The scenario's components that are totals of several which the draws scale apart."""
    contains = membership(record.scaled_components, scenario.components).sum(axis=0) > 0
    return [
        name
        for name, is_total in zip(scenario.components, contains, strict=True)
        if is_total and name not in record.scaled_components
    ]


def _join_to_record(
    scenario: Scenario,
    outlines: Sequence[Outline],
    years: np.ndarray,
    align: bool,
    notices: Notices,
) -> Joined:
    record = outlines[0].record
    is_posterior = record.forcing is not None
    too_coarse = _totals_over_scaled(scenario, record)
    if too_coarse and not is_posterior:
        raise EbmclimError(
            f"The scenario {scenario.name!r} has only the {listing(too_coarse)} forcing, whose "
            "components cannot be scaled as an ensemble's past was. Use a scenario by component, "
            "or the fit to the plain record."
        )
    has_whole_only = bool({TOTAL, ANTHROPOGENIC} & set(too_coarse))
    if has_whole_only:
        notices.add(
            "unscaled",
            scenario,
            f"{scenario.name!r} is a total forcing, whose components cannot be scaled apart. Each "
            "draw keeps the difference from the best estimate that its forcing has at the end of "
            "the record, and scales later changes as its greenhouse forcing. A scenario by "
            "component lets the uncertainty of aerosols fade with them.",
        )

    if scenario.components == (TOTAL,):
        return totals.join(scenario, outlines, years, align, notices)
    if is_posterior and not has_whole_only and ANTHROPOGENIC not in record.scaled_components:
        return by_component.join(scenario, record, years, align, notices)
    # An ensemble's members lie to either side of the best estimate, on purpose.
    typical = outlines[0]._replace(forcing=np.mean([one.forcing for one in outlines], axis=0))
    return by_part.join(scenario, typical, years, align, notices)


def join_scenarios(
    scenarios: Sequence[Scenario],
    outlines: Iterable[Outline],
    *,
    end: int,
    align: bool,
    from_rest: bool,
) -> dict[PastRecord, list[Joined]]:
    """Every scenario up to the year `end`, for each distinct record among the members."""
    by_record = defaultdict(list)
    for outline in outlines:
        by_record[outline.record].append(outline)
    notices = Notices()
    joined = {}
    for record, alike in by_record.items():
        years = np.arange(record.last_year + 1, end + 1)
        if not len(record.years):
            joined[record] = [
                without_record.join(
                    one, record, years, align=align, from_rest=from_rest, notices=notices
                )
                for one in scenarios
            ]
        elif from_rest:
            raise EbmclimError(
                "from_rest=True is for emulators. A fit or a posterior starts from the end of its "
                "record, so leave it out."
            )
        else:
            joined[record] = [
                _join_to_record(one, alike, years, align, notices) for one in scenarios
            ]
    notices.report()
    return joined
