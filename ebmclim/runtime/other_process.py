"""Calling a function in another Python, which never outlives this one."""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .progress import progress_bar

_CODE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def can_start() -> bool:
    """In a frozen or embedded program, `sys.executable` is that program and not Python."""
    return Path(sys.executable or "").name.lower().startswith("python")


class OtherProcess:
    """Starts `function(*arguments)`, all of which must be fit to pickle."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        # Files never block, as a pipe would until the other process had imported everything.
        self.folder = tempfile.TemporaryDirectory(prefix="ebmclim-")
        self.file = Path(self.folder.name) / "exchange"
        self.file.write_bytes(pickle.dumps((function, arguments)))
        package_folder = str(Path(__file__).parents[2])
        self.process = subprocess.Popen(
            [sys.executable, "-c", _CODE, package_folder, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"EBMCLIM_EXCHANGE": str(self.file)},
        )

    def is_running(self) -> bool:
        return self.process.poll() is None

    def result(self, label: str) -> Any:
        """Wait for what the function returns, and repeat its warnings. It is None on a failure."""
        with progress_bar(0, label, bar_format="{desc}: {elapsed}") as bar:
            while self.is_running():
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(0.5)
                bar.update()
        if self.process.returncode:
            return None
        returned, warned = pickle.loads(self.file.read_bytes())
        for warning in warned:
            warnings.warn(warning, stacklevel=2)
        return returned

    def close(self) -> None:
        """End the other process if it is still running."""
        self.process.kill()
        self.process.communicate()
        self.folder.cleanup()


def _end_with_the_caller() -> None:
    """The system closes our input when the caller ends, even if that is killed."""
    os.read(0, 1)
    os._exit(1)


def serve() -> None:
    """This is all that the other process does."""
    threading.Thread(target=_end_with_the_caller, daemon=True).start()
    file = Path(os.environ["EBMCLIM_EXCHANGE"])
    function, arguments = pickle.loads(file.read_bytes())
    with warnings.catch_warnings(record=True) as caught:
        returned = function(*arguments)
    file.write_bytes(pickle.dumps((returned, [one.message for one in caught])))
