"""A stack of any number of layers that exchange heat, after Cummins, Stephenson and Stott (2020).

    C[0] dT[0]/dt = forcing - k[0] T[0] - k[1] (T[0] - T[1])
    C[i] dT[i]/dt = k[i] (T[i-1] - T[i]) - k[i+1] (T[i] - T[i+1])

with the feedback k[0]. The efficacy multiplies the flux into the last layer, in the equation of
the layer above it only.
"""

from typing import NamedTuple

import numpy as np

from ..statespace.system import Array
from . import sensitivity


class Layers(NamedTuple):
    capacity: Array  # C by (layer, draw), in W yr m-2 K-1
    transfer: Array  # k by (layer, draw), in W m-2 K-1
    efficacy: Array
    f2x: Array  # the forcing of doubled CO2

    def fluxes(self) -> Array:
        """The net flux into each layer per kelvin of each, by (layer, layer, draw)."""
        count = len(self.capacity)
        out = np.zeros((count, *self.capacity.shape))
        out[0, 0] = -self.transfer[0]
        for upper, lower in enumerate(range(1, count)):
            gained = self.transfer[lower]
            lost = gained * self.efficacy if lower == count - 1 else gained
            out[upper, upper] -= lost
            out[upper, lower] += lost
            out[lower, upper] += gained
            out[lower, lower] -= gained
        return out

    def rates(self) -> Array:
        return self.fluxes() / self.capacity[:, None]

    def radiation(self) -> Array:
        """What each layer's warming adds to the energy imbalance, by (layer, draw)."""
        return np.asarray(self.fluxes().sum(axis=0))

    def modes(self) -> tuple[Array, Array]:
        """The e-folding times, fastest first, and each one's part of the warming per W m-2."""
        rates = np.moveaxis(self.rates(), -1, 0)
        # A tridiagonal matrix with positive neighbours is similar to a symmetric one.
        symmetric = np.sign(rates) * np.sqrt(rates * rates.swapaxes(1, 2))
        sound = np.isfinite(symmetric).all(axis=(1, 2))
        decay, shapes = np.linalg.eigh(np.where(sound[:, None, None], symmetric, 0.0))
        times = -1 / np.where(sound, decay.T, np.nan)
        return times, times * shapes[:, 0].T ** 2 / self.capacity[0]

    def ecs(self) -> Array:
        return np.asarray(sensitivity.ecs(self.f2x, self.transfer[0]))

    def tcr(self) -> Array:
        times, parts = self.modes()
        return np.asarray(sensitivity.tcr(self.f2x, -1 / times, parts / times))
