"""The log-likelihood and its analytic gradient."""

import numpy as np

from ....statespace.jit import compiled, inlined
from ..parameters import Array, FitRecord
from .kalman import STATE_COUNT, FilteredYears, backward, filter_years
from .measurements import add_score, collapse, direct, expand


@inlined
def run_filter(theta: Array, record: FitRecord) -> tuple[float, FilteredYears, Array, Array, Array]:
    """The log-likelihood and the filter's output, and then what the backward pass needs."""
    y, weight, of_ocean_gaps = direct(theta, record)
    mean, variance, of_deviations = collapse(y, weight, record)
    of_means, out = filter_years(theta, record, mean, variance)
    return of_ocean_gaps + of_deviations + of_means, out, y, weight, variance


@inlined
def log_likelihood(theta: Array, record: FitRecord) -> tuple[float, Array]:
    """The log-likelihood and its gradient in theta."""
    value, out, y, weight, variance = run_filter(theta, record)
    score = np.zeros(theta.size)
    u, D = backward(theta, record, out, score)
    by_row = expand(y, weight, variance, u, D, record)
    add_score(theta, record, y, by_row, score)
    return value, score


@compiled
def last_states(thetas: Array, record: FitRecord, shocks: Array) -> Array:
    """The last year's state by (draw, state), from thetas and standard normal shocks by draw."""
    states = np.zeros((thetas.shape[0], STATE_COUNT))
    for draw in range(thetas.shape[0]):
        out = run_filter(thetas[draw], record)[1]
        for i in range(STATE_COUNT):
            states[draw, i] = out.a[-1, i]
            for j in range(i, STATE_COUNT):
                states[draw, i] += out.U[-1, i, j] * np.sqrt(out.d[-1, j]) * shocks[draw, j]
    return states
