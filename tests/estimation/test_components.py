"""A record's forcing by component is data: estimation uses what the Dataset holds."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ebmclim
from ebmclim import EbmclimError, EbmclimWarning

from ..helpers import assert_cf_and_round_trip, components_of
from .test_posterior import FEW, QUICK

CLOUDS = "aerosol-cloud_interactions"


def posterior_of(ds, **priors):
    return ds.ebmss.posterior(priors=FEW | priors, **QUICK)


def forcing_used(posterior):
    return posterior.forcing_agents.to_pandas().T


def test_the_years_before_the_record_come_from_the_dataset(long):
    used = forcing_used(posterior_of(long.sel(time=slice("1955", "2010"))))
    pd.testing.assert_frame_equal(
        used.loc[1765:],
        components_of("rcp45").loc[:2010],
        check_names=False,
        check_index_type=False,
    )


def test_nothing_is_downloaded_or_matched(real, cache):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EBMCLIM_DATA_DIR", str(real))
        ds = ebmclim.load()
    assert posterior_of(ds).sizes["component"] == 13
    with pytest.warns(EbmclimWarning, match="scaled as a whole"):
        assert posterior_of(ds.drop_vars("forcing_components")).sizes["component"] == 2
    assert not cache.exists()


def test_an_edit_is_used_and_its_disagreement_with_the_total_is_said(long):
    long.forcing_components.loc[{"component": CLOUDS}] *= 0.5
    with pytest.warns(EbmclimWarning, match="anthropogenic_forcing differs from the sum"):
        used = forcing_used(posterior_of(long))
    assert used.loc[2000, CLOUDS] == 0.5 * components_of("rcp45").loc[2000, CLOUDS]
    with pytest.warns(EbmclimWarning, match="anthropogenic_forcing differs from the sum"):
        long.sel(time=slice("1955", None)).ebmss.fit(fixed={"deep_ocean_heat_capacity": 100})
    mended = ebmclim.assemble(base=long, anthropogenic_forcing=long)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        np.testing.assert_allclose(forcing_used(posterior_of(mended)), used)
    assert not [one for one in said if "differs" in str(one.message)]


def test_a_step_where_an_edited_record_begins_is_said(long):
    late = long.sel(time=slice("1980", None)).copy(deep=True)
    late.forcing_components.loc[{"component": CLOUDS}] *= 0.5
    with pytest.warns(EbmclimWarning, match=f"'{CLOUDS}'.*differ where the record begins"):
        posterior_of(late)


def test_the_order_and_spelling_of_components_do_not_matter(long):
    other = long.isel(component=slice(None, None, -1))
    other["component"] = [
        name.lower().replace("halogen", "other_wmghg") for name in other.component.values
    ]
    xr.testing.assert_equal(posterior_of(other).ecs, posterior_of(long).ecs)


def test_a_component_can_be_added_dropped_or_renamed(long):
    added = long.reindex(component=[*long.component.values, "irrigation"], fill_value=0.0)
    added.forcing_components.loc[{"component": "irrigation"}] = np.linspace(0, -0.1, 171)
    with pytest.warns(EbmclimWarning, match="'irrigation' has no prior"):
        assert (posterior_of(added).forcing_scale.sel(component="irrigation") == 1).all()
    scaled = posterior_of(added, **{"forcing_scale/irrigation": (1, 0.5)})
    assert 0.3 < scaled.forcing_scale.sel(component="irrigation").std() < 0.7
    with pytest.warns(EbmclimWarning, match="no species for the component 'irrigation'"):
        assert scaled.ebmss.to_fair(draws=5)["forcing_scale[CO2]"].std() < 0.2

    assert "CH4" not in posterior_of(long.drop_sel(component="CH4")).component

    renamed = long.assign_coords(component=long.component.str.replace("CO2", "carbon"))
    with pytest.warns(EbmclimWarning, match="No component is named 'CO2'"):
        assert posterior_of(renamed, **{"forcing_scale/carbon": (1, 0.07)}).ecs.notnull().all()
    renamed = long.assign_coords(component=long.component.str.replace(CLOUDS, "clouds"))
    with pytest.warns(EbmclimWarning, match="'clouds' cools as much as aerosols"):
        posterior_of(renamed)


def test_several_edits_are_a_batch(long):
    factor = xr.DataArray([1.0, 0.5], {"case": ["all", "half"]})
    edited = long.forcing_components * xr.where(long.component == CLOUDS, factor, 1.0)
    batch = posterior_of(long.assign(forcing_components=edited.assign_attrs(units="W m-2")))
    np.testing.assert_array_equal(batch.ecs.sel(case="all"), posterior_of(long).ecs)
    assert (batch.ecs.sel(case="half") != batch.ecs.sel(case="all")).all()


def test_a_mask_in_time_is_a_selection(long):
    masked = long.where((long.year >= 1900) & (long.year <= 2010))
    selected = long.sel(time=slice("1900", "2010"))
    np.testing.assert_allclose(posterior_of(masked).ecs, posterior_of(selected).ecs)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda ds: ds.reindex(component=[*ds.component.values, "aerosol"], fill_value=0.0),
            "beside",
        ),
        (
            lambda ds: ds.assign(forcing_components=ds.forcing_components.where(ds.year < 2015)),
            "2015-2020",
        ),
        (lambda ds: ds.drop_vars("forcing_year"), "lost its years"),
    ],
)
def test_bad_components_are_refused(long, change, words):
    with pytest.raises(EbmclimError, match=words):
        posterior_of(change(long))


def test_assemble_takes_a_scenario_or_its_name(long, tmp_path):
    rcp = ebmclim.scenario("rcp45")
    given = {"gmst": long.gmst, "years": (1900, 2020)}
    ds = ebmclim.assemble(
        anthropogenic_forcing=rcp, natural_forcing=rcp.forcing_components, **given
    )
    named = ebmclim.assemble(anthropogenic_forcing="RCP4.5", natural_forcing="rcp45", **given)
    xr.testing.assert_equal(assert_cf_and_round_trip(ds, tmp_path), named)
    np.testing.assert_allclose(
        ds.anthropogenic_forcing, long.anthropogenic_forcing[50:], atol=1e-12
    )
    np.testing.assert_array_equal(ds.early_forcing_components, long.early_forcing_components)
    both = ebmclim.scenario(["rcp45", "rcp85"])
    batch = ebmclim.assemble(anthropogenic_forcing=both, natural_forcing=rcp, **given)
    np.testing.assert_array_equal(
        posterior_of(batch).ecs.sel(scenario="rcp45"), posterior_of(ds).ecs
    )
    with pytest.raises(EbmclimError, match="of which none is natural"):
        ebmclim.assemble(base=long, natural_forcing=rcp.sel(component=["CO2"]))


def test_a_total_keeps_its_years_before_the_record(long):
    ds = ebmclim.assemble(
        gmst=long.gmst,
        anthropogenic_forcing=long.anthropogenic_forcing,
        natural_forcing="rcp45",
        years=(1955, 2020),
    )
    for record in (ds, ebmclim.assemble(base=ds)):
        used = forcing_used(posterior_of(record))
        assert list(used) == ["solar", "volcanic", "anthropogenic"]
        np.testing.assert_allclose(used.anthropogenic.loc[1850:], long.anthropogenic_forcing)
