"""Running FaIR with the medians of its calibration, for the forcing of each component.

FaIR has emissions for each year, and concentrations and forcing for the bounds between years.
History is the same for all scenarios, so it is run once, and the scenarios start from its end.
"""

import re
import threading
from collections.abc import Iterator
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...datasets.components import SET_BY_EMISSIONS
from ...datasets.species import SPECIES
from ...errors import EbmclimError
from ...runtime.parallel import checkpoint
from ...runtime.progress import progress_bar
from ...sources import catalog, emissions
from ...sources.scenarios import named
from ...statespace.system import Array

# FaIR's own temperature sets the lifetime of methane. These components of this scenario drive that
# temperature, together with the emissions.
BACKGROUND, PRESCRIBED = "ssp245", ("solar", "volcanic", "land_use")
# The forcing of these follows a concentration, so a year has the mean of its two bounds. That of
# the others follows the year's emissions, and FaIR dates it to the year's end.
_LONG_LIVED = ("CO2", "CH4", "N2O", "halogen", "H2O_stratospheric")
_CLOUDS, _CLOUD_SPECIES = "Aerosol-cloud interactions", ("Sulfur", "BC", "OC")
_STATE = ("concentration", "forcing", "temperature", "cumulative_emissions", "airborne_emissions")
SCENARIO_YEARS_AT_ONCE = 20_000  # FaIR needs about 3 kB for each year of each scenario.
LEAST_CO2 = 150.0  # ppm. Ice ages had 180, and neither the cycle nor the forcing holds below it.
_IN_USE = threading.Lock()  # FaIR changes the filters of warnings, which threads share.


class Atmosphere(NamedTuple):
    """The result for each year that was run."""

    forcing: Array  # by (year, scenario, one of SET_BY_EMISSIONS), in W m-2 since 1750
    co2: Array  # by (year, scenario), in ppm
    n2o: Array  # by (year, scenario), in ppb

    def of_scenario(self, place: int) -> "Atmosphere":
        """One scenario's, without the axis of scenarios."""
        return Atmosphere(*(values[:, place] for values in self))

    def require_physical(self, years: np.ndarray) -> None:
        """Refuse one scenario's atmosphere if a gas has been taken too low."""
        is_emptied = ~(self.co2 > LEAST_CO2)
        if is_emptied.any() and np.isfinite(self.forcing[: is_emptied.argmax()]).all():
            raise EbmclimError(
                f"its removals would empty the atmosphere: CO2 falls below {LEAST_CO2:.0f} ppm in "
                f"{years[is_emptied][0]}. Check their unit, or end them sooner."
            )
        if not np.isfinite(self.forcing).all():
            raise EbmclimError(
                "its emissions give no finite forcing, since a gas falls below zero. Check any "
                "negative emissions of other species than CO2."
            )


def _set_parameters(model: Any) -> None:
    """Give FaIR the median of each column of the calibration, such as 'iirf_0[CO2]'."""
    calibration = emissions.calibration()
    model.fill_species_configs(calibration.species_file)
    for column, value in calibration.members.median().items():
        parameter, label = re.findall(r"(\w+)(?:\[(.*)\])?", column)[0]
        if parameter in model.climate_configs:
            model.climate_configs[parameter].data[(0, int(label)) if label else 0] = value
        elif label:
            model.species_configs[parameter].data[0, model.species.index(label)] = value
        else:
            model.species_configs[parameter].data[0] = value
    model.climate_configs["stochastic_run"].data[:] = False


def _median_cloud_forcing(emitted: Array) -> Array:
    """The members' median forcing through clouds, for emissions by (year, scenario, species).

    A member's scale and shapes go together. The median of each would give half of the forcing.
    """
    from fair.forcing.aerosol.erfaci import logsum

    calibration = emissions.calibration()
    members = calibration.members
    names = list(_CLOUD_SPECIES)
    places = [[one.fair_name for one in SPECIES].index(name) for name in names]
    nothing = np.zeros(1)
    settings = {
        "concentration": nothing,
        "baseline_emissions": calibration.species.loc[names, "baseline_emissions"].to_numpy(float),
        "baseline_concentration": nothing,
        "forcing_scaling": 1.0,
        "scale": members["aci_scale"].to_numpy(),
        "sensitivity": members[[f"aci_shape[{name}]" for name in names]].to_numpy(),
        "slcf_indices": np.ones(len(names), bool),
        "ghg_indices": np.zeros(len(names), bool),
    }
    # Scenarios often share their aerosols, so each distinct set of emissions is worked out once.
    distinct, where = np.unique(
        emitted[..., places].reshape(-1, len(names)), axis=0, return_inverse=True
    )
    medians = [
        np.median(logsum(some[None, :, None], **settings)[0, ..., 0], axis=-1)
        for some in np.array_split(distinct, len(distinct) // 100 + 1)
    ]
    return np.concatenate(medians)[where].reshape(emitted.shape[:-1])


@cache
def _species(species_file: Path) -> tuple[list[str], dict[str, Any]]:
    """FaIR's species and their properties, with the forcing through clouds given by us."""
    from fair.io import read_properties

    names, properties = read_properties(species_file)
    properties[_CLOUDS]["input_mode"] = "forcing"
    return names, properties


def _prepared(years: np.ndarray, emitted: Array) -> Any:
    """FaIR for these years and emissions by (year, scenario, species), without parameters."""
    from fair import FAIR

    model = FAIR(ch4_method="Thornhill2021")
    model.define_time(int(years[0]), int(years[-1]) + 1, 1)
    model.define_scenarios(list(range(emitted.shape[1])))
    model.define_configs(["median"])
    model.define_species(*deepcopy(_species(emissions.calibration().species_file)))
    model.allocate()
    for place, one in enumerate(SPECIES):
        if one.fair_name in model.species:  # The calibration lacks Halon-1202, which is negligible.
            model.emissions.data[:, :, 0, model.species.index(one.fair_name)] = emitted[..., place]

    background = named(BACKGROUND)
    at_bounds = background.during(np.maximum(np.r_[years[0] - 1, years], background.years[0]))
    model.forcing.data[..., model.species.index("Irrigation")] = 0
    with np.errstate(invalid="ignore"):
        through_clouds = _median_cloud_forcing(emitted)
    # Aerosols far below zero give NaN, for which FaIR would refuse all of the scenarios.
    through_clouds[np.isnan(through_clouds)] = np.inf
    model.forcing.data[1:, :, 0, model.species.index(_CLOUDS)] = through_clouds
    for component in PRESCRIBED:
        (name,) = catalog.page("forcing")["fair_species"][component]
        values = at_bounds[:, background.components.index(component)]
        model.forcing.data[..., model.species.index(name)] = values[:, None, None]
    return model


def _run(model: Any) -> Atmosphere:
    with np.errstate(all="ignore"):  # An emptied atmosphere gives NaN, which the caller reports.
        model.run(progress=False)

    def annual_mean(at_bounds: Array) -> Array:
        return (at_bounds[:-1] + at_bounds[1:]) / 2

    forcing = []
    for component in SET_BY_EMISSIONS:
        names = catalog.page("forcing")["fair_species"][component]
        places = [model.species.index(name) for name in names if name in model.species]
        at_bounds = model.forcing.data[:, :, 0, places].sum(axis=-1)
        forcing.append(annual_mean(at_bounds) if component in _LONG_LIVED else at_bounds[1:])
    concentration = model.concentration.data[:, :, 0]
    return Atmosphere(
        forcing=np.stack(forcing, axis=-1),
        co2=annual_mean(concentration[..., model.species.index("CO2")]),
        n2o=annual_mean(concentration[..., model.species.index("N2O")]),
    )


def _from_rest(years: np.ndarray, emitted: Array) -> tuple[Atmosphere, Any]:
    """The atmosphere for emissions by (year from 1750, scenario, species), and FaIR after it."""
    model = _prepared(years, emitted)
    _set_parameters(model)
    for name in _STATE:
        getattr(model, name).data[0] = 0
    model.concentration.data[0] = model.species_configs["baseline_concentration"].data
    return _run(model), model


@cache
def _history(species_file: Path) -> tuple[Atmosphere, Any]:
    """The argument only keys the cache to the data."""
    history = emissions.history()
    return _from_rest(history.years, history.values[:, None])


def from_rest(years: np.ndarray, emitted: Array) -> Atmosphere:
    """For years that begin in 1750, from emissions by (year, scenario, species)."""
    checkpoint()
    with _IN_USE:
        return _from_rest(years, emitted)[0]


def of_history() -> Atmosphere:
    """From 1750 to the last year of historical emissions, as a single scenario."""
    with _IN_USE:
        return _history(emissions.calibration().species_file)[0]


def after_history(years: np.ndarray, emitted: Array) -> Atmosphere:
    """For the years that follow history, from emissions by (year, scenario, species)."""
    checkpoint()
    with _IN_USE:
        before = _history(emissions.calibration().species_file)[1]
        model = _prepared(years, emitted)
        # Copying the parameters is far quicker than setting them again.
        model.species_configs = before.species_configs.copy(deep=True)
        model.climate_configs = before.climate_configs.copy(deep=True)
        for name in _STATE:
            getattr(model, name).data[0] = getattr(before, name).data[-1]
        model.gas_partitions.data[:] = before.gas_partitions.data
        return _run(model)


def in_batches(scenario_count: int, year_count: int) -> Iterator[range]:
    """The places of as many scenarios at a time as FaIR should be given, with a progress bar."""
    at_once = max(1, SCENARIO_YEARS_AT_ONCE // year_count)
    with progress_bar(scenario_count, "Chemistry", delay=2) as bar:
        for first in range(0, scenario_count, at_once):
            places = range(first, min(first + at_once, scenario_count))
            yield places
            bar.update(len(places))


def provenance() -> str:
    from importlib.metadata import version

    fair = f"FaIR {version('fair')}: Leach et al. (2021), doi:10.5194/gmd-14-3007-2021"
    credits = emissions.history().provenance, emissions.calibration().provenance
    return "\n".join([*credits, named(BACKGROUND).provenance, fair])
