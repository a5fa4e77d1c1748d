"""Score the chances of a record that `indicators` gives, with hindcasts of the real record.

python benchmarks/indicators.py

At each origin the posterior is drawn again from the record up to that year. The forcing that
follows is extrapolated, so no forecaster knows of a later eruption.
"""

import warnings

import numpy as np
import xarray as xr

import ebmclim

ORIGINS = range(1970, 2021)
YEARS_AHEAD = 5
WINDOW = 30  # The simple forecasters look at so many years.
FORCING_TREND_YEARS, SOLAR_CYCLE = 10, 11
VOLCANIC_MEMORY = 0.4  # the share of an eruption's forcing that is left a year later
DRAWS = 4000
BLOCK, RESAMPLES = 10, 5000  # of the bootstrap, whose blocks are runs of origins


def extrapolated_forcing(known: xr.Dataset) -> xr.Dataset:
    """The record's components, continued for five years from nothing but their own past."""
    past = known.forcing_components.swap_dims(time="year").to_pandas()
    origin = past.index[-1]
    yearly_change = (
        past.loc[origin] - past.loc[origin - FORCING_TREND_YEARS]
    ) / FORCING_TREND_YEARS
    usual_volcanic = past["volcanic"].mean()
    forcing = past.copy()
    for lead in range(1, YEARS_AHEAD + 1):
        year = past.loc[origin] + lead * yearly_change
        year["solar"] = past.loc[origin + lead - SOLAR_CYCLE, "solar"]
        left = VOLCANIC_MEMORY**lead * (past.loc[origin, "volcanic"] - usual_volcanic)
        year["volcanic"] = usual_volcanic + left
        forcing.loc[origin + lead] = year
    components = (("time", "component"), forcing.to_numpy(), {"units": "W m-2"})
    coords = {"time": forcing.index.to_numpy(), "component": forcing.columns.to_numpy()}
    return xr.Dataset({"forcing_components": components}, coords)


def events(past: np.ndarray, future: np.ndarray) -> np.ndarray:
    """Whether each of five years, and then any of them, passes the past. Years are first."""
    is_record = future > past.max()
    return np.concatenate([is_record, is_record.any(axis=0, keepdims=True)])


def climatology(past: np.ndarray) -> np.ndarray:
    """How often each event came about, from the last 30 origins whose five years are known."""
    ends = range(len(past) - YEARS_AHEAD - WINDOW + 1, len(past) - YEARS_AHEAD + 1)
    return np.mean([events(past[:end], past[end : end + YEARS_AHEAD]) for end in ends], axis=0)


def trend(past: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The chances under the line through the last 30 years, with its errors and white noise."""
    years = np.arange(1 - WINDOW, 1)
    line, covariance = np.polyfit(years, past[-WINDOW:], 1, cov=True)
    noise = np.std(past[-WINDOW:] - np.polyval(line, years), ddof=2)
    slope, level = rng.multivariate_normal(line, covariance, DRAWS).T
    leads = np.arange(1, YEARS_AHEAD + 1)[:, None]
    paths = level + slope * leads + noise * rng.standard_normal((YEARS_AHEAD, DRAWS))
    return events(past, paths).mean(axis=1)


def main() -> None:
    warnings.simplefilter("ignore", ebmclim.EbmclimWarning)
    rng = np.random.default_rng(0)
    ds = ebmclim.load("full-record")
    observed = ds.ebmss.posterior().ebmss.indicators().observed_gmst
    chances: dict[str, list[np.ndarray]] = {"ebmclim": [], "Trend": [], "Climatology": []}
    outcomes = []
    covered = []
    for origin in ORIGINS:
        known = ds.sel(time=slice(None, str(origin)))
        state = known.ebmss.posterior().ebmss.indicators(extrapolated_forcing(known), draws=DRAWS)
        past = state.observed_gmst.values
        chances["ebmclim"].append(np.append(state.probability_record, state.probability_any_record))
        chances["Trend"].append(trend(past, rng))
        chances["Climatology"].append(climatology(past))
        future = observed.sel(recorded_year=state.year).values
        outcomes.append(events(observed.sel(recorded_year=slice(None, origin)).values, future))
        lower, upper = state.measured_gmst.sel(quantile=[0.05, 0.95]).values
        covered.append((lower <= future) & (future <= upper))

    # All arrays from here on are by (origin, event).
    errors = {name: (np.array(given) - outcomes) ** 2 for name, given in chances.items()}
    print(f"Brier scores from {len(ORIGINS)} origins, {ORIGINS[0]}-{ORIGINS[-1]}")
    print("| | Year 1 | Year 2 | Year 3 | Year 4 | Year 5 | Any of the five |")
    for name, squared in errors.items():
        print(f"| {name} |", " | ".join(f"{one:.3f}" for one in squared.mean(axis=0)), "|")
    for name, given in (chances | {"Outcome": outcomes}).items():
        print(f"Mean chance, {name}:", np.mean(given, axis=0).round(2))
    print("Share within the 90% range of measured_gmst:", np.mean(covered, axis=0).round(2))

    starts = rng.integers(len(ORIGINS), size=(RESAMPLES, len(ORIGINS) // BLOCK, 1))
    resampled = ((starts + np.arange(BLOCK)) % len(ORIGINS)).reshape(RESAMPLES, -1)
    for name in ("Trend", "Climatology"):
        gain = errors[name] - errors["ebmclim"]
        for words, by_origin in {"single years": gain[:, :-1].mean(1), "any": gain[:, -1]}.items():
            lower, upper = np.quantile(by_origin[resampled].mean(axis=1), [0.05, 0.95])
            print(f"Gain over {name}, {words}: {by_origin.mean():.3f} ({lower:.3f} to {upper:.3f})")


if __name__ == "__main__":
    main()
