"""Taking a projection's step. It is apart from `draws`, which must not load the compiler."""

import numpy as np

from ..statespace.algebra import product
from ..statespace.system import Array
from .draws import Step


def advance(step: Step, state: Array, forcing: Array) -> Array:
    """Next year's state before its noise. It is by (state, run, draw), as this year's is.

    The forcing is by (run, draw), in W m-2.
    """
    next_state = product(step.transition, state)
    for forced_state in np.flatnonzero(step.gain.any(axis=(1, 2))):
        next_state[forced_state] += step.gain[forced_state] * forcing
    return next_state
