"""Sharing out draws over a Dataset's members: each on its own, or all pooled into one result."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import xarray as xr

from ..datasets import cf
from ..datasets.cf import Contents
from ..defaults import UNCERTAINTIES
from ..errors import EbmclimError, flag, notify, one_of, whole_number
from ..estimation.members import Member, Seed
from ..estimation.results import members_of
from ..runtime.limits import affordable, require_room
from ..runtime.parallel import checkpoint, for_each, thread_count
from ..statespace.quantiles import quantiles_of

MANY_REDRAWN = 0.05


class Counted(Protocol):
    @property
    def redrawn(self) -> int: ...


Part = TypeVar("Part", bound=Counted)


def numbers_of(given: object, name: str) -> np.ndarray:
    """A number or several as a flat array; empty if they are not numbers."""
    require_room(len(given) * 1000 if isinstance(given, range) else 0, f"So many {name}")
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        return np.array([])
    return values if values.ndim == 1 else np.array([])


class DrawAxis(NamedTuple):
    """How a result shows its draws: as their quantiles, or one by one."""

    name: str  # "quantile" or "draw"
    labels: np.ndarray

    @classmethod
    def of(cls, quantiles: object, draw_count: int) -> "DrawAxis":
        if quantiles is None:
            return cls("draw", np.arange(draw_count))
        levels = numbers_of(quantiles, "quantiles")
        if not levels.size or not ((levels >= 0) & (levels <= 1)).all():
            raise EbmclimError(
                f"quantiles is {quantiles!r}. Give numbers from 0 to 1, such as 0.05, or None for "
                "the draws themselves."
            )
        return cls("quantile", np.unique(levels))

    def reduce(self, values: np.ndarray) -> np.ndarray:
        """From (..., draw) to (..., this axis)."""
        return values if self.name == "draw" else quantiles_of(values, self.labels)

    def pick(self, values: np.ndarray) -> np.ndarray:
        """As `reduce`, but each quantile is one of the values, so that they may be infinite."""
        if self.name == "draw":
            return values
        return np.moveaxis(np.quantile(values, self.labels, axis=-1, method="inverted_cdf"), 0, -1)


def kinds_of(uncertainty: object) -> tuple[str, ...]:
    given = [] if uncertainty is None else [uncertainty]
    if isinstance(uncertainty, Iterable) and not isinstance(uncertainty, str):
        given = list(uncertainty)
    chosen = {one_of(kind, "uncertainty", UNCERTAINTIES) for kind in given}
    return tuple(kind for kind in UNCERTAINTIES if kind in chosen)


class Sampler:
    """A group is the members behind one result: a single one, or the whole batch if pooled."""

    def __init__(self, ds: xr.Dataset, call: str, draws: int, pool: bool, seed: int) -> None:
        self.draws = whole_number(draws, "draws", 1)
        self.seed = whole_number(seed, "seed", 0)
        self.members = members_of(ds, call)
        self.call = call
        each, self.kind = self.members.each, self.members.kind
        self.pool = flag(pool, "pool") and bool(self.members.batch.dims)
        self.failures = {n: one for n, one in enumerate(each) if isinstance(one, str)}
        self._usable = {n: one for n, one in enumerate(each) if not isinstance(one, str)}
        if not self._usable:
            raise self._none()
        self.outlines = {n: member.outline() for n, member in self._usable.items()}
        if self.pool and self.draws < len(self._usable):
            raise EbmclimError(
                f"draws is {draws}, too few to pool {len(self._usable)} {self.kind}s. Give more."
            )
        self.groups = 1 if self.pool else len(each)
        self.redrawn = np.zeros(self.groups, np.int64)

    def _none(self) -> EbmclimError:
        first = self.failures[min(self.failures)]
        several = f"None of the {self.kind}s can be used. The first: "
        return EbmclimError(several * bool(self.members.batch.dims) + first)

    def earliest(self, years: Iterable[int]) -> int:
        """The first year of a result, given each member's. A pool needs all of its members."""
        return int(max(years) if self.pool else min(years))

    def allow(self, numbers_each: int) -> None:
        """Refuse too many draws. Members with a state for each draw and year take more."""
        longest = max(len(outline.record.years) for outline in self.outlines.values())
        more = {"fit": 50, "emulator": 200, "posterior": 600 + 4 * longest}[self.kind]
        affordable(self.draws, "draws", 1, numbers_each + more)

    def run(
        self,
        take: Callable[[Member, int, Seed], Part],
        use: Callable[[int, Sequence[Part]], None],
        by_label: bool = False,
    ) -> None:
        """Call `take(member, count, seed)` on each member, and `use` on each group.

        In a batch, a member on which `take` raises is passed over with a warning. Members on their
        own all get the same seed, so that each gives what it would give alone. A pool's
        are seeded and ordered by their numbers, or with `by_label` ordered by any labels.
        """

        def attempt(n: int, count: int, seed: Seed) -> list[Part]:
            checkpoint()
            try:
                return [take(self._usable[n], count, seed)]
            except EbmclimError as error:
                if not self.members.batch.dims:
                    raise
                self.failures[n] = str(error)
                return []

        def pooled() -> list[Part]:
            usable = sorted(self._usable, key=lambda n: self.outlines[n].rank)
            if self.kind == "fit":  # only a fit's normal approximation can fail
                usable = [n for n in usable if attempt(n, 1, self.seed)]
            if not usable:
                raise self._none()
            share, left = divmod(self.draws, len(usable))
            parts = [attempt(n, share + (i < left), [self.seed, i]) for i, n in enumerate(usable)]
            if not all(parts):
                self._usable = {n: self._usable[n] for n in usable if n not in self.failures}
                return pooled()
            places = self.members.batch.label_order() if by_label else None
            order = range(len(parts)) if places is None else np.argsort(places[usable], stable=True)
            return [parts[i][0] for i in order]

        def work(group: int) -> None:
            if self.pool:
                taken = pooled()
            else:
                taken = attempt(group, self.draws, self.seed) if group in self._usable else []
            self.redrawn[group] = sum(part.redrawn for part in taken)
            if taken:
                use(group, taken)

        for_each(work, self.groups, thread_count(), "Drawing")
        self._report()

    def _report(self) -> None:
        if self.failures:
            fate = "are left out of the pool, which may narrow it" if self.pool else "give NaN"
            notify(
                f"{len(self.failures)} of {len(self.members.each)} {self.kind}s could not be used, "
                f"and {fate}. The first: {self.failures[min(self.failures)]}"
            )
        share = self.redrawn / (self.redrawn + self.draws)
        if many := (share > MANY_REDRAWN).sum():
            opening = f"In {many} of {len(share)} {self.kind}s, up to " if len(share) > 1 else ""
            notify(
                f"{opening}{share.max():.0%} of the parameter draws had a negative parameter or an "
                "unstable step and were drawn again. The normal approximation is poor here, and "
                "the upper quantiles may be too low."
            )

    def blank(self, *shape: int) -> np.ndarray:
        """An array for one result by (group, ...)."""
        what = f"This result, with draws={self.draws:,} and {self.groups:,} in the batch,"
        require_room(self.groups * np.prod(shape, dtype=float), what)
        return np.full((self.groups, *shape), np.nan)

    def dataset(
        self,
        content: str,
        title: str,
        arguments: str,
        variables: Contents,
        coords: dict[str, Any],
        years: np.ndarray | None = None,
        **added_attrs: str,
    ) -> xr.Dataset:
        """A Dataset from variables whose data are by (group, *dims)."""
        ds, batch, _, _ = self.members
        more = {"comment": ds.attrs.get("comment", ""), "draws": self.draws} | added_attrs
        if self.pool:
            more["pooled"] = f"{batch.size} {self.kind}s over {', '.join(map(str, batch.dims))}"
            batch = batch._replace(
                sizes={}, coords={n: axis for n, axis in batch.coords.items() if not axis.dims}
            )
        variables = variables | {"redrawn": ((), self.redrawn)}
        if content == "projection" and (cf.is_simulated(ds) or "data_origin" in added_attrs):
            variables["simulated"] = ((), np.ones(self.groups, bool))
        stored = {
            name: ((*batch.dims, *dims), data.reshape((*batch.shape, *data.shape[1:])), *notes)
            for name, (dims, data, *notes) in variables.items()
        }
        call = f"{self.call}({arguments}draws={self.draws}, pool={self.pool}, seed={self.seed})"
        attrs = cf.global_attributes(content, title, call, ds, **more)
        return batch.dataset(stored, coords, attrs, years)
