"""Drawing the two temperatures through the record, given the observations and the last state.

This is backward sampling (Frühwirth-Schnatter 1994). The joint covariance of this year's state and
next year's is factored as U diag(d) U', as in the smoother of `tuned`. Next year's state then fixes
the last four of the eight independent terms, and the first four are drawn.
"""

import numpy as np

from ...statespace.jit import compiled
from .parameters import DEEP, MIXED, NOISE, Array, FitRecord
from .tuned.kalman import LAYER_COUNT, STATE_COUNT, change_of, propagate, triangulate
from .tuned.likelihood import run_filter
from .tuned.smoother import NEXT, set_two_years


@compiled
def draw_paths(thetas: Array, record: FitRecord, last_states: Array, shocks: Array) -> Array:
    """Both temperatures in K by (layer, year, draw), for the last years of the record.

    The last states are by (draw, state). The standard normal shocks are by (years before the last,
    draw, state), and the paths have one year more than they do.
    """
    year_count = len(record.natural)
    paths = np.zeros((LAYER_COUNT, shocks.shape[0] + 1, thetas.shape[0]))
    W = np.zeros((2 * STATE_COUNT, 2 * STATE_COUNT))
    U = np.zeros((2 * STATE_COUNT, 2 * STATE_COUNT))
    weights = np.zeros(2 * STATE_COUNT)
    d = np.zeros(2 * STATE_COUNT)
    terms = np.zeros(2 * STATE_COUNT)
    state = np.zeros(STATE_COUNT)
    for draw in range(thetas.shape[0]):
        filtered = run_filter(thetas[draw], record)[1]
        change = change_of(thetas[draw], record)
        for i in range(STATE_COUNT):
            state[i] = last_states[draw, i]
            weights[NEXT + i] = thetas[draw, NOISE + i]
        paths[MIXED, -1, draw] = state[MIXED]
        paths[DEEP, -1, draw] = state[DEEP]

        for years_back in range(shocks.shape[0]):
            year = year_count - 2 - years_back
            a = filtered.a[year]
            set_two_years(W, weights, filtered.U[year], filtered.d[year], change)
            triangulate(W, weights, U, d, 2 * STATE_COUNT)

            # U has ones on its diagonal and zeros below, so each term follows from the later ones.
            predicted = propagate(change, (a[0], a[1], a[2], a[3]), record.natural[year])
            for i in range(STATE_COUNT - 1, -1, -1):
                terms[NEXT + i] = state[i] - predicted[i]
                for j in range(NEXT + i + 1, 2 * STATE_COUNT):
                    terms[NEXT + i] -= U[NEXT + i, j] * terms[j]
            for i in range(STATE_COUNT - 1, -1, -1):
                terms[i] = np.sqrt(d[i]) * shocks[years_back, draw, i]
                state[i] = a[i] + terms[i]
                for j in range(i + 1, 2 * STATE_COUNT):
                    state[i] += U[i, j] * terms[j]
            paths[MIXED, -2 - years_back, draw] = state[MIXED]
            paths[DEEP, -2 - years_back, draw] = state[DEEP]
    return paths
