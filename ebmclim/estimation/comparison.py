"""`compare` with posteriors: each estimate's sensitivity and its range, side by side.

A posterior has no maximum likelihood, so nothing is ranked or tested, and the records may differ.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..datasets import cf
from ..datasets.cf import Contents
from ..datasets.vocabulary import ESTIMATED, describe
from ..errors import EbmclimError, notify
from .fit import elements as fits
from .fit.block import fields
from .fit.interval import interval
from .posterior import elements as posteriors

QUANTITIES = ("ecs", "tcr", "historical_ecs", "historical_tcr", "feedback")
LEVEL = 0.9
COMMENT = (
    "A posterior has its median and its central 90%. A fit has its estimate and its profile "
    "interval, which includes the uncertainty of F2x but takes the forcing as exact."
)


class ComparedEstimate(NamedTuple):
    kind: str
    years: np.ndarray  # those of its record
    ranges: dict[str, list[float]]  # the estimate, the lower end and the upper end, by quantity


def _of_posterior(name: str, ds: xr.Dataset) -> ComparedEstimate:
    element = posteriors.read(ds).single("compare()")
    if not element.converged:
        notify(f"compare() is using {name!r}, which has not converged. Its 'message' says more.")
    levels = [0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2]
    # A posterior that was saved by version 0.2 has no historical_tcr.
    present = [quantity for quantity in QUANTITIES if quantity in element.draws]
    ranges = {one: np.quantile(element.draws[one], levels).tolist() for one in present}
    return ComparedEstimate("posterior", element.record.years, ranges)


def _of_fit(ds: xr.Dataset) -> ComparedEstimate:
    """A fit has no pattern effect, and so no historical sensitivity apart from its own."""
    element = fits.single(ds, "compare")
    estimates = fields(element.results, element.spec)
    ranges = {}
    for name in ("ecs", "tcr", "feedback"):
        ends = interval(
            ds,
            name,
            level=LEVEL,
            method="profile",
            include_f2x=name != "feedback",
            replicates=999,
            seed=0,
        )
        ranges[name] = [float(estimates[name][1]), *ends.values]
    return ComparedEstimate("fit", element.spec.years, ranges)


def _compared(name: str, ds: xr.Dataset) -> ComparedEstimate:
    content = cf.content_of(ds)
    if content not in ("posterior", "fit"):
        raise EbmclimError(
            f"compare() needs fits or posteriors, and {name!r} is neither. Call .ebmss.fit() or "
            ".ebmss.posterior() first."
        )
    return _of_posterior(name, ds) if content == "posterior" else _of_fit(ds)


def side_by_side(estimates: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """See `ebmclim.compare`."""
    names = [str(name) for name in estimates]
    given = list(estimates.values())
    each = list(map(_compared, names, given))

    variables: Contents = {}
    for quantity in QUANTITIES:
        words, units = ESTIMATED[quantity]
        middle, lower, upper = np.array([one.ranges.get(quantity, [np.nan] * 3) for one in each]).T
        variables[quantity] = ("model", middle)
        for end, values in (("lower", lower), ("upper", upper)):
            attrs = describe(f"{end} end of the {LEVEL:.0%} range of the {words}", units)
            variables[f"{quantity}_{end}"] = ("model", values, attrs)
    kinds = np.array([one.kind for one in each], object)
    are_simulated = np.array([cf.is_simulated(ds) for ds in given])
    variables |= {
        "kind": ("model", kinds, describe("kind of estimate", None)),
        "first_fitted_year": ("model", np.array([one.years[0] for one in each])),
        "last_fitted_year": ("model", np.array([one.years[-1] for one in each])),
        "simulated": ("model", are_simulated),
    }

    # The estimates may be of different records, so the result credits the sources of them all.
    of_all = {
        name: cf.joined(*(str(ds.attrs.get(name, "")) for ds in given))
        for name in ("history", "references", "provenance")
    }
    of_all |= {"data_origin": "simulated"} if are_simulated.any() else {}
    parent = xr.Dataset(attrs=of_all)
    call = f"compare({names})"
    attrs = cf.global_attributes("model comparison", "Model comparison", call, parent)
    return cf.dataset(variables, {"model": names}, attrs | {"comment": COMMENT})
