"""Joining each component of a scenario to the same component of a record.

Greenhouse gases and most others are shifted to meet the record. The gap in an aerosol shrinks as
that aerosol does, because it is a gap in the effect of emissions that will end. Natural components
are shifted by their mean gap over the record. All forcing here is in W m-2 on its published
baseline, which is 1750.
"""

from typing import NamedTuple

import numpy as np

from ...datasets import baselines
from ...datasets.components import AEROSOL, NATURAL, is_within
from ...datasets.scenarios import Scenario
from ...errors import listing
from ...models.draws import PastRecord, ScaledForcing
from ...statespace.system import Array
from ..notices import Notices
from .joined import (
    LARGE_TOTAL_SHIFT,
    RECENT_YEARS,
    Joined,
    Shift,
    is_known_to_fit,
    meeting_the_record,
    membership,
    require_years,
)

LARGE_SHIFT = 0.25  # W m-2, for one component. The catalog's scenarios need up to 0.21.
# Over fewer shared years, the mean gap in a natural component would be that of a single eruption
# or solar cycle. It is then used as given.
NATURAL_YEARS = 30


class Continuation(NamedTuple):
    """A scenario's years after a record, in the record's components and any that only it has."""

    components: tuple[str, ...]
    forcing: Array  # by (year, component)
    preindustrial: Array  # each component's mean over 1850-1900


def regrouping(given: tuple[str, ...], record: PastRecord) -> tuple[tuple[str, ...], Array]:
    """The joined components, and the share of each by (given component, joined component).

    The record's components come first. Parts are added up where the record has their total. A total
    is divided among the record's parts in proportion to their recent sizes.
    """
    assert record.forcing is not None
    known = record.scaled_components
    shares = membership(given, known).astype(float)
    recent_size = np.abs(record.forcing[-RECENT_YEARS:]).mean(axis=0) + 1e-12
    for place, is_part in enumerate(membership(known, given).T):
        if is_part.any() and not shares[place].any():
            shares[place] = is_part * recent_size / recent_size[is_part].sum()
    is_new = shares.sum(axis=1) == 0
    new = tuple(name for name, flag in zip(given, is_new, strict=True) if flag)
    return (*known, *new), np.hstack([shares, np.eye(len(is_new))[:, is_new]])


def _gap(name: str, in_record: Array, in_scenario: Array) -> float:
    """How far the record lies above the scenario. Both are one component over the same years."""
    gaps = (in_record - in_scenario)[~np.isnan(in_scenario)]
    if is_within(name, NATURAL):
        return float(gaps.mean()) if len(gaps) >= NATURAL_YEARS else 0.0
    # The median is moved neither by a preliminary year nor by an edit that begins in the last two.
    return float(np.median(gaps[-RECENT_YEARS:]))


def _remaining(past: Array, future: Array) -> Array:
    """The share of an aerosol's recent forcing that is left in each future year, from 0 to 1."""
    recent = np.nanmedian(past[-RECENT_YEARS:])
    return np.clip(future / recent, 0, 1) if abs(recent) > 1e-6 else np.ones(len(future))


def _report_gaps(scenario: Scenario, gaps: dict[str, float], notices: Notices) -> None:
    large = {name: gap for name, gap in gaps.items() if abs(gap) > LARGE_SHIFT}
    anthropogenic = sum(gap for name, gap in gaps.items() if not is_within(name, NATURAL))
    if not large and not is_known_to_fit(scenario) and abs(anthropogenic) > LARGE_TOTAL_SHIFT:
        large = {"anthropogenic": anthropogenic}
    if large:
        shifts = ", ".join(f"{name} by {gap:+.2f}" for name, gap in large.items())
        notices.add(
            "large shift",
            scenario.name,
            f"To meet the record, the scenario {scenario.name!r} has a large shift of {shifts} "
            "W m-2. Pass align=False to use the scenario as given.",
        )


def continuation(
    scenario: Scenario, record: PastRecord, years: np.ndarray, align: bool, notices: Notices
) -> Continuation:
    """The scenario in these years, which follow the record."""
    assert record.forcing is not None
    names, shares = regrouping(scenario.components, record)
    known_count = len(record.scaled_components)

    def regrouped(values: Array) -> Array:
        """From (year, scenario's component). A missing value spoils only what it is a part of."""
        spoiled = np.isnan(values) @ shares > 0
        return np.where(spoiled, np.nan, np.nan_to_num(values) @ shares)

    given = require_years(scenario, years)
    future = regrouped(given)
    past = regrouped(meeting_the_record(scenario, record.years, given))
    # A component that the record lacks was zero throughout.
    recorded = np.pad(record.forcing, [(0, 0), (0, len(names) - known_count)])
    recorded_years = np.arange(record.last_year + 1 - len(recorded), record.last_year + 1)
    in_record = recorded[-len(past) :]

    is_given = shares.sum(axis=0) > 0
    gaps = {}
    for place, name in enumerate(names):
        if not is_given[place]:
            is_natural = is_within(name, NATURAL)
            recent = np.median(in_record[-RECENT_YEARS:, place])
            future[:, place] = in_record[:, place].mean() if is_natural else recent
        elif align:
            gaps[name] = _gap(name, in_record[:, place], past[:, place])
            fades = is_within(name, AEROSOL) and place < known_count
            remaining = _remaining(past[:, place], future[:, place]) if fades else 1.0
            future[:, place] += gaps[name] * remaining

    _report_gaps(scenario, gaps, notices)
    if not is_given.all():
        notices.add(
            "held",
            scenario.name,
            f"The scenario {scenario.name!r} lacks {listing(np.array(names)[~is_given])}, which "
            "therefore stay at the record's level. To remove a component, set it to zero after "
            "the record.",
        )
    if len(names) > known_count:
        notices.add(
            "new",
            scenario.name,
            f"The record lacks {listing(names[known_count:])} of the scenario {scenario.name!r}, "
            "so that forcing is taken as exact"
            + (", and only its change since the end of the record counts." if align else "."),
        )

    first, last = baselines.PREINDUSTRIAL
    early_years = np.arange(first, last + 1)
    of_scenario = regrouped((scenario.reference or scenario).during(early_years)).mean(axis=0)
    of_record = baselines.preindustrial_mean(recorded, recorded_years)
    preindustrial = np.where(
        is_given & ~np.isnan(of_scenario) & (not align), of_scenario, of_record
    )
    return Continuation(names, future, preindustrial)


def join(
    scenario: Scenario, record: PastRecord, years: np.ndarray, align: bool, notices: Notices
) -> Joined:
    joined = continuation(scenario, record, years, align, notices)
    scaled = slice(0, len(record.scaled_components))
    total = joined.forcing.sum(axis=1)
    added = total[0] - scenario.during(years[:1]).sum()
    forcing = ScaledForcing(total, (joined.forcing - joined.preindustrial)[:, scaled])
    if not align:  # The scenario stays as published, and its change since 1850-1900 is scaled.
        return Joined(forcing, added=added)
    # Each draw's forcing is relative to its own mean of 1850-1900, in the past and in the future.
    to_own_baseline = Shift(scaled=joined.preindustrial[scaled], preindustrial_weight=-1.0)
    return Joined(forcing, to_own_baseline, added)
