"""The Kalman filter on the collapsed observations, and the backward pass that gives its gradient.

Each year has at most one observation y of each of the first three states, with an error variance h.
They are taken one at a time. For the state s:

    v = y - a[s],    F = P[s, s] + h,    K = P[:, s] / F
    a becomes a + K v,    and P becomes P - K F K'

Into the next year, a becomes T a plus the effect of natural forcing, and P becomes T P T' + Q.

The covariance is carried as P = U diag(d) U' with U unit upper triangular (Bierman 1977). No step
subtracts one variance from another, so the start variance of 1e6 can stand beside an error
variance of zero without loss of accuracy.

The backward pass starts from r = 0 and N = 0 after the last year. With e the unit vector of the
state s, each observation gives, from the last to the first:

    u = v / F - K' r,    D = 1 / F + K' N K
    r becomes r + e u,    and N becomes N - e K' N - N K e' + e D e'

Into the year before, r becomes T' r and N becomes T' N T. The derivatives of the log-likelihood are
then sums over the years (Koopman and Shephard 1992), in which r and N are those before that step,
and P is the year's filtered covariance:

    by y:        -u
    by h:        (u u - D) / 2
    by Q[i]:     (r[i] r[i] - N[i, i]) / 2
    by T[i, j]:  r[i] (the smoothed state j) - (N T P)[i, j]
"""

from typing import NamedTuple

import numpy as np

from ....statespace.jit import inlined, inner
from .. import dynamics
from ..parameters import (
    DEEP_CAPACITY,
    FEEDBACK,
    HEAT_EXCHANGE,
    LEVEL,
    MIXED_CAPACITY,
    NOISE,
    PHYSICAL,
    START_VARIANCE,
    STATES,
    Array,
    FitRecord,
)

STATE_COUNT, PHYSICAL_COUNT = len(STATES), len(PHYSICAL)
OBSERVED_COUNT = LEVEL + 1  # Both temperatures and the forcing are observed, but not its slope.
LAYER_COUNT = LEVEL  # The temperatures are the states before the forcing.
LARGEST_PRODUCT = 1e200  # Variances are multiplied up to this, since a logarithm is slow.
COMPLEX_STEP = 1e-30

Vector = tuple[float, float, float, float]  # a value for each state

annual_change = inner(dynamics.annual_change)
advance = inlined(dynamics.advance)


class FilteredYears(NamedTuple):
    """What the filter leaves for each year, after that year's observations."""

    a: Array  # by (year, state)
    U: Array  # by (year, state, state)
    d: Array  # by (year, state)
    K: Array  # by (year, observed state, state)
    v_over_F: Array  # by (year, observed state)
    precision: Array  # 1 / F by (year, observed state), and zero where nothing was observed


@inlined
def change_of(theta: Array, record: FitRecord) -> dynamics.AnnualChange:
    return annual_change(
        theta[FEEDBACK],
        theta[HEAT_EXCHANGE],
        theta[MIXED_CAPACITY],
        theta[DEEP_CAPACITY],
        record.efficacy,
        record.exact,
    )


@inner
def propagate(change: dynamics.AnnualChange, x: Vector, natural: float) -> Vector:
    """T x, plus the effect of natural forcing."""
    mixed, deep, level, slope = x
    next_mixed, next_deep = advance(change, mixed, deep, level + natural)
    return next_mixed, next_deep, level + slope, slope


@inner
def _retreat(change: dynamics.AnnualChange, x: Vector) -> Vector:
    """T' x."""
    mm, md, mf, dm, dd, df = change
    mixed, deep, level, slope = x
    return (
        (1 + mm) * mixed + dm * deep,
        md * mixed + (1 + dd) * deep,
        mf * mixed + df * deep + level,
        level + slope,
    )


@inlined
def triangulate(W: Array, weights: Array, U: Array, d: Array, rows: int) -> None:
    """Factor W diag(weights) W' as U diag(d) U' by weighted Gram-Schmidt, destroying W.

    W has a column for each state, and then one for each state's noise.
    """
    for j in range(rows - 1, -1, -1):
        norm = 0.0
        for k in range(2 * STATE_COUNT):
            norm += weights[k] * W[j, k] * W[j, k]
        d[j] = norm
        inverse = 1 / norm if norm > 0 else 0.0
        for i in range(j):
            overlap = 0.0
            for k in range(2 * STATE_COUNT):
                overlap += weights[k] * W[j, k] * W[i, k]
            overlap *= inverse
            U[i, j] = overlap
            for k in range(2 * STATE_COUNT):
                W[i, k] -= overlap * W[j, k]


@inner
def filter_years(
    theta: Array, record: FitRecord, y: Array, error_variance: Array
) -> tuple[float, FilteredYears]:
    """The collapsed observations' part of the log-likelihood, and the filter's output.

    `y` and its `error_variance` are by (observed state, year). The latter is infinite for a gap.
    """
    year_count = y.shape[1]
    out = FilteredYears(
        np.zeros((year_count, STATE_COUNT)),
        np.zeros((year_count, STATE_COUNT, STATE_COUNT)),
        np.zeros((year_count, STATE_COUNT)),
        np.zeros((year_count, OBSERVED_COUNT, STATE_COUNT)),
        np.zeros((year_count, OBSERVED_COUNT)),
        np.zeros((year_count, OBSERVED_COUNT)),
    )
    change = change_of(theta, record)
    a = np.zeros(STATE_COUNT)
    U = np.zeros((STATE_COUNT, STATE_COUNT))
    d = np.zeros(STATE_COUNT)
    column_of_P = np.zeros(STATE_COUNT)
    # Next year's covariance is W diag(weights) W', with W = [T U, 1] and weights = [d, Q].
    W = np.zeros((STATE_COUNT, 2 * STATE_COUNT))
    weights = np.zeros(2 * STATE_COUNT)
    for i in range(STATE_COUNT):
        U[i, i] = 1.0
        d[i] = START_VARIANCE
        weights[STATE_COUNT + i] = theta[NOISE + i]

    deviance = 0.0  # minus twice the log-likelihood, but for the logarithm of the product
    product = 1.0
    for t in range(year_count):
        for s in range(OBSERVED_COUNT):
            h = error_variance[s, t]
            if h == np.inf:
                continue
            # Bierman's update, which builds up F and P[:, s] one column of U at a time.
            F = h
            precision = 1 / h
            for i in range(STATE_COUNT):
                column_of_P[i] = 0.0
            for j in range(s, STATE_COUNT):
                loading = U[s, j]
                covariance = d[j] * loading
                pull = loading * precision
                F_before = F
                F += loading * covariance
                precision = 1 / F
                d[j] *= F_before * precision
                for i in range(j):
                    old_entry = U[i, j]
                    U[i, j] = old_entry - column_of_P[i] * pull
                    column_of_P[i] += old_entry * covariance
                column_of_P[j] = covariance
            v = y[s, t] - a[s]
            for i in range(STATE_COUNT):
                out.K[t, s, i] = column_of_P[i] * precision
                a[i] += column_of_P[i] * precision * v
            out.v_over_F[t, s] = v * precision
            out.precision[t, s] = precision
            deviance += v * v * precision
            product *= F / h  # `collapse` has counted log h and 2 pi.
        if product > LARGEST_PRODUCT:
            deviance += np.log(product)
            product = 1.0

        for j in range(STATE_COUNT):
            out.a[t, j] = a[j]
            out.d[t, j] = d[j]
            weights[j] = d[j]
            column = propagate(change, (U[0, j], U[1, j], U[2, j], U[3, j]), 0.0)
            for i in range(STATE_COUNT):
                out.U[t, i, j] = U[i, j]
                W[i, j] = column[i]
                W[i, STATE_COUNT + j] = 1.0 if i == j else 0.0
        a[0], a[1], a[2], a[3] = propagate(change, (a[0], a[1], a[2], a[3]), record.natural[t])
        triangulate(W, weights, U, d, STATE_COUNT)
    return -0.5 * (deviance + np.log(product)), out


@inner
def backward(
    theta: Array, record: FitRecord, out: FilteredYears, score: Array
) -> tuple[Array, Array]:
    """Add the derivatives by the physical parameters and by Q to `score`, which is like theta.

    It returns u and D by (observed state, year), for the derivatives by the measurements.
    """
    year_count = out.a.shape[0]
    change = change_of(theta, record)
    u = np.zeros((OBSERVED_COUNT, year_count))
    D = np.zeros((OBSERVED_COUNT, year_count))
    r = np.zeros(STATE_COUNT)
    N = np.zeros((STATE_COUNT, STATE_COUNT))
    NT = np.zeros((STATE_COUNT, STATE_COUNT))
    NK = np.zeros(STATE_COUNT)
    # Only the temperatures' rows of T depend on parameters. Its last column does not touch them.
    by_transition = np.zeros((LAYER_COUNT, OBSERVED_COUNT))
    row_of_P = np.zeros(STATE_COUNT)

    for t in range(year_count - 1, -1, -1):
        for i in range(STATE_COUNT):
            score[NOISE + i] += 0.5 * (r[i] * r[i] - N[i, i])
            row = _retreat(change, (N[i, 0], N[i, 1], N[i, 2], N[i, 3]))
            NT[i, 0], NT[i, 1], NT[i, 2], NT[i, 3] = row
        later_r = (r[0], r[1])
        r[0], r[1], r[2], r[3] = _retreat(change, (r[0], r[1], r[2], r[3]))
        for j in range(OBSERVED_COUNT):
            # The natural forcing acts through the same column of T as the anthropogenic does.
            smoothed = out.a[t, j] + (record.natural[t] if j == LEVEL else 0.0)
            for k in range(STATE_COUNT):
                entry = 0.0
                for m in range(max(j, k), STATE_COUNT):
                    entry += out.U[t, j, m] * out.d[t, m] * out.U[t, k, m]
                row_of_P[k] = entry
                smoothed += entry * r[k]
            for i in range(LAYER_COUNT):
                entry = later_r[i] * smoothed
                for k in range(STATE_COUNT):
                    entry -= NT[i, k] * row_of_P[k]
                by_transition[i, j] += entry
        for j in range(STATE_COUNT):
            column = _retreat(change, (NT[0, j], NT[1, j], NT[2, j], NT[3, j]))
            N[0, j], N[1, j], N[2, j], N[3, j] = column

        for s in range(OBSERVED_COUNT - 1, -1, -1):
            this_u = out.v_over_F[t, s]
            this_D = out.precision[t, s]
            for i in range(STATE_COUNT):
                entry = 0.0
                for k in range(STATE_COUNT):
                    entry += N[i, k] * out.K[t, s, k]
                NK[i] = entry
                this_u -= out.K[t, s, i] * r[i]
                this_D += out.K[t, s, i] * entry
            u[s, t] = this_u
            D[s, t] = this_D
            r[s] += this_u
            for i in range(STATE_COUNT):
                N[s, i] -= NK[i]
                N[i, s] -= NK[i]
            N[s, s] += this_D

    # A tiny imaginary step in a parameter gives the exact derivatives of T as imaginary parts.
    for parameter in range(PHYSICAL_COUNT):
        moved = annual_change(
            complex(theta[FEEDBACK], COMPLEX_STEP * (parameter == FEEDBACK)),
            complex(theta[HEAT_EXCHANGE], COMPLEX_STEP * (parameter == HEAT_EXCHANGE)),
            complex(theta[MIXED_CAPACITY], COMPLEX_STEP * (parameter == MIXED_CAPACITY)),
            complex(theta[DEEP_CAPACITY], COMPLEX_STEP * (parameter == DEEP_CAPACITY)),
            record.efficacy,
            record.exact,
        )
        for i in range(LAYER_COUNT):
            for j in range(OBSERVED_COUNT):
                slope = moved[i * OBSERVED_COUNT + j].imag / COMPLEX_STEP
                score[parameter] += by_transition[i, j] * slope
    return u, D
