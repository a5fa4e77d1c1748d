"""A posterior's draws as projections need them, each with a past that is drawn given the record."""

import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...datasets import baselines, components
from ...errors import notify
from ...models import draws, historical, weather
from ...models.draws import Causes, Draws, FeedbackLoss, PastRecord, Sample, Scales, Step, streams
from ...models.historical import Evidence
from ...runtime.parallel import thread_count
from ...statespace.system import Array
from ..members import Earlier, Members, Outline, Seed
from . import past
from .elements import PosteriorElement, elements_of
from .evidence import evidence_of
from .inference import Problem, with_derived
from .layout import HEADLINE
from .priors import by_name, is_normal

HINDCAST_CHAINS, HINDCAST_DRAWS = 4, 500  # The size of each earlier posterior in a hindcast.


class Chosen(NamedTuple):
    """Draws of a posterior. If more are wanted than it has, the distinct ones are repeated."""

    parameters: dict[str, Array]  # by label, with a value for each distinct draw
    draw_index: np.ndarray  # which of the distinct draws each wanted one is


class Baselines(NamedTuple):
    """What is taken off the model's own quantities to make them relative to 1850-1900, by draw."""

    surface: Array  # in K
    deepest_layer: Array  # in K
    heat: Array  # in ZJ
    forcing: Array  # in W m-2


def _feedback_loss(
    annual: weather.AnnualStep, parameters: Mapping[str, Array], draw_index: np.ndarray
) -> FeedbackLoss:
    return FeedbackLoss(
        state=weather.ProjectionStates.of(annual).feedback_loss,
        surface=weather.SURFACE,
        gain=annual.gain[:, draw_index],
        full_loss=historical.full_feedback_loss(parameters)[draw_index],
        onset=parameters["pattern_onset"][draw_index],
    )


@dataclass
class PosteriorMember:
    element: PosteriorElement
    # Whether GMST stays on the baseline of the measurements, as a hindcast needs it. Otherwise each
    # draw is relative to its own mean of 1850-1900.
    as_measured: bool = False

    @cached_property
    def evidence(self) -> Evidence:
        return evidence_of(self.element.record)

    @cached_property
    def _record(self) -> PastRecord:
        return PastRecord(
            first_year=self.element.record.years[0],
            last_year=self.element.record.years[-1],
            scaled_components=self.evidence.components,
            forcing=self.evidence.forcing,
            fingerprint=zlib.crc32(self.evidence.forcing.tobytes()),
        )

    @property
    def _in_record(self) -> slice:
        """The record's years among those of the evidence, which begin earlier."""
        return slice(-len(self.element.record.years), None)

    def _preindustrial_mean(self, values: Array) -> Array:
        """The mean over 1850-1900 of values that have the evidence's years first."""
        return baselines.preindustrial_mean(values, self.evidence.years)

    def outline(self) -> Outline:
        best_estimate = self.evidence.forcing - self._preindustrial_mean(self.evidence.forcing)
        by_part = [
            best_estimate[self._in_record, components.within(self.evidence.components, part)]
            for part in components.PARTS
        ]
        rank = tuple(values.mean() for values in self.element.draws.values())
        return Outline(self._record, np.array([part.sum(axis=1) for part in by_part]), rank)

    def _centre(self) -> dict[str, Array]:
        """One set of parameters in the middle of the posterior."""
        centre = {}
        for label in self.element.priors:
            values = self.element.draws[label]
            if is_normal(label) or not values.any():
                centre[label] = values.mean(keepdims=True)
            else:
                centre[label] = np.exp(np.log(values).mean(keepdims=True))
        return with_derived(centre)

    def _choose(self, count: int, seed: Seed | None) -> Chosen:
        """So many draws in a random order. Without a seed, the centre so many times."""
        if seed is None:
            return Chosen(self._centre(), np.zeros(count, int))
        available = len(self.element.draws["ecs"])
        order = streams(seed).parameters.permutation(available)[:count]
        parameters = {label: values[order] for label, values in self.element.draws.items()}
        return Chosen(parameters, np.arange(count) % len(order))

    def sample(self, count: int, seed: Seed | None, stable: bool) -> Sample:
        chosen = self._choose(count, seed)
        by_label = {label: values[chosen.draw_index] for label, values in chosen.parameters.items()}
        parameters = by_name(with_derived(by_label))
        layers, noise = historical.physics(parameters)
        shown = (*HEADLINE, "heat_capacity", "heat_transfer", "efficacy")
        lost_in_fair = (
            "FaIR's feedback is constant, so it gets that of the record, without the pattern "
            f"effect: its ECS is historical_ecs, {np.median(parameters['historical_ecs']):.1f} K "
            f"and not {np.median(parameters['ecs']):.1f} K, and it warms less than project() does. "
            "Nor can it carry the feedback's wander, the aerosols' timing, the unexplained forcing "
            "or today's state."
        )
        return Sample(
            values={name: parameters[name] for name in shown},
            layers=layers,
            scales=Scales(self.evidence.components, past.scales(self.evidence, by_label)),
            weather=np.array(noise),
            for_fair=(lost_in_fair,),
        )

    def _choose_with_past(
        self, count: int, uncertainty: Collection[str], seed: Seed
    ) -> tuple[Chosen, past.Past]:
        chosen = self._choose(count, seed if "parameters" in uncertainty else None)
        if "state" in uncertainty and "parameters" not in uncertainty:
            # The one set of parameters gets as many pasts as the posterior has draws.
            distinct = min(count, len(self.element.draws["ecs"]))
            repeated = {label: value.repeat(distinct) for label, value in chosen.parameters.items()}
            chosen = Chosen(repeated, np.arange(count) % distinct)
        state_seed = seed if "state" in uncertainty else None
        return chosen, past.draw_past(self.evidence, chosen.parameters, state_seed)

    def _projection_step(
        self, annual: weather.AnnualStep, parameters: Mapping[str, Array], baseline: Baselines
    ) -> Step:
        """The step under a forcing relative to 1850-1900, with outputs relative to those years."""
        # El Nino cannot be foreseen, so in the future it is white noise of its past size.
        index = self.evidence.el_nino[self.evidence.el_nino != 0]
        el_nino_std = parameters["el_nino_effect"] * (index.std() if len(index) else 0.0)
        step = weather.projection_step(
            annual,
            last_years_share=0.5,
            unexplained_memory=historical.UNEXPLAINED_MEMORY,
            unexplained_std=parameters["unexplained_forcing"],
            wander_memory=historical.WANDER_MEMORY,
            wander_std=parameters["feedback_wander"],
            white_noise_std=np.hypot(parameters["gmst_noise"], el_nino_std),
        )
        # The states stay relative to 1750, so the forcing of 1850-1900 is added back to drive them.
        at = weather.ProjectionStates.of(annual)
        step.transition[at.climate, at.constant] = annual.gain * baseline.forcing
        step.readout[draws.GMST, at.constant] = -baseline.surface
        step.readout[draws.DEEP_OCEAN, at.constant] = -baseline.deepest_layer
        step.readout[draws.HEAT, at.constant] = -baseline.heat
        step.readout[draws.IMBALANCE, at.constant] = baseline.forcing
        return step

    def draws(self, count: int, uncertainty: Collection[str], seed: Seed) -> Draws:
        (by_label, draw_index), drawn = self._choose_with_past(count, uncertainty, seed)
        parameters = by_name(by_label)

        # The paths of the record by (year, draw), without the offsets of the measurements.
        gmst = drawn.signal[:, historical.GMST] - parameters["surface_offset"]
        measured_heat = drawn.signal[:, historical.HEAT] - parameters["heat_offset"]
        heat = measured_heat / parameters["heat_share_factor"]
        forcing = past.forcing_by_part(self.evidence, by_label)
        preindustrial_parts = np.array([self._preindustrial_mean(part) for part in forcing])
        baseline = Baselines(
            surface=-parameters["surface_offset"]
            if self.as_measured
            else self._preindustrial_mean(gmst),
            deepest_layer=self._preindustrial_mean(drawn.deepest_layer),
            heat=self._preindustrial_mean(heat),
            forcing=preindustrial_parts.sum(axis=0),
        )
        past_forcing = forcing[:, self._in_record] - preindustrial_parts[:, None]

        def past_ocean() -> Array:
            both = np.array([drawn.deepest_layer - baseline.deepest_layer, heat - baseline.heat])
            return both[:, self._in_record][..., draw_index]

        def step_of(annual: weather.AnnualStep) -> Step:
            step = self._projection_step(annual, parameters, baseline)
            return Step(*(matrix[..., draw_index] for matrix in step))

        last_forcing = past_forcing[:, -1].sum(axis=0)
        no_white_noise = np.zeros_like(last_forcing)
        constant = np.ones_like(last_forcing)
        state = np.vstack([drawn.last_state, last_forcing, no_white_noise, constant])

        # The aerosols keep the scale that their course has given them by the end of the record.
        factors = past.scales(self.evidence, by_label)
        last_addition = past.aerosol_addition(self.evidence.years[-1:], by_label)
        factors[historical.is_aerosol(self.evidence)] += last_addition

        layers, noise = historical.physics(parameters)
        annual = weather.annual_step(layers, noise)
        late_layers = historical.later(layers, parameters["pattern_effect"])

        def step_of_ecs() -> Step:
            step = weather.projection_step(weather.annual_step(late_layers, noise))
            return Step(*(matrix[..., draw_index] for matrix in step))

        feedback_loss, late_step = None, None
        if "pattern_onset" in self.element.priors:
            feedback_loss = _feedback_loss(annual, parameters, draw_index)
        else:  # In the model of format 2, the pattern effect begins where the record ends.
            late_step = step_of(weather.annual_step(late_layers, noise))
        return Draws(
            record=self._record,
            state=state[:, draw_index],
            step=step_of(annual),
            scales=Scales(self.evidence.components, factors[:, draw_index]),
            ecs=parameters["ecs"][draw_index],
            past_gmst=(gmst - baseline.surface)[self._in_record][:, draw_index],
            past_forcing=past_forcing[..., draw_index],
            past_ocean=past_ocean,
            preindustrial_forcing=baseline.forcing[draw_index],
            earlier_gmst=(gmst - baseline.surface)[: self._in_record.start][:, draw_index],
            preindustrial_warming=baseline.surface[draw_index],
            feedback_loss=feedback_loss,
            step_of_ecs=step_of_ecs,
            late_step=late_step,
        )

    def causes(self, count: int, seed: Seed) -> Causes:
        chosen, drawn = self._choose_with_past(count, ("parameters", "state"), seed)
        warming, by_component = past.warming_by_cause(self.evidence, chosen.parameters, drawn)

        def wanted(values: Array) -> Array:
            return values[..., self._in_record, :][..., chosen.draw_index]

        return Causes(
            years=self._record.years,
            warming={cause: wanted(values) for cause, values in warming.items()},
            components=self.evidence.components,
            component_warming=wanted(by_component),
        )

    def observed_gmst(self) -> Array:
        return self.evidence.observed[self._in_record, historical.GMST]

    def until(self, origin: int, seed: int) -> Earlier:
        record = self.element.record.until(origin)
        problem = Problem(evidence_of(record), self.element.priors)
        sampled = problem.sample(HINDCAST_CHAINS, HINDCAST_DRAWS, seed, thread_count())
        element = PosteriorElement(
            record, problem.priors, with_derived(sampled), chains=None, converged=True
        )
        forcing = self.evidence.forcing - self._preindustrial_mean(self.evidence.forcing)
        following = forcing[self.evidence.years > origin]
        return Earlier(PosteriorMember(element, as_measured=True), following.sum(axis=1), following)


def members_of(ds: xr.Dataset, call: str) -> Members:
    ds, batch, elements = elements_of(ds)
    if any(not isinstance(one, str) and not one.converged for one in elements):
        notify(f"{call}() is using a posterior that has not converged. Its 'message' says more.")
    each = [one if isinstance(one, str) else PosteriorMember(one) for one in elements]
    return Members(ds, batch, each, "posterior")
