"""The panel for a Dataset of scenarios."""

from typing import TYPE_CHECKING

import xarray as xr

from ..datasets import scenarios
from . import record_panels, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def components(ds: xr.Dataset, ax: "Axes", _: str) -> None:
    """A single scenario's components, or the total of each of several."""
    each = scenarios.from_dataset(ds, None)
    if len(each) == 1:
        record_panels.component_lines(ax, ds, each[0].years, each[0].components, each[0].forcing)
        return
    for n, scenario in enumerate(each):
        label = style.literal(style.scenario_label(scenario.name))
        colour = style.scenario_colour(scenario.name, n)
        ax.plot(scenario.years, scenario.forcing.sum(axis=1), color=colour, label=label)
    style.finish(ax, ds, record_panels.LABELS["forcing"])
