"""The priors: the catalog's, with whatever the user puts in their place."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np

from ...datasets.components import standard_name
from ...errors import EbmclimError, listing, notify
from ...models.historical import LINEAR
from ...sources import catalog
from ...statespace.system import Array

BY_LAYER = ("heat_capacity", "heat_transfer")


class Prior(NamedTuple):
    """Log-normal if the parameter is positive, and otherwise normal. Without width it is fixed."""

    centre: float
    width: float


def is_linear(label: str) -> bool:
    return label in (*LINEAR, "pattern_effect") or label.startswith("forcing_scale/")


def drawn(priors: Mapping[str, Prior], shocks: Array) -> dict[str, Array]:
    """Each parameter's values from standard normal shocks by (parameter, draw)."""
    return {
        label: centre + width * z if is_linear(label) else centre * np.exp(width * z)
        for (label, (centre, width)), z in zip(priors.items(), shocks, strict=True)
    }


def by_name(values: Mapping[str, Array]) -> dict[str, Array]:
    """Values by label as the model takes them, with those of the layers in one array each."""
    found = {**values, "heat_transfer/1": values["feedback"]}
    count = sum(label.startswith("heat_capacity/") for label in values)
    for name in BY_LAYER:
        found[name] = np.array([found.pop(f"{name}/{n + 1}") for n in range(count)])
    return found


def _checked(label: str, given: object) -> Prior:
    pair = (
        (*given,)
        if isinstance(given, tuple | list | np.ndarray) and np.ndim(given)
        else (given, 0.0)
    )
    if len(pair) == 2 and all(isinstance(v, Real) and not isinstance(v, bool) for v in pair):
        centre, width = map(float, pair)
        if is_linear(label):
            good = label != "forcing_scale/CO2" or centre > 4 * width
        else:
            good = centre > 0 and width <= 3
        if good and width >= 0 and math.isfinite(centre + width):
            return Prior(centre, width)
    wanted = "(median, standard deviation of the logarithm), with a positive median and at most 3"
    if is_linear(label):
        wanted = "(mean, standard deviation)" + ", well above zero" * label.endswith("/CO2")
    raise EbmclimError(f"The prior of {label} is {given!r}. Give a number to fix it, or {wanted}.")


def chosen(
    given: object, layers: int, components: Iterable[str], lacks_co2: bool = False
) -> dict[str, Prior]:
    """Every prior by label, but for that of `surface_offset`, which depends on the record."""
    page = catalog.page("priors")
    usual: dict[str, object] = {f"{name}/{n + 1}": None for name in BY_LAYER for n in range(layers)}
    del usual["heat_transfer/1"]
    usual |= page["positive"] | page["layers"].get(str(layers), {}) | page["linear"]
    usual |= {f"forcing_scale/{name}": page["forcing_scale"].get(name) for name in components}
    if lacks_co2:
        usual["forcing_2xco2"] = page["without_co2"]["forcing_2xco2"]
    if not isinstance(given, Mapping | None):
        raise EbmclimError(f"priors is {given!r}. Give a mapping, such as {{'efficacy': 1.0}}.")
    # A prior for one layer or component overrides one for all, whichever comes first.
    for key, value in sorted((given or {}).items(), key=lambda item: "/" in str(item[0])):
        several = [label for label in usual if label.startswith(f"{key}/")]
        entries = dict.fromkeys(several or [str(key)], value)
        if several and isinstance(value, Mapping):
            entries = {f"{key}/{part}": one for part, one in value.items()}
        for label, one in entries.items():
            if label.startswith("forcing_scale/"):
                label = "forcing_scale/" + standard_name(label.removeprefix("forcing_scale/"))
            if label not in usual:
                hint = " ECS follows from 'feedback' and 'pattern_effect'." * ("ecs" in label)
                raise EbmclimError(
                    f"This model has no parameter {label!r}.{hint} "
                    f"Choose from {listing(usual, 60)}."
                )
            usual[label] = one
    for label in [label for label in usual if label.startswith("forcing_scale/")]:
        if usual[label] is None:
            usual[label] = 1.0
            notify(
                f"The component {label.removeprefix('forcing_scale/')!r} has no prior, so it is "
                f"taken as exact. To scale it, give one such as priors={{{label!r}: (1, 0.3)}}."
            )
    if lacking := [label for label, one in usual.items() if one is None]:
        raise EbmclimError(
            f"There are default priors for 2 and 3 layers. For {layers}, give priors= for "
            f"{listing(lacking)}."
        )
    return {label: _checked(label, one) for label, one in usual.items()}
