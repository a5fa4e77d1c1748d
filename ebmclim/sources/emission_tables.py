"""The scenarios of an IAMC table as emissions: completed, checked and harmonised."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..datasets import emissions, harmonising
from ..datasets.emissions import Emissions
from ..datasets.scenarios import LONGEST_STEP, Scenario, report_failures, sparse_in_words
from ..datasets.species import CO2, NAMES
from ..errors import EbmclimError, listing, notify
from ..reading.iamc import emissions as iamc
from ..reading.iamc import forcing
from ..reading.iamc.table import Series
from . import emissions as catalog_emissions
from .scenarios import catalog_name


def donor(fill: object, argument: str) -> Emissions | None:
    """The one scenario that an argument names or holds, harmonised, with history before it."""
    if fill is None:
        return None
    if not isinstance(fill, xr.Dataset):
        return catalog_emissions.harmonised(catalog_name(fill))
    given, *others = emissions.from_dataset(fill, None)
    if others:
        raise EbmclimError(f"{argument} has several scenarios. Select one.")
    history = catalog_emissions.history()
    try:
        later, excess = harmonising.continuing(given, history)
    except EbmclimError as error:
        raise EbmclimError(f"In {argument}, {error}") from None
    harmonising.report([given], {given.name: excess}, history)
    return harmonising.with_history(later, history, history.years[0])


def _other_forcing(name: str, given: Mapping[str, Series]) -> Scenario | None:
    """The forcing of land use and of contrails, if the table has it beside the emissions."""
    rows = {
        variable: series
        for variable, series in given.items()
        if (parsed := forcing.parse(variable)) and parsed.quantity in ("land_use", "contrails")
    }
    if not rows:
        return None
    years, by_component, _ = forcing.forcing_of(rows)
    return Scenario(name, years, tuple(by_component), np.column_stack([*by_component.values()]))


def _completed(name: str, as_read: iamc.Emitted, fill: Emissions | None) -> Emissions:
    values = np.full((len(as_read.years), len(NAMES)), np.nan)
    if fill is not None:
        values = fill.during(as_read.years)
    if as_read.total_co2 is not None:  # Both parts act alike, so the split changes only the labels.
        today = catalog_emissions.history().values[-1, CO2]
        values[:, CO2] = np.outer(as_read.total_co2, today / today.sum())
    for place, series in as_read.by_species.items():
        values[:, place] = series
    return Emissions(name, as_read.years, values, interpolated=as_read.longest_step > 1)


def _report_unused(as_read: Mapping[str, iamc.Emitted], label: str) -> None:
    unused: dict[str, None] = {}
    for one in as_read.values():
        given_count = len(one.by_species) + 2 * (one.total_co2 is not None)
        unused |= dict.fromkeys(one.unknown + one.baskets * (given_count < len(NAMES)))
    if unused:
        notify(f"{label}: {listing(unused, 10)} are no single species, and are not used.")
    if sparse := [name for name, one in as_read.items() if one.longest_step > LONGEST_STEP]:
        notify(f"{label}: {sparse_in_words(sparse)}")


def scenarios_of(
    table: Mapping[str, dict[str, Series]], fill: Emissions | None, harmonise: bool, label: str
) -> list[Emissions]:
    """Each scenario of a table. Beside sound ones, one that cannot be used is named and is NaN."""
    history = catalog_emissions.history()
    each = []
    as_read = {}
    excess = {}
    failures = {}
    for name, given in table.items():
        try:
            as_read[name] = iamc.emitted(given)
            as_given = _completed(name, as_read[name], fill)._replace(
                harmonise=harmonise, forcing=_other_forcing(name, given)
            )
            later, excess[name] = harmonising.continuing(as_given, history)
        except EbmclimError as error:
            failures[name] = str(error)
            each.append(Emissions(name, history.years[-1:], np.full((1, len(NAMES)), np.nan)))
            continue
        harmonised = harmonising.with_history(later, history, as_given.years[0])
        each.append(harmonised if harmonise else as_given)

    if len(failures) == len(table):
        name, reason = next(iter(failures.items()))
        raise EbmclimError(f"in the scenario {name!r}, {reason}")
    report_failures(failures, len(table))
    _report_unused(as_read, label)
    if words := harmonising.largest_change(excess, history):
        notify(f"{label}: {words} To keep them as they are, pass harmonise=False.")
    return each
