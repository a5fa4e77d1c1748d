"""Answering the first fit from plain Python, while another process compiles for the later ones.

One record takes a few seconds without the compiler, which itself needs five times as long.
"""

import atexit
import sys
import threading
from contextlib import suppress

import numpy as np

from ...models.two_layer import tuned
from ...models.two_layer.parameters import FitRecord
from ...models.two_layer.tuned.optimiser import descend
from ...runtime import other_process
from ...runtime.other_process import OtherProcess
from ...sources.collections import load
from ...statespace.jit import is_loaded, is_ready
from ...statespace.uncompiled import uncompiled
from . import one_record
from .one_record import Result, Task

_compiler: OtherProcess | None = None  # There is at most one in the life of a process.


def is_worth_another_process(threads: int) -> bool:
    """Whether the fit is still to be compiled, and another process may work meanwhile."""
    is_main = threading.current_thread() is threading.main_thread()
    return threads > 1 and is_main and other_process.can_start() and not is_ready(descend)


def _compile() -> None:
    load("simulated").ebmss.fit(threads=1)


def _say(words: str) -> None:
    if sys.stderr is not None:
        print(f"ebmclim: {words}", file=sys.stderr)


def _finish_compiling(compiler: OtherProcess) -> None:
    """Without this, a script that fits once would never get the machine code."""
    try:
        if compiler.is_running():
            _say("still compiling, so that later runs are quick. Ctrl-C skips this.")
            with suppress(KeyboardInterrupt):
                compiler.result("Compiling")
    finally:
        compiler.close()


def _start_compiling() -> None:
    global _compiler
    with suppress(OSError):  # The fit then compiles for itself.
        _compiler = OtherProcess(_compile)
        atexit.register(_finish_compiling, _compiler)
        _say("compiling in the background. Until that is done, a fit takes a few seconds.")


def _is_compiled_later() -> bool:
    """Whether the other process is at work. If it fails, the machine code is made here."""
    return _compiler is not None and _compiler.is_running()


def fit_lone_record(record: FitRecord, task: Task, threads: int) -> Result:
    """`fit_record`, by the way that answers soonest. The result is the same either way."""
    # More starts would take too long, and the exact step has complex numbers.
    is_suited = task.starts == 1 and not record.exact and not is_loaded(descend)
    if is_suited and not _compiler and is_worth_another_process(threads):
        _start_compiling()
    if is_suited and _is_compiled_later():
        packages = (one_record.__name__, tuned.__name__)
        fit_record = uncompiled(one_record.fit_record, packages, lambda: not _is_compiled_later())
        # Python refuses a few divisions by zero that machine code goes on with.
        with np.errstate(all="ignore"), suppress(ArithmeticError):
            return fit_record(record, task)
    return one_record.fit_record(record, task)
