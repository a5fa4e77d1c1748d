"""The states given all the observations: their means and covariances, or draws of them.

The backward recursion is that of Durbin and Koopman (2012, section 4.4), in which r is the weighted
sum of the later prediction errors and N is its variance.
"""

import numpy as np

from .algebra import identity, product, root, transposed
from .kalman import Filtered, run_filter
from .system import Array, System


def _in_year(matrix: Array, year: int) -> Array:
    return matrix[year] if matrix.ndim == 4 else matrix


def _backward(transition: Array, out: Filtered, with_covariances: bool) -> tuple[Array, Array]:
    """The means by (year, state, entry of c, draw), and if wanted the covariances given c."""
    kept = out.kept
    means = np.empty_like(kept.a)
    covariances = np.empty_like(kept.P if with_covariances else kept.P[:0])
    r = np.zeros_like(kept.a[0])
    N = np.zeros_like(kept.P[0])
    for year in range(len(means) - 1, -1, -1):
        T = _in_year(transition, year)
        P = kept.P[year]
        r = product(transposed(T), r)
        if with_covariances:
            N = product(transposed(T), N, T)
        if out.precisions[year].any():
            Z_over_F = transposed(kept.Z[year] * out.precisions[year, :, None])
            r = r - product(Z_over_F, kept.v[year] + product(kept.ZP[year], r))
            if with_covariances:
                L = identity(len(P)) - product(Z_over_F, kept.ZP[year])
                N = product(L, N, transposed(L)) + product(Z_over_F, kept.Z[year])
        means[year] = kept.a[year] + product(P, r)
        if with_covariances:
            covariances[year] = P - product(P, N, P)
    return means, covariances


def smooth(system: System, observed: Array) -> tuple[Array, Array]:
    """The means by (year, state, draw) and covariances, with the coefficients' uncertainty."""
    out = run_filter(system, observed, keep=True)
    by_coefficient, covariances = _backward(system.expanded().transition, out, True)
    centre = out.coefficients()
    for one_shock in np.eye(len(centre) - 1)[..., None]:
        change = np.einsum("tscd,cd->tsd", by_coefficient, out.coefficients(one_shock) - centre)
        covariances += change[:, :, None] * change[:, None]
    return np.einsum("tscd,cd->tsd", by_coefficient, centre), covariances


def times(matrix: Array, vectors: Array) -> Array:
    """A matrix times vectors by (..., entry, draw). Either may have an axis of years."""
    return np.einsum("...ijd,...jd->...id", matrix, vectors)


def simulate(system: System, c: Array, rng: np.random.Generator | None) -> tuple[Array, Array]:
    """States and observations by (year, row, draw) for c by (entry, draw). No noise without rng."""
    system = system.expanded()
    year_count = len(system.inputs)
    draw_count = max(c.shape[-1], system.draw_count)
    inputs = np.einsum("tic,cd->tid", system.inputs, c)

    def shocks(covariance: Array, count: int) -> Array:
        size = covariance.shape[-2]
        if rng is None:
            return np.zeros((count, size, 1))
        rows_first = np.moveaxis(covariance, (-3, -2), (0, 1))
        factor = np.moveaxis(root(rows_first), (0, 1), (-3, -2))
        return times(factor, rng.standard_normal((count, size, draw_count)))

    states = np.empty((year_count, len(system.start), draw_count))
    states[0] = times(system.start, c) + shocks(system.start_covariance, 1)[0]
    pushes = times(system.drive, inputs) + shocks(system.noise, year_count)
    for year in range(year_count - 1):
        states[year + 1] = times(_in_year(system.transition, year), states[year]) + pushes[year]
    without_errors = times(system.design, states) + times(system.feed, inputs)
    return states, without_errors + shocks(system.error, year_count)


def draw_states(
    system: System, observed: Array, c: Array, rng: np.random.Generator | None
) -> Array:
    """A path of the states for each draw given the data and c. Without rng, it is their mean.

    A simulated path is corrected by the smoothed difference between the real observations and
    its own (Durbin and Koopman 2002).
    """
    expanded = system.expanded()
    states, simulated = simulate(expanded, c, rng)
    without_means = system._replace(
        start=np.zeros((len(system.start), 1, 1)),
        inputs=np.zeros((*system.inputs.shape[:2], 1)),
    )
    out = run_filter(without_means, observed - simulated, keep=True)
    return states + _backward(expanded.transition, out, False)[0][:, :, 0]
