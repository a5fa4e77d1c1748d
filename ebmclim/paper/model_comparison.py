"""`compare`: several models of the same observations, by AIC, BIC and likelihood ratio."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from ..datasets import cf
from ..datasets.cf import Contents
from ..datasets.vocabulary import describe
from ..errors import EbmclimError
from ..estimation.comparison import side_by_side
from ..estimation.fit.block import fields
from ..estimation.fit.elements import FitElement, single

_CARRIED = ("log_likelihood", "aic", "bic", "feedback", "ecs", "ecs_standard_error", "tcr")


def _same_data(one: FitElement, other: FitElement) -> bool:
    def by_label(element: FitElement) -> dict[str, np.ndarray]:
        rows = np.vstack([*element.record[:5]])
        pairs = zip([*element.spec.series, "natural_forcing"], rows, strict=True)
        return {label: row for label, row in pairs if not np.isnan(row).all()}

    first_series = by_label(one)
    second_series = by_label(other)
    return (
        np.array_equal(one.spec.years, other.spec.years)
        and first_series.keys() == second_series.keys()
        and all(
            np.allclose(first_series[n], second_series[n], 1e-6, 1e-9, equal_nan=True)
            for n in first_series
        )
    )


def _nested(small: FitElement, large: FitElement) -> bool:
    """Whether holding some parameters of `large` gives `small`."""
    one, other = small.options(), large.options()
    labels = [set(f.spec.axes["parameter"]) for f in (small, large)]
    covariates = one["covariates"]
    return (
        all(one[name] == other[name] for name in ("discretisation", "efficacy"))
        and one["forcing_error_break"] in (None, other["forcing_error_break"])
        and labels[0] <= labels[1]
        and other["fixed"].items() <= one["fixed"].items()
        and (
            covariates is None
            or np.allclose(covariates, other["covariates"].sel(covariate=covariates["covariate"]))
        )
    )


def _test(small: FitElement, large: FitElement, extra: int) -> tuple[float, float]:
    """The likelihood ratio statistic and its p-value."""
    if extra < 1 or not _nested(small, large):
        return np.nan, np.nan
    statistic = max(2 * float(large.results.scores[0] - small.results.scores[0]), 0.0)
    held, still = (one.options()["fixed"] for one in (small, large))
    released = {label: value for label, value in held.items() if label not in still}
    # One variance at zero under the null halves the chi-square's tail (Self and Liang 1987).
    edge = extra == 1 and [v for label, v in released.items() if "variance" in label] == [0]
    return statistic, chdtrc(extra, statistic) / (2 if edge and statistic > 1e-4 else 1)


def compare(fits: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """See `ebmclim.compare`."""
    given = list(fits.values()) if isinstance(fits, Mapping) else []
    if not given or not all(isinstance(fit, xr.Dataset) for fit in given):
        raise EbmclimError(
            "Give a mapping from names to fits or posteriors, such as {'paper': a, 'offsets': b}."
        )
    if any(cf.content_of(one) == "posterior" for one in given):
        return side_by_side(fits)
    models = [single(fit, "compare") for fit in given]
    for name, model in zip(fits, models, strict=True):
        if not _same_data(models[0], model):
            raise EbmclimError(
                f"{name!r} has other observations or heat units than {next(iter(fits))!r}, so "
                "their likelihoods cannot be compared. Fit every model to the same Dataset."
            )
    numbers = [fields(model.results, model.spec) for model in models]
    values = {name: np.array([of_fit[name][1] for of_fit in numbers]) for name in _CARRIED}
    free = np.round(values["aic"] / 2 + values["log_likelihood"]).astype(np.int64)
    tests = []
    for model, count in zip(models, free, strict=True):
        small, large = (models[0], model) if count > free[0] else (model, models[0])
        tests.append(_test(small, large, abs(count - free[0])))
    statistic, p_value = np.array(tests).T
    variables: Contents = {name: ("model", column) for name, column in values.items()}
    for name, column, text in (
        ("free_parameters", free, "number of estimated parameters"),
        ("delta_aic", values["aic"] - values["aic"].min(), "AIC less the smallest"),
        ("delta_bic", values["bic"] - values["bic"].min(), "BIC less the smallest"),
        ("likelihood_ratio", statistic, "likelihood ratio statistic against the first model"),
        ("p_value", p_value, "p-value of the smaller of the two models, if they are nested"),
    ):
        variables[name] = ("model", column, describe(text, "1"))
    names = [str(name) for name in fits]
    attrs = cf.global_attributes(
        "model comparison", "Model comparison", f"compare({names})", given[0]
    )
    return cf.dataset(variables, {"model": names}, attrs)
