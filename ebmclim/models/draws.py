"""The one kind of draws that every model hands to projections and exports.

The draws lie along the last axis of every array. An array that is the same for all has one there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..statespace.system import Array, widened
from .layers import Layers

OUTPUTS = ("gmst", "deep_ocean_temperature", "ocean_heat_content", "energy_imbalance")
GMST, DEEP_OCEAN, HEAT, IMBALANCE = range(len(OUTPUTS))
LEVELS = slice(GMST, IMBALANCE)  # the outputs that are changes since a baseline
ANTHROPOGENIC_PART, NATURAL_PART = 0, 1


class Scales(NamedTuple):
    """Factors on forcing components, or on a whole 'anthropogenic' or 'natural' part."""

    components: tuple[str, ...]
    factors: Array  # by (component, draw)

    @classmethod
    def none(cls) -> "Scales":
        return cls((), np.ones((0, 1)))

    def of(self, component: str) -> Array:
        """One component's factor by draw, which is 1 if it is not scaled."""
        is_scaled = component in self.components
        return self.factors[self.components.index(component)] if is_scaled else np.ones(1)


class Sample(NamedTuple):
    """Parameters alone, without a state."""

    values: dict[str, Array]  # under the names that users see, by draw or by (layer, draw)
    layers: Layers
    scales: Scales
    redrawn: int = 0
    weather: Array | None = None  # the three numbers of a Weather, if the model has one
    for_fair: tuple[str, ...] = ()  # what is lost if FaIR runs these layers


class Step(NamedTuple):
    """A year of a linear model under that year's total forcing, with standard normal shocks.

    state = transition state + gain forcing + noise shocks, and OUTPUTS = readout state.
    """

    transition: Array  # by (state, state, draw)
    gain: Array  # by (state, 1, draw)
    noise: Array  # by (state, shock, draw)
    readout: Array  # by (output, state, draw)


class FeedbackLoss(NamedTuple):
    """A loss of feedback, which acts as a forcing of that loss times the surface's warming.

    It is one of the states. Its mean follows the pattern effect, and it wanders about that.
    """

    state: int  # its place among the states
    surface: int  # the place of the surface's warming since 1750
    gain: Array  # what 1 W m-2 over the year does to each state, by (state, draw)
    full_loss: Array  # what the pattern effect takes off in the end, by draw in W m-2 K-1
    onset: Array  # the year in which the pattern effect begins, by draw


@dataclass(frozen=True)
class PastRecord:
    """The years and the forcing of the record that some draws were estimated from.

    Scenarios are joined to a record once, for all the draws that have an equal one. An emulator's
    record has no years: its last year is the one before its first.
    """

    first_year: int
    last_year: int
    scaled_components: tuple[str, ...]
    # A posterior's best estimate of each of those, by (year, component) from 1750 or before, in
    # W m-2 on its published baseline.
    forcing: Array | None = field(default=None, compare=False)
    fingerprint: int = 0  # of that forcing, by which records are told apart

    @property
    def years(self) -> np.ndarray:
        return np.arange(self.first_year, self.last_year + 1)


class Draws(NamedTuple):
    """Models in the last year of their record, ready to be run on.

    Without a record, they are at rest and take each scenario from its beginning.
    """

    record: PastRecord
    state: Array  # by (state, draw)
    step: Step
    scales: Scales
    ecs: Array
    # In the record's years, relative to 1850-1900: GMST by (year, draw) in K, the anthropogenic
    # and natural forcing by (part, year, draw) in W m-2, and, worked out only if it is needed, the
    # deep ocean's temperature and the heat content by (output, year, draw) in K and ZJ.
    past_gmst: Array
    past_forcing: Array
    past_ocean: Callable[[], Array]
    # The mean of 1850-1900 that was taken off the forcing, by draw in W m-2.
    preindustrial_forcing: Array = np.zeros(1)
    # GMST in any years that are known before the record, by (year, draw) on the same baseline, and
    # how far that baseline lies above 1750, by draw. Both are in K.
    earlier_gmst: Array = np.zeros((0, 1))
    preindustrial_warming: Array = np.zeros(1)
    feedback_loss: FeedbackLoss | None = None
    # Gives the step with the feedback that belongs to `ecs`, if that is not the feedback of `step`.
    step_of_ecs: Callable[[], Step] | None = None
    # A posterior of format 2 has its pattern effect as a step that `step` turns into.
    late_step: Step | None = None
    redrawn: int = 0

    @property
    def size(self) -> int:
        return self.state.shape[-1]

    @property
    def kind(self) -> tuple[object, ...]:
        """Draws of one kind can be concatenated."""
        return self.record, self.step.noise.shape[:2], self.late_step is None


class Causes(NamedTuple):
    """The warming in each year of a record, split by its cause. All of it is in K."""

    years: np.ndarray
    warming: dict[str, Array]  # by (year, draw), under the names that users see
    components: tuple[str, ...] = ()
    component_warming: Array = np.zeros((0, 1, 1))  # by (component, year, draw)
    redrawn: int = 0


def concatenated(parts: Sequence[Draws]) -> Draws:
    """Draws of one kind as one set."""
    if len(parts) == 1:
        return parts[0]

    def along_draws(arrays: Sequence[Array]) -> Array:
        whole = [widened(array, part.size) for array, part in zip(arrays, parts, strict=True)]
        return np.concatenate(whole, axis=-1)

    def steps(each: Sequence[Step]) -> Step:
        return Step(*(along_draws(matrices) for matrices in zip(*each, strict=True)))

    first = parts[0]
    feedback_loss = first.feedback_loss
    if feedback_loss is not None:
        each = [part.feedback_loss for part in parts if part.feedback_loss]
        feedback_loss = feedback_loss._replace(
            gain=along_draws([one.gain for one in each]),
            full_loss=along_draws([one.full_loss for one in each]),
            onset=along_draws([one.onset for one in each]),
        )

    def step_of_ecs() -> Step:
        return steps([part.step_of_ecs() if part.step_of_ecs else part.step for part in parts])

    return first._replace(
        state=along_draws([part.state for part in parts]),
        step=steps([part.step for part in parts]),
        scales=first.scales._replace(factors=along_draws([part.scales.factors for part in parts])),
        ecs=along_draws([part.ecs for part in parts]),
        past_gmst=along_draws([part.past_gmst for part in parts]),
        past_forcing=along_draws([part.past_forcing for part in parts]),
        past_ocean=lambda: along_draws([part.past_ocean() for part in parts]),
        preindustrial_forcing=along_draws([part.preindustrial_forcing for part in parts]),
        earlier_gmst=along_draws([part.earlier_gmst for part in parts]),
        preindustrial_warming=along_draws([part.preindustrial_warming for part in parts]),
        feedback_loss=feedback_loss,
        step_of_ecs=step_of_ecs,
        late_step=first.late_step and steps([part.late_step for part in parts if part.late_step]),
    )


class Streams(NamedTuple):
    """A random generator for each purpose, so that drawing more for one moves no other."""

    parameters: np.random.Generator
    state: np.random.Generator
    variability: np.random.Generator
    eruptions: np.random.Generator
    carbon: np.random.Generator


def streams(seed: int | Sequence[int]) -> Streams:
    children = np.random.SeedSequence(seed).spawn(len(Streams._fields))
    return Streams(*(np.random.default_rng(child) for child in children))
