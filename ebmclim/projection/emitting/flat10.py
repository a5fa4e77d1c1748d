"""TCRE and ZEC50 of each draw, from the experiment flat10.

From rest, 10 Gt of carbon are emitted a year for 100 years, and then none. Nothing else changes,
and the feedback is the one that gives the draw's ECS.
"""

import numpy as np

from ...models.carbon import CO2_A_CARBON, CarbonCycle
from ...models.draws import GMST, Draws, Step
from ...models.stepping import advance
from ...statespace.algebra import product
from ...statespace.system import Array, widened
from .coupling import co2_factor, preindustrial_n2o

CARBON_A_YEAR, EMITTING_YEARS, YEARS_AFTER = 10.0, 100, 50


def tcre_and_zec(draws: Draws, cycle: CarbonCycle) -> tuple[Array, Array]:
    """By draw, in K per 1000 Gt of carbon and in K."""
    step = draws.step if draws.step_of_ecs is None else draws.step_of_ecs()
    step = Step(*(widened(matrix, draws.size) for matrix in step))
    n2o = preindustrial_n2o()
    factor = co2_factor(draws)
    state = np.zeros((len(step.gain), 1, draws.size))
    reservoirs = cycle.at_rest()
    warming = [np.zeros((1, draws.size))]
    for year in range(EMITTING_YEARS + YEARS_AFTER):
        emissions = np.full((1, 1), CARBON_A_YEAR * CO2_A_CARBON * (year < EMITTING_YEARS))
        co2_at_start = cycle.co2(reservoirs)
        reservoirs = cycle.step(reservoirs, emissions, warming[-1])
        co2 = (co2_at_start + cycle.co2(reservoirs)) / 2
        state = advance(step, state, factor * cycle.forcing(co2, np.array(n2o), n2o))
        warming.append(product(step.readout, state)[GMST])
    at_stop = warming[EMITTING_YEARS][0]
    return at_stop * 1000 / (CARBON_A_YEAR * EMITTING_YEARS), warming[-1][0] - at_stop
