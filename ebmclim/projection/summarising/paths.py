"""`project`: the future under scenarios, as quantiles or as the draws themselves."""

import numpy as np
import xarray as xr

from ...datasets.cf import Contents
from ...models.constants import OCEAN_HEAT_SHARE
from ...models.draws import OUTPUTS
from ..pipeline import Options, Pipeline
from ..pooling import DrawAxis
from ..running import Runs

_TITLES = {
    "fit": "Projection of a fitted two-layer energy balance model",
    "emulator": "Projection of a climate model's emulator",
    "posterior": "Projection of the posterior of a layered energy balance model",
}


def _long_names(kind: str, baseline: str) -> dict[str, str]:
    heated = "the model's deep ocean" if kind == "fit" else "all the model's layers"
    return {
        "gmst": f"global mean surface temperature relative to {baseline}",
        "deep_ocean_temperature": f"deep-ocean temperature relative to {baseline}",
        "ocean_heat_content": f"heat content of {heated} relative to {baseline}",
    }


def project(ds: xr.Dataset, scenarios: object, quantiles: object, options: Options) -> xr.Dataset:
    pipeline = Pipeline(options.sampler(ds, "project"), scenarios, options)
    sampler = pipeline.sampler
    axis = DrawAxis.of(quantiles, sampler.draws)
    scenario_count = len(pipeline.names)
    year_count = len(pipeline.years)
    outputs = sampler.blank(len(OUTPUTS), scenario_count, len(axis.labels), year_count)
    forcing = sampler.blank(scenario_count, year_count)
    shift = sampler.blank(scenario_count)
    co2 = sampler.blank(scenario_count * pipeline.has_emissions, len(axis.labels), year_count)

    def summarise(place: int, runs: Runs) -> None:
        shifts = [run.forcing.shift + run.forcing.added[:, None] for run in runs.each]
        shift[place, runs.scenarios] = runs.gather(shifts).mean(axis=-1)
        first_index = runs.last_recorded_year + 1 - pipeline.years[0]
        for index, year in enumerate(runs.years(), first_index):
            outputs[place, ..., index][:, runs.scenarios] = axis.reduce(year.outputs)
            if year.co2 is not None:
                co2[place, runs.scenarios, :, index] = axis.reduce(year.co2)
            # Taken about the first draw, the mean of equal values is exactly that value.
            first_draw = year.forcing[:, 0]
            mean_difference = (year.forcing - first_draw[:, None]).mean(axis=1)
            forcing[place, runs.scenarios, index] = first_draw + mean_difference

    pipeline.run(summarise)
    variables: Contents = {
        name: (("scenario", axis.name, "time"), outputs[:, output])
        for output, name in enumerate(OUTPUTS)
    }
    for name, long_name in _long_names(sampler.kind, pipeline.baseline_words).items():
        variables[name] += ({"long_name": long_name},)
    variables["forcing"] = (("scenario", "time"), forcing, {"comment": "The mean over the draws."})
    variables["forcing_shift"] = (
        ("scenario",),
        shift,
        {"comment": "The mean over the draws, in the first projected year."},
    )
    ocean_share = 1.0 if sampler.kind == "fit" else OCEAN_HEAT_SHARE
    variables["ocean_heat_share"] = (("scenario",), np.full_like(shift, ocean_share))
    if pipeline.has_emissions:
        emitted = sampler.blank(scenario_count, year_count)
        for place, scenario in zip(pipeline.places, pipeline.scenarios, strict=True):
            if scenario.carbon:
                emitted[:, place] = scenario.carbon.emissions[pipeline.years - scenario.years[0]]
        variables["co2"] = (("scenario", axis.name, "time"), co2)
        variables["co2_emissions"] = (("scenario", "time"), emitted)
    coords = {axis.name: axis.labels}
    return pipeline.result("projection", _TITLES[sampler.kind], variables, coords, pipeline.years)
