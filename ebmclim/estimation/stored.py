"""Reading elements of an estimate's Dataset by label, and holding them to their own numbers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..datasets import vocabulary
from ..datasets.view import Batch, View
from ..errors import EbmclimError
from ..statespace.system import Array

_REMEDIES = {
    "fit": "Change the observations or the options, such as fixed=, and fit again.",
    "emulator": "Change the run or the options, and emulate again.",
    "posterior": "Change the observations or the priors, and draw the posterior again.",
}
_SCORES = ("log_likelihood", "aic", "bic", "residual")


def edited(kind: str, what: str) -> EbmclimError:
    return EbmclimError(
        f"This {kind} was changed after it was made: {what} no longer agrees with the rest. It was "
        f"edited, cut, averaged, rounded or damaged in a file. {_REMEDIES[kind]}"
    )


class Stored(NamedTuple):
    """The elements at the places `at`, whose model has these labels along each dimension."""

    view: View
    batch: Batch
    axes: Mapping[str, Sequence[object]]
    at: np.ndarray
    kind: str

    def lost(self, dim: str) -> EbmclimError:
        return EbmclimError(
            f"This {self.kind} has lost or renamed some of its {dim!r}, and this call needs it "
            f"whole. {_REMEDIES[self.kind]}"
        )

    def cut(self, values: Array, dims: Sequence[str]) -> Array:
        """These elements' part of an array by (element, *dims), in the order of their labels."""
        values = values[self.at]
        for axis, dim in enumerate(dims, 1):
            wanted = list(self.axes[dim])
            known = list(self.view.years) if dim == "time" else self.view.labels(dim)
            if wanted != known:
                places = {label: i for i, label in enumerate(known)}
                if not set(wanted) <= set(places):
                    raise self.lost(dim)
                values = values.take([places[label] for label in wanted], axis)
        return values

    def take(self, name: str, *dims: str) -> Array:
        self.view.require([name], self.kind)
        unit = self.view.ds.variables[name].attrs.get("units")
        if unit not in (None, vocabulary.attributes(name).get("units", unit)):
            raise edited(self.kind, f"the unit of {name}")
        return self.cut(self.view.numbers(name, self.batch, *dims), dims)

    def confirm(self, name: str, dims: Sequence[str], expected: Array) -> None:
        """Refuse a variable that is there and is not what it should be.

        Single precision passes, and nothing that would move a result does.
        """
        if name not in self.view:
            return
        slack = (0.0, 0.02) if name in _SCORES else (1e-4, 1e-4 * ("time" in dims))
        same = np.isclose(self.take(name, *dims), expected, *slack, equal_nan=True)
        if len(wrong := self.at[~same.reshape(len(self.at), -1).all(axis=1)]):
            raise edited(self.kind, name + self.batch.place(wrong[0]))
