"""`hindcast`: refit at past years, project with the forcing that occurred, and score."""

import numpy as np
import xarray as xr
from scipy.special import ndtri

from ..datasets import baselines, cf
from ..datasets.vocabulary import describe
from ..defaults import UNCERTAINTIES
from ..errors import EbmclimError, between, notify, whole_number
from ..estimation.members import Observed
from ..estimation.results import members_of
from ..models.draws import GMST, streams
from ..runtime.limits import affordable
from ..runtime.progress import progress_bar
from ..statespace.system import Array
from .joining.joined import Joined
from .pooling import numbers_of
from .running import Forcing, simulate

FORECASTERS = ["model", "persistence", "trend"]
TREND_YEARS = 30
FIRST_RECORD = 40  # years before the first default origin
RECENT_ORIGINS = 6  # the default number for a posterior, each of which takes seconds


def crps(draws: Array, observed: Array) -> Array:
    """The continuous ranked probability score of draws (last axis), which it sorts in place."""
    draws.sort(axis=-1)
    count = draws.shape[-1]
    spread = draws @ (2 * np.arange(count) + 1 - count) / count**2
    return np.abs(draws - observed[..., None]).mean(axis=-1) - spread


def _simple(past: Array, leads: np.ndarray) -> tuple[Array, Array]:
    """Mean and standard deviation by (forecaster, lead) for persistence and the linear trend."""
    seen = np.flatnonzero(~np.isnan(past))
    changes = [(past[lead:] - past[:-lead]) ** 2 for lead in leads + len(past) - 1 - seen[-1]]
    persisted = [np.sqrt(baselines.mean_over(change, np.array(True))) for change in changes]
    seen = seen[seen >= len(past) - TREND_YEARS]
    x, ahead = seen - seen.mean(), len(past) - 1 + leads - seen.mean()
    level, slope = past[seen].mean(), x @ past[seen] / (x @ x)
    scatter = ((past[seen] - level - slope * x) ** 2).sum() / (len(x) - 2)
    widths = np.sqrt(scatter * (1 + 1 / len(x) + ahead**2 / (x @ x)))
    return np.array([past[seen[-1]] + 0 * ahead, level + slope * ahead]), np.array(
        [persisted, widths]
    )


def _forecast(member: Observed, origin: int, leads: int, count: int, seed: int) -> Array:
    """GMST by (lead, draw), from the record up to the origin and the forcing that followed."""
    earlier = member.until(origin, seed)
    draws = earlier.member.draws(count, UNCERTAINTIES, seed)
    forcing = Forcing.of([Joined(earlier.total[:leads], earlier.scaled[:leads])], draws)
    years = simulate(draws, forcing, streams(seed).variability)
    return np.array([year.outputs[GMST, 0] for year in years])


def hindcast(
    ds: xr.Dataset, origins: object, *, leads: int, level: float, draws: int, seed: int
) -> xr.Dataset:
    found = members_of(ds, "hindcast")
    member, seed = found.single("hindcast"), whole_number(seed, "seed", 0)
    if not isinstance(member, Observed):
        raise EbmclimError("hindcast() needs a record. Give it a fit or a posterior.")
    years, truth = member.outline().record.years, member.observed_gmst()
    if origins is None:
        origins = years[FIRST_RECORD - 1 : -1 : 5]
        origins = origins[-RECENT_ORIGINS:] if found.kind == "posterior" else origins
    numbers_of(origins, "origins")
    origins = np.ravel(np.asarray(origins, object))
    starts = sorted({whole_number(origin, "An origin", 0) for origin in origins})
    if not starts or starts[0] < years[0] + TREND_YEARS - 1 or starts[-1] >= years[-1]:
        raise EbmclimError(
            f"An origin needs {TREND_YEARS} years of record up to it and one after it, and this "
            f"record has {years[0]}-{years[-1]}. Give origins= that have."
        )
    ahead = np.arange(1, min(whole_number(leads, "leads", 1), years[-1] - starts[0]) + 1)
    tails = (1 + np.array([-1, 1]) * between(level, "level", 0, 1, 0.9)) / 2
    draws = affordable(draws, "draws", 2, 1000 * (found.kind == "posterior") + 50 + 12 * len(ahead))
    normal = ndtri((np.arange(draws) + 0.5) / draws)
    observed = np.full((len(starts), len(ahead)), np.nan)
    forecast, lower, upper, score = np.full((4, len(FORECASTERS), *observed.shape), np.nan)
    for i, origin in enumerate(progress_bar(len(starts), "Hindcasts", iterable=starts, delay=2)):
        known = origin - years[0] + 1
        own = ahead[ahead <= years[-1] - origin]
        try:
            modelled = _forecast(member, origin, len(own), draws, seed)
        except EbmclimError as error:
            notify(f"The origin {origin} is left out of every forecaster's scores: {error}")
            continue
        mean, width = _simple(truth[:known], own)
        samples = np.concatenate([modelled[None], mean[..., None] + width[..., None] * normal])
        at = np.s_[:, i, : len(own)]
        observed[at[1:]] = truth[known - 1 + own]
        forecast[at], score[at] = samples.mean(axis=-1), crps(samples, observed[at[1:]])
        lower[at], upper[at] = np.quantile(samples, tails, axis=-1)
    scored = ~np.isnan(score).any(axis=0).T

    def by_lead(values: np.ndarray) -> Array:
        return np.asarray(baselines.mean_over(values.swapaxes(1, 2).astype(float), scored))

    each, summary = ("forecaster", "origin", "lead"), ("forecaster", "lead")
    variables = {
        "rmse": (
            summary,
            np.sqrt(by_lead((forecast - observed) ** 2)),
            "root mean squared error",
            "K",
        ),
        "crps": (summary, by_lead(score), "continuous ranked probability score", "K"),
        "coverage": (
            summary,
            by_lead((lower <= observed) & (observed <= upper)),
            "share within the interval",
            "1",
        ),
        "count": ("lead", scored.sum(axis=1), "number of origins scored", "1"),
        "forecast": (each, forecast, "mean forecast of GMST", "K"),
        "lower": (each, lower, "lower end of the forecast interval", "K"),
        "upper": (each, upper, "upper end of the forecast interval", "K"),
        "observed": (each[1:], observed, "held-out GMST, the mean of the sources", "K"),
    }
    call = f"hindcast({starts}, {leads=}, {level=}, {draws=}, {seed=})"
    return cf.dataset(
        {
            name: (dims, data, describe(text, unit))
            for name, (dims, data, text, unit) in variables.items()
        },
        {"forecaster": FORECASTERS, "origin": starts, "lead": ahead},
        cf.global_attributes("hindcast", "Hindcasts of GMST", call, ds, level=float(level)),
    )
