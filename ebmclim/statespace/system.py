"""A linear Gaussian model as its system matrices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class System(NamedTuple):
    """The model

        state[t+1]  = transition state[t] + drive inputs[t] c + noise
        observed[t] = design state[t]     + feed inputs[t] c  + error

    whose first state has the mean `start` c and the covariance `start_covariance`. The first entry
    of c is 1. Any others are regression coefficients, with independent standard normal priors.

    Matrices are by (row, column, lane), with one lane if all are alike. One that changes has time
    as a further first axis. `noise` and `error` are covariances. `inputs` is by (time, input,
    entry of c), and is the same in every lane.
    """

    transition: Array
    noise: Array
    design: Array
    error: Array
    start: Array
    start_covariance: Array
    inputs: Array
    drive: Array
    feed: Array

    @property
    def lanes(self) -> int:
        return max(part.shape[-1] for part in self if part is not self.inputs)


def matrix(rows: Sequence[Sequence[float | Array]]) -> Array:
    """A matrix from entries that are numbers, by lane, or by (time, lane)."""
    shapes = {np.shape(entry) for row in rows for entry in row}
    *time, lanes = np.broadcast_shapes((1,), *shapes)
    out = np.zeros((*time, len(rows), len(rows[0]), lanes))
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            if isinstance(entry, np.ndarray) or entry:
                out[..., i, j, :] = entry
    return out


def diagonal(*entries: float | Array) -> Array:
    size = range(len(entries))
    return matrix([[entries[i] if i == j else 0.0 for j in size] for i in size])


def widened(array: Array, lanes: int) -> Array:
    """An array with all its lanes, in the one memory layout that the compiled code is made for."""
    if array.shape[-1] != lanes:
        array = np.repeat(array, lanes, axis=-1)
    return np.require(array, float, ["C", "W"])
