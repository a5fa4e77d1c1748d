"""`read_scenarios`: a table of scenarios from integrated assessment models, as a Dataset."""

import csv
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..datasets import cf, components, scenarios
from ..datasets.scenarios import LONGEST_STEP, Scenario
from ..errors import EbmclimError, listing, notify
from ..reading.iamc import forcing, lines
from ..reading.iamc.table import Key, Series, read_table
from ..reading.tables.cells import NOT_TEXT
from ..runtime.inputs import reading


def read_scenarios(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    variables: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
) -> xr.Dataset:
    r"""Read scenarios from a table in the IAMC format, as integrated assessment models report them.

    Only the region World is used, and only the variables that are forcing. Years between those
    that have values are interpolated linearly.

    Parameters
    ----------
    source
        The path of a text table or xlsx workbook, a DataFrame, or a ``pyam.IamDataFrame``.
    variables
        The variables to read, if the table has several sets of forcing. In each pattern ``*``
        stands for any text, as in ``"*|MAGICCv7.5.3|*"``.
    sheet
        A workbook's sheet, by name or number. By default the one named ``data``.

    Returns
    -------
    xarray.Dataset
        ``forcing_components`` in W m-2 by ``time``, ``scenario`` and ``component``, with each
        scenario's ``model``. If models share a scenario's name, all are named ``model/scenario``.

    Examples
    --------
    >>> import ebmclim
    >>> from pathlib import Path
    >>> _ = Path("iam.csv").write_text(
    ...     "Model,Scenario,Region,Variable,Unit,2020,2030\n"
    ...     "Mine,Low,World,Effective Radiative Forcing|Anthropogenic|CO2,W/m^2,2.2,2.6"
    ... )
    >>> table = ebmclim.read_scenarios("iam.csv")
    >>> table.forcing_components.sel(component="CO2", time="2025").round(2).item()
    2.4
    """
    is_wanted = _chooser(variables)
    is_file = isinstance(source, str | os.PathLike)
    label = Path(source).name if isinstance(source, str | os.PathLike) else "The table"
    try:
        table, provenance = _read(source, sheet, is_wanted)
        if not table:
            raise EbmclimError(
                "it has no variable of forcing, such as 'Effective Radiative Forcing|Anthropogenic"
                "|CO2'" + (", among those that variables= chooses." if variables else ".")
            )
        names = _names(table)
        each = [_scenario(name, given) for name, given in zip(names, table.values(), strict=True)]
    except OSError as error:
        raise EbmclimError(
            f"Cannot read {source}: {error.strerror or error}. Give the path of a local file."
        ) from error
    except csv.Error as error:
        raise EbmclimError(
            f"{label}: {error}. Check that every quotation mark is closed."
        ) from None
    except EbmclimError as error:
        raise EbmclimError(f"{label}: {error}") from None

    if sparse := [scenario.name for scenario, step in each if step > LONGEST_STEP]:
        notify(
            f"{label}: {listing(sparse, 10)} have steps of more than {LONGEST_STEP} years, which "
            "are interpolated linearly."
        )
    call = f"read_scenarios({label if is_file else 'table'!r}, {variables=})"
    if any(scenario.interpolated for scenario, _ in each):
        call += "; interpolated linearly between the years given"
    attrs: dict[str, Any] = {"provenance": provenance}
    if any("SIMULATED" in model for model, _ in table):
        attrs["data_origin"] = "simulated"
    attrs = cf.global_attributes("scenarios", "Scenarios from an IAMC table", call, **attrs)
    ds = scenarios.to_dataset([scenario for scenario, _ in each], attrs, with_dimension=True)
    models = xr.Variable("scenario", [model for model, _ in table])
    return ds.assign_coords(model=cf.coordinate("model", models))


def _chooser(variables: object) -> Callable[[str], bool]:
    """The test of whether a variable of the table is to be read."""
    patterns = [variables] if isinstance(variables, str) else variables or ["*"]
    if not isinstance(patterns, Iterable) or not all(isinstance(one, str) for one in patterns):
        raise EbmclimError(
            f"variables is {variables!r}. Give a name or pattern, or a list of them."
        )
    chosen = re.compile("|".join(re.escape(one).replace(r"\*", ".*") for one in patterns), re.I)
    return cache(lambda name: bool(chosen.fullmatch(name) and forcing.parse(name)))


def _read(
    source: object, sheet: str | int | None, is_wanted: Callable[[str], bool]
) -> tuple[dict[Key, dict[str, Series]], str]:
    """Each scenario's series, and the provenance of a file."""
    if isinstance(source, pd.DataFrame) or hasattr(source, "timeseries"):
        return read_table(lines.of_frame(source), is_wanted), ""
    if not isinstance(source, str | os.PathLike):
        raise EbmclimError(
            f"it is a {type(source).__name__}. Give a path, a DataFrame or a pyam.IamDataFrame."
        )
    path = reading(Path(source).expanduser())
    table = read_table(lines.of_file(path, sheet), is_wanted)
    with path.open("rb") as stream:
        return table, f"{path.name}: sha256 {hashlib.file_digest(stream, 'sha256').hexdigest()}"


def _names(keys: Iterable[Key]) -> list[str]:
    """Each scenario's name, less the apostrophe with which `to_iamc` keeps some names as text."""
    models, names = zip(*keys, strict=True)
    plain = [n[1:] if n.startswith("'") and NOT_TEXT.fullmatch(n[1:]) else n for n in names]
    if len(set(plain)) == len(plain):
        return plain
    return [f"{model}/{name}" for model, name in zip(models, plain, strict=True)]


def _scenario(name: str, given: dict[str, Series]) -> tuple[Scenario, int]:
    """The scenario, and its longest step in years."""
    try:
        if not given:
            raise EbmclimError("its forcing has no values. Fill its rows, or remove them.")
        years, by_component, longest_step = forcing.forcing_of(given)
        names = components.standard_names(list(by_component), "it")
    except EbmclimError as error:
        raise EbmclimError(f"in the scenario {name!r}, {error}") from None
    values = np.column_stack(list(by_component.values()))
    return Scenario(name, years, tuple(names), values, interpolated=longest_step > 1), longest_step
