import matplotlib.pyplot as plt
import numpy as np
import pytest

import ebmclim
from ebmclim.output import plots

from ..helpers import annual


def assert_labelled(figure, panels, simulated=True):
    figure.canvas.draw()
    assert len(figure.axes) == panels
    for ax in figure.axes:
        assert ax.get_xlabel()
        assert ax.get_ylabel()
        assert ax.has_data()
        assert ("SIMULATED" in ax.get_title("right")) == simulated


def test_each_kind_of_dataset_plots_with_its_label(simulated, fit):
    warming = fit.ebmss.project(["rcp26", "rcp85"], draws=100)
    assert_labelled(simulated.ebmss.plot(), 4)
    assert_labelled(fit.ebmss.plot(), 4)
    assert_labelled(fit.ebmss.plot("residuals"), 4)
    assert_labelled(warming.ebmss.plot(history=fit), 1)
    assert_labelled(warming.sel(scenario="rcp26").ebmss.plot("forcing", history=fit), 1)
    assert_labelled(plots.overview(fit, warming), 3)


def test_baselines_show_the_series_as_given(real):
    figure = ebmclim.load().ebmss.plot("baselines")
    assert_labelled(figure, 6, simulated=False)
    before, after = (ax.lines[0].get_ydata() for ax in figure.axes[:2])
    assert before[2010 - 1955] == pytest.approx(0.72)  # as GISTEMP publishes it
    assert after[26:56].mean() == pytest.approx(0.69)


def test_a_fan_draws_the_median_in_the_ipcc_colour_on_given_axes(fit):
    warming = fit.ebmss.project("rcp85", draws=100)
    figure, ax = plt.subplots()
    assert warming.ebmss.plot(ax=ax) is figure
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), warming.gmst.sel(quantile=0.5)[0])
    assert (ax.lines[0].get_color(), len(ax.collections)) == ("#990002", 2)


def test_users_names_stay_text(fit):
    own = {r"_cost $\oops$": annual(np.full(80, 2.3), 2021, "W m-2")}
    figure = fit.ebmss.project(own, draws=10).ebmss.plot()
    assert_labelled(figure, 1)
    assert "cost" in figure.axes[0].get_legend().get_texts()[0].get_text()


def test_what_cannot_be_drawn_is_refused(fit):
    with pytest.raises(ebmclim.EbmclimError, match=r"isel\(replicate=0\)"):
        fit.ebmss.simulate(2).ebmss.plot()
    with pytest.raises(ebmclim.EbmclimError, match="several panels"):
        fit.ebmss.plot("residuals", ax=plt.gca())
    with pytest.raises(ebmclim.EbmclimError, match="'residuals'"):
        fit.ebmss.plot("residual")
