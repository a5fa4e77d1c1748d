"""Exact quantiles of many rows, several times as fast as numpy.quantile gives them."""

import numpy as np

from .system import Array


def quantiles_of(values: Array, levels: Array) -> Array:
    """What numpy.quantile gives over the last axis, with the levels last."""
    ordered = np.sort(values, axis=-1)
    if not (np.abs(ordered[..., [0, -1]]) < 1e300).all():  # NumPy has rules for NaN and infinity.
        return np.moveaxis(np.quantile(ordered, levels, axis=-1), 0, -1)
    position = levels * (values.shape[-1] - 1)
    below = ordered[..., np.floor(position).astype(int)]
    above = ordered[..., np.ceil(position).astype(int)]
    return np.asarray(below + (above - below) * (position % 1))
