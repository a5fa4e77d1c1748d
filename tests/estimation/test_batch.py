import re
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback
from distributed import Client, LocalCluster

import ebmclim

from ..helpers import PHYSICAL, assert_cf_and_round_trip


@pytest.fixture
def records(fit):
    return fit.ebmss.simulate(6, seed=1)


def test_each_element_equals_its_single_fit(records):
    batch = records.ebmss.fit()
    for n in (0, 5):
        xr.testing.assert_allclose(
            batch.isel(replicate=n), records.isel(replicate=n).ebmss.fit(), 1e-12
        )


def test_several_dimensions_broadcast(records):
    scale = xr.DataArray([0.9, 1.0], {"model": ["low", "mid"]})
    records["natural_forcing"] = (records.natural_forcing * scale).assign_attrs(units="W m-2")
    batch = records.transpose("replicate", ...).ebmss.fit()
    assert batch.ecs.sizes == {"replicate": 6, "model": 2}
    one = records.sel(replicate=3, model="low").ebmss.fit()
    assert batch.feedback.sel(replicate=3, model="low") == one.feedback
    assert batch.ebmss.summary().estimate[3, "low", "feedback"] == one.feedback
    warming = batch.ebmss.project("rcp45", draws=50).gmst.sel(replicate=3, model="low")
    xr.testing.assert_equal(warming, one.ebmss.project("rcp45", draws=50).gmst)


def test_a_failure_is_nan_with_its_reason_and_harms_no_other(records, tmp_path):
    sound = records.ebmss.fit()
    records.gmst[3, 2, 0] = np.inf
    with pytest.warns(ebmclim.EbmclimWarning, match="1 failed"):
        batch = records.ebmss.fit()
    assert list(batch.converged.values) == [True, True, False, True, True, True]
    assert "infinite in 1958" in batch.message[2].item()
    assert batch[["ecs", "tcr", "smoothed_gmst"]].isel(replicate=2).to_array().isnull().all()
    xr.testing.assert_equal(batch.drop_sel(replicate=2), sound.drop_sel(replicate=2))
    with pytest.warns(ebmclim.EbmclimWarning, match="1 of 6 fits could not be used"):
        warming = assert_cf_and_round_trip(batch, tmp_path).ebmss.project("rcp45", draws=50)
    assert list(warming.gmst.isnull().any(["scenario", "quantile", "time"])) == list(
        ~batch.converged
    )
    assert_cf_and_round_trip(warming, tmp_path)


def test_results_do_not_depend_on_threads_or_chunks(records):
    expected = records.ebmss.fit(threads=1, starts=2)
    xr.testing.assert_equal(records.ebmss.fit(threads=3, starts=2), expected)
    for chunks in ({"replicate": 1}, {"replicate": 4, "time": 10, "gmst_source": 3}):
        xr.testing.assert_equal(records.chunk(chunks).ebmss.fit(starts=2).compute(), expected)


def test_dask_input_stays_lazy_until_it_is_saved(records, tmp_path):
    started = []
    with Callback(start=started.append):
        lazy = records.chunk(replicate=2).ebmss.fit()
    assert not started
    assert lazy.ecs.chunks == ((2, 2, 2),)
    assert_cf_and_round_trip(lazy, tmp_path)


def test_a_cluster_of_two_processes_gives_the_in_memory_result(records):
    records.gmst[3, 2, 0] = np.inf
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster):
        result = records.chunk(replicate=2).ebmss.fit().compute()
    xr.testing.assert_equal(result, records.ebmss.fit())


def test_simulated_records_are_seeded_labelled_and_keep_the_gaps(simulated, tmp_path):
    simulated.gmst[:10, 0] = np.nan
    fit = simulated.drop_attrs(deep=False).ebmss.fit()
    few, more = fit.ebmss.simulate(3, seed=2), fit.ebmss.simulate(8, seed=2)
    xr.testing.assert_equal(few, more.isel(replicate=slice(3)))
    assert not few.gmst.equals(fit.ebmss.simulate(3, seed=3).gmst)
    assert (few.gmst.isnull() == simulated.gmst.isnull()).all()
    assert "SIMULATED" in assert_cf_and_round_trip(few, tmp_path).title
    assert (more.anthropogenic_forcing >= 0.75 * fit.anthropogenic_forcing)[[32, -1]].all()


@pytest.mark.parametrize("heat_units", ["physical", "paper"])
def test_refitting_simulated_records_recovers_the_fit(simulated, heat_units):
    fit = simulated.ebmss.fit(heat_units=heat_units)
    again = fit.ebmss.simulate(150, forcing="observed").ebmss.fit(heat_units=heat_units)
    for name in [
        *PHYSICAL,
        "gmst_error_variance",
        "ocean_error_correlation",
        "mixed_layer_noise_variance",
    ]:
        error = fit[f"{name}_standard_error"]
        assert (abs(again[name].median("replicate") - fit[name]) < 0.6 * error).all(), name


def test_the_rejection_of_forcing_paths_is_bounded(simulated):
    simulated.anthropogenic_forcing[-1] = 10
    fit = simulated.ebmss.fit(
        fixed={"forcing_level_noise_variance": 0, "forcing_slope_noise_variance": 0}
    )
    with pytest.raises(ebmclim.EbmclimError, match="Fewer than 1 in 1000"):
        fit.ebmss.simulate(10_000)


def test_the_manuals_way_to_open_many_files_is_lazy_and_silent(records, tmp_path):
    for number, some in enumerate((slice(0, 3), slice(3, 6))):
        records.isel(replicate=some).to_netcdf(tmp_path / f"records-{number}.nc")
    manual = (Path(__file__).parents[2] / "docs" / "speed.md").read_text()
    (recipe,) = re.findall(r"^records = xr.open_mfdataset\(.*?^\)", manual, re.M | re.S)
    names = {"xr": xr}
    with chdir(tmp_path), warnings.catch_warnings():
        warnings.simplefilter("error", FutureWarning)
        exec(recipe, names)
    with names["records"] as opened:
        fits = opened.ebmss.fit()
        assert fits.ecs.chunks
        np.testing.assert_allclose(fits.ecs, records.ebmss.fit().ecs, rtol=1e-12)
