"""Finding and reading the TOML pages of the catalog."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
# The wheel carries the catalog inside the package; a checkout has it at the top.
FOLDER = _PACKAGE / "_catalog" if (_PACKAGE / "_catalog").is_dir() else _PACKAGE.parent / "catalog"


@cache
def page(name: str) -> dict[str, Any]:
    """One TOML file's contents, shared between callers, who must not change them."""
    return tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
