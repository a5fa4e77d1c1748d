"""What the parts of the accessor share."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import pandas as pd
import xarray as xr

Scenario = str | xr.Dataset | xr.DataArray
Scenarios = Scenario | Sequence[Scenario] | Mapping[str, Scenario]
OneChange: TypeAlias = xr.Dataset | xr.DataArray | pd.DataFrame | str | os.PathLike[str]
Changes: TypeAlias = OneChange | Sequence[OneChange] | Mapping[str, OneChange]
Covariates = str | xr.DataArray | Sequence[str | xr.DataArray] | Mapping[str, xr.DataArray]


class Base:
    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds
