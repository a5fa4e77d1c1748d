"""Running code that is meant for the compiler as plain Python, with the same result to the bit.

Numba's own switch for this holds for a whole process. Here a function is copied, together with all
that it calls, so that the copies call each other and never the compiler.
"""

import math
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any, cast

import numpy as np
from numba.extending import is_jitted

from .jit import Function


def _log(number: float) -> np.float64:
    return np.float64(math.log(number) if number > 0 else np.log(number))


def _exp(number: float) -> np.float64:
    try:
        return np.float64(math.exp(number))
    except OverflowError:
        return np.float64(np.inf)


# Compiled code has these two from the C library. On some processors NumPy has its own, which can
# differ in the last digit. Complex numbers are not provided for.
_AS_COMPILED = SimpleNamespace(**vars(np) | {"log": _log, "exp": _exp})


def uncompiled(
    function: Function, packages: tuple[str, ...], is_compiled: Callable[[], bool]
) -> Function:
    """A copy of a function, and of those within `packages` that it reaches by their plain names.

    Once `is_compiled` is true, the copies hand over to the machine code that is then on disk.
    """
    namespaces: dict[tuple[str, bool], dict[str, Any]] = {}

    def is_to_be_copied(value: Any) -> bool:
        is_plain = isinstance(value, FunctionType) and value.__module__.startswith(packages)
        return is_plain or is_jitted(value)

    def namespace_of(source: FunctionType, is_for_compiler: bool) -> dict[str, Any]:
        key = source.__globals__["__name__"], is_for_compiler
        if key not in namespaces:
            names = namespaces[key] = dict(source.__globals__)
            names |= {name: copy(value) for name, value in names.items() if is_to_be_copied(value)}
            if is_for_compiler:
                names["np"] = _AS_COMPILED
        return namespaces[key]

    def copy(original: Any) -> Callable[..., Any]:
        source = original.py_func if is_jitted(original) else original
        names = namespace_of(source, is_jitted(original))
        plain = FunctionType(source.__code__, names, None, source.__defaults__, source.__closure__)
        plain.__kwdefaults__ = source.__kwdefaults__
        if not is_jitted(original) or original.stats.cache_path is None:
            return plain
        return lambda *arguments: (original if is_compiled() else plain)(*arguments)

    return cast(Function, copy(function))
