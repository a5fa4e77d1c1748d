"""A carbon budget's Dataset as plots, exports and the command line read it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ..defaults import BUDGET_QUANTILES
from ..errors import EbmclimError, listing
from .projections import baselines_of, quantile_levels
from .view import View
from .vocabulary import attributes

_BY_THRESHOLD = ("budget", "net_zero_year")
_NEEDED = (*_BY_THRESHOLD, "probability_exhausted", "tcre", "zec50", "first_year")


class Budgets(NamedTuple):
    thresholds: np.ndarray  # in K
    levels: np.ndarray  # of the quantiles, ascending
    budget: np.ndarray  # by (threshold, quantile), in Gt of CO2
    net_zero_year: np.ndarray  # by (threshold, quantile)
    exhausted: np.ndarray  # the chance by threshold
    tcre: np.ndarray  # by quantile, in K per 1000 Gt of carbon
    zec50: np.ndarray  # by quantile, in K
    first_year: int
    starting_emissions: float  # in Gt of CO2 a year
    baseline: tuple[int, int]


def budgets_of(ds: xr.Dataset) -> Budgets:
    view = View(ds)
    view.require([*_NEEDED, "starting_emissions", "threshold"], "carbon budget")
    spread = "draw" if "draw" in ds.dims else "quantile"
    view.require([spread], "carbon budget")
    if extra := set(ds["budget"].dims) - {"threshold", spread}:
        raise EbmclimError(f"A single budget is needed. Select one along {listing(extra)}.")
    if (units := ds["budget"].attrs.get("units")) != attributes("budget")["units"]:
        raise EbmclimError(f"budget has the units {units!r}. Keep it in Gt of CO2.")
    levels = np.array(BUDGET_QUANTILES) if spread == "draw" else quantile_levels(view)

    def by_quantile(name: str) -> np.ndarray:
        dims = ["threshold"] if name in _BY_THRESHOLD else []
        values = view.variable(name, *dims, spread).values
        if spread == "draw":
            return np.quantile(values, levels, axis=-1, method="inverted_cdf").T
        return values[..., np.argsort(levels)]

    return Budgets(
        thresholds=np.array(view.labels("threshold"), float),
        levels=np.sort(levels),
        budget=by_quantile("budget"),
        net_zero_year=by_quantile("net_zero_year"),
        exhausted=view.variable("probability_exhausted", "threshold").values,
        tcre=by_quantile("tcre"),
        zec50=by_quantile("zec50"),
        first_year=int(ds["first_year"].max()),
        starting_emissions=float(ds["starting_emissions"].max()),
        baseline=baselines_of(ds)[0],
    )
