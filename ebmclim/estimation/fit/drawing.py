"""Draws from the normal approximation of a fit."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...datasets import baselines
from ...errors import EbmclimError
from ...models.constants import F2X
from ...models.draws import HEAT, Causes, Draws, PastRecord, Sample, Scales, Step, streams
from ...models.stepping import advance
from ...models.two_layer import dynamics, response, system
from ...models.two_layer.parameters import (
    DEEP,
    FEEDBACK,
    LEVEL,
    MIN_SHARED_YEARS,
    MIXED,
    PHYSICAL,
    PHYSICS,
    SLOPE,
    STATES,
    Array,
    named,
)
from ...models.two_layer.tuned.likelihood import last_states
from ...models.two_layer.tuned.smoother import SMOOTHED, states
from ...runtime.parallel import checkpoint
from ..members import Earlier, Members, Outline, Seed
from .elements import FitElement, Fitted
from .estimate import fit as fit_model

EULER = (
    "FaIR solves the equations exactly, and this fit used the Euler step, which needs a larger "
    "mixed-layer heat capacity for the same response. For FaIR to follow the fit, refit with "
    "discretisation='exact'."
)
MAX_ROUNDS = 200
# After so many runs of the filter, the work checks whether the user has interrupted it.
AT_ONCE = 10_000


def draw_parameters(
    element: FitElement,
    count: int,
    uncertainty: Collection[str],
    rng: np.random.Generator,
    any_feedback: bool = False,
) -> tuple[Array, int]:
    """Thetas from the estimates' normal distribution, and how many had to be drawn again.

    'parameters' varies the physical ones. The ocean offsets place the deep ocean's state, so
    'state' varies them, given the physical ones.
    """
    record = element.record
    theta = element.theta
    spec = element.spec

    def usable(physical: Array) -> np.ndarray:
        if any_feedback:
            return np.asarray((np.delete(physical, FEEDBACK, axis=0) > 0).all(axis=0))
        return np.asarray(dynamics.is_stable(physical, record.efficacy, record.exact))

    if not usable(theta[PHYSICS]):
        cause = (
            f"its feedback, {theta[FEEDBACK]:.2f} W m-2 K-1, is not stabilising"
            if theta[FEEDBACK] <= 0
            else "its mixed-layer heat capacity is too small for a one-year step"
        )
        raise EbmclimError(
            f"This fit cannot be run forward: {cause}. Fit more sources or years, or fix that "
            "parameter with fixed=."
        )
    offsets = spec.places["ocean_offset"].start + np.argsort(spec.sources["ocean_source"])
    varied = np.r_[: len(PHYSICAL), offsets]
    varied = varied[np.diag(element.covariance)[varied] > 0]
    try:
        factor = np.linalg.cholesky(element.covariance[np.ix_(varied, varied)])
    except np.linalg.LinAlgError:
        raise EbmclimError("This fit's covariance is not a valid one. Fit again.") from None
    on = np.where(varied < len(PHYSICAL), "parameters" in uncertainty, "state" in uncertainty)
    factor *= np.outer(on, on)
    thetas = np.tile(theta, (count, 1))
    pending = np.arange(count)
    redrawn = 0
    for _ in range(MAX_ROUNDS):
        checkpoint()
        shocks = rng.standard_normal((len(pending), len(varied)))
        thetas[np.ix_(pending, varied)] = theta[varied] + np.einsum("nj,ij->ni", shocks, factor)
        pending = pending[~usable(thetas[pending, PHYSICS].T)]
        if not len(pending):
            return thetas, redrawn
        redrawn += len(pending)
    raise EbmclimError(
        "Almost every parameter draw is unphysical, so the fit is too weakly determined to "
        "use. Fit more sources or years, or fix a parameter with fixed=."
    )


class FitMember(NamedTuple):
    element: FitElement

    def _record(self) -> PastRecord:
        years = self.element.spec.years
        scales = self.element.scales or Scales.none()
        return PastRecord(years[0], years[-1], scales.components)

    def _forcing(self) -> Array:
        """The anthropogenic and the natural forcing, by (part, year) in W m-2."""
        return np.array([self.element.gapless_forcing(), self.element.record.natural])

    def outline(self) -> Outline:
        return Outline(self._record(), self._forcing(), rank=tuple(self.element.theta[PHYSICS]))

    def observed_gmst(self) -> Array:
        return np.asarray(baselines.mean_over(self.element.record.gmst.T, np.array(True)))

    def until(self, origin: int, seed: int) -> Earlier:
        """Ocean series that had only just begun are left out."""
        element = self.element
        observed = self.element.observations()
        known = observed.years <= origin
        for name in ("ocean_temperature", "ocean_heat_content"):
            values = observed.variables[name].values.copy()
            values[(~np.isnan(values[:, known])).sum(axis=1) < MIN_SHARED_YEARS] = np.nan
            observed.variables[name] = observed.variables[name].copy(data=values)
        record = observed.to_dataset({}).isel(time=known)
        then = members_of(fit_model(record, quiet=True, **element.options()), "hindcast")
        later = (element.gapless_forcing() + element.record.natural)[~known]
        return Earlier(then.single("hindcast"), later, np.zeros((len(later), 0)))

    def _scales(self) -> Scales:
        if self.element.scales is None:
            raise EbmclimError(
                "This fit's forcing was scaled by ensemble(), and its forcing_scale was dropped "
                "or changed, so its future and F2x cannot be scaled alike. Keep forcing_scale "
                "with the members, and fit again."
            )
        return self.element.scales

    def sample(self, count: int, seed: Seed | None, stable: bool) -> Sample:
        element = self.element
        scales = self._scales()
        thetas, redrawn = draw_parameters(
            element,
            count,
            (("parameters",) if seed is not None else ()),
            streams(seed or 0).parameters,
            not stable,
        )
        physical = thetas[:, PHYSICS].T
        efficacy = element.spec.efficacy
        values = dict(zip(PHYSICAL, physical, strict=True))
        with np.errstate(over="ignore"):
            values["ecs"] = scales.of("CO2") * response.ecs(physical)
            values["tcr"] = scales.of("CO2") * response.tcr(physical, efficacy)
        layers = system.layers(values, efficacy)._replace(f2x=F2X * scales.of("CO2"))
        return Sample(
            values, layers, scales, redrawn, for_fair=((EULER,) if not element.record.exact else ())
        )

    def _smoothed(self, thetas: Array) -> Array:
        """Both temperatures and the anthropogenic forcing of each draw, by (state, year, draw)."""
        paths = np.empty((SLOPE, len(self.element.spec.years), len(thetas)))
        for draw, theta in enumerate(thetas):
            checkpoint()
            paths[..., draw] = states(theta, self.element.record)[0][SMOOTHED, :SLOPE]
        return paths

    def _step(self, thetas: Array) -> Step:
        record = self.element.record
        return system.projection_step(
            named(thetas.T, record), record, self.element.spec.heat_factor
        )

    def draws(self, count: int, uncertainty: Collection[str], seed: Seed) -> Draws:
        """Parameters, and for each draw the state that the filter gives under those parameters."""
        scales = self._scales()
        record = self.element.record
        generators = streams(seed)
        thetas, redrawn = draw_parameters(self.element, count, uncertainty, generators.parameters)
        shocks = generators.state.standard_normal((count, len(STATES))) * ("state" in uncertainty)
        state = np.empty((count, len(STATES)))
        for first in range(0, count, AT_ONCE):
            checkpoint()
            some = slice(first, first + AT_ONCE)
            state[some] = last_states(thetas[some], record, shocks[some])
        state[:, LEVEL] += record.natural[-1]  # A projection has the total forcing in its place.
        step = self._step(thetas)

        def past_ocean() -> Array:
            deep_ocean = self._smoothed(thetas)[DEEP]
            return np.array([deep_ocean, deep_ocean * step.readout[HEAT, DEEP]])

        return Draws(
            record=self._record(),
            state=state[:, :SLOPE].T,
            step=step,
            scales=scales,
            ecs=scales.of("CO2") * response.ecs(thetas.T),
            past_gmst=self.element.smoothed[MIXED, :, None],
            past_forcing=self._forcing()[..., None],
            past_ocean=past_ocean,
            redrawn=redrawn,
        )

    def causes(self, count: int, seed: Seed) -> Causes:
        """The model is linear, so each forcing, and the first year's state, is run on its own."""
        self._scales()
        varied = ("parameters", "state")
        thetas, redrawn = draw_parameters(self.element, count, varied, streams(seed).parameters)
        smoothed = self._smoothed(thetas)
        step = self._step(thetas)
        years = self.element.spec.years

        human, natural, inherited = range(3)
        forcing = np.zeros((3, count))
        state = np.zeros((SLOPE, 3, count))
        warming = np.empty((3, len(years), count))
        for year in range(len(years)):
            forcing[human] = smoothed[LEVEL, year]
            forcing[natural] = self.element.record.natural[year]
            state = advance(step, state, forcing)
            if year == 0:
                state[[MIXED, DEEP], inherited] = smoothed[[MIXED, DEEP], 0]
            warming[:, year] = state[MIXED]
        by_cause = {
            "human": warming[human],
            "natural": warming[natural],
            "inherited": warming[inherited],
            "forced": warming.sum(axis=0),
        }
        return Causes(years, by_cause, redrawn=redrawn)


def members_of(fit: xr.Dataset, call: str) -> Members:
    fitted = Fitted.of(fit, call)
    each = [one if isinstance(one, str) else FitMember(one) for one in fitted.usable()]
    return Members(fitted.ds, fitted.observed.batch, each, "fit")
