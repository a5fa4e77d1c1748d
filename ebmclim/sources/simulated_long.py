"""The demo's stand-in for `full-record`: one seeded draw, which needs no download."""

import numpy as np
import pandas as pd
import xarray as xr

from ..datasets import baselines, cf, observations, record_forcing
from ..datasets.components import PARTS, within
from ..models import historical
from ..statespace.smoother import simulate
from . import catalog, scenarios
from .simulated import SCENARIO, YEARS


def long_record() -> xr.Dataset:
    """A record since 1850 from the posterior's model, at the medians of its priors."""
    page, years = catalog.page("priors"), np.arange(1765, YEARS[1] + 1)
    p = {
        name: np.array(pair[:1]) for name, pair in (page["positive"] | page["layers"]["3"]).items()
    }
    p["heat_transfer/1"] = p["feedback"]
    p |= {n: np.array([p[f"{n}/{i}"] for i in "123"]) for n in ("heat_capacity", "heat_transfer")}
    scenario = scenarios.named(SCENARIO)
    forcing = pd.DataFrame(scenario.during(years), years, scenario.components)
    errors = np.tile([0.04, 10.0, 0.0], (len(years), 1))
    evidence = historical.Evidence(
        years,
        errors * np.nan,
        errors,
        np.zeros(len(years)),
        scenario.components,
        forcing.to_numpy(),
    )
    inputs = historical.regressors(evidence)[..., : forcing.shape[1]].sum(axis=2, keepdims=True)
    series = simulate(
        historical.system(p, evidence, inputs), np.ones((1, 1)), np.random.default_rng(0)
    )[1]
    gmst, heat, imbalance = series[..., 0].T
    kept = years >= baselines.PREINDUSTRIAL[0]
    parts = [forcing.loc[:, within(forcing, part)].to_numpy().sum(axis=1) for part in PARTS]
    gmst, *parts = (baselines.relative(values, years) for values in (gmst, *parts))
    heat = np.where(
        years >= YEARS[0], heat - heat[baselines.within(years, baselines.MODERN)].mean(), np.nan
    )
    arrays = (gmst[None], heat[None] * np.nan, heat[None], *parts)
    found = observations.from_arrays(
        years[kept], ["simulated"], ["simulated"], [a[..., kept] for a in arrays]
    )
    by_component, labels = record_forcing.contents(forcing, found.years)
    found.labels |= {"imbalance_source": ["simulated"], **labels}
    attrs = cf.global_attributes(
        "observations",
        "A draw from the posterior's model at the medians of its priors",
        "demo",
        collection="simulated",
        data_origin="simulated",
        provenance=scenario.provenance,
    )
    return found.to_dataset(
        attrs,
        energy_imbalance=(
            ("time", "imbalance_source"),
            np.where(years > 2000, imbalance, np.nan)[kept, None],
        ),
        heat_share=(("ocean_source",), np.ones(1)),
        **by_component,
    )
