"""The first stage: from whatever a user gives as scenarios to each one's forcing by component."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..datasets import emissions, scenarios
from ..datasets.emissions import Emissions
from ..datasets.scenarios import Failure, Scenario
from ..datasets.view import text
from ..errors import EbmclimError, listing
from ..sources.scenarios import catalog_name, named
from .emitting.scenarios import as_forcing


def load_scenarios(given: object, end: int) -> list[Scenario | Failure]:
    """Names, Datasets and DataArrays, alone or mixed in a list or in a mapping from new names.

    Emissions are turned into forcing up to the year `end`.
    """
    loaded = _load(given, key=None)
    if not loaded:
        raise EbmclimError("There are no scenarios. Give at least one, such as 'ssp245'.")
    counts = Counter(scenario.name for scenario in loaded)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise EbmclimError(
            f"More than one scenario is named {listing(repeated)}. Give each name once. A mapping "
            "gives new names, as in {'Mine': edited}."
        )
    emitted = [one for one in loaded if isinstance(one, Emissions)]
    converted = iter(as_forcing(emitted, end) if emitted else [])
    return [next(converted) if isinstance(one, Emissions) else one for one in loaded]


def _load(given: object, key: str | None) -> Sequence[Scenario | Emissions]:
    """`key` is the name under which this was given in a mapping, if it was."""
    if isinstance(given, Scenario | Emissions):
        return [given]
    if isinstance(given, xr.Dataset) and emissions.has_emissions(given):
        return emissions.from_dataset(given, key)
    if isinstance(given, xr.Dataset):
        return scenarios.from_dataset(given, key)
    if isinstance(given, xr.DataArray) and given.dtype.kind in "UOST":
        return _load([text(name) for name in np.ravel(given.values)], key)
    if isinstance(given, xr.DataArray):
        return scenarios.from_array(given, key)
    if isinstance(given, pd.Series | pd.DataFrame) or hasattr(given, "timeseries"):
        raise EbmclimError(
            f"A scenario cannot be a {type(given).__name__}. Pass an IAMC table through "
            "ebmclim.read_scenarios, or give a DataArray of total forcing over time, with units."
        )

    if isinstance(given, Mapping):
        loaded = [one for name, value in given.items() for one in _load(value, text(name))]
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes):
        loaded = [one for value in given for one in _load(value, None)]
    else:
        loaded = [named(catalog_name(given))]
    if key is None:
        return loaded
    if len(loaded) == 1:
        return [loaded[0]._replace(name=key)]
    return [one._replace(name=f"{key}/{one.name}") for one in loaded]
