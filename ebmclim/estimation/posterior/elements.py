"""A posterior's Dataset back as draws and records. Masked draws are left out."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ...datasets import observations
from ...datasets.view import Batch, View, by_element, spread_over
from ...errors import EbmclimError
from ...models.historical import SERIES
from ...runtime.limits import require_room
from ...statespace.system import Array
from .. import members
from ..stored import Stored, edited
from . import layout
from .estimate import own_part
from .evidence import PosteriorRecord
from .priors import Prior

_CORE = (*observations.CORE, "layer", "parameter", "forcing_year")
_OURS = (*_CORE, "chain", "draw", "checksum", "heat_share", *layout.FLAGS, *layout.USED)


class PosteriorElement(NamedTuple):
    record: PosteriorRecord
    priors: dict[str, Prior]
    draws: dict[str, Array]  # by label, in the order of their checksums
    chains: np.ndarray | None  # their places by (chain, draw), if they still form whole chains
    converged: bool


def _places(view: View, draws: Batch, kept: np.ndarray) -> np.ndarray | None:
    if not kept.all() or "chain" not in view or "draw" not in view or draws.size < 8:
        return None
    chain, draw = (
        np.unique(view.array(n, draws), return_inverse=True)[1] for n in ("chain", "draw")
    )
    whole = (
        (chain.max() + 1) * (draw.max() + 1) == len({*zip(chain, draw, strict=True)}) == draws.size
    )
    return (
        np.lexsort((draw, chain)).reshape(chain.max() + 1, -1) if whole and draw.max() > 6 else None
    )


def _records(view: View, batch: Batch) -> list[PosteriorRecord]:
    labels, series = dict[str, list[str]](), {}
    for name in (name for name in layout.USED if name in view):
        source, unit = observations.KINDS[name]
        own = observations.series(view, name, source, unit)
        if set(own.dims) - {*batch.dims, source, "time"}:
            raise edited("posterior", name)
        series[name] = by_element(spread_over(own, batch, 1 + bool(source)), batch)
        labels |= {name: view.labels(str(source))} if name in SERIES else {}
    shares = np.ones((batch.size, 0))
    if "ocean_heat_content" in view:
        view.require(["heat_share"], "posterior")
        shares = view.numbers("heat_share", batch, "ocean_source")
    years = np.array(view.labels("forcing_year"), float).astype(int)
    forcing = view.numbers("forcing_agents", batch, "component", "forcing_year")
    names = np.array(view.labels("component"))
    order, span = np.argsort(names), np.argsort(years)
    if (np.diff(years[span]) != 1).any() or not set(view.years) <= set(years):
        raise edited("posterior", "forcing_year")
    return [
        PosteriorRecord(
            view.years,
            {name: values[n] for name, values in series.items()},
            labels,
            shares[n],
            years[span],
            tuple(map(str, names[order])),
            forcing[n][order][:, span],
        )
        for n in range(batch.size)
    ]


def elements_of(ds: xr.Dataset) -> tuple[xr.Dataset, Batch, list[PosteriorElement | str]]:
    """The Dataset in memory, and its elements. One without draws is the reason, as text."""
    require_room(ds.nbytes / 4, "All of these posteriors")
    view = View(ds.compute())
    if "checksum" not in view and "ecs" in view and "draw" not in view:
        raise EbmclimError(
            "This posterior's draws were averaged or otherwise reduced, and the mean of several "
            "climates is no climate that fits the record. Use the whole posterior, and reduce the "
            "result. For one central path, pass uncertainty=() to project()."
        )
    view.require(
        ["ecs", "checksum", "gmst", "forcing_agents", "prior_centre", "prior_width", "converged"],
        "posterior",
    )
    sizes = view.ds.variables["ecs"].sizes
    over = {"chain", "draw"}.union(
        *(view.ds.variables[n].dims for n in ("chain", "draw") if n in view)
    )
    if stray := set(sizes) & {*_CORE, view.time}:
        raise edited("posterior", f"the dimension {stray.pop()!r}")
    batch = view.batch({dim: n for dim, n in sizes.items() if dim not in over}, _OURS)
    draws = view.batch({dim: n for dim, n in sizes.items() if dim in over})
    both = Batch(batch.sizes | draws.sizes, {})
    stored = Stored(
        view,
        both,
        {d: view.labels(d) for d in ("layer", "component")},
        np.arange(both.size),
        "posterior",
    )
    labels, values = view.labels("parameter"), dict[str, Array]()
    for name in dict.fromkeys(label.split("/")[0] for label in labels):
        dim = layout.DIMENSIONS.get(name)
        rows = stored.take(name, *[dim] if dim else []).reshape(batch.size, draws.size, -1)
        keys = [f"{name}/{one}" for one in view.labels(dim)] if dim else [name]
        values |= dict(zip(keys, np.moveaxis(rows, -1, 0), strict=True))
    first_transfer = values.pop("heat_transfer/1", None)
    sums = view.numbers("checksum", both).reshape(batch.size, -1)
    priors = np.stack(
        [view.numbers(f"prior_{n}", batch, "parameter") for n in ("centre", "width")], -1
    )
    converged, found = view.numbers("converged", batch), list[PosteriorElement | str]()
    for n, record in enumerate(_records(view, batch)):
        own = {label: rows[n] for label, rows in values.items() if not np.isnan(rows[n]).all()}
        kept = np.isfinite(sum(own.values(), sums[n])) & ("ecs" in own)
        if not kept.any():
            failed = np.isnan(sums[n]).all() and converged[n] == 0
            found.append((members.not_converged if failed else members.masked)("posterior"))
            continue
        order = np.flatnonzero(kept)[np.argsort(sums[n][kept], stable=True)]
        own = {label: own[label][order] for label in sorted(own)}
        mine = {
            label: Prior(*p)
            for label, p in sorted(zip(labels, priors[n].tolist(), strict=True))
            if p[0] == p[0]
        }
        try:
            record = own_part(record)
        except (EbmclimError, IndexError):
            raise edited("posterior", "its record") from None
        same = first_transfer is not None and np.allclose(
            first_transfer[n][order], own.get("feedback", np.nan)
        )
        if not (same and layout.agrees(sums[n][order], layout.checksum(record, mine, own))):
            raise edited("posterior", f"a draw, a prior or the record{batch.place(n)}")
        places = _places(view, draws, kept)
        chains = None if places is None else np.argsort(order)[places]
        found.append(PosteriorElement(record, mine, own, chains, converged[n] == 1))
    return view.ds, batch, found
