"""The one way in which this package compiles a function."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.extending import register_jitable

from ..runtime.progress import progress_bar
from ..runtime.staging import require_writable

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba checks only a function's own file before it trusts its cache, so an upgrade that changed
# a callee in another file would keep running the old code. This digest goes into the cache key.
_PACKAGE = Path(__file__).parents[1]
_SOURCES = sorted([*_PACKAGE.glob("statespace/*.py"), *_PACKAGE.glob("models/two_layer/**/*.py")])
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]

# No fastmath: with it, freshly compiled and cached code differ in the last digits.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


class _Probing:
    def ensure_cache_path(self: Any) -> None:
        require_writable(Path(self.get_cache_path()))


class _Places(caching.CompileResultCacheImpl):
    _locator_classes = tuple(
        type(one.__name__, (_Probing, one), {})
        for one in caching.CompileResultCacheImpl._locator_classes
    )


class _Cache(caching.FunctionCache):
    """Numba's, but a file that is damaged or cannot be written only costs a compilation."""

    _impl_class = _Places

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # unpickling fails in whatever way the damage happens to cause
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *item: Any) -> None:
        with suppress(Exception):
            super().save_overload(*item)


def compiled(function: Function, **more: bool) -> Function:
    """Compile on first use, and keep the machine code on disk wherever that is possible."""
    keyed = FunctionType(function.__code__, function.__globals__, function.__name__)
    keyed.__qualname__ = f"{function.__name__}_{_DIGEST}"
    keyed.__doc__ = function.__doc__
    dispatcher = numba.njit(keyed, no_cfunc_wrapper=True, **_OPTIONS | more)
    with suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
        dispatcher._cache = _Cache(keyed)
    return cast(Function, dispatcher)


def brief(function: Function) -> Function:
    """Compile a function that is over sooner than another thread could take the GIL."""
    return compiled(function, nogil=False)


def inner(function: Function, **more: bool) -> Function:
    """Let compiled code call a function. It is kept as a part of each caller."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **_OPTIONS, **more)(function))


def inlined(function: Function) -> Function:
    """Compile into each caller, where constant loop bounds unroll."""
    return cast(Function, numba.njit(function, inline="always", **_OPTIONS))


def is_cached(function: Any) -> bool:
    """Whether a compiled function is ready, in this process or on disk."""
    folder = function.stats.cache_path
    pattern = f"*{function.py_func.__qualname__}*.py{sys.version_info[0]}{sys.version_info[1]}*.nbc"
    return bool(function.signatures) or folder is None or any(Path(folder).glob(pattern))


class _Announcer(event.Listener):
    """Explains the pause, and counts what is done. A load from the cache is no event."""

    def __init__(self) -> None:
        self.depth, self.done, self.bar = 0, 0, cast(Any, None)

    def on_start(self, compilation: Any) -> None:
        if self.depth:
            self.depth += 1
        elif compilation.data["dispatcher"].py_func.__qualname__.endswith(_DIGEST):
            if not self.done:
                print(
                    "ebmclim: compiling, for up to half a minute. Later runs skip this.",
                    file=sys.stderr,
                )
            counter = "{desc}: {n} functions done"
            self.depth, self.bar = (
                1,
                progress_bar(0, "Compiling", initial=self.done, bar_format=counter),
            )

    def on_end(self, compilation: Any) -> None:
        if self.depth:
            self.depth, self.done = self.depth - 1, self.done + 1
            self.bar.update()
            if not self.depth:
                self.bar.close()


event.register("numba:compile", _Announcer())
