import csv

import numpy as np
import pytest
from fair import FAIR
from fair.energy_balance_model import EnergyBalanceModel

import ebmclim

from ..helpers import PHYSICAL, annual


def test_pyam_reads_the_iamc_table(fit, tmp_path, pyam):
    warming = fit.ebmss.project(["rcp26", "rcp85"], draws=50)
    warming.ebmss.to_iamc(tmp_path / "out.csv")
    table = pyam.IamDataFrame(tmp_path / "out.csv")
    assert (table.scenario, table.model) == (["rcp26", "rcp85"], ["ebmclim (SIMULATED data)"])
    assert len(table.variable) == 21
    row = table.filter(scenario="rcp85", variable="Surface Temperature (GMST)|17.0th Percentile")
    flux = table.filter(scenario="rcp85", variable="Effective Radiative Forcing")
    converted = flux.convert_unit("W/m^2", "mW/m^2").timeseries().iloc[0]
    np.testing.assert_allclose(converted, 1000 * warming.forcing.sel(scenario="rcp85"))
    assert (row.unit, row.year) == (["K"], list(range(2021, 2101)))
    np.testing.assert_allclose(
        row.timeseries().iloc[0], warming.gmst.sel(scenario="rcp85", quantile=0.17)
    )


def test_the_oceans_heat_is_not_the_whole_earths(fit, posterior, emulator):
    def ocean_share(projection):
        table = projection.ebmss.to_iamc().set_index("Variable")
        ocean = table.loc["Heat Content|Ocean|50.0th Percentile", 2100]
        return ocean / projection.ocean_heat_content[0, 0, -1].item()

    for estimate, share in ((fit, 1), (posterior, 0.91), (emulator, 0.91)):
        projection = estimate.ebmss.project("rcp45", quantiles=0.5, draws=3)
        assert ocean_share(projection) == pytest.approx(share)
        assert ocean_share(projection.drop_vars("ocean_heat_share")) == pytest.approx(share)


def test_scenario_names_stay_text(fit, tmp_path):
    risky, safe = (
        ["=1+1", "-2 K", "@home", "\t=A1", "1.5", "3-4", "NA", "Mar 1", "1 June"],
        ['1.5°C, "low"', "net zero", "Decarb2050", "Market 2"],
    )
    forcing = annual(np.full(80, 2.3), 2021, "W m-2")
    warming = fit.ebmss.project(dict.fromkeys(risky + safe, forcing), draws=2)
    with pytest.warns(ebmclim.EbmclimWarning, match="apostrophe"):
        warming.ebmss.to_iamc(tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        written = {row["Scenario"] for row in csv.DictReader(file)}
    assert written == {"'" + name for name in risky} | set(safe)


def test_only_one_projection_with_quantiles_is_exported(fit, tmp_path):
    batch = fit.ebmss.simulate(2).ebmss.fit().ebmss.project("rcp45", draws=2)
    for ds in (fit, batch, fit.ebmss.project("rcp45", quantiles=None, draws=2)):
        with pytest.raises(ebmclim.EbmclimError):
            ds.ebmss.to_iamc(tmp_path / "out.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("efficacy", [1.0, 1.3])
def test_fair_runs_the_table_and_agrees(simulated, tmp_path, efficacy):
    options = {"discretisation": "exact", "efficacy": efficacy}
    table = simulated.ebmss.fit(**options).ebmss.to_fair(tmp_path / "configs.csv", draws=3)
    fair = FAIR(n_layers=2)
    fair.define_time(2021, 2100, 1)
    fair.define_scenarios(["any"])
    fair.define_configs(list(table.index))
    kinds = {"type": "unspecified", "input_mode": "forcing", "greenhouse_gas": False}
    kinds |= {
        "aerosol_chemistry_from_emissions": False,
        "aerosol_chemistry_from_concentration": False,
    }
    fair.define_species(["total"], {"total": kinds})
    fair.allocate()
    fair.override_defaults(tmp_path / "configs.csv")
    forcing = 2.5 + np.linspace(0, 4, 80) + np.sin(np.arange(80))
    for config in table.index:
        row = {
            name: values.sel(config=config).values for name, values in fair.climate_configs.items()
        }
        theirs = EnergyBalanceModel(
            **{
                name: row[name.split("[")[0]]
                for name in (
                    "ocean_heat_capacity",
                    "ocean_heat_transfer",
                    "deep_ocean_efficacy",
                    "forcing_4co2",
                    "gamma_autocorrelation",
                )
            }
        )
        fixed = dict(
            zip(PHYSICAL, [*row["ocean_heat_transfer"], *row["ocean_heat_capacity"]], strict=True)
        )
        fit = simulated.ebmss.fit(fixed=fixed, **options)
        ours = fit.ebmss.project(
            annual(forcing, 2021, "W m-2"), uncertainty=(), quantiles=0.5, draws=1
        ).squeeze()
        theirs.add_forcing(forcing, 1)
        theirs.temperature = np.array([[forcing[0], ours.gmst[0], ours.deep_ocean_temperature[0]]])
        theirs.run()
        theirs.emergent_parameters()
        np.testing.assert_allclose(
            theirs.temperature.T, [ours.gmst, ours.deep_ocean_temperature], atol=1e-4
        )
        np.testing.assert_allclose(theirs.toa_imbalance, ours.energy_imbalance, atol=1e-4)
        np.testing.assert_allclose([theirs.ecs, theirs.tcr], [fit.ecs, fit.tcr], atol=1e-4)


def test_an_euler_fit_is_exported_with_a_warning(fit):
    with pytest.warns(ebmclim.EbmclimWarning, match="discretisation='exact'"):
        assert fit.ebmss.to_fair(draws=2).index[0] == "simulated-0"
