"""A lazy result for a Dataset of scenarios that is chunked with Dask. Each chunk is one task."""

import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

from ..datasets import cf, emissions
from ..datasets.scenarios import names_of
from ..errors import EbmclimError
from ..sources import emissions as catalog_emissions
from ..sources.scenarios import named
from .pipeline import Options

# From scenarios, and the keyword `options`, to the result of a call.
Call = Callable[..., xr.Dataset]


def _chunk_sizes(scenarios: object) -> tuple[int, ...]:
    """Those along `scenario`. There are none for anything but a chunked Dataset with that."""
    if not isinstance(scenarios, xr.Dataset):
        return ()
    for variable in scenarios.data_vars.values():
        if variable.chunks and "scenario" in variable.dims:
            return tuple(variable.chunksizes["scenario"])
    return ()


def _template(call: Call, scenarios: xr.Dataset, options: Options, name: str) -> xr.Dataset:
    """The result for one scenario of the catalog, which has the right variables and labels."""
    description = {
        "name": name,
        "provenance": str(scenarios.attrs.get("provenance", "")),
        "simulated": cf.is_simulated(scenarios),
        "interpolated": "interpolated" in str(scenarios.attrs.get("history", "")),
    }
    is_emitted = emissions.has_emissions(scenarios)
    stand_in = catalog_emissions.harmonised("ssp245") if is_emitted else named("rcp45")
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # Whatever concerns the real scenarios is said by the tasks.
        return call(stand_in._replace(**description), options=options)  # type: ignore[arg-type]


def _computed(call: Call, chunk: xr.Dataset, options: Options, template: xr.Dataset) -> xr.Dataset:
    result = call(chunk, options=options._replace(is_chunk=True))
    if "baseline_first_year" in result and "baseline_first_year" not in template:
        raise EbmclimError(
            "These scenarios start from rest, which a lazy result cannot know beforehand. Pass "
            "from_rest=True, or load the scenarios with .compute()."
        )
    return result


def _values(result: xr.Dataset, name: str, like: xr.Variable) -> np.ndarray:
    """A chunk in which every scenario failed may lack some variables."""
    if name in result.variables:
        return result.variables[name].transpose(*like.dims).values
    shape = [result.sizes[dim] for dim in like.dims]
    return np.full(shape, "" if like.dtype.kind == "O" else np.nan, like.dtype)


def lazily(call: Call, scenarios: object, options: Options) -> xr.Dataset:
    """The result of the call. It is lazy if the scenarios are chunked along `scenario`."""
    sizes = _chunk_sizes(scenarios)
    if not sizes or not isinstance(scenarios, xr.Dataset):
        return call(scenarios, options=options)
    import dask.array
    from dask import delayed

    names = names_of(scenarios, None, "custom")
    scenarios = scenarios.assign_coords(scenario=names)
    template = _template(call, scenarios, options, names[0])
    ends = np.cumsum(sizes)
    chunks = [
        scenarios.isel(scenario=slice(end - n, end)) for n, end in zip(sizes, ends, strict=True)
    ]

    def compute(chunk: xr.Dataset) -> xr.Dataset:
        return _computed(call, chunk, options, template)

    results = [delayed(compute)(chunk) for chunk in chunks]
    lazy = template.drop_dims("scenario").assign_coords(scenario=cf.coordinate("scenario", names))
    for name, like in template.variables.items():
        if "scenario" not in like.dims or name == "scenario":
            continue
        axis = like.dims.index("scenario")
        parts = [
            dask.array.from_delayed(
                delayed(_values)(result, name, like),
                (*like.shape[:axis], size, *like.shape[axis + 1 :]),
                like.dtype,
            )
            for result, size in zip(results, sizes, strict=True)
        ]
        data = dask.array.concatenate(parts, axis)
        lazy[name] = xr.Variable(like.dims, data, like.attrs, like.encoding)
    lazy.attrs["history"] = lazy.attrs["history"].replace(str(names[:1]), str(names))
    return lazy.set_coords([name for name in template.coords if name in lazy.data_vars])
