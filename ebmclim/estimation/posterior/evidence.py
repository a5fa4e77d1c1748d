"""From a record's many sources to one series of each kind, with the error that they share.

Providers use the same stations, ships and floats, so averaging them removes little error. Their
mean is therefore given the error of a single source, to which their disagreement is added.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...datasets import baselines, fills
from ...errors import EbmclimError, spans
from ...models.historical import SERIES, Evidence
from ...statespace.system import Array
from .priors import Prior

MIN_YEARS = 20
# Standard errors where none are given, by year and straight between: about those of HadCRUT5 in K,
# and of IAP's heat content to 2000 m in ZJ.
USUAL_ERRORS = {
    "gmst": ((1850, 1900, 1950, 1970), (0.09, 0.06, 0.055, 0.02)),
    "ocean_heat_content": ((1955, 1990, 2005), (35.0, 15.0, 6.0)),
    "energy_imbalance": ((2000,), (0.0,)),
}
TRANSIENT = 0.45  # K per W m-2, roughly: it only places the offset's prior


class Record(NamedTuple):
    """One element's arrays, with the years last."""

    years: np.ndarray
    series: Mapping[str, Array]  # those that it has of SERIES, their uncertainties and el_nino
    labels: Mapping[str, list[str]]  # by the names of SERIES
    heat_share: Array
    forcing_years: np.ndarray
    components: tuple[str, ...]
    forcing: Array  # by (component, forcing year), in W m-2

    def until(self, last: int, first: int = 0) -> "Record":
        kept, driven = baselines.within(self.years, (first, last)), self.forcing_years <= last
        return self._replace(
            years=self.years[kept],
            series={name: values[..., kept] for name, values in self.series.items()},
            forcing_years=self.forcing_years[driven],
            forcing=self.forcing[:, driven],
        )


def _mean(values: Array) -> Array:
    return np.asarray(baselines.mean_over(values, np.array(True)))


def running_mean(values: Array, half: int) -> Array:
    """Over the values within so many years to either side."""
    padded = np.pad(values, half, constant_values=np.nan)
    return _mean(np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1))


def _distinct(rows: Array) -> list[int]:
    """The rows that have values, but for any that only repeats a longer one."""
    counts, kept = (~np.isnan(rows)).sum(axis=1), list[int]()
    for i in np.argsort(-counts, stable=True)[: (counts > 0).sum()]:
        gaps = [(rows[i] - rows[j])[~np.isnan(rows[i])] for j in kept]
        if not any(len(gap) > 2 and np.ptp(gap) <= 1e-5 * np.nanstd(rows[i]) for gap in gaps):
            kept.append(int(i))
    return sorted(kept)


def aligned(rows: Array, name: str) -> Array:
    """The rows shifted to agree as well as they can, and to keep their mean level."""
    seen = ~np.isnan(rows)
    links = np.diag(seen.sum(axis=1)) - seen @ (seen / np.maximum(seen.sum(axis=0), 1)).T
    if name != "gmst" and np.linalg.matrix_rank(links, 1e-8) < seen.any(axis=1).sum() - 1:
        raise EbmclimError(
            f"Some sources of {name} share no year with the others, so their levels cannot be "
            "matched. Leave those out."
        )
    apart = np.nansum(rows - _mean(rows.T), axis=1)
    return np.asarray(rows - (np.linalg.pinv(links, 1e-10, hermitian=True) @ apart)[:, None])


def _carried(rows: Array) -> Array:
    """A source that ends goes on as the others do, so that their mean does not jump."""
    out = rows.copy()
    last = rows.shape[1] - 1 - (~np.isnan(rows[:, ::-1])).argmax(axis=1)
    for t in range(last.min() + 1, last.max() + 1):
        out[last < t, t] = out[last < t, t - 1] + _mean(rows[:, t] - rows[:, t - 1])
    return out


def shares(record: Record, name: str) -> Array:
    """What each source is divided by to stand for the whole Earth, by (source, 1)."""
    return record.heat_share[:, None] if name == "ocean_heat_content" else np.ones((1, 1))


def _pooled(record: Record, name: str) -> tuple[Array, Array]:
    """One series, and its standard error."""
    blank = np.full((1, len(record.years)), np.nan)
    rows = record.series.get(name, blank)
    stated = np.broadcast_to(record.series.get(f"{name}_uncertainty", blank), rows.shape)
    part = np.broadcast_to(shares(record, name) if name in record.series else 1.0, (len(rows), 1))
    if not (kept := _distinct(rows / part)):
        return blank[0], np.zeros(len(record.years))
    rows = aligned(rows[kept] / part[kept], name)
    mean, count = _mean(rows.T), (~np.isnan(rows)).sum(axis=0)
    variances = _mean(np.where(np.isnan(rows), np.nan, stated[kept] / part[kept]).T ** 2)
    error = np.interp(record.years, *USUAL_ERRORS[name]) / part[kept].mean()
    if (known := ~np.isnan(variances)).any():  # where none is stated, the nearest are a guide
        nearest = np.interp(record.years, record.years[known], np.sqrt(variances[known]))
        error = np.where(record.years < record.years[known][0], np.maximum(error, nearest), nearest)
    spread = np.nansum((rows - mean) ** 2, axis=0) / np.where(count > 1, count - 1, np.nan)
    return _mean(_carried(rows).T), np.sqrt(error**2 + np.nan_to_num(running_mean(spread, 5)))


def evidence_of(record: Record) -> Evidence:
    years, place = record.forcing_years, record.years - record.forcing_years[0]
    observed, errors = (
        np.full((len(years), len(SERIES)), np.nan),
        np.zeros((len(years), len(SERIES))),
    )
    for i, name in enumerate(SERIES):
        observed[place, i], errors[place, i] = _pooled(record, name)
    el_nino = np.zeros(len(years))
    if (index := record.series.get("el_nino")) is not None:
        # Its slow part is the warming itself, which it must not explain away.
        el_nino[place] = np.nan_to_num(index - running_mean(index, 15))
    return Evidence(years, observed, errors, el_nino, record.components, record.forcing.T)


def covers_baseline(years: np.ndarray, gmst: Array) -> bool:
    early = baselines.within(years, baselines.PREINDUSTRIAL) & ~np.isnan(gmst)
    return bool(early.sum() >= MIN_YEARS)


def offset_prior(evidence: Evidence) -> Prior:
    """GMST is taken as relative to 1850-1900, unless it has those years to show its own level."""
    early, gmst = baselines.within(evidence.years, baselines.PREINDUSTRIAL), evidence.observed[:, 0]
    warmed = TRANSIENT * evidence.forcing[early].sum(axis=1).mean()
    if covers_baseline(evidence.years, gmst):
        return Prior(float(_mean(gmst[early]) - warmed), 0.5)
    return Prior(-warmed, 0.1)


def doubts(record: Record, simulated: bool) -> list[str]:
    """Notes on a record. It raises if the record cannot be used."""
    for name, values in record.series.items():
        if np.isinf(values).any():
            when = spans(record.years[np.isinf(values).reshape(-1, len(record.years)).any(axis=0)])
            raise EbmclimError(f"{name} is infinite in {when}. Correct it; a missing value is NaN.")
        fills.require_none(values, record.years, name)
        if name.endswith("uncertainty") and (values < 0).any():
            raise EbmclimError(f"{name} has negative values. Give standard deviations.")
    gmst = record.series["gmst"]
    if (count := (~np.isnan(gmst)).any(axis=0).sum()) < MIN_YEARS:
        raise EbmclimError(
            f"GMST has values in too few years: {count}, where a posterior needs at least "
            f"{MIN_YEARS}. Use a longer record."
        )
    if covers_baseline(record.years, _mean(gmst.T)):
        return []
    if np.abs(level := np.nanmean(gmst)) > 10:
        raise EbmclimError(
            f"GMST has a mean of {level:.1f} K, and too few years of 1850-1900 to show its "
            "baseline. Make it relative to those years, as ebmclim.assemble does."
        )
    return baselines.doubts(gmst, record.years, record.labels["gmst"], simulated)
