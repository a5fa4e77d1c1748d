"""From the variables of an IAMC table to emitted species, with nothing counted twice.

A variable is a path, such as

    Climate Assessment|Harmonized and Infilled|Emissions|HFC|HFC134a

What stands before "Emissions" tells one set of emissions from another.
"""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...datasets import species
from ...datasets.species import CO2_FOSSIL, CO2_LAND, SPECIES
from ...errors import EbmclimError, listing
from .table import Series, span

TOTAL_CO2, OTHER_CO2, FOSSIL_SECTOR = "total CO2", "other CO2", "fossil sector"
BASKET, SECTOR, UNKNOWN = "basket", "sector", "unknown"
CO2_TOLERANCE = 0.2  # Gt a year, within which the total of CO2 must be the sum of its parts
_BASKET = re.compile(r"[hp]fcs?|h?cfcs?|halons?|fgases|montreal\w*|\w*(?:kyoto|ghg|greenhouse)\w*")
_FOSSIL = re.compile(r"(?:magicc)?(?:energy(?:and)?industr\w+|fossil\w*|ffi|eip)")
_LAND = re.compile(r"(?:magicc)?(?:afolu|lulucf|land(?:use(?:change)?)?|luc)")
_FOSSIL_SECTOR = re.compile(r"energy|industr\w+")


class EmissionsVariable(NamedTuple):
    """What the name of a variable of emissions says."""

    family: tuple[str, ...]  # its prefix
    role: int | str  # a place in SPECIES, or one of the words above


def _role(path: list[str]) -> int | str | None:
    first, *rest = path
    if _BASKET.fullmatch(first):
        return _role(rest) if rest else BASKET
    if first == "co2":
        if not rest or rest == ["total"]:
            return TOTAL_CO2
        for role, spelling in ((CO2_FOSSIL, _FOSSIL), (CO2_LAND, _LAND)):
            if spelling.fullmatch(rest[0]):
                return role if len(rest) == 1 else None
        if len(rest) > 1:
            return None
        return FOSSIL_SECTOR if _FOSSIL_SECTOR.fullmatch(rest[0]) else OTHER_CO2
    place = species.place_of(first)
    if not rest or rest == ["total"]:
        return UNKNOWN if place is None else place
    return SECTOR if place is not None and len(rest) == 1 else None


@lru_cache(maxsize=4096)
def parse(name: str) -> EmissionsVariable | None:
    """None for a variable that is no emission, or that lies deep among the sectors of one."""
    segments = [species.normalised(segment) for segment in name.split("|")]
    roots = [n for n, segment in enumerate(segments[:-1]) if segment in ("emissions", "emission")]
    role = _role(segments[roots[-1] + 1 :]) if roots else None
    return None if role is None else EmissionsVariable(tuple(segments[: roots[-1]]), role)


def is_of_one_species(name: str) -> bool:
    variable = parse(name)
    return variable is not None and variable.role not in (BASKET, UNKNOWN)


def _one_family(names: tuple[str, ...]) -> dict[str, EmissionsVariable]:
    """Of several sets of emissions, that which has been infilled, since it is the complete one."""
    variables = {name: one for name in names if (one := parse(name))}
    infilled = {n: one for n, one in variables.items() if "infilled" in "".join(one.family)}
    variables = infilled or variables
    examples = {one.family: name for name, one in variables.items()}
    if len(examples) > 1:
        raise EbmclimError(
            f"it has {len(examples)} sets of emissions, such as {listing(examples.values(), 4)}. "
            "Choose one with variables=, in which * stands for any text."
        )
    return variables


@lru_cache(maxsize=64)
def _by_role(names: tuple[str, ...]) -> dict[int | str, list[str]]:
    """The variables in each role. Most scenarios of a table have the same names."""
    by_role: dict[int | str, list[str]] = {}
    for name, variable in _one_family(names).items():
        by_role.setdefault(variable.role, []).append(name)
    for role, rows in by_role.items():
        if len(rows) > 1 and (isinstance(role, int) or role == TOTAL_CO2):
            raise EbmclimError(f"{listing(rows)} are duplicate rows of one species. Keep one.")
    for name in by_role.get(SECTOR, []):
        whole = parse(name.rpartition("|")[0])
        if whole is not None and whole.role not in by_role:
            raise EbmclimError(
                f"it has the sector {name!r} without the total of that species. Sectors may "
                "overlap or leave gaps, so add them up yourself."
            )
    return by_role


def is_complete(names: tuple[str, ...]) -> bool:
    """Whether these variables give every species."""
    roles = {variable.role for name in names if (variable := parse(name))}
    roles |= {CO2_FOSSIL, CO2_LAND} if TOTAL_CO2 in roles else set()
    return roles >= set(range(len(SPECIES)))


class Emitted(NamedTuple):
    years: np.ndarray
    by_species: dict[int, np.ndarray]  # by place in SPECIES, each by year in its own unit
    total_co2: np.ndarray | None  # if it was given without either of its parts
    longest_step: int  # in years, between the values that were given
    unknown: list[str]  # the variables that are no species, and so are not used
    baskets: list[str]  # those that are totals of several species, which are not used either


def _in_own_unit(name: str, series: Series, place: int, years: np.ndarray) -> np.ndarray:
    series.require_sound()
    try:
        return series.annual(years) * species.factor(series.unit, SPECIES[place])
    except EbmclimError as error:
        raise EbmclimError(f"in {name!r}, {error}") from None


def _co2(
    given: dict[str, Series],
    by_role: dict[int | str, list[str]],
    years: np.ndarray,
    tolerance: float,
) -> dict[int | str, np.ndarray]:
    """The fossil and the land CO2, as far as the table gives them, or else their total."""

    def summed(role: int | str) -> np.ndarray:
        return np.sum([_in_own_unit(n, given[n], CO2_FOSSIL, years) for n in by_role[role]], axis=0)

    parts: dict[int | str, np.ndarray] = {
        role: summed(role) for role in (CO2_FOSSIL, CO2_LAND) if role in by_role
    }
    if TOTAL_CO2 not in by_role:
        sectors = by_role.get(OTHER_CO2, [])
        sectors = sectors + by_role.get(FOSSIL_SECTOR, []) * (CO2_FOSSIL not in parts)
        if sectors:
            raise EbmclimError(
                f"it has the sectors {listing(sectors, 4)} without the total 'Emissions|CO2'. "
                "Sectors may overlap or leave gaps, so add them up yourself."
            )
        return parts

    total = summed(TOTAL_CO2)
    if not parts:
        return {TOTAL_CO2: total}
    if CO2_LAND not in parts:
        return parts | {CO2_LAND: total - parts[CO2_FOSSIL]}
    if CO2_FOSSIL not in parts or OTHER_CO2 in by_role:  # Waste and the like count as fossil.
        return parts | {CO2_FOSSIL: total - parts[CO2_LAND]}
    (total_name,) = by_role[TOTAL_CO2]
    gap = np.abs(total - parts[CO2_FOSSIL] - parts[CO2_LAND])
    gap = np.nan_to_num(gap * np.isin(years, given[total_name].years))
    if gap.max() > tolerance:
        raise EbmclimError(
            f"it has the total {total_name!r} beside its fossil and land parts, and in "
            f"{years[gap.argmax()]} they differ by {gap.max():.2f} Gt. Add the parts that are "
            "missing, or choose either the total or the parts with variables=."
        )
    return parts


def emitted(given: dict[str, Series], tolerance: float = CO2_TOLERANCE) -> Emitted:
    """One scenario's emissions from its variables."""
    by_role = _by_role(tuple(given))
    places = [role for role in by_role if isinstance(role, int)]
    names = [by_role[place][0] for place in places] + by_role.get(TOTAL_CO2, [])
    used = [given[name] for name in names]
    for series in used:
        series.require_sound()
    if not used:
        raise EbmclimError(
            "it has no emissions of a single species, such as 'Emissions|CO2'. A basket of gases "
            "or a CO2-equivalent cannot be used."
        )
    years = span(used)
    co2 = _co2(given, by_role, years, tolerance)
    by_species = {role: values for role, values in co2.items() if isinstance(role, int)}
    for place in places:
        if place not in (CO2_FOSSIL, CO2_LAND):
            (name,) = by_role[place]
            by_species[place] = _in_own_unit(name, given[name], place, years)
    return Emitted(
        years=years,
        by_species=by_species,
        total_co2=co2.get(TOTAL_CO2),
        longest_step=max(series.longest_step for series in used),
        unknown=by_role.get(UNKNOWN, []),
        baskets=by_role.get(BASKET, []),
    )
