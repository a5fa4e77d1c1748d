"""`to_iamc`: a projection, a carbon budget or emissions as a table of scenario data."""

import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..datasets import cf, emissions
from ..datasets.baselines import AT_REST, PREINDUSTRIAL, in_words
from ..datasets.budgets import TERMS, budgets_of
from ..datasets.projections import (
    OF_GASES,
    backgrounds_of,
    baselines_of,
    fans,
    has_spread,
    ocean_heat_shares,
)
from ..datasets.species import SPECIES
from ..datasets.view import View
from ..errors import EbmclimError, listing, notify
from ..models.draws import ANOMALIES, OUTPUTS
from ..reading.tables.cells import NOT_TEXT
from .files import write_table

EARTHS_HEAT = "Heat Content"
IAMC_VARIABLES = {
    "gmst": ("Surface Temperature (GMST)", "K"),
    "deep_ocean_temperature": ("Deep Ocean Temperature", "K"),
    "ocean_heat_content": ("Heat Content|Ocean", "ZJ"),
    "energy_imbalance": ("Net Energy Imbalance", "W/m^2"),
    "forcing": ("Effective Radiative Forcing", "W/m^2"),
    "co2": ("Atmospheric Concentrations|CO2", "ppm"),
    "ch4": ("Atmospheric Concentrations|CH4", "ppb"),
    "n2o": ("Atmospheric Concentrations|N2O", "ppb"),
    "co2_emissions": ("Emissions|CO2", "Gt CO2/yr"),
}
_CO2_PARTS = {"co2_fossil": "CO2|Energy and Industrial Processes", "co2_land": "CO2|AFOLU"}


class IamcRow(NamedTuple):
    scenario: str
    variable: str
    unit: str
    values: np.ndarray  # by year


def _percentile(level: float) -> str:
    return f"|{round(level * 100, 8)}th Percentile"


def _relative_to(period: tuple[int, int]) -> str:
    return "" if period in (PREINDUSTRIAL, AT_REST) else f"|Relative to {in_words([period])}"


def _of_variable(projection: xr.Dataset, name: str) -> Iterator[IamcRow]:
    scenarios, levels, _, values = fans(projection, name)
    periods = baselines_of(projection)
    backgrounds = backgrounds_of(projection)
    iamc_name, unit = IAMC_VARIABLES[name]
    for place, scenario in enumerate(scenarios):
        if name in OF_GASES and np.isnan(values[place]).all():
            continue  # This is a scenario of forcing beside some of emissions.
        factors = {iamc_name: 1.0}
        if name == "ocean_heat_content" and (share := ocean_heat_shares(projection)[place]) < 1:
            factors = {EARTHS_HEAT: 1.0, iamc_name: share}
        tag = _relative_to(periods[place]) if name in OUTPUTS[ANOMALIES] else ""
        if backgrounds:
            tag = f"|Change from {backgrounds[place]}"
        for variable, factor in factors.items():
            for level, series in zip(levels, values[place], strict=True):
                percentile = _percentile(level) if has_spread(projection, name) else ""
                yield IamcRow(scenario, variable + tag + percentile, unit, factor * series)


def _of_projection(projection: xr.Dataset) -> tuple[list[IamcRow], np.ndarray]:
    names = [name for name in IAMC_VARIABLES if name in projection.data_vars]
    labelled = {"scenario", "quantile"} <= set(projection.coords)
    if "draw" in projection.dims:
        raise EbmclimError("to_iamc() needs quantiles, and not draws. Leave out quantiles=None.")
    if cf.content_of(projection) not in ("projection", "effect") or not labelled or not names:
        raise EbmclimError(
            "to_iamc() needs a projection or an effect with quantiles, a carbon budget or "
            "emissions. Call .ebmss.project() first."
        )
    rows = [row for name in names for row in _of_variable(projection, name)]
    return rows, View(projection).years


def _of_emissions(ds: xr.Dataset) -> tuple[list[IamcRow], np.ndarray]:
    each = emissions.from_dataset(ds, None)
    rows = []
    for scenario in each:
        for species, values in zip(SPECIES, scenario.values.T, strict=True):
            variable = f"Emissions|{_CO2_PARTS.get(species.name, species.fair_name)}"
            rows.append(IamcRow(scenario.name, variable, species.iamc_unit, values))
        if (forcing := scenario.forcing) is not None:
            for name, values in zip(
                forcing.components, forcing.during(scenario.years).T, strict=True
            ):
                rows.append(
                    IamcRow(scenario.name, f"Effective Radiative Forcing|{name}", "W/m^2", values)
                )
    return rows, each[0].years


def _of_budget(ds: xr.Dataset) -> tuple[list[IamcRow], np.ndarray]:
    """Its one year is the first that counts against the budget."""
    budgets = budgets_of(ds)
    scenario = f"Net zero CO2 with {budgets.non_co2}"
    by_quantile = [
        ("TCRE", "K/(1000 Gt C)", budgets.tcre),
        ("ZEC50", "K", budgets.zec50),
    ]
    rows = []
    for place, threshold in enumerate(budgets.thresholds):
        tag = f"|{threshold:g} K{_relative_to(budgets.baseline)}"
        by_quantile.append((f"Remaining Carbon Budget{tag}", "Gt CO2", budgets.budget[place]))
        by_quantile.append((f"Year of Net Zero CO2{tag}", "yr", budgets.net_zero_year[place]))
        for name, values in budgets.terms.items():
            by_quantile.append((f"Warming at the Peak|{TERMS[name]}{tag}", "K", values[place]))
        rows.append(
            IamcRow(scenario, f"Probability of No Budget{tag}", "", budgets.exhausted[[place]])
        )
    for variable, unit, values in by_quantile:
        for level, value in zip(budgets.levels, values, strict=True):
            finite = value if np.isfinite(value) else np.nan  # Readers of these refuse infinity.
            rows.append(IamcRow(scenario, variable + _percentile(level), unit, np.array([finite])))
    return rows, np.array([budgets.first_year])


def to_iamc(ds: xr.Dataset, path: str | os.PathLike[str] | None) -> pd.DataFrame:
    by_content = {"emissions": _of_emissions, "carbon budget": _of_budget}
    rows, years = by_content.get(cf.content_of(ds), _of_projection)(ds)
    model = "ebmclim (SIMULATED data)" if cf.is_simulated(ds) else "ebmclim"
    changed = {row.scenario for row in rows if NOT_TEXT.fullmatch(row.scenario)}
    if changed:
        notify(
            f"To stay text, these scenarios have a leading apostrophe: {listing(sorted(changed))}."
        )
    cells = [
        [model, ("'" if scenario in changed else "") + scenario, "World", variable, unit, *values]
        for scenario, variable, unit, values in rows
    ]
    columns = ["Model", "Scenario", "Region", "Variable", "Unit", *years.tolist()]
    table = pd.DataFrame(cells, columns=columns)
    write_table(table, path, ds.encoding, index=False)
    return table
