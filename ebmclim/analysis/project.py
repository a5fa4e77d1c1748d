"""`project`: a fit's future under forcing scenarios, as quantiles."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ..data import cf
from ..errors import EbmclimError, flag, notify, one_of, whole_number
from . import ensemble
from .fitted import Fitted, not_converged
from .futures import Futures
from .parallel import for_each, thread_count

LAST_YEAR = 2500
MANY_REDRAWN = 0.05
QUANTILES = (0.05, 0.17, 0.5, 0.83, 0.95)
_HEAT = {"long_name": "heat content of the model's deep ocean relative to 1850-1900"}


def levels_of(quantiles: Any) -> np.ndarray:
    try:
        levels = np.atleast_1d(np.asarray(quantiles, dtype=float))
    except (TypeError, ValueError):
        levels = np.array([])
    if levels.ndim != 1 or not levels.size or not ((levels >= 0) & (levels <= 1)).all():
        raise EbmclimError(f"quantiles is {quantiles!r}. Give numbers from 0 to 1, such as 0.05.")
    return np.unique(levels)


def kinds_of(uncertainty: Any) -> tuple[str, ...]:
    several = isinstance(uncertainty, Iterable) and not isinstance(uncertainty, str)
    given = uncertainty if several else [] if uncertainty is None else [uncertainty]
    chosen = {one_of(kind, "uncertainty", ensemble.UNCERTAINTIES) for kind in given}
    return tuple(kind for kind in ensemble.UNCERTAINTIES if kind in chosen)


def futures_of(fitted: Fitted, scenarios: Any, end: int, align: bool) -> Futures:
    past = fitted.found.years
    if not past[-1] < whole_number(end, "end", 0) <= LAST_YEAR:
        raise EbmclimError(f"end is {end}. Choose a year from {past[-1] + 1} to {LAST_YEAR}.")
    return Futures(scenarios, past, end, flag(align, "align"))


def project(
    fit: xr.Dataset,
    scenarios: Any,
    *,
    end: int = 2100,
    quantiles: Any = QUANTILES,
    draws: int = 10_000,
    uncertainty: Any = ensemble.UNCERTAINTIES,
    align: bool = True,
    seed: int = 0,
) -> xr.Dataset:
    fitted = Fitted.of(fit, "project")
    levels, kinds = levels_of(quantiles), kinds_of(uncertainty)
    draws, seed = whole_number(draws, "draws", 1), whole_number(seed, "seed", 0)
    futures, spec = futures_of(fitted, scenarios, end, align), fitted.spec
    elements, last = list(fitted.elements()), fitted.smoothed()[..., 2, -1].ravel()
    size = (len(elements), len(futures.names))
    values = np.full((len(ensemble.VARIABLES), *size, len(levels), len(futures.years)), np.nan)
    forcing, shift = np.full((*size, len(futures.years)), np.nan), np.full(size, np.nan)
    redrawn, failures = np.zeros(len(elements), np.int64), {}

    def work(n: int) -> None:
        element = elements[n]
        try:
            if not element.converged:
                raise not_converged("project")
            members = ensemble.draw(element, draws if kinds else 1, kinds, seed)
        except EbmclimError as error:
            if not fitted.shape:
                raise
            failures[n] = str(error)
            return
        redrawn[n] = members.redrawn
        forcing[n], shift[n] = futures.joined(element.record, last[n])
        run = ensemble.paths(
            members, forcing[n], spec.efficacy, element.record.exact, spec.heat_factor, seed
        )
        for year, now in enumerate(run):
            values[:, n, ..., year] = ensemble.sorted_quantiles(now, levels)

    for_each(work, len(elements), thread_count(None), "Projecting")
    report(failures, redrawn, draws)
    for notice in futures.jumps(elements[0].record):
        notify(notice)
    batch = tuple(fitted.found.batch)

    def stored(array: np.ndarray, *dims: str) -> tuple[Any, ...]:
        return (*batch, *dims), array.reshape(fitted.shape + array.shape[1:])

    variables = {
        name: stored(array, "scenario", "quantile", "time")
        for name, array in zip(ensemble.VARIABLES, values, strict=True)
    }
    variables["ocean_heat_content"] += (_HEAT,)
    variables["forcing"] = stored(forcing, "scenario", "time")
    variables["forcing_shift"] = stored(shift, "scenario")
    variables["redrawn"] = stored(redrawn)
    attrs = attributes(fit, futures, "project", draws, kinds, seed)
    coords = fitted.found.coords | {"scenario": futures.names, "quantile": levels}
    return cf.dataset(variables, coords, attrs, futures.years)


def attributes(
    fit: xr.Dataset, futures: Futures, call: str, draws: int, kinds: tuple[str, ...], seed: int
) -> dict[str, Any]:
    return cf.global_attributes(
        "projection",
        "Projection of a fitted two-layer energy balance model",
        f"{call}({futures.names}, end={futures.years[-1]}, draws={draws}, uncertainty={kinds}, "
        f"align={futures.align}, seed={seed})",
        fit,
        comment=fit.attrs.get("comment", ""),
        provenance=futures.provenance,
        uncertainty=" ".join(kinds) or "none",
        draws=draws,
    )


def report(failures: dict[int, str], redrawn: np.ndarray, draws: int) -> None:
    if failures:
        notify(
            f"{len(failures)} of {len(redrawn)} fits could not be projected. "
            f"The first: {failures[min(failures)]}"
        )
    share = redrawn / (redrawn + draws)
    if (share > MANY_REDRAWN).any():
        which = f"In {(share > MANY_REDRAWN).sum()} of {len(share)} fits, up to " * (len(share) > 1)
        notify(
            f"{which}{share.max():.0%} of the parameter draws had a negative parameter or an "
            "unstable step and were drawn again. The normal approximation is poor here, and the "
            "upper quantiles may be too low."
        )
