"""Each draw's own cycle of CO2, which feels that draw's warming.

A scenario of emissions already has the forcing of a central cycle, and is joined to the record with
it. Each draw then gets the difference between its own forcing of CO2 and that central one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...datasets.components import is_within
from ...datasets.scenarios import Scenario
from ...datasets.species import CO2
from ...models.carbon import CarbonCycle, Reservoirs
from ...models.draws import Draws
from ...models.historical import FIRST_YEAR
from ...sources import emissions
from ...statespace.system import Array, widened

# A record that begins late is taken to have warmed evenly from this year to the mean of its first
# years.
LAST_YEAR_AT_REST, FIRST_YEARS = 1875, 5


def drawn_cycle(count: int, rng: np.random.Generator | None) -> CarbonCycle:
    """So many sets of parameters, each from one member of the calibration, or else its medians."""
    calibration = emissions.calibration()
    names = ("iirf_0", "iirf_uptake", "iirf_temperature", "iirf_airborne", "baseline_concentration")
    members = calibration.members[[f"{name}[CO2]" for name in names]].to_numpy()
    if rng is None:
        chosen = np.tile(np.median(members, axis=0), (count, 1))
    else:
        chosen = members[np.resize(rng.permutation(len(members)), count)]
    shared = calibration.species.loc["CO2"]
    return CarbonCycle(
        shared.filter(like="partition_fraction").to_numpy(float),
        shared.filter(like="unperturbed_lifetime").to_numpy(float),
        float(shared["g0"]),
        float(shared["g1"]),
        *np.ascontiguousarray(chosen.T),
    )


def preindustrial_n2o() -> float:
    return float(emissions.calibration().species.loc["N2O", "baseline_concentration"])


def co2_factor(draws: Draws) -> Array:
    """By draw, the scale of CO2's forcing, or of whichever total has it as a part."""
    wholes = [name for name in draws.scales.components if is_within("CO2", name)]
    return draws.scales.of(wholes[0]) if wholes else np.ones(1)


def _past_warming(draws: Draws) -> Array:
    """Since 1750, by (year, draw) from 1749 to the record's last year."""
    known = np.vstack([widened(part, draws.size) for part in (draws.earlier_gmst, draws.past_gmst)])
    known = known + draws.preindustrial_warming
    years = np.arange(FIRST_YEAR - 1, draws.record.last_year + 1 - len(known))
    if not len(known):
        return np.zeros((len(years), 1))
    share = np.zeros(len(years))
    if len(years) and years[-1] > LAST_YEAR_AT_REST:
        share = np.interp(years, [LAST_YEAR_AT_REST, years[-1] + 1], [0, 1])
    whole = np.vstack([np.outer(share, known[:FIRST_YEARS].mean(axis=0)), known])
    return whole[FIRST_YEAR - 2 - draws.record.last_year :]


class Past(NamedTuple):
    """The draws' cycles, run on historical emissions. All scenarios share this."""

    cycle: CarbonCycle
    warming: Array  # since 1750, by (year, draw) from 1749 to the record's last year
    reservoirs: Reservoirs
    year_count: int  # that have been run, from 1750

    @classmethod
    def of(cls, draws: Draws, cycle: CarbonCycle) -> "Past":
        """Run to the end of history, but stop short of the record's last year."""
        warming = _past_warming(draws)
        history = emissions.history().values[:, CO2].sum(axis=1)
        year_count = int(np.clip(draws.record.last_year - FIRST_YEAR, 0, len(history)))
        reservoirs = cycle.at_rest()
        for year in range(year_count):
            reservoirs = cycle.step(reservoirs, history[year, None, None], warming[year])
        return cls(cycle, warming, reservoirs, year_count)


class Coupling(NamedTuple):
    """What is needed to run some scenarios' cycles beside the draws. Years count from 1750."""

    past: Past
    emissions: Array  # by (year, scenario, 1), in Gt of CO2 a year
    n2o: Array  # by (year, scenario, 1), in ppb
    central_forcing: Array  # by (year, scenario, 1), in W m-2
    factor: Array  # on the forcing of CO2, by draw
    preindustrial_n2o: float
    is_aligned: bool  # whether each draw's forcing is to continue that of the record

    @classmethod
    def of(cls, scenarios: Sequence[Scenario], draws: Draws, past: Past, align: bool) -> "Coupling":
        def stacked(series: list[Array]) -> Array:
            return np.stack(series, axis=1)[..., None]

        carbon = [scenario.carbon for scenario in scenarios if scenario.carbon]
        central = [one.forcing[:, one.components.index("CO2")] for one in scenarios]
        return cls(
            past=past,
            emissions=stacked([one.emissions for one in carbon]),
            n2o=stacked([one.n2o for one in carbon]),
            central_forcing=stacked(central),
            factor=co2_factor(draws),
            preindustrial_n2o=preindustrial_n2o(),
            is_aligned=align,
        )

    def started(self) -> "RunningCycle":
        """The cycles at the end of the record."""
        past = self.past
        running = RunningCycle(
            self, past.reservoirs, past.cycle.co2(past.reservoirs), past.year_count
        )
        last_difference = np.zeros(1)
        for warming in past.warming[past.year_count : -1]:
            last_difference = running.advance(warming)[1]
        if self.is_aligned:
            running.difference_at_join = last_difference
        return running


@dataclass
class RunningCycle:
    coupling: Coupling
    reservoirs: Reservoirs
    co2_at_start: Array  # of the next year, by (scenario, draw) in ppm
    next_year: int  # counted from 1750
    difference_at_join: Array | float = 0.0

    def advance(self, last_years_warming: Array) -> tuple[Array, Array]:
        """The next year's mean CO2 in ppm, and what it adds to the scenario's forcing in W m-2."""
        coupling, year = self.coupling, self.next_year
        cycle = coupling.past.cycle
        self.reservoirs = cycle.step(self.reservoirs, coupling.emissions[year], last_years_warming)
        co2_at_end = cycle.co2(self.reservoirs)
        co2 = (self.co2_at_start + co2_at_end) / 2
        self.co2_at_start = co2_at_end
        self.next_year = year + 1
        own_forcing = cycle.forcing(co2, coupling.n2o[year], coupling.preindustrial_n2o)
        difference = coupling.factor * (own_forcing - coupling.central_forcing[year])
        return co2, difference - self.difference_at_join
