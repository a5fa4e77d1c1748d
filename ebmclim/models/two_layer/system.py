"""The paper's model as system matrices. `tuned` is a faster way to the same likelihood."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...statespace.algebra import identity
from ...statespace.system import Array, System, diagonal, matrix
from ..constants import F2X
from ..draws import Step
from ..layers import Layers
from .dynamics import step_of
from .parameters import LEVEL, PHYSICAL, START_VARIANCE, STATES, FitRecord


def observed(record: FitRecord) -> Array:
    """The series in the order of the system's rows."""
    rows = np.vstack([record.gmst, record.temperature, record.heat, record.anthropogenic])
    return rows.T[..., None]


def _transition(p: Mapping[str, Array], record: FitRecord) -> Array:
    physical = np.array([p[name] for name in PHYSICAL])
    mm, md, mf, dm, dd, df = step_of(physical, record.efficacy, record.exact)
    return matrix(
        [
            [1 + mm, md, mf, 0],  # the mixed layer
            [dm, 1 + dd, df, 0],  # the deep ocean
            [0, 0, 1, 1],  # the anthropogenic forcing
            [0, 0, 0, 1],  # its slope
        ]
    )


def system(p: Mapping[str, Array], record: FitRecord) -> System:
    """The inputs are 1, the natural forcing and the covariates."""
    capacity, size, years = p["deep_ocean_heat_capacity"], len(STATES), len(record.natural)
    transition, effects = _transition(p, record), list(p["covariate_coefficient"])
    none, oceans = [0.0] * len(effects), len(record.heat)
    rows: list[
        tuple[list[Any], list[Any]]
    ] = [  # each series: its loadings on the states, and on the inputs
        *(([1, 0, 0, 0], [offset, 0, *effects]) for offset in p["gmst_offset"]),
        *(([0, 1, 0, 0], [offset, 0, *none]) for offset in p["ocean_offset"]),
        *(([0, capacity, 0, 0], [capacity * offset, 0, *none]) for offset in p["ocean_offset"]),
        ([0, 0, 1, 0], [0, 0, *none]),
    ]
    late = np.arange(years)[:, None] >= record.late
    of_temperature, of_heat = (
        p[f"ocean_{name}_error_variance"] for name in ("temperature", "heat_content")
    )
    of_forcing = np.where(late, p["late_forcing_error_variance"], p["forcing_error_variance"])
    error = diagonal(*p["gmst_error_variance"], *of_temperature, *of_heat, of_forcing)
    pair = len(record.gmst) + np.arange(oceans)
    shared = p["ocean_error_correlation"] * np.sqrt(of_temperature * of_heat)
    error[:, pair, pair + oceans] = error[:, pair + oceans, pair] = shared
    inputs = np.zeros((years, 2 + len(effects), 1 + size))
    inputs[..., 0] = np.c_[np.ones(years), record.natural, record.covariates.T]
    kinds = ("mixed_layer", "deep_ocean", "forcing_level", "forcing_slope")
    return System(
        transition=transition,
        noise=diagonal(*(p[f"{kind}_noise_variance"] for kind in kinds)),
        design=matrix([loadings for loadings, _ in rows]),
        error=error,
        # All but a variance of 1 of the wide start is in columns, where it does not cancel.
        start=np.sqrt(START_VARIANCE - 1) * np.eye(size, 1 + size, 1)[..., None],
        start_covariance=identity(size),
        inputs=inputs,
        drive=matrix([[0, transition[i, LEVEL] * (i < LEVEL), *none] for i in range(size)]),
        feed=matrix([loadings for _, loadings in rows]),
    )


def layers(p: Mapping[str, Array], efficacy: float) -> Layers:
    return Layers(
        np.array([p["mixed_layer_heat_capacity"], p["deep_ocean_heat_capacity"]]),
        np.array([p["feedback"], p["heat_exchange"]]),
        np.array([efficacy]),
        np.array([F2X]),
    )


def projection_step(p: Mapping[str, Array], record: FitRecord, heat_factor: float) -> Step:
    """The step of a projection, whose states are both temperatures and the total forcing."""
    transition = _transition(p, record)[: LEVEL + 1, : LEVEL + 1]
    transition[LEVEL] = 0
    mixed, deep = (np.sqrt(p[f"{layer}_noise_variance"]) for layer in ("mixed_layer", "deep_ocean"))
    return Step(
        transition,
        gain=matrix([[0], [0], [1]]),
        noise=matrix([[mixed, 0], [0, deep], [0, 0]]),
        readout=matrix(
            [
                [1, 0, 0],
                [0, 1, 0],
                [0, p["deep_ocean_heat_capacity"] / heat_factor, 0],
                [*layers(p, record.efficacy).radiation(), 1],
            ]
        ),
    )
