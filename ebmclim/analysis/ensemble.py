"""Draws from one fitted model, and their paths under given forcing."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..errors import EbmclimError
from ..model import dynamics
from ..model.likelihood import last_states
from ..model.parameters import NOISE, Array, blocks
from .fitted import Element

MAX_ROUNDS = 200
UNCERTAINTIES = ("parameters", "state", "variability")
VARIABLES = ("gmst", "deep_ocean_temperature", "ocean_heat_content", "energy_imbalance")


class Ensemble(NamedTuple):
    physical: Array  # (parameter, draw)
    start: Array  # the two temperatures in the first year after the record, before noise
    noise: Array  # their standard deviations, (2, 1) or (2, draw)
    redrawn: int


def streams(seed: Any) -> list[np.random.Generator]:
    """One generator for each kind of uncertainty, so that switching one off leaves the others."""
    return [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(3)]


def draw_parameters(
    element: Element, count: int, uncertainty: Collection[str], rng: np.random.Generator
) -> tuple[Array, int]:
    """Thetas from the estimates' normal distribution, and how many had to be drawn again.

    'parameters' varies the four physical ones. The ocean offsets place the deep ocean's state, so
    'state' varies them, given the physical ones.
    """
    record, theta = element.record, element.theta
    if not dynamics.is_stable(theta[:4], record.efficacy, record.exact):
        cause = (
            f"its feedback, {theta[0]:.2f} W m-2 K-1, is not stabilising"
            if theta[0] <= 0
            else "its mixed-layer heat capacity is too small for a one-year step"
        )
        raise EbmclimError(
            f"This fit cannot be projected: {cause}. Fit more sources or years, or fix that "
            "parameter with fixed=."
        )
    varied = np.r_[:4, blocks(record)[4] : blocks(record)[5]]
    varied = varied[np.diag(element.covariance)[varied] > 0]
    factor = np.linalg.cholesky(element.covariance[np.ix_(varied, varied)])
    on = np.where(varied < 4, "parameters" in uncertainty, "state" in uncertainty)
    factor *= np.outer(on, on)
    thetas, pending, redrawn = np.tile(theta, (count, 1)), np.arange(count), 0
    for _ in range(MAX_ROUNDS):
        shocks = rng.standard_normal((len(pending), len(varied)))
        thetas[np.ix_(pending, varied)] = theta[varied] + np.einsum("nj,ij->ni", shocks, factor)
        pending = pending[~dynamics.is_stable(thetas[pending, :4].T, record.efficacy, record.exact)]
        if not len(pending):
            return thetas, redrawn
        redrawn += len(pending)
    raise EbmclimError(
        "Almost every parameter draw is unphysical, so the fit is too weakly determined to "
        "project. Fit more sources or years, or fix a parameter with fixed=."
    )


def draw(element: Element, count: int, uncertainty: Collection[str], seed: Any) -> Ensemble:
    """Parameters, and for each draw the state that the filter gives under those parameters."""
    for_parameters, for_state, _ = streams(seed)
    record = element.record
    thetas, redrawn = draw_parameters(element, count, uncertainty, for_parameters)
    shocks = for_state.standard_normal((count, 4)) * ("state" in uncertainty)
    state = last_states(thetas, record, shocks).T
    physical = np.ascontiguousarray(thetas[:, :4].T)
    step = step_of(physical, record.efficacy, record.exact)
    start = dynamics.advance(step, state[0], state[1], state[2] + record.natural[-1])
    noise = np.sqrt(element.theta[NOISE : NOISE + 2, None]) * ("variability" in uncertainty)
    return Ensemble(physical, np.array(start), noise, redrawn)


def step_of(physical: Array, efficacy: float, exact: bool) -> dynamics.Step:
    return dynamics.annual_change(
        physical[0], physical[1], physical[2], physical[3], efficacy, exact
    )


def paths(
    ensemble: Ensemble, forcing: Array, efficacy: float, exact: bool, heat_factor: float, seed: Any
) -> Iterator[Array]:
    """Each year's VARIABLES by (variable, scenario, draw), from forcing by (scenario, year).

    Every scenario gets the same noise, so its result does not depend on which others are run.
    The array is reused from year to year.
    """
    rng, physical = streams(seed)[2], ensemble.physical
    step = step_of(physical, efficacy, exact)
    mixed, deep = ensemble.start[:, None]
    out = np.empty((len(VARIABLES), len(forcing), physical.shape[1]))
    for year in range(forcing.shape[1]):
        shocks = ensemble.noise * rng.standard_normal(ensemble.start.shape)
        mixed, deep, now = mixed + shocks[0], deep + shocks[1], forcing[:, year, None]
        out[0], out[1], out[2] = mixed, deep, deep * (physical[3] / heat_factor)
        out[3] = dynamics.imbalance(physical, efficacy, mixed, deep, now)
        yield out
        mixed, deep = dynamics.advance(step, mixed, deep, now)


def sorted_quantiles(values: Array, levels: Array) -> Array:
    """Quantiles over the last axis, as numpy.quantile gives them. It sorts `values` in place.

    One vectorised sort is several times faster than numpy.quantile's repeated partitions.
    """
    values.sort(axis=-1)
    position = levels * (values.shape[-1] - 1)
    low, high = (
        values[..., np.floor(position).astype(int)],
        values[..., np.ceil(position).astype(int)],
    )
    return low + (high - low) * (position % 1)
