"""What projections and exports need of an estimate, whichever model it is of."""

from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np
import xarray as xr

from ..datasets.view import Batch
from ..errors import EbmclimError
from ..models.draws import Causes, Draws, PastRecord, Sample

Seed = int | Sequence[int]
T = TypeVar("T")


class Outline(NamedTuple):
    """What is known of a member before anything is drawn."""

    record: PastRecord
    # The best estimate of its anthropogenic and natural forcing, by (part, year of the record), in
    # W m-2 relative to 1850-1900.
    forcing: np.ndarray
    rank: tuple[float, ...]  # orders members by their numbers, so that their places do not matter


class Earlier(NamedTuple):
    """A member as it would have been estimated in a past year, and the forcing that followed."""

    member: "Member"
    total: np.ndarray  # by year, in W m-2 relative to 1850-1900
    scaled: np.ndarray  # the same by (year, component), for the components that the member scales


class Member(Protocol):
    """One element of a fit, of an emulator or of a posterior."""

    def outline(self) -> Outline: ...

    def sample(self, count: int, seed: Seed | None, stable: bool) -> Sample:
        """Parameters. Unless `stable`, those without a stabilising feedback may be among them.

        Without a seed, they are the best estimate.
        """
        ...

    def draws(self, count: int, uncertainty: Collection[str], seed: Seed) -> Draws: ...


@runtime_checkable
class Observed(Member, Protocol):
    """A member that was estimated from a record."""

    def observed_gmst(self) -> np.ndarray:
        """The mean of the sources in each year of the record, in K."""
        ...

    def until(self, origin: int, seed: int) -> Earlier: ...

    def causes(self, count: int, seed: Seed) -> Causes:
        """The warming by cause of the same draws that `draws` gives for this seed."""
        ...


class Members(NamedTuple):
    """A Dataset's elements in C order. One that cannot be used is the reason, as text."""

    ds: xr.Dataset
    batch: Batch
    each: Sequence[Member | str]
    kind: str  # "fit", "emulator" or "posterior"

    def single(self, call: str) -> Member:
        return only(self.batch, self.each, self.kind, f"{call}()")


def only(batch: Batch, elements: Sequence[T | str], kind: str, user: str) -> T:
    """The one element of an estimate. A text in its place is the reason why it cannot be used."""
    batch.require_single(user, kind)
    if isinstance(element := elements[0], str):
        raise EbmclimError(element)
    return element


def masked(kind: str) -> str:
    return f"This {kind} is masked: it has no values. Select one that has."


def not_converged(kind: str) -> str:
    return f"This {kind} did not converge, so it has no estimates to use. Its 'message' says why."
