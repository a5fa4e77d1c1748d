"""`period_mean`: the mean warming of a run of years, taken for each draw."""

from itertools import islice

import numpy as np
import xarray as xr

from ...datasets.baselines import PREINDUSTRIAL
from ...datasets.cf import Contents
from ...datasets.vocabulary import describe
from ...errors import EbmclimError, whole_number
from ...sources import published
from ..pipeline import Options, Pipeline
from ..pooling import DrawAxis
from ..running import Runs

ASSESSED_PERIOD = (2081, 2100)


def period_mean(
    ds: xr.Dataset, scenarios: object, period: object, quantiles: object, options: Options
) -> xr.Dataset:
    if not isinstance(period, tuple | list) or len(period) != 2:
        raise EbmclimError(
            f"period is {period!r}. Give its first and last year, as in (2081, 2100)."
        )
    last = whole_number(period[1], "The period's last year", whole_number(period[0], "A year", 0))
    sampler = options.sampler(ds, "period_mean")
    pipeline = Pipeline(sampler, scenarios, options._replace(end=last), stretch=True)
    first = whole_number(period[0], "The period's first year", pipeline.first_shared_year)
    year_count = last - first + 1
    axis = DrawAxis.of(quantiles, sampler.draws)
    means = sampler.blank(len(pipeline.names), len(axis.labels))

    def summarise(place: int, runs: Runs) -> None:
        total = sum(islice(runs.warming(first), year_count), np.zeros(1))
        means[place, runs.scenarios] = axis.reduce(total / year_count)

    pipeline.run(summarise)
    attrs = {
        "long_name": f"mean warming of {first}-{last} relative to {pipeline.baseline_words}",
        "cell_methods": f"area: mean (and a mean over {first}-{last})",
    }
    variables: Contents = {"gmst": (("scenario", axis.name), means, attrs)}
    title = "Mean warming over a period"
    result = pipeline.result("period mean", title, variables, {axis.name: axis.labels}, None)
    if (first, last) == ASSESSED_PERIOD and pipeline.baseline in (None, PREINDUSTRIAL):
        best = published.table("assessed_warming")["best_estimate"].reindex(pipeline.names)
        attrs = describe("best estimate of IPCC AR6 WG1, where it has one", "K")
        result["assessed"] = ("scenario", best.to_numpy(copy=True), attrs)
    return result.assign_attrs(period=f"{first}-{last}")
