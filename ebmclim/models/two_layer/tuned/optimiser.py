"""The cost that a fit minimises, a BFGS search for its minimum, and its Hessian.

The search is compiled, so that a whole fit runs without the GIL and a batch can use every core.
"""

import numpy as np

from ....statespace.jit import compiled, inner
from ..parameters import Array, FitRecord
from .coordinates import HELD, Coordinates, to_theta
from .likelihood import log_likelihood

MAX_ITERATIONS = 400
GAIN_TOLERANCE = 1e-8  # The search stops when a step promises less log-likelihood than this.
MAX_STEP = 8.0  # The coordinates are scaled to about one standard error.
PATIENCE = 20.0  # A search may still gain twice this many times what its next step promises.
# A step must gain this share of what its slope promises (Armijo's rule). It is shortened so many
# times at most, and each time to no less than a tenth.
SUFFICIENT_GAIN, MAX_SHORTENINGS, LEAST_SHORTENING = 1e-4, 30, 0.1
DIFFERENCE = 1e-5  # between the points whose gradients give the Hessian


@inner
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@compiled
def _costs(points: Array, frame: Coordinates, record: FitRecord) -> tuple[Array, Array]:
    """`cost` for points by (point, coordinate)."""
    count, size = points.shape
    values = np.zeros(count)
    gradients = np.zeros((count, size))
    for point in range(count):
        theta, jacobian = to_theta(points[point], frame, record)
        value, score = log_likelihood(theta, record)
        gradient = gradients[point]
        for i in range(theta.size):
            if frame.kind[i] != HELD:
                for j in range(size):
                    gradient[j] -= score[i] * jacobian[i, j]
        values[point] = -value if np.isfinite(value + _dot(gradient, gradient)) else np.inf
    return values, gradients


def cost(x: Array, frame: Coordinates, record: FitRecord) -> tuple[float, Array]:
    """Minus the log-likelihood and its gradient in x. It is infinite where either is undefined."""
    values, gradients = _costs(np.array([x], float), frame, record)
    return float(values[0]), gradients[0]


def information(x: Array, frame: Coordinates, record: FitRecord) -> tuple[float, Array, Array]:
    """The cost, its gradient, and its Hessian by differences of that analytic gradient."""
    values, gradients = _costs(x + DIFFERENCE * np.eye(x.size + 1, x.size, -1), frame, record)
    with np.errstate(invalid="ignore", over="ignore"):
        half = (gradients[1:] - gradients[0]) / (2 * DIFFERENCE)
        return float(values[0]), gradients[0], half + half.T


@inner
def _product(symmetric: Array, vector: Array, factor: float, out: Array) -> None:
    for j in range(out.size):
        out[j] = 0.0
    for i in range(out.size):
        weight = factor * vector[i]
        for j in range(out.size):
            out[j] += symmetric[i, j] * weight


@compiled
def descend(x: Array, inverse: Array, frame: Coordinates, record: FitRecord, goal: float) -> float:
    """Minimise the cost by BFGS, updating x and the inverse Hessian in place.

    The search is abandoned once it is plain that it will not get below `goal`.
    """
    size = x.size
    step = np.zeros(size)
    gradient_change = np.zeros(size)
    expected_step = np.zeros(size)  # what the inverse Hessian makes of that change
    trial = np.zeros((1, size))
    for i in range(size):
        trial[0, i] = x[i]
    values, gradients = _costs(trial, frame, record)
    value, gradient = values[0], gradients[0]

    for iteration in range(MAX_ITERATIONS):
        _product(inverse, gradient, -1.0, step)
        slope = _dot(step, gradient)
        is_hopeless = iteration > 2 and value + PATIENCE * slope > goal
        if not slope < -2 * GAIN_TOLERANCE or is_hopeless:
            break
        length = min(1.0, MAX_STEP / np.sqrt(_dot(step, step)))
        for _ in range(MAX_SHORTENINGS):
            for i in range(size):
                trial[0, i] = x[i] + length * step[i]
            values, gradients = _costs(trial, frame, record)
            if values[0] <= value + SUFFICIENT_GAIN * length * slope:
                break
            # This is the minimum of the parabola through both values and the first slope.
            shortening = -0.5 * length * slope / (values[0] - value - length * slope)
            length *= max(shortening, LEAST_SHORTENING)
        else:
            break
        for i in range(size):
            step[i] *= length
            gradient_change[i] = gradients[0, i] - gradient[i]
            x[i] = trial[0, i]
        value, gradient = values[0], gradients[0]

        curvature = _dot(step, gradient_change)
        if curvature > 0:
            _product(inverse, gradient_change, 1 / curvature, expected_step)
            weight = (1 + _dot(gradient_change, expected_step)) / curvature
        else:  # The cost bends down along this step, so the next one goes twice as far.
            for i in range(size):
                expected_step[i] = 0.0
            weight = -1 / (length * slope)
        for i in range(size):
            along = weight * step[i] - expected_step[i]
            across = step[i]
            for j in range(size):
                inverse[i, j] += along * step[j] - across * expected_step[j]
    return value
