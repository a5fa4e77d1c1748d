"""Climate sensitivity and future warming from the observed record.

The public interface is the names below and the ``ebmss`` accessor that importing this package
adds to every ``xarray.Dataset``. The subpackages are internal.
"""

from ._version import __version__
from .accessor.analysing import compare
from .errors import DownloadError, EbmclimError, EbmclimWarning
from .reading.reader import read
from .sources.assembly import assemble
from .sources.catalog import list_datasets
from .sources.collections import load
from .sources.extension import extend
from .sources.published import published
from .sources.scenario_tables import read_scenarios
from .sources.scenarios import scenario

__all__ = [
    "DownloadError",
    "EbmclimError",
    "EbmclimWarning",
    "__version__",
    "assemble",
    "compare",
    "extend",
    "list_datasets",
    "load",
    "published",
    "read",
    "read_scenarios",
    "scenario",
]
