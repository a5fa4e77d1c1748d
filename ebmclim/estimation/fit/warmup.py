"""Compiling the paper's model in another process, while this one has other work to do."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...models.two_layer.tuned.optimiser import descend
from ...runtime.parallel import thread_count
from ...runtime.progress import progress_bar
from ...statespace.jit import is_ready

_CODE = (
    "import sys; sys.path[0] = sys.argv[1]; import ebmclim; "
    "ebmclim.load('simulated').ebmss.fit().ebmss.project('rcp45', draws=1)"
)


@contextmanager
def compiling_meanwhile() -> Iterator[int]:
    """Gives the threads that are left to the block, which must fit nothing.

    If the other process fails, the first fit compiles as usual.
    """
    if is_ready(descend) or thread_count() == 1 or not sys.executable:
        yield thread_count()
        return
    command = [sys.executable, "-c", _CODE, str(Path(__file__).parents[3])]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as other:
        try:
            yield thread_count() - 1
            with progress_bar(
                0, "Compiling the paper's model", bar_format="{desc}: {elapsed}"
            ) as bar:
                while other.poll() is None:
                    with suppress(subprocess.TimeoutExpired):
                        other.wait(0.5)
                    bar.update()
        finally:
            other.kill()
