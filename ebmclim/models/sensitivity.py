"""ECS and TCR of a linear energy balance model with any number of layers.

These take floats, arrays of draws, and the complex numbers that differentiate them.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .constants import DOUBLING_YEARS


def ecs(f2x: Any, feedback: Any) -> Any:
    """The equilibrium warming for doubled CO2 in K, or infinity if the feedback is not positive."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.real(feedback) <= 0, np.inf, f2x / feedback)


def _ramp(z: Any) -> Any:
    """(exp(z) - 1 - z) / z**2, with its series where the feedback is near zero."""
    is_small = np.abs(z) < 1e-4
    safe = np.where(is_small, 1.0, z)
    return np.where(is_small, 1 / 2 + z / 6 + z * z / 24, (np.expm1(safe) - safe) / safe**2)


def tcr(f2x: Any, rates: Iterable[Any], gains: Iterable[Any]) -> Any:
    """The warming in K when CO2 that rises by 1% a year has doubled.

    The warming is a sum of modes. Each follows dT/dt = rate T + gain forcing, with its rate per
    year and its gain in K a year per W m-2.
    """
    modes = zip(rates, gains, strict=True)
    return f2x * DOUBLING_YEARS * sum(gain * _ramp(rate * DOUBLING_YEARS) for rate, gain in modes)
