"""The table that `summary` gives for estimates with standard errors."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..datasets import cf, vocabulary
from ..datasets.view import Batch


def estimates_table(
    ds: xr.Dataset,
    batch: Batch,
    each: Sequence[Mapping[str, tuple[float, float, str]] | str],
    order: Sequence[str],
    comment: str,
) -> pd.DataFrame:
    """From each element's estimate, error and note by label, or the reason why it has none."""
    known = dict.fromkeys(label for rows in each if not isinstance(rows, str) for label in rows)
    labels = sorted(known or ["ecs", "tcr"], key=lambda label: order.index(label.split("/")[0]))
    table = []
    for rows in each:
        absent = "not in this model"
        if isinstance(rows, str):
            rows, absent = {}, "masked" if "masked" in rows else "NOT CONVERGED"
        for label in labels:
            value, error, note = rows.get(label, (np.nan, np.nan, absent))
            table.append((value, error, vocabulary.ESTIMATED[label.split("/")[0]][1], note))
    index = batch.index(pd.Index(labels, name="parameter"))
    frame = Summary(table, index, ["estimate", "standard_error", "units", "note"])
    frame.columns.name = cf.SIMULATED if cf.is_simulated(ds) else None
    frame.attrs["comment"] = comment
    return frame


class Summary(pd.DataFrame):
    """A DataFrame that prints all of its columns. pandas would hide the ranges in the middle."""

    def __repr__(self) -> str:
        in_full = ("display.max_columns", None, "display.expand_frame_repr", False)
        with pd.option_context(*in_full, "display.precision", 4):
            return str(super().__repr__())
