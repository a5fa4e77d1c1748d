"""Draws from an emulator's normal approximation, in the logarithms of its parameters."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...datasets.components import PARTS
from ...models import abrupt, weather
from ...models.constants import F2X
from ...models.draws import Draws, PastRecord, Sample, Scales, streams
from ...models.historical import FIRST_YEAR
from ...statespace.algebra import root
from ...statespace.system import Array
from ..members import Members, Outline, Seed, not_converged
from . import quantities
from .elements import EmulatorElement, elements_of

# An emulator is at rest at the end of the year before 1750, and has its own forcing of CO2.
NO_RECORD = PastRecord(FIRST_YEAR, FIRST_YEAR - 1, scaled_components=("CO2",))


class EmulatorMember(NamedTuple):
    element: EmulatorElement

    def outline(self) -> Outline:
        return Outline(NO_RECORD, np.zeros((len(PARTS), 0)), rank=tuple(self.element.x))

    def _parameters(self, count: int, seed: Seed | None) -> dict[str, Array]:
        """Without a seed, the estimates."""
        x = np.tile(self.element.x[:, None], count)
        if seed is not None:
            shocks = streams(seed).parameters.standard_normal(x.shape[::-1])
            x += np.einsum("ij,nj->in", root(self.element.covariance), shocks)
        return abrupt.named(np.exp(x), self.element.layers)

    def sample(self, count: int, seed: Seed | None, stable: bool) -> Sample:
        parameters = self._parameters(count, seed)
        layers, noise = abrupt.physics(parameters)
        scales = Scales(("CO2",), layers.f2x[None] / F2X)
        return Sample(quantities.values(parameters), layers, scales, weather=np.array(noise))

    def draws(self, count: int, uncertainty: Collection[str], seed: Seed) -> Draws:
        varied = "parameters" in uncertainty
        layers, noise = abrupt.physics(self._parameters(*((count, seed) if varied else (1, None))))
        step = weather.projection_step(weather.annual_step(layers, noise))
        return Draws(
            record=NO_RECORD,
            state=np.zeros((len(step.gain), count)),
            step=step,
            scales=Scales(("CO2",), layers.f2x[None] / F2X),
            ecs=layers.ecs(),
            past_gmst=np.zeros((0, 1)),
            past_forcing=np.zeros((len(PARTS), 0, 1)),
            past_ocean=lambda: np.zeros((2, 0, 1)),
        )


def members_of(ds: xr.Dataset, call: str) -> Members:
    ds, batch, elements = elements_of(ds)
    each = [
        one
        if isinstance(one, str)
        else EmulatorMember(one)
        if one.converged
        else not_converged("emulator")
        for one in elements
    ]
    return Members(ds, batch, each, "emulator")
