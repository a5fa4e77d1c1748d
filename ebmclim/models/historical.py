"""The real record, as the layers with weather under a forcing whose components are uncertain.

    forcing   = sum of each component times its scale + aerosol timing + unexplained forcing
    GMST      = surface + El Nino + offset + persistent error + white noise
    heat      = share factor * heat of all layers + offset + persistent error + white noise
    imbalance = the layers' imbalance + offset + white noise

Each annual mean is the state in the middle of its year, so a step is driven by the mean forcing of
two years. Scales, offsets and El Nino's effect enter linearly, as regression coefficients.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..statespace.continuous import stationary
from ..statespace.system import Array, System
from .constants import ZETTAJOULE
from .layers import Layers
from .weather import SURFACE, Weather, annual_step

FIRST_YEAR = 1750
UNEXPLAINED_MEMORY = 0.98  # The yearly autocorrelation of the unexplained forcing.
ERROR_MEMORY = 0.9  # That of the persistent errors of GMST and heat.
# When, and over how many years, the aerosols' sources moved from Europe and America to Asia.
AEROSOL_TURN, AEROSOL_TURN_YEARS = 1995, 15.0

# The observed series, in K, in ZJ of the whole Earth's heat, and in W m-2.
SERIES = ("gmst", "ocean_heat_content", "energy_imbalance")
GMST, HEAT, IMBALANCE = range(len(SERIES))
# The regression coefficients, after one scale for each component.
LINEAR = ("aerosol_timing", "el_nino_effect", "surface_offset", "heat_offset", "imbalance_offset")
# The inputs: the forcing that drives the step to next year, this year's forcing, and the sum of
# the regression terms of each series.
MEAN_FORCING, FORCING, GMST_TERMS, HEAT_TERMS, IMBALANCE_TERMS = range(5)
INPUT_COUNT = 5


class States(NamedTuple):
    """The place of each state."""

    climate: slice  # the red noise and the layers, as `weather` has them
    deepest_layer: int
    unexplained_forcing: int  # in W m-2
    gmst_error: int  # The persistent errors are in units of each year's standard error.
    heat_error: int
    size: int

    @classmethod
    def of(cls, layer_count: int) -> "States":
        size = SURFACE + layer_count
        return cls(slice(0, size), size - 1, size, size + 1, size + 2, size + 3)


class Evidence(NamedTuple):
    """What a posterior is estimated from, for every year from FIRST_YEAR or before."""

    years: np.ndarray
    observed: Array  # by (year, series), with NaN for a missing value
    errors: Array  # their standard errors
    el_nino: Array  # the index by year, without its slow part
    components: tuple[str, ...]
    forcing: Array  # by (year, component), in W m-2

    @property
    def present(self) -> list[str]:
        """Those of SERIES that have values."""
        has_values = np.isfinite(self.observed).sum(axis=0) > 0
        return [name for name, has_any in zip(SERIES, has_values, strict=True) if has_any]


def aerosol_timing(evidence: Evidence) -> Array:
    """What one unit of `aerosol_timing` adds to each component's scale, by (year, component)."""
    is_aerosol = [name.lower().startswith("aerosol") for name in evidence.components]
    return np.outer(np.tanh((AEROSOL_TURN - evidence.years) / AEROSOL_TURN_YEARS), is_aerosol)


def regressors(evidence: Evidence) -> Array:
    """The inputs per unit of each coefficient, by (year, input, coefficient)."""
    scales = slice(0, len(evidence.components))
    column = {name: scales.stop + place for place, name in enumerate(LINEAR)}
    inputs = np.zeros((len(evidence.years), INPUT_COUNT, scales.stop + len(LINEAR)))
    inputs[:, FORCING, scales] = evidence.forcing
    timed_aerosols = evidence.forcing * aerosol_timing(evidence)
    inputs[:, FORCING, column["aerosol_timing"]] = timed_aerosols.sum(axis=1)
    inputs[:-1, MEAN_FORCING] = (inputs[:-1, FORCING] + inputs[1:, FORCING]) / 2
    inputs[:, GMST_TERMS, column["el_nino_effect"]] = evidence.el_nino
    inputs[:, GMST_TERMS, column["surface_offset"]] = 1
    inputs[:, HEAT_TERMS, column["heat_offset"]] = 1
    inputs[:, IMBALANCE_TERMS, column["imbalance_offset"]] = 1
    return inputs


def physics(parameters: Mapping[str, Array]) -> tuple[Layers, Weather]:
    """The layers with the feedback of the record, and with F2x if that has been drawn."""
    layers = Layers(
        capacity=parameters["heat_capacity"],
        transfer=parameters["heat_transfer"],
        efficacy=parameters["efficacy"],
        f2x=parameters.get("forcing_2xco2", np.full(1, np.nan)),
    )
    weather = Weather(
        rate=parameters["forcing_noise_rate"],
        forcing_noise=parameters["forcing_noise"],
        surface_noise=parameters["surface_noise"],
    )
    return layers, weather


def later(layers: Layers, pattern_effect: Array) -> Layers:
    """The layers once the pattern of warming has become that of a response to CO2."""
    transfer = layers.transfer.copy()
    transfer[0] *= np.exp(-pattern_effect)
    return layers._replace(transfer=transfer)


def system(parameters: Mapping[str, Array], evidence: Evidence, inputs: Array) -> System:
    """The model for parameters by draw, and inputs by (year, input, coefficient)."""
    layers, weather = physics(parameters)
    step = annual_step(layers, weather)
    at = States.of(len(layers.capacity))
    year_count, draw_count = len(evidence.years), step.gain.shape[-1]

    transition = np.zeros((at.size, at.size, draw_count))
    noise = np.zeros((at.size, at.size, draw_count))
    transition[at.climate, at.climate] = step.transition
    transition[at.climate, at.unexplained_forcing] = step.gain
    noise[at.climate, at.climate] = step.noise
    for state, memory, std in (
        (at.unexplained_forcing, UNEXPLAINED_MEMORY, parameters["unexplained_forcing"]),
        (at.gmst_error, ERROR_MEMORY, 1.0),
        (at.heat_error, ERROR_MEMORY, parameters["heat_error_factor"]),
    ):
        transition[state, state] = memory
        noise[state, state] = std**2 * (1 - memory**2)

    drive = np.zeros((at.size, INPUT_COUNT, draw_count))
    drive[at.climate, MEAN_FORCING] = step.gain

    design = np.zeros((year_count, len(SERIES), at.size, draw_count))
    design[:, GMST, SURFACE] = 1
    design[:, GMST, at.gmst_error] = evidence.errors[:, [GMST]]
    design[:, HEAT, at.climate] = step.heat * parameters["heat_share_factor"] / ZETTAJOULE
    design[:, HEAT, at.heat_error] = evidence.errors[:, [HEAT]]
    design[:, IMBALANCE, at.climate] = step.imbalance
    design[:, IMBALANCE, at.unexplained_forcing] = 1

    feed = np.zeros((len(SERIES), INPUT_COUNT, 1))
    feed[GMST, GMST_TERMS] = 1  # the offset and El Nino
    feed[HEAT, HEAT_TERMS] = 1  # the offset
    feed[IMBALANCE, [FORCING, IMBALANCE_TERMS]] = 1  # the forcing and the offset

    error = np.zeros((year_count, len(SERIES), len(SERIES), draw_count))
    error[:, GMST, GMST] = parameters["gmst_noise"] ** 2
    error[:, HEAT, HEAT] = parameters["heat_noise"] ** 2
    stated_variance = evidence.errors[:, [IMBALANCE]] ** 2
    error[:, IMBALANCE, IMBALANCE] = parameters["imbalance_noise"] ** 2 + stated_variance

    return System(
        transition=transition,
        noise=noise,
        design=design,
        error=error,
        start=np.zeros((at.size, inputs.shape[2], 1)),
        start_covariance=stationary(transition, noise),
        inputs=inputs,
        drive=drive,
        feed=feed,
    )
