"""What each command does, as calls to the library. Their docstrings are the help text."""

from pathlib import Path
from typing import Any

import xarray as xr

from .data import catalog, download, forcing
from .data.collections import load
from .data.netcdf import open_netcdf
from .errors import DownloadError, EbmclimError, listing, notify
from .output.files import write_all

SSPS = ["ssp119", "ssp126", "ssp245", "ssp370", "ssp585"]
RCPS = ["rcp26", "rcp45", "rcp60", "rcp85"]


def demo(output: Path) -> None:
    """Fit the observed record, project it, and write two NetCDF files and a figure."""
    from .output import plots, text

    observed, scenarios = None, SSPS
    try:
        observed = load()
        for name in SSPS:
            forcing.scenario(name)
    except DownloadError as error:
        instead = "on SIMULATED data, not on observations" if observed is None else "on the record"
        notify(f"{error}\nThe demo runs {instead}, with the RCP scenarios, which need no download.")
        scenarios = RCPS
    fitted = (load("simulated") if observed is None else observed).ebmss.fit()
    warming = fitted.ebmss.project(scenarios)
    figure = plots.overview(fitted, warming)
    files = {
        output / "fit.nc": fitted.to_netcdf,
        output / "projection.nc": warming.to_netcdf,
        output / "figure.png": lambda path: figure.savefig(path, dpi=300),
    }
    write_all(files)
    print(
        text.estimates(fitted),
        text.warming(warming),
        f"Wrote {', '.join(map(str, files))}",
        sep="\n\n",
    )


def _observations(source: str, choices: dict[str, Any]) -> xr.Dataset:
    collections = [*catalog.page("collections")["collections"], "simulated"]
    if source.lower() in collections:
        return load(source, **choices)
    if not Path(source).exists():
        raise EbmclimError(
            f"{source!r} is no file, and none of the collections {listing(collections)}."
        )
    if given := [f"--{name}" for name, value in choices.items() if value]:
        raise EbmclimError(f"{' and '.join(given)} can be used only with a collection, not a file.")
    return open_netcdf(Path(source)).load()


def _distinct(given: Path, output: Path) -> None:
    if given.exists() and output.exists() and given.samefile(output):
        raise EbmclimError(f"The output would replace the input {given}. Choose another --output.")


def fit(
    source: str,
    output: Path,
    heat_units: str,
    fixed: list[tuple[str, str]],
    starts: int,
    **choices: Any,
) -> None:
    """Fit a collection or a file of observations, and write the fit."""
    from .output import text

    _distinct(Path(source), output)
    fitted = _observations(source, choices).ebmss.fit(
        heat_units=heat_units, fixed=dict(fixed), starts=starts
    )
    if not fitted["converged"].any():
        raise EbmclimError("No fit converged, so nothing was written. Try --starts 20 or --fixed.")
    write_all({output: fitted.to_netcdf})
    print(text.estimates(fitted), f"Wrote {output}", sep="\n\n")


def project(fit: Path, scenarios: list[str], output: Path, **options: Any) -> None:
    """Project a saved fit, and write the projection."""
    from .output import text

    _distinct(fit, output)
    given = {name: value for name, value in options.items() if value is not None}
    warming = open_netcdf(fit).load().ebmss.project(scenarios or SSPS, **given)
    write_all({output: warming.to_netcdf})
    print(text.warming(warming), f"Wrote {output}", sep="\n\n")


def list_data() -> None:
    """List the catalog's files, and whether each is in the cache."""
    folder = download.cache_folder()
    for file, entry in catalog.entries().items():
        state = "cached" if download.digest(folder / file) == entry.sha256 else "not cached"
        print(f"{file} [{state}]\n    {entry.description}. Terms: {entry.terms}")
    print(f"\nCollections: {', '.join(catalog.page('collections')['collections'])}, simulated")
    print(f"Cache: {folder}")


def fetch_data(names: list[str]) -> None:
    """Fill the cache, so that later work needs no network."""
    files = catalog.files_of(names)
    for file in files:
        print(download.fetch(catalog.entries()[file]))
    if not files:
        print("Nothing to fetch: these data come with ebmclim.")
