"""Observations and fits as the panels draw them: checked, in order, and in the usual units."""

import xarray as xr

from ..datasets import cf, observations, units
from ..datasets.cf import Contents
from ..datasets.view import View


def tidied(ds: xr.Dataset) -> xr.Dataset:
    view = View(ds)
    observed = observations.single(view, "This plot")
    more: Contents = {}
    attrs = {"data_origin": "simulated"} if cf.is_simulated(ds) else {}
    if cf.content_of(ds) == "fit":
        from ..estimation.fit.block import fields
        from ..estimation.fit.elements import read

        element = read(ds, "plot").single("This plot")
        observed = element.observations()
        attrs["heat_units"] = element.spec.heat_units
        observed.labels |= element.spec.axes
        more = {
            n: (dims[::-1], v.T) for n, (dims, v) in fields(element.results, element.spec).items()
        }
        more["converged"] = ((), element.results.converged)
    if "energy_imbalance" in view:
        flux = observations.series(view, "energy_imbalance", "imbalance_source", units.FLUX)
        if flux.ndim == 2:
            observed.labels["imbalance_source"] = view.labels("imbalance_source")
            more["energy_imbalance"] = (("time", "imbalance_source"), flux.values.T)
    if "forcing_components" in view:
        by_component = observations.series(view, "forcing_components", "component", units.FLUX)
        if by_component.ndim == 2:
            observed.labels["component"] = view.labels("component")
            more["forcing_components"] = (("time", "component"), by_component.values.T)
    for name, (dim, base) in observations.VARIABLES.items():
        shift = ds.variables.get(f"{name}_shift")
        if dim and shift is not None and set(shift.dims) <= {dim}:
            factor = units.require(shift.attrs.get("units", base), base, f"{name}_shift").factor
            by_source = dict(zip(view.labels(dim), shift.values.reshape(-1) * factor, strict=False))
            in_order = [by_source.get(source, float("nan")) for source in observed.labels[dim]]
            more[f"{name}_shift"] = (dim, in_order)
    return observed.to_dataset(attrs, **more)
