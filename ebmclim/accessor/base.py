"""What the parts of the accessor share."""

from collections.abc import Mapping, Sequence

import xarray as xr

Scenario = str | xr.Dataset | xr.DataArray
Scenarios = Scenario | Sequence[Scenario] | Mapping[str, Scenario]
Covariates = str | xr.DataArray | Sequence[str | xr.DataArray] | Mapping[str, xr.DataArray]


class Base:
    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds
