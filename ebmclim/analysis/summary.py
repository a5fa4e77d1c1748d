"""`summary`: a fit's estimates as a table."""

import numpy as np
import pandas as pd
import xarray as xr

from ..data import cf, vocabulary
from .fitted import Fitted
from .specification import PARAMETERS


def summary(fit: xr.Dataset) -> pd.DataFrame:
    fitted = Fitted.of(fit, "summary")
    fit, spec = fitted.ds, fitted.spec
    labels: list[str] = []
    unit_names: list[str | None] = []
    estimates: list[np.ndarray] = []
    errors: list[np.ndarray] = []
    for name, (_, unit) in vocabulary.ESTIMATED.items():
        if name not in fit.variables or "time" in fit.variables[name].dims:
            continue
        dim = PARAMETERS.get(name)
        own = [f"{name}/{source}" for source in spec.sources[dim]] if dim else [name]
        labels, unit_names = labels + own, unit_names + [unit] * len(own)
        for columns, variable in ((estimates, name), (errors, f"{name}_standard_error")):
            columns.append(fitted.values(variable, *filter(None, [dim])).reshape(-1, len(own)))
    estimate, error = np.hstack(estimates), np.hstack(errors)
    notes = np.full(estimate.shape, "", object)
    notes[np.isnan(estimate)] = "no data"
    notes[np.isinf(estimate)] = "no finite value"
    places = [labels.index(spec.labels[i]) for i in spec.shown]
    for variable, note in (("on_boundary", "on boundary"), ("fixed", "fixed")):
        flagged = fitted.values(variable, "parameter").reshape(len(notes), -1)
        notes[:, places] = np.where(flagged, note, notes[:, places])
    notes[~fitted.values("converged").ravel().astype(bool)] = "NOT CONVERGED"
    levels = [fit[dim].values for dim in fitted.found.batch]
    index = pd.MultiIndex.from_product([*levels, labels], names=[*fitted.found.batch, "parameter"])
    table = pd.DataFrame(
        {
            "estimate": estimate.ravel(),
            "standard_error": error.ravel(),
            "units": unit_names * len(estimate),
            "note": notes.ravel(),
        },
        index if levels else index.get_level_values(0),
    )
    table.columns.name = cf.SIMULATED if cf.is_simulated(fit) else None
    table.attrs["comment"] = fit.attrs.get("comment", "")
    return table
