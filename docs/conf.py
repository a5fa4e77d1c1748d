"""Sphinx settings. The list of data files is written from the catalog on every build."""

import warnings
from pathlib import Path

import ebmclim

project, author, release = "ebmclim", "The ebmclim developers", ebmclim.__version__
project_copyright = "2026, the ebmclim developers"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_autosummary_accessors",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates", "generated/*.md", "sg_execution_times.rst"]
html_theme, html_title = "furo", "ebmclim"
myst_heading_anchors = 3
autodoc_typehints = "none"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "image_srcset": ["2x"],
    "write_computation_times": False,
    "min_reported_time": 1000,
}


def _without_location(message: Warning | str, category: type[Warning], *_: object) -> str:
    return f"{category.__name__}: {message}\n"


warnings.formatwarning = _without_location  # so that pages do not show the builder's paths


def _file_list() -> str:
    text = ""
    for folder, files in ebmclim.list_datasets().groupby(
        lambda file: file.rpartition("/")[0], sort=False
    ):
        text += f"### `{folder}`\n\n"
        for file, row in files.iterrows():
            links = f"[pinned copy]({row.url})" + f", [provider]({row.live_url})" * bool(
                row.live_url
            )
            text += (
                f"**{row.description}** (`{file.rpartition('/')[2]}`; {links})\n\n"
                f"- Cite: {row.citation}\n- Terms: {row.terms}\n"
                f"- Units: {row.units}. Baseline: {row.baseline}.\n"
                f"- Layout: {row.layout}. {row.note}\n\n"
            )
    return text.replace("***", r"\*\*\*")


_generated = Path(__file__).parent / "generated"
_generated.mkdir(exist_ok=True)
(_generated / "files.md").write_text(_file_list(), encoding="utf-8")
