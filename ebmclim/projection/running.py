"""The third stage: running draws on, a year at a time, so that no more than one year is held."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ..datasets import baselines
from ..datasets.baselines import PREINDUSTRIAL
from ..models.draws import DEEP_OCEAN, GMST, HEAT, IMBALANCE, LEVELS, OUTPUTS, Draws, Step, streams
from ..models.historical import PATTERN_YEARS
from ..models.stepping import advance, advance_with_loss
from ..runtime.parallel import checkpoint
from ..statespace.algebra import product
from ..statespace.system import Array, widened
from .emitting.coupling import Coupling
from .joining.joined import Joined

Period = tuple[int, int]


class Year(NamedTuple):
    outputs: Array  # OUTPUTS by (output, scenario, draw)
    forcing: Array  # by (scenario, draw), in W m-2
    co2: Array | None = None  # by (scenario, draw) in ppm, for scenarios of emissions


class Eruptions(NamedTuple):
    """For each draw, a stretch of the long volcanic record, which wraps round at its end."""

    forcing: Array  # by year of that record, in W m-2 less its mean
    first_place: np.ndarray  # by draw
    factor: Array  # by draw

    @classmethod
    def drawn(cls, forcing: Array, draws: Draws, rng: np.random.Generator) -> "Eruptions":
        factor = draws.scales.of("volcanic") * draws.scales.of("natural")
        return cls(forcing, rng.integers(len(forcing), size=draws.size), factor)

    def at(self, year_index: int) -> Array:
        return self.factor * self.forcing[(self.first_place + year_index) % len(self.forcing)]


class Forcing(NamedTuple):
    """Each draw's forcing in W m-2 in the years after its record. See `Joined`."""

    total: Array  # by (year, scenario)
    scaled: Array  # by (year, scenario, component)
    excess_factors: Array  # the factors less 1, by (component, draw)
    shift: Array  # by (scenario, draw)
    added: Array  # by scenario
    needs_baseline: np.ndarray  # by scenario
    eruptions: Eruptions | None = None

    @classmethod
    def of(
        cls, scenarios: Sequence[Joined], draws: Draws, eruptions: Eruptions | None = None
    ) -> "Forcing":
        return cls(
            total=np.stack([scenario.total for scenario in scenarios], axis=1),
            scaled=np.stack([scenario.scaled for scenario in scenarios], axis=1),
            excess_factors=draws.scales.factors - 1,
            shift=np.array(np.broadcast_arrays(*(one.shift(draws) for one in scenarios))),
            added=np.array([scenario.added for scenario in scenarios]),
            needs_baseline=np.array([scenario.needs_baseline for scenario in scenarios]),
            eruptions=eruptions,
        )

    def at(self, year_index: int) -> Array:
        """The total by (scenario, draw), so many years after the first."""
        total = self.total[year_index, :, None] + self.shift
        if len(self.excess_factors):
            total = total + np.einsum("sc,cd->sd", self.scaled[year_index], self.excess_factors)
        if self.eruptions is not None:
            total = total + self.eruptions.at(year_index)
        return np.asarray(total)


def _steps(draws: Draws) -> Iterator[Step]:
    """The step into each year after the record, without end."""
    step = Step(*(widened(matrix, draws.size) for matrix in draws.step))
    if draws.late_step is not None:
        late = Step(*(widened(matrix, draws.size) for matrix in draws.late_step))
        for share in np.arange(1, PATTERN_YEARS) / PATTERN_YEARS:
            yield Step(*(old + share * (new - old) for old, new in zip(step, late, strict=True)))
        step = late
    while True:
        yield step


def simulate(
    draws: Draws,
    forcing: Forcing,
    rng: np.random.Generator | None,
    coupling: Coupling | None = None,
) -> Iterator[Year]:
    """Each year after the record, on the draws' own baseline. Without `rng`, there is no weather.

    Every scenario gets the same weather, so its result does not depend on which others are run.
    """
    year_count, scenario_count = forcing.total.shape
    state = np.repeat(draws.state[:, None], scenario_count, axis=1)  # (state, scenario, draw)
    loss = draws.feedback_loss
    cycle = None
    co2 = None
    last_warming = np.zeros(1)
    if coupling is not None:
        cycle = coupling.started()
        last_warming = coupling.past.warming[-1]
    for year_index, step in zip(range(year_count), _steps(draws), strict=False):
        checkpoint()
        total = forcing.at(year_index)
        if cycle is not None:
            co2, of_own_co2 = cycle.advance(last_warming)
            total = total + of_own_co2
        if loss is None:
            state = advance(step, state, total)
        else:
            year = draws.record.last_year + 1 + year_index
            state = advance_with_loss(step, loss, state, total, year)
        if rng is not None:
            shocks = rng.standard_normal((step.noise.shape[1], 1, draws.size))
            state += product(step.noise, shocks)
        outputs = product(step.readout, state)
        if loss is not None:
            outputs[IMBALANCE] += state[loss.state] * state[loss.surface]
        if cycle is not None:
            last_warming = outputs[GMST] + draws.preindustrial_warming
        yield Year(outputs, total, co2)


@dataclass(frozen=True)
class Run:
    """Draws of one kind under some scenarios, which are all of emissions or all of forcing."""

    draws: Draws
    forcing: Forcing
    weather_seed: int | list[int] | None  # None for a run without weather
    baseline: Period | None  # None for the draws' own, which is 1850-1900 or the state of rest
    coupling: Coupling | None = None

    def without_variability(self) -> "Run":
        """The same run without weather or eruptions."""
        return replace(self, forcing=self.forcing._replace(eruptions=None), weather_seed=None)

    def _simulate(self) -> Iterator[Year]:
        """Each call gives the same years, since the weather starts from its seed again."""
        rng = None if self.weather_seed is None else streams(self.weather_seed).variability
        return simulate(self.draws, self.forcing, rng, self.coupling)

    def _mean_levels(self, period: Period, with_ocean: bool) -> Array:
        """The mean outputs over a period by (output, scenario, draw), with no imbalance."""
        record = self.draws.record
        total = np.zeros((len(OUTPUTS), self.forcing.total.shape[1], self.draws.size))
        in_record = baselines.within(record.years, period)
        total[GMST] += self.draws.past_gmst[in_record].sum(axis=0)
        if with_ocean and in_record.any():
            total[[DEEP_OCEAN, HEAT]] += self.draws.past_ocean()[:, in_record].sum(axis=1)[:, None]
        first_index = max(period[0] - record.last_year - 1, 0)
        for year in islice(self._simulate(), first_index, max(period[1] - record.last_year, 0)):
            total[LEVELS] += year.outputs[LEVELS]
        return total / (period[1] - period[0] + 1)

    def _baseline_levels(self, with_ocean: bool) -> Array | None:
        """What is taken off the outputs by (output, scenario, draw), or None if nothing is."""
        if self.baseline is not None and self.baseline != PREINDUSTRIAL:
            return self._mean_levels(self.baseline, with_ocean)
        has_record = len(self.draws.record.years) > 0
        is_wanted = self.forcing.needs_baseline | (self.baseline == PREINDUSTRIAL)
        if has_record or not is_wanted.any():
            return None
        # For an emulator, 1850-1900 stands for the forced climate of those years.
        return (
            self.without_variability()._mean_levels(PREINDUSTRIAL, with_ocean) * is_wanted[:, None]
        )

    def years(self) -> Iterator[Year]:
        """Each year after the record, relative to the baseline."""
        levels = self._baseline_levels(with_ocean=True)
        if levels is None:
            return self._simulate()
        return (year._replace(outputs=year.outputs - levels) for year in self._simulate())

    def warming(self) -> Iterator[Array]:
        """Each year's GMST by (scenario, draw): those of the record, and then the projected."""
        shape = (self.forcing.total.shape[1], self.draws.size)
        past = (np.broadcast_to(gmst, shape) for gmst in self.draws.past_gmst)
        every_year = chain(past, (year.outputs[GMST] for year in self._simulate()))
        levels = self._baseline_levels(with_ocean=False)
        return every_year if levels is None else (gmst - levels[GMST] for gmst in every_year)


class Runs(NamedTuple):
    """All the draws behind one result. They are several runs if their records or models differ."""

    each: list[Run]
    member_index: np.ndarray  # for each draw, a number for the member that it is from
    scenarios: np.ndarray  # the places of the runs' scenarios among all those of the call

    @property
    def first_year(self) -> int:
        """The first year that all of the draws have."""
        return max(run.draws.record.first_year for run in self.each)

    @property
    def last_recorded_year(self) -> int:
        """The last year in which any of the draws is still within its record."""
        return max(run.draws.record.last_year for run in self.each)

    def gather(self, arrays: Sequence[Array]) -> Array:
        """An array of each run, as one array with every draw along its last axis."""
        whole = [widened(one, run.draws.size) for one, run in zip(arrays, self.each, strict=True)]
        return whole[0] if len(whole) == 1 else np.concatenate(whole, axis=-1)

    def without_variability(self) -> "Runs":
        return self._replace(each=[run.without_variability() for run in self.each])

    def years(self) -> Iterator[Year]:
        """Each year after `last_recorded_year`."""
        in_step = [
            islice(run.years(), self.last_recorded_year - run.draws.record.last_year, None)
            for run in self.each
        ]
        for same_year in zip(*in_step, strict=True):
            outputs, forcing, co2 = zip(*same_year, strict=True)
            gathered_co2 = None if co2[0] is None else self.gather(co2)
            yield Year(self.gather(outputs), self.gather(forcing), gathered_co2)

    def warming(self, first_year: int) -> Iterator[Array]:
        """Each year's GMST by (scenario, draw), from a year that all of the draws have."""
        in_step = [
            islice(run.warming(), first_year - run.draws.record.first_year, None)
            for run in self.each
        ]
        return (self.gather(same_year) for same_year in zip(*in_step, strict=True))
