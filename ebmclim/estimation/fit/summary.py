"""`summary`: a fit's estimates as a table."""

import numpy as np
import pandas as pd
import xarray as xr

from ...datasets import vocabulary
from ..tables import estimates_table
from .elements import FitElement, Fitted
from .estimate import CAVEAT, PAPER_UNITS


def _rows(element: FitElement) -> dict[str, tuple[float, float, str]]:
    labels = element.spec.axes["parameter"]
    fixed = element.spec.by_label(element.held)
    edges = {label for label, edge in zip(labels, element.results.on_boundary, strict=True) if edge}
    rows = {}
    for label, (value, error) in element.by_label().items():
        notes = {
            "NOT CONVERGED": not element.results.converged,
            "fixed": label in fixed,
            "on boundary": label in edges,
            "no finite value": np.isinf(value),
            "no data": np.isnan(value),
        }
        rows[label] = value, error, next((note for note, applies in notes.items() if applies), "")
    return rows


def summary(fit: xr.Dataset) -> pd.DataFrame:
    fitted = Fitted.of(fit, "summary")
    each = [one if isinstance(one, str) else _rows(one) for one in fitted.elements]
    unconverted = any(
        not isinstance(one, str) and one.spec.heat_units == "paper" for one in fitted.elements
    )
    comment = CAVEAT + f" {PAPER_UNITS}" * unconverted
    return estimates_table(
        fitted.ds, fitted.observed.batch, each, list(vocabulary.ESTIMATED), comment
    )
