"""The panel for the result of `carbon_budget`."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..datasets import baselines
from ..datasets.budgets import budgets_of
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def chances(ds: xr.Dataset, ax: "Axes", _: str) -> None:
    """For each threshold, the chance of staying below it against the CO2 that is still emitted."""
    budgets = budgets_of(ds)
    for place, threshold in enumerate(budgets.thresholds):
        emitted = budgets.budget[place]
        chance = 100 * (1 - budgets.levels)
        is_shown = (emitted > 0) & np.isfinite(emitted)
        at_once = 100 * (1 - budgets.exhausted[place])
        ax.plot(
            np.r_[0.0, emitted[is_shown]],
            np.r_[at_once, chance[is_shown]],
            "o-",
            markersize=3,
            clip_on=False,
            color=style.COLOURS[(0, 1, 5, 6, 2, 3, 4, 7)[place % 8]],
            label=f"{threshold:g} K",
        )
    ax.set(xlim=(0, None), ylim=(0, 100))
    first_year = budgets.first_year
    today = budgets.starting_emissions
    top = ax.secondary_xaxis(
        "top",
        functions=(
            lambda emitted: first_year + 2 * np.asarray(emitted) / today,
            lambda year: (np.asarray(year) - first_year) * today / 2,
        ),
    )
    top.set_xlabel("Year of net zero, on a straight line from today")
    style.finish(
        ax,
        ds,
        "Chance that warming stays below (%)",
        f"CO₂ emitted from {first_year} (Gt)",
        loc="upper right",
        title=f"Above {baselines.in_words([budgets.baseline]).replace('-', '–')}",
    )
