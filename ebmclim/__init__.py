"""Climate sensitivity and future warming from the observed record.

The public interface is the names below and the ``ebmss`` accessor that importing this package
adds to every ``xarray.Dataset``. The subpackages are internal.
"""

from . import accessor as _accessor  # noqa: F401
from ._version import __version__
from .data.catalog import list_datasets
from .data.collections import load
from .errors import DownloadError, EbmclimError, EbmclimWarning

__all__ = [
    "DownloadError",
    "EbmclimError",
    "EbmclimWarning",
    "__version__",
    "list_datasets",
    "load",
]
