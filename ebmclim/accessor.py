"""The ``ebmss`` accessor. Methods import their work, so Numba and matplotlib load late."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Scenarios = str | Sequence[str | xr.DataArray] | xr.DataArray | Mapping[str, xr.DataArray]


def compare(fits: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Compare models of the same observations.

    Parameters
    ----------
    fits
        Fits by name. Each is tested against the first, if one of the two is nested in the other.

    Returns
    -------
    xarray.Dataset
        By ``model``: the log-likelihood, AIC and BIC with their differences, the likelihood ratio
        with its ``p_value``, and the feedback, ECS and TCR. ``.to_pandas()`` gives a table.
    """
    from .analysis import model_comparison

    return model_comparison.compare(fits)


@xr.register_dataset_accessor("ebmss")
class Accessor:
    """The energy balance model in state space form, as methods of a Dataset."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def fit(
        self,
        *,
        heat_units: str = "physical",
        fixed: Mapping[str, Any] | None = None,
        starts: int = 1,
        threads: int | None = None,
        forcing_trend: str = "local-linear",
        forcing_error_break: int | None = None,
        covariates: Scenarios | None = None,
        gmst_offsets: bool = False,
        discretisation: str = "euler",
        efficacy: float = 1.0,
    ) -> xr.Dataset:
        """Fit the model to these observations by maximum likelihood.

        Any dimension beyond time and the sources is a batch, whose elements are fitted one by
        one. A batch of Dask arrays gives a lazy fit. The defaults are the paper's model.

        Parameters
        ----------
        heat_units
            ``"physical"`` converts heat content to W yr m-2. ``"paper"`` takes 1e22 J as that
            unit, to reproduce the paper.
        fixed
            Values to hold parameters at, in the units of the summary. A parameter with sources
            takes one value or a mapping by source; ``"gmst_error_variance/JMA"`` names one.
        starts
            The number of starting points. All but the first are random, and always the same.
        threads
            How many elements of a batch are fitted at once. By default one for each core.
        forcing_trend
            ``"local-linear"``, or ``"integrated"`` for no noise in the forcing's level.
        forcing_error_break
            A year from which the forcing's error variance has a multiplier, to be estimated.
        covariates
            Regressors in the GMST equations: ``"oni"`` for the catalog's El Niño index, annual
            DataArrays, or a mapping from names to those. Each is centred on the fitted years.
        gmst_offsets
            Whether to estimate an offset for each GMST source. They sum to zero.
        discretisation
            ``"euler"``, or ``"exact"`` to solve the equations over each year.
        efficacy
            The efficacy of deep-ocean heat uptake, taken as given.

        Returns
        -------
        xarray.Dataset
            The observations, the estimates with standard errors and covariance, ECS and TCR in K,
            filtered and smoothed states, and residuals. ``message`` repeats every warning.
        """
        from .analysis.fit import fit

        return fit(
            self._ds,
            heat_units=heat_units,
            fixed=fixed,
            starts=starts,
            threads=threads,
            forcing_trend=forcing_trend,
            forcing_error_break=forcing_error_break,
            covariates=covariates,
            gmst_offsets=gmst_offsets,
            discretisation=discretisation,
            efficacy=efficacy,
        )

    def summary(self) -> pd.DataFrame:
        """Tabulate this fit.

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``standard_error``, ``units`` and ``note`` by parameter. Batch dimensions
            are outer levels of the index.
        """
        from .analysis.summary import summary

        return summary(self._ds)

    def project(
        self,
        scenarios: Scenarios,
        *,
        end: int = 2100,
        quantiles: Sequence[float] = (0.05, 0.17, 0.5, 0.83, 0.95),
        draws: int = 10_000,
        uncertainty: Sequence[str] = ("parameters", "state", "variability"),
        align: bool = True,
        seed: int = 0,
    ) -> xr.Dataset:
        """Project this fit from the year after its record.

        The paper's method is ``uncertainty=("parameters",), align=False``.

        Parameters
        ----------
        scenarios
            Names such as ``"ssp245"`` or ``"RCP4.5"``, or annual DataArrays of total forcing
            relative to 1850-1900, with ``units``. Those are used as given.
        end
            The last year, at most 2500.
        quantiles
            The quantiles to report, from 0 to 1.
        draws
            The number of simulated paths.
        uncertainty
            What varies between paths: the four physical ``"parameters"``, the last year's
            ``"state"``, and internal ``"variability"``.
        align
            Whether to shift a named scenario's anthropogenic part to meet the record in its last
            year, and its natural part by the mean difference over the fitted years.
        seed
            The same seed gives the same result.

        Returns
        -------
        xarray.Dataset
            ``gmst`` and ``deep_ocean_temperature`` in K above 1850-1900, ``ocean_heat_content`` in
            ZJ and ``energy_imbalance`` in W m-2, by scenario, quantile and time; and ``forcing``.
        """
        from .analysis.project import project

        return project(
            self._ds,
            scenarios,
            end=end,
            quantiles=quantiles,
            draws=draws,
            uncertainty=uncertainty,
            align=align,
            seed=seed,
        )

    def simulate(self, replicates: int, *, seed: int = 0, forcing: str = "rising") -> xr.Dataset:
        """Draw records from this fit, with its years, natural forcing and missing values.

        Parameters
        ----------
        replicates
            The number of records. The first ones do not depend on it.
        seed
            The same seed gives the same result.
        forcing
            ``"rising"`` keeps the anthropogenic paths that reach 75% of the record's in its middle
            and last years, as the paper does. ``"free"`` keeps all. ``"observed"`` uses the
            record's own.

        Returns
        -------
        xarray.Dataset
            Observations with a ``replicate`` dimension, labelled as simulated.
        """
        from .analysis.simulate import simulate

        return simulate(self._ds, replicates, seed=seed, forcing=forcing)

    def diagnostics(self, *, lags: int = 1) -> xr.Dataset:
        """Test this fit's standardised prediction errors, leaving out the first two years.

        Parameters
        ----------
        lags
            The order of the Ljung-Box test.

        Returns
        -------
        xarray.Dataset
            By ``series``: ``count``, ``mean``, ``std``, ``skewness``, ``kurtosis``, and
            ``jarque_bera`` and ``ljung_box`` each with a ``_p_value``.
        """
        from .analysis.diagnostics import diagnostics

        return diagnostics(self._ds, lags=lags)

    def unit_roots(self, *, lags: Sequence[int] = (0, 1, 2, 3), max_lag: int = 15) -> xr.Dataset:
        """Run augmented Dickey-Fuller tests on every series. Needs statsmodels.

        Forcing agents are included if they were loaded with ``components=True``.

        Parameters
        ----------
        lags
            The fixed lag orders.
        max_lag
            The largest order that BIC may choose. It is lowered for short series.

        Returns
        -------
        xarray.Dataset
            ``statistic`` and ``p_value`` by ``series``, ``difference`` (0 or 1), ``trend``
            (``"constant"`` or ``"trend"``) and ``lag``; and ``bic_lag``, ``bic_statistic`` and
            ``bic_p_value``. A series that is too short or constant gives NaN.
        """
        from .analysis.unit_roots import unit_roots

        return unit_roots(self._ds, lags=lags, max_lag=max_lag)

    def derived(self, *, capacity_per_metre: float = 0.0955) -> xr.Dataset:
        """Derive this fit's implied regressions, time scales and equivalent ocean depths.

        Parameters
        ----------
        capacity_per_metre
            The heat capacity of a metre of ocean in W yr m-2 K-1. The default is that of Geoffroy
            et al. (2013); Hartmann (2015) has 0.1331.

        Returns
        -------
        xarray.Dataset
            Coefficients such as ``mixed_on_deep``, ``fast_time_scale`` and ``slow_time_scale`` in
            years, and ``mixed_layer_depth`` and ``deep_ocean_depth`` in m, with standard errors.
        """
        from .analysis.derived import derived

        return derived(self._ds, capacity_per_metre=capacity_per_metre)

    def compare_sources(self) -> xr.Dataset:
        """Refit this model to every combination of one GMST source and one ocean source.

        Returns
        -------
        xarray.Dataset
            ``estimate``, ``standard_error`` and ``coefficient_of_variation`` of the physical
            parameters and ECS for each combination, with ``weakly_determined`` and ``message``;
            and the full model's and the median coefficient of variation.
        """
        from .analysis.source_comparison import compare_sources

        return compare_sources(self._ds)

    def monte_carlo(
        self,
        replicates: int = 1000,
        *,
        parameters: Mapping[str, Any] | None = None,
        complete: bool = False,
        level: float = 0.9,
        seed: int = 0,
    ) -> xr.Dataset:
        """Simulate records from this fit, and refit each with all sources and with the first.

        Parameters
        ----------
        replicates
            The number of records. Their forcing follows the paper's rejection rule.
        parameters
            True values to use in place of the estimates, written as for ``fixed``.
        complete
            Whether to simulate every series in every year, and not keep the record's gaps.
        level
            The level of the delta-method intervals whose coverage is counted.
        seed
            The same seed gives the same result.

        Returns
        -------
        xarray.Dataset
            ``bias``, ``standard_deviation``, ``rmse``, ``mae`` and ``coverage`` by ``model``
            (``"full"`` or ``"base"``) and ``parameter``, and every ``estimate``.
        """
        from .analysis.monte_carlo import monte_carlo

        return monte_carlo(
            self._ds, replicates, parameters=parameters, complete=complete, level=level, seed=seed
        )

    def plot(
        self,
        kind: str | None = None,
        *,
        ax: "Axes | None" = None,
        history: xr.Dataset | None = None,
        published: bool = False,
    ) -> "Figure":
        """Plot observations, a fit, a projection or a Monte Carlo study.

        Parameters
        ----------
        kind
            For observations and fits, ``"series"`` (the default), ``"baselines"``, or one panel:
            ``"gmst"``, ``"ocean_temperature"``, ``"ocean_heat_content"``, ``"forcing"`` or
            ``"forcing_components"``. For fits also ``"residuals"``, or one panel such as
            ``"gmst_residuals"``. For projections, a variable's name. For a Monte Carlo study,
            ``"histograms"`` (the default) or a parameter.
        ax
            The axes for a single panel.
        history
            A fit, whose record is drawn before a projection.
        published
            Whether to draw published ranges beside a projection to 2100.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .output.plots import plot

        return plot(self._ds, kind, ax=ax, history=history, published=published)
