"""The 52 emitted species: their names, their spellings and their units."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..errors import EbmclimError

_TONNES = {"t": 1.0, "kt": 1e3, "Mt": 1e6, "Gt": 1e9}
_TONNES |= {"kg": 1e-3, "Mg": 1.0, "Gg": 1e3, "Tg": 1e6, "Pg": 1e9}
_MASS_A_YEAR = re.compile(
    rf"({'|'.join(_TONNES)}) ?([\w-]*?) ?(?:(?:/ ?|per )(?:yr|year|a)|\b(?:yr|year|a)\^?-1)"
)
_EQUIVALENT = re.compile(r"equiv|co2[ _-]?eq?\b|gwp", re.I)


class Species(NamedTuple):
    name: str  # of its variable in a Dataset
    fair_name: str
    mass: str  # the unit of mass that a Dataset and FaIR have it in
    substance: str  # what that is the mass of

    @property
    def units(self) -> str:
        """As CF spells them. There, "kt" would be a knot."""
        return f"{self.mass.replace('kt', 'Gg')} yr-1"

    @property
    def iamc_unit(self) -> str:
        return f"{self.mass} {self.substance}/yr"

    @property
    def long_name(self) -> str:
        what = {"co2_fossil": "fossil and industrial CO2", "co2_land": "CO2 from land use"}
        return f"emissions of {what.get(self.name, self.fair_name)}, as mass of {self.substance}"


MAIN = (
    Species("co2_fossil", "CO2 FFI", "Gt", "CO2"),
    Species("co2_land", "CO2 AFOLU", "Gt", "CO2"),
    Species("ch4", "CH4", "Mt", "CH4"),
    Species("n2o", "N2O", "Mt", "N2O"),
    Species("sulfur", "Sulfur", "Mt", "SO2"),
    Species("bc", "BC", "Mt", "BC"),
    Species("oc", "OC", "Mt", "OC"),
    Species("nh3", "NH3", "Mt", "NH3"),
    Species("nox", "NOx", "Mt", "NO2"),
    Species("voc", "VOC", "Mt", "VOC"),
    Species("co", "CO", "Mt", "CO"),
)
_HALOGENATED = """
    CFC-11 CFC-12 CFC-113 CFC-114 CFC-115 HCFC-22 HCFC-141b HCFC-142b CCl4 CHCl3 CH2Cl2 CH3Cl
    CH3CCl3 CH3Br Halon-1202 Halon-1211 Halon-1301 Halon-2402 CF4 C2F6 C3F8 c-C4F8 C4F10 C5F12
    C6F14 C7F16 C8F18 NF3 SF6 SO2F2 HFC-125 HFC-134a HFC-143a HFC-152a HFC-227ea HFC-23 HFC-236fa
    HFC-245fa HFC-32 HFC-365mfc HFC-4310mee
"""
SPECIES = MAIN + tuple(
    Species(name.lower().replace("-", "_"), name, "kt", name.replace("-", ""))
    for name in _HALOGENATED.split()
)
NAMES = tuple(species.name for species in SPECIES)
CO2_FOSSIL, CO2_LAND = 0, 1  # places in SPECIES
CO2 = slice(CO2_FOSSIL, CO2_LAND + 1)


def normalised(spelling: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", spelling.lower().translate(str.maketrans("₂₃₄ₓ", "234x")))


_PLACES = {normalised(species.fair_name): place for place, species in enumerate(SPECIES)}
_PLACES |= {normalised(name): place for place, name in enumerate(NAMES)}
_PLACES |= {
    spelling: NAMES.index(name)
    for name, spellings in {
        "ch4": ["methane"],
        "n2o": ["nitrousoxide"],
        "sulfur": ["sulphur", "so2", "sox"],
        "bc": ["blackcarbon"],
        "oc": ["organiccarbon"],
        "nh3": ["ammonia"],
        "voc": ["nmvoc"],
        "hfc_4310mee": ["hfc4310"],
    }.items()
    for spelling in spellings
}
# These are reported as the mass of the molecule or of one element, so a bare mass says too little.
_AMBIGUOUS = ("co2_fossil", "co2_land", "n2o", "sulfur", "nh3", "nox")
# openscm-units converts these to and from their nitrogen only when it is asked to.
_CONTEXTS = {"nox": "NOx_conversions", "nh3": "NH3_conversions", "n2o": "N2O_conversions"}


def place_of(spelling: str) -> int | None:
    """The place in SPECIES of any usual spelling."""
    return _PLACES.get(normalised(spelling))


def _by_openscm(unit: str, species: Species) -> float | None:
    from openscm_units import unit_registry  # This takes seconds, so most units never come here.

    contexts = [_CONTEXTS[species.name]] if species.name in _CONTEXTS else []
    try:
        quantity = unit_registry.Quantity(1.0, unit)
        return float(quantity.to(species.iamc_unit, *contexts).magnitude)
    except Exception:  # The parser raises errors of many kinds for text that it does not know.
        return None


@lru_cache(maxsize=1024)
def factor(unit: str, species: Species, bare_mass_is_own: bool = False) -> float:
    """What turns a value in this unit into the species' own unit.

    A Dataset says in its long names what each mass is of, so there a bare mass is the species' own.
    """
    spelling = " ".join(unit.replace("⁻¹", "-1").translate(str.maketrans("₂₃₄", "234")).split())
    match = _MASS_A_YEAR.fullmatch(spelling)
    substance = normalised(match[2]) if match else None
    if _EQUIVALENT.search(spelling) or (substance == "co2" != normalised(species.substance)):
        raise EbmclimError(
            f"{species.name} has the unit {unit!r}, which is a CO2-equivalent. Warming cannot be "
            f"worked out from that. Give each gas as its own mass, here in {species.iamc_unit!r}."
        )
    if match and substance is not None:
        is_named = substance == normalised(species.substance) or (
            species.name not in _AMBIGUOUS and place_of(substance) == NAMES.index(species.name)
        )
        is_implied = not substance and (bare_mass_is_own or species.name not in _AMBIGUOUS)
        if is_named or is_implied:
            return _TONNES[match[1]] / _TONNES[species.mass]
        spelling = f"{match[1]} {match[2]}/yr"
    converted = _by_openscm(spelling, species) if spelling and substance != "" else None
    if converted is None:
        raise EbmclimError(
            f"{species.name} has the unit {unit!r}, which is unknown as a mass of "
            f"{species.substance} a year. Convert it to {species.iamc_unit!r}, and state that."
        )
    return converted
