"""`spread`: the variance of a pooled projection, split by its source."""

import numpy as np
import xarray as xr

from ...datasets.cf import Contents
from ...datasets.vocabulary import describe
from ...errors import whole_number
from ...models.draws import GMST
from ...statespace.system import Array
from ..pipeline import Options, Pipeline
from ..running import Runs

SOURCES = ["forcing", "parameters", "variability"]
# A posterior needs so many more draws than members, for the regression on its forcing scales.
DRAWS_FOR_SCALES = 30


class _VarianceSplit:
    """Divides a variance over the draws into the forcing's part and the rest.

    The forcing's part is the variance between the members, less its sampling noise, plus what a
    regression on the draws' forcing scales explains within the members.
    """

    def __init__(self, runs: Runs) -> None:
        draw_count = len(runs.member_index)
        self.first_draws = np.flatnonzero(np.diff(runs.member_index, prepend=-1))
        self.draws_a_member = np.diff(self.first_draws, append=draw_count)
        names = sorted({name for run in runs.each for name in run.draws.scales.components})
        factors = [runs.gather([run.draws.scales.of(name) for run in runs.each]) for name in names]
        deviations = self._about_member_means(np.reshape(factors, (len(names), draw_count)))[1]
        _, sizes, directions = np.linalg.svd(deviations, full_matrices=False)
        # An orthonormal basis of the factors' variation, by (direction, draw).
        self.regressors = directions[sizes > 1e-8]

    def _about_member_means(self, values: Array) -> tuple[Array, Array]:
        """Each member's mean by (..., member), and the deviations from it by (..., draw)."""
        means = np.add.reduceat(values, self.first_draws, axis=-1) / self.draws_a_member
        return means, values - np.repeat(means, self.draws_a_member, axis=-1)

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """The forcing's part of the variance and the rest, for values by (..., draw)."""
        means, deviations = self._about_member_means(values)
        member_count = len(self.first_draws)
        freedom = values.shape[-1] - member_count
        within_members = (deviations**2).sum(axis=-1) / freedom
        explained = ((deviations @ self.regressors.T) ** 2).sum(axis=-1)
        rest = (within_members * freedom - explained) / (freedom - len(self.regressors))

        of_forcing = np.zeros_like(rest)
        if len(self.regressors):
            of_forcing += np.maximum(within_members - rest, 0)
        if member_count > 1:
            sampling_noise = within_members / self.draws_a_member.mean()
            of_forcing += np.maximum(means.var(axis=-1, ddof=1) - sampling_noise, 0)
        return of_forcing, rest


def spread(ds: xr.Dataset, scenarios: object, options: Options) -> xr.Dataset:
    sampler = options._replace(pool=True).sampler(ds, "spread")
    pipeline = Pipeline(sampler, scenarios, options)
    least_draws = 2 * len(sampler.outlines) + DRAWS_FOR_SCALES * (sampler.kind == "posterior")
    whole_number(sampler.draws, "draws", least_draws)
    variance = sampler.blank(len(pipeline.names), len(SOURCES), len(pipeline.years))
    ecs_variance = sampler.blank(len(SOURCES))

    def summarise(place: int, runs: Runs) -> None:
        split = _VarianceSplit(runs)
        first_index = runs.last_recorded_year + 1 - pipeline.years[0]
        both_runs = zip(runs.without_variability().years(), runs.years(), strict=True)
        for index, (without_weather, full) in enumerate(both_runs, first_index):
            of_weather = ((full.outputs[GMST] - without_weather.outputs[GMST]) ** 2).mean(axis=-1)
            by_source = [*split(without_weather.outputs[GMST]), of_weather]
            variance[place, runs.scenarios, :, index] = np.transpose(by_source)
        ecs = runs.gather([run.draws.ecs for run in runs.each])
        ecs_variance[place] = *split(np.log(ecs)), 0.0

    pipeline.run(summarise, numbers_kept=20)
    with np.errstate(invalid="ignore"):  # With every parameter fixed, ECS has no spread to share.
        share = variance / variance.sum(axis=2, keepdims=True)
        ecs_share = ecs_variance / ecs_variance.sum()
    dims = ("scenario", "source", "time")
    variables: Contents = {
        "variance": (dims, variance, describe("variance of projected GMST", "K2")),
        "share": (dims, share, describe("share of that variance", "1")),
        "ecs_share": (("source",), ecs_share, describe("share of the variance of log ECS", "1")),
    }
    coords = {"source": SOURCES}
    return pipeline.result("spread", "Sources of spread", variables, coords, pipeline.years)
