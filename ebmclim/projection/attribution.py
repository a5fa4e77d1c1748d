"""`attribution`: the warming of each year of the record, split by its cause."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..datasets import baselines, components
from ..datasets.baselines import PREINDUSTRIAL
from ..datasets.cf import Contents
from ..datasets.vocabulary import describe
from ..errors import EbmclimError
from ..estimation.members import Member, Observed, Seed
from ..models.draws import Causes
from ..statespace.system import Array
from .pooling import DrawAxis, Sampler

FORCED = {
    "human": "warming from anthropogenic forcing within the record",
    "natural": "warming from natural forcing within the record",
    "inherited": "warming left from the state in which the record begins",
    "forced": "warming without internal variability: the sum of the three causes",
}
# A posterior also says what made each year differ from the forced warming.
UNFORCED = {
    "el_nino": "warming from El Nino",
    "internal": "warming from internal variability other than El Nino",
    "unexplained": "warming from the slow forcing that no component has",
    "gmst": "warming from all causes: the forced, El Nino, the internal and the unexplained",
}


def _causes(member: Member, count: int, seed: Seed) -> Causes:
    assert isinstance(member, Observed)
    return member.causes(count, seed)


def attribution(
    ds: xr.Dataset, *, quantiles: object, draws: int, pool: bool, seed: int, baseline: object
) -> xr.Dataset:
    """Each cause's warming in the years of the record, or for a pool in those that all share."""
    sampler = Sampler(ds, "attribution", draws, pool, seed)
    axis = DrawAxis.of(quantiles, sampler.draws)
    records = [outline.record for outline in sampler.outlines.values()]
    last_years = [record.last_year for record in records]
    first_year = sampler.earliest(record.first_year for record in records)
    years = np.arange(first_year, 1 + (min(last_years) if sampler.pool else max(last_years)))
    if not len(years):
        raise EbmclimError(
            "attribution() needs a record: a fit or a posterior, and for a pool, years in common."
        )
    first_shared_year = max(record.first_year for record in records)
    period = baselines.checked(baseline, first_shared_year, min(last_years)) or PREINDUSTRIAL

    long_names = FORCED
    names = []
    if sampler.kind == "posterior":
        long_names = FORCED | UNFORCED
        names = components.in_order(name for one in records for name in one.scaled_components)
    sampler.allow(3 * (len(long_names) + len(names)) * (len(years) + 100))
    # Both are in K, by (group, cause or component, quantile or draw, year).
    by_cause = sampler.blank(len(long_names), len(axis.labels), len(years))
    by_component = sampler.blank(len(names), len(axis.labels), len(years))

    def summarise(place: int, members: Sequence[Causes]) -> None:
        is_shared = np.isin(years, members[0].years)

        def summary(each: Sequence[Array]) -> Array:
            """From each member's warming by (year, draw) to (quantile or draw, year)."""
            parts = []
            for warming, member in zip(each, members, strict=True):
                if period != PREINDUSTRIAL:
                    warming = warming - warming[baselines.within(member.years, period)].mean(axis=0)
                parts.append(warming[np.isin(member.years, years)])
            return axis.reduce(np.concatenate(parts, axis=-1)).T

        for row, cause in enumerate(long_names):
            by_cause[place, row][:, is_shared] = summary([one.warming[cause] for one in members])
        for row, name in enumerate(names):
            if all(name in one.components for one in members):
                each = [one.component_warming[one.components.index(name)] for one in members]
                by_component[place, row][:, is_shared] = summary(each)

    sampler.run(_causes, summarise)
    words = baselines.in_words([period])
    relative_to = {"comment": f"Relative to {words}."}
    variables: Contents = {
        cause: ((axis.name, "time"), by_cause[:, row], describe(long_name, "K") | relative_to)
        for row, (cause, long_name) in enumerate(long_names.items())
    }
    coords: dict[str, object] = {axis.name: axis.labels}
    if names:
        attrs = describe("warming from each component of the forcing", "K") | relative_to
        variables["component_warming"] = (("component", axis.name, "time"), by_component, attrs)
        coords["component"] = names
    variables |= baselines.variables([period], (), sampler.groups)
    arguments = "" if period == PREINDUSTRIAL else f"baseline={period}, "
    title = f"Warming relative to {words}, by cause"
    return sampler.dataset("attribution", title, arguments, variables, coords, years)
