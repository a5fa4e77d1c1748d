"""`sample`: draws of the physical parameters, with their ECS and TCR."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..datasets.cf import Contents
from ..models.constants import F2X
from ..models.draws import Sample
from .pooling import Sampler


def sample(ds: xr.Dataset, draws: int, *, pool: bool, seed: int) -> xr.Dataset:
    """The parameters of each group's draws. Groups with fewer layers than others get NaN there."""
    run = Sampler(ds, "sample", draws, pool, seed)
    run.allow(30 * run.groups)
    taken: dict[int, Sequence[Sample]] = {}
    run.run(lambda member, count, seed: member.sample(count, seed, False), taken.__setitem__, True)
    shapes: dict[str, tuple[int, ...]] = {}
    for parts in taken.values():
        for part in parts:
            for name, values in part.values.items():
                shapes[name] = max(shapes.get(name, ()), values.shape[:-1])
    shapes = shapes or {"ecs": (), "tcr": ()}
    arrays = {name: run.blank(*shape, run.draws) for name, shape in shapes.items()}
    for n, parts in taken.items():
        stops = np.cumsum([len(part.values["ecs"]) for part in parts])
        for part, stop in zip(parts, stops, strict=True):
            for name, values in part.values.items():
                at = (*map(slice, values.shape[:-1]), slice(stop - values.shape[-1], stop))
                arrays[name][n][at] = values
    variables: Contents = {
        name: (("layer",) * len(shapes[name]) + ("draw",), data) for name, data in arrays.items()
    }
    if run.kind == "fit":
        scaled = (
            " times the member's scale for CO2." if "forcing_scale" in ds else ", taken as exact."
        )
        for name in ("ecs", "tcr"):
            variables[name] += ({"comment": f"F2x is {F2X} W m-2{scaled}"},)
    layers = {"layer": np.arange(1, 1 + most[0])} if (most := max(shapes.values())) else {}
    coords = layers | {"draw": np.arange(run.draws)}
    return run.dataset("sample", "Draws of the parameters", "", variables, coords)
