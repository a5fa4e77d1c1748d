"""Climate sensitivity and future warming from the observed record.

The public interface is the names below and the ``ebmss`` accessor that importing this package
adds to every ``xarray.Dataset``. The subpackages are internal.
"""

from ._version import __version__
from .accessor import compare
from .data.assembly import assemble
from .data.catalog import list_datasets
from .data.collections import load
from .data.published import published
from .data.reader import read
from .errors import DownloadError, EbmclimError, EbmclimWarning

__all__ = [
    "DownloadError",
    "EbmclimError",
    "EbmclimWarning",
    "__version__",
    "assemble",
    "compare",
    "list_datasets",
    "load",
    "published",
    "read",
]
