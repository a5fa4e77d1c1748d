"""Taking a projection's step. It is apart from `draws`, which must not load the compiler."""

import numpy as np

from ..statespace.algebra import product
from ..statespace.system import Array
from .draws import FeedbackLoss, Step
from .historical import WANDER_MEMORY, pattern_share


def advance(step: Step, state: Array, forcing: Array) -> Array:
    """Next year's state before its noise. It is by (state, run, draw), as this year's is.

    The forcing is by (run, draw), in W m-2.
    """
    next_state = product(step.transition, state)
    for forced_state in np.flatnonzero(step.gain.any(axis=(1, 2))):
        next_state[forced_state] += step.gain[forced_state] * forcing
    return next_state


def advance_with_loss(
    step: Step, loss: FeedbackLoss, state: Array, forcing: Array, year: int
) -> Array:
    """As `advance`, into this year, for a model whose feedback changes."""
    next_state = advance(step, state, forcing)
    as_forcing = state[loss.state] * state[loss.surface]
    for forced_state in np.flatnonzero(loss.gain.any(axis=1)):
        next_state[forced_state] += loss.gain[forced_state] * as_forcing
    last_share, share = pattern_share(np.array([year - 1, year]), loss.onset)
    next_state[loss.state] += loss.full_loss * (share - WANDER_MEMORY * last_share)
    return next_state
