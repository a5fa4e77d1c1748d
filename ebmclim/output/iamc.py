"""`to_iamc`: a projection as a table of scenario data."""

import os
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from ..datasets import cf
from ..datasets.baselines import AT_REST, PREINDUSTRIAL, in_words
from ..datasets.projections import baselines_of, fans, ocean_heat_shares
from ..datasets.view import View
from ..errors import EbmclimError, listing, notify
from ..models.draws import LEVELS, OUTPUTS
from ..reading.tables.cells import NOT_TEXT
from .files import write_table

EARTHS_HEAT = "Heat Content"
IAMC_VARIABLES = {
    "gmst": ("Surface Temperature (GMST)", "K"),
    "deep_ocean_temperature": ("Deep Ocean Temperature", "K"),
    "ocean_heat_content": ("Heat Content|Ocean", "ZJ"),
    "energy_imbalance": ("Net Energy Imbalance", "W/m^2"),
    "forcing": ("Effective Radiative Forcing", "W/m^2"),
}


def _series(projection: xr.Dataset, name: str) -> Iterator[tuple[str, str, np.ndarray]]:
    """The scenario, the IAMC variable and the values by year of each row for one variable."""
    scenarios, levels, _, values = fans(projection, name)
    periods = baselines_of(projection)
    for place, scenario in enumerate(scenarios):
        factors = {IAMC_VARIABLES[name][0]: 1.0}
        if name == "ocean_heat_content" and (share := ocean_heat_shares(projection)[place]) < 1:
            factors = {EARTHS_HEAT: 1.0, IAMC_VARIABLES[name][0]: share}
        tags = ""
        if name in OUTPUTS[LEVELS] and periods[place] not in (PREINDUSTRIAL, AT_REST):
            tags = f"|Relative to {in_words([periods[place]])}"
        for variable, factor in factors.items():
            for level, series in zip(levels, values[place], strict=True):
                percentile = "" if name == "forcing" else f"|{round(level * 100, 8)}th Percentile"
                yield scenario, variable + tags + percentile, factor * series


def to_iamc(projection: xr.Dataset, path: str | os.PathLike[str] | None) -> pd.DataFrame:
    names = [name for name in IAMC_VARIABLES if name in projection.data_vars]
    labelled = {"scenario", "quantile"} <= set(projection.coords) and "draw" not in projection.dims
    if cf.content_of(projection) != "projection" or not labelled or not names:
        raise EbmclimError(
            "to_iamc() needs a projection with quantiles. Call .ebmss.project() first."
        )
    model = "ebmclim (SIMULATED data)" if cf.is_simulated(projection) else "ebmclim"
    rows, changed = [], set()
    for name in names:
        for scenario, variable, series in _series(projection, name):
            if NOT_TEXT.fullmatch(scenario):
                changed.add(scenario)
            text = "'" + scenario if scenario in changed else scenario
            rows.append([model, text, "World", variable, IAMC_VARIABLES[name][1], *series])
    if changed:
        notify(
            f"To stay text, these scenarios have a leading apostrophe: {listing(sorted(changed))}."
        )
    columns = ["Model", "Scenario", "Region", "Variable", "Unit", *View(projection).years.tolist()]
    table = pd.DataFrame(rows, columns=columns)
    write_table(table, path, projection.encoding, index=False)
    return table
