"""An assessment's Dataset as tables, plots and the command line read it."""

import numpy as np
import pandas as pd
import xarray as xr

from ..defaults import BUDGET_QUANTILES
from ..errors import EbmclimError, listing
from .view import View, text

# The categories of IPCC AR6 WG3 (annex III), from the coolest, and in a few words.
CATEGORIES = {
    "C1": "1.5 K, with little overshoot",
    "C2": "back to 1.5 K after overshoot",
    "C3": "likely below 2 K",
    "C4": "below 2 K",
    "C5": "below 2.5 K",
    "C6": "below 3 K",
    "C7": "below 4 K",
    "C8": "above 4 K",
}
CATEGORY_QUANTILES = (0.33, 0.5, 0.67)  # The categories are defined by these.


def category_numbers(peak: np.ndarray, in_2100: np.ndarray) -> np.ndarray:
    """From 1 to 8 by scenario, from each draw's peak and last warming by (scenario, draw) in K."""
    low_peak, median_peak, high_peak = np.quantile(peak, CATEGORY_QUANTILES, axis=-1)
    returns = np.median(in_2100, axis=-1) < 1.5
    conditions = [returns & (low_peak <= 1.5), returns, high_peak < 2]
    conditions += [median_peak < limit for limit in (2, 2.5, 3, 4)]
    return np.select(conditions, range(1, len(CATEGORIES)), len(CATEGORIES)).astype(float)


def quantile_name(level: float) -> str:
    return "median" if level == 0.5 else f"{100 * level:g}%"


def texts_of(result: xr.Dataset, name: str) -> list[str]:
    """A text for each scenario, which is empty where it is missing or masked."""
    count = result.sizes.get("scenario", 1)
    if name not in result.variables:
        return [""] * count
    by_scenario = result.variables[name].set_dims({"scenario": count, **result[name].sizes})
    rows = by_scenario.transpose("scenario", ...).values.reshape(count, -1)
    return [next((text(one) for one in row if isinstance(one, str | bytes)), "") for row in rows]


def own_names(names: list[str], models: list[str]) -> list[str]:
    """Each scenario's name without its model, which is put before it where names are shared."""
    return [name.removeprefix(f"{model}/") for name, model in zip(names, models, strict=True)]


def table_of(result: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario, with whatever the Dataset still has of its assessment."""
    if extra := set(result.dims) - {"scenario", "quantile", "draw", "threshold", "time", "bounds"}:
        raise EbmclimError(f"A single assessment is needed. Select one along {listing(extra)}.")
    names = View(result).labels("scenario")
    for dim in ("scenario", "threshold", "quantile"):
        if dim in result.coords and dim not in result.dims:
            result = result.expand_dims(dim)

    def numbers(name: str, *dims: str) -> xr.DataArray:
        """`where` repeats a variable along the dimensions of its mask, which is undone here."""
        values = result[name].astype(float)
        values = values.max(list(set(values.dims) - {"scenario", "draw", *dims}))
        if "draw" in values.dims and "quantile" in dims:
            method = "linear" if values.attrs.get("units") == "K" else "inverted_cdf"
            return values.quantile(BUDGET_QUANTILES, "draw", method=method)  # type: ignore[arg-type]
        return values.max("draw") if "draw" in values.dims else values

    columns: dict[str, object] = {
        name: texts_of(result, name) for name in ("model", "category") if name in result.variables
    }
    for name, unit in {"peak_warming": " (K)", "warming_2100": " (K)", "peak_year": ""}.items():
        by_quantile = (
            numbers(name, "quantile") if name in result else xr.DataArray([], dims="quantile")
        )
        for level in by_quantile["quantile"].values:
            if level == 0.5 or (unit and level in (0.05, *CATEGORY_QUANTILES, 0.95)):
                columns[f"{name} {quantile_name(level)}{unit}"] = by_quantile.sel(quantile=level)
    for threshold in result["threshold"].values if "threshold" in result.coords else ():
        if "probability_exceeded" in result:
            chances = numbers("probability_exceeded", "threshold")
            columns[f"probability_exceeded {threshold:g} K"] = chances.sel(threshold=threshold)
        if "years_above" in result:
            years = numbers("years_above", "threshold", "quantile").sel(threshold=threshold)
            if 0.5 in years["quantile"]:
                columns[f"years_above {threshold:g} K median"] = years.sel(quantile=0.5)
    for name, unit in {"net_zero_year": "", "cumulative_co2": " (Gt)"}.items():
        if name in result:
            columns[name + unit] = numbers(name)
    if any(messages := texts_of(result, "message")):
        columns["message"] = messages
    as_arrays = {name: np.asarray(values) for name, values in columns.items()}
    return pd.DataFrame(as_arrays, pd.Index(names, name="scenario"))
