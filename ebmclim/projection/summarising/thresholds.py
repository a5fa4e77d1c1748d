"""`exceedance`: how likely, and when, the running mean of warming passes thresholds."""

from collections import deque

import numpy as np
import xarray as xr

from ...datasets.cf import Contents
from ...datasets.vocabulary import describe
from ...errors import EbmclimError, between, notify, whole_number
from ..pipeline import Options, Pipeline
from ..pooling import DrawAxis, numbers_of
from ..running import Runs


def checked_thresholds(thresholds: object) -> np.ndarray:
    """Distinct thresholds in K, ascending."""
    given = numbers_of(thresholds, "thresholds").tolist()
    if not given:
        raise EbmclimError(f"thresholds is {thresholds!r}. Give at least one threshold, in K.")
    return np.unique([between(one, "A threshold", -20, 20, 1.5) for one in given])


def exceedance(
    ds: xr.Dataset,
    scenarios: object,
    thresholds: object,
    window: int,
    quantiles: object,
    options: Options,
) -> xr.Dataset:
    pipeline = Pipeline(options.sampler(ds, "exceedance"), scenarios, options)
    sampler = pipeline.sampler
    axis = DrawAxis.of(quantiles, sampler.draws)
    limits = checked_thresholds(thresholds)
    longest = pipeline.end + 1 - pipeline.first_shared_year
    if whole_number(window, "window", 1) > longest:
        raise EbmclimError(f"Give a window of at most {longest} years.")

    # Each running mean is dated by its middle. As in IPCC AR6, 2021-2040 stands for 2030.
    middle_years = np.arange(pipeline.first_year + window - 1, pipeline.end + 1) - window // 2
    shape = (len(pipeline.names), len(limits))
    probability = sampler.blank(*shape, len(middle_years))
    probability_never = sampler.blank(*shape)
    crossing_year = sampler.blank(*shape, len(axis.labels))

    def summarise(place: int, runs: Runs) -> None:
        first_crossing = np.full((len(runs.scenarios), len(limits), sampler.draws), np.inf)
        first_index = runs.first_year - pipeline.first_year
        in_window: deque[np.ndarray] = deque()
        window_sum = np.zeros(1)
        for index, gmst in enumerate(runs.warming(runs.first_year), first_index + 1 - window):
            # A projected year is a view, which would keep all of that year's outputs in memory.
            in_window.append(gmst.copy() if gmst.flags.writeable else gmst)
            window_sum = window_sum + gmst
            if len(in_window) < window:
                continue
            is_above = (window_sum / window)[:, None] > limits[:, None]
            probability[place, runs.scenarios, :, index] = is_above.mean(axis=-1)
            year = middle_years[index] if index > first_index else -np.inf
            first_crossing[is_above & (first_crossing == np.inf)] = year
            window_sum = window_sum - in_window.popleft()
        probability_never[place, runs.scenarios] = (first_crossing == np.inf).mean(axis=-1)
        crossing_year[place, runs.scenarios] = axis.pick(first_crossing)

    pipeline.run(summarise, numbers_kept=window + 3 * len(limits))
    if len(passed_already := limits[(crossing_year == -np.inf).any(axis=(0, 1, 3))]):
        notify(
            f"Warming is above {passed_already[-1]:g} K in the first {window} years already, so "
            "the record cannot date that crossing, and crossing_year is minus infinity. Use a "
            "longer record."
        )

    dims = ("scenario", "threshold")
    running_mean = f"{window}-year mean warming"
    infinite_years = {
        "comment": f"Infinite for never, that is, not by {middle_years[-1]}. Minus infinity if the "
        "record's first mean is above the threshold already."
    }
    variables: Contents = {
        "probability": (
            (*dims, "time"),
            probability,
            describe(f"probability that {running_mean} is above the threshold", "1"),
        ),
        "crossing_year": (
            (*dims, axis.name),
            crossing_year,
            describe(f"first year with {running_mean} above the threshold", None) | infinite_years,
        ),
        "probability_never": (
            dims,
            probability_never,
            describe(f"probability of no crossing by {middle_years[-1]}", "1"),
        ),
    }
    coords = {"threshold": pipeline.threshold_axis(limits), axis.name: axis.labels}
    title = "Crossing of warming thresholds"
    return pipeline.result("exceedance", title, variables, coords, middle_years)
