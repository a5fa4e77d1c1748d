"""`to_fair`: parameters as a table of FaIR configurations."""

import os

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ..datasets import cf
from ..datasets.components import NATURAL, is_within
from ..datasets.view import text
from ..errors import EbmclimError, flag, notify, whole_number
from ..estimation.members import Members
from ..estimation.results import members_of
from ..models.draws import Sample
from ..runtime.limits import affordable
from ..sources import catalog
from .files import write_table

NO_DELAY = 1e6  # FaIR passes the forcing through its red noise, even in a run without noise
FASTEST = 20.0  # FaIR's covariance of the noise loses its digits at higher rates


def _columns(drawn: Sample) -> dict[str, ArrayLike]:
    layers = drawn.layers
    columns: dict[str, ArrayLike] = {
        f"ocean_heat_{name}[{i}]": row
        for name in ("capacity", "transfer")
        for i, row in enumerate(getattr(layers, name))
    }
    columns |= {"deep_ocean_efficacy": layers.efficacy, "forcing_4co2": 2 * layers.f2x}
    columns |= {"gamma_autocorrelation": NO_DELAY, "stochastic_run": False}
    species = catalog.page("forcing")["fair_species"]
    for component, factors in zip(*drawn.scales, strict=True):
        covered = [name for name in species if is_within(name, component)]
        if not covered:
            notify(
                f"FaIR has no species for the component {component!r}, so its scale is left out."
            )
        # FaIR leaves forcing_scale out for a species that is given as a forcing, as these two are.
        setting = "forcing_efficacy" if is_within(component, NATURAL) else "forcing_scale"
        for name in covered:
            columns |= {f"{setting}[{one}]": factors for one in species[name]}
    return columns


def _table(drawn: Sample, names: list[str], stochastic: bool) -> pd.DataFrame:
    columns = _columns(drawn)
    if stochastic:
        if drawn.weather is None:
            raise EbmclimError("A fit's noise is not of FaIR's kind. Leave out stochastic=.")
        rate, forcing_noise, surface_noise = drawn.weather
        slowed = np.minimum(FASTEST / rate, 1)  # which keeps the noise's power in annual means
        columns |= {"gamma_autocorrelation": rate * slowed, "sigma_eta": forcing_noise * slowed}
        columns |= {"sigma_xi": surface_noise, "stochastic_run": True}
    for notice in drawn.for_fair:
        notify(notice)
    whole = {name: np.broadcast_to(value, len(names)) for name, value in columns.items()}
    return pd.DataFrame(whole, pd.Index(names, name="config"))


def _emulators(found: Members, prefix: str, stochastic: bool) -> pd.DataFrame:
    """A row for the estimate of each, under its labels."""
    batch, tables = found.batch, []
    if not batch.dims:
        found.single("to_fair")
    scalars = [
        tuple(
            axis.values.item() for n, axis in batch.coords.items() if n == "run" and not axis.ndim
        )
    ]
    for member, labels in zip(found.each, batch.index() if batch.dims else scalars, strict=True):
        name = "_".join(map(text, labels if isinstance(labels, tuple) else [labels]))
        name = "-".join(
            filter(None, [prefix * (prefix == "simulated" or not name[:1].isalpha()), name])
        )
        if isinstance(member, str):
            notify(f"{name} is left out. {member}")
        else:
            tables.append(_table(member.sample(1, None, True), [name], stochastic))
    if len({len(table.columns) for table in tables}) != 1:
        raise EbmclimError("FaIR needs one number of layers. Select converged emulators with one.")
    return pd.concat(tables)


def to_fair(
    ds: xr.Dataset, path: str | os.PathLike[str] | None, *, draws: int, seed: int, stochastic: bool
) -> pd.DataFrame:
    found, stochastic = members_of(ds, "to_fair"), flag(stochastic, "stochastic")
    draws, seed = affordable(draws, "draws", 1, 200), whole_number(seed, "seed", 0)
    prefix = "simulated" if cf.is_simulated(ds) else "ebmclim"
    if found.kind == "emulator":
        table = _emulators(found, prefix, stochastic)
    else:
        drawn = found.single("to_fair").sample(draws, seed, True)
        table = _table(drawn, [f"{prefix}-{n}" for n in range(draws)], stochastic)
    write_table(table, path, ds.encoding, index=True)
    return table
