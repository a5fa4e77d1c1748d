"""From any estimate's Dataset to what its kind can do."""

import importlib
from types import ModuleType
from typing import Any

import pandas as pd
import xarray as xr

from ..datasets import cf
from ..errors import EbmclimError
from .members import Member
from .stored import Estimates

KINDS = ("fit", "emulator", "posterior")


def _module(ds: xr.Dataset, name: str, call: str) -> ModuleType:
    """Each kind's folder has modules of the same names, which load when they are needed."""
    cf.check_format(ds)
    if (kind := cf.content_of(ds)) not in KINDS:
        raise EbmclimError(
            f"{call}() needs a fit, a posterior or an emulator, whole, and this Dataset is none. "
            "Call .ebmss.fit() or .ebmss.posterior() first."
        )
    return importlib.import_module(f".{kind}.{name}", __package__)


def members_of(ds: xr.Dataset, call: str) -> Estimates[Member]:
    members: Estimates[Member] = _module(ds, "drawing", call).members_of(ds, call)
    return members


def interval(
    ds: xr.Dataset, name: str, *, level: float, method: str, **options: Any
) -> xr.DataArray:
    if cf.content_of(ds) != "posterior":
        from .fit.interval import interval as of_fit

        return of_fit(ds, name, level=level, method=method, **options)
    from .posterior.summary import interval as of_posterior

    if method not in ("profile", "posterior"):
        raise EbmclimError("A posterior's interval is that of its draws. Leave out method=.")
    return of_posterior(ds, name, level)


def summary(ds: xr.Dataset) -> pd.DataFrame:
    return _module(ds, "summary", "summary").summary(ds)
