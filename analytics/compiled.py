"""Compiles the engine's loops with Numba on first use, and keeps the machine code for later runs.

A compiled function takes and returns only numbers, arrays and tuples of them, and holds no state. It checks no index
unless `NUMBA_BOUNDSCHECK=1` is set. Write it as plain loops: Numba takes a second or more to compile each array
expression, slice assignment or sort, and compiles again for each new type or memory layout of the arguments.
It cannot type `:=`. `analytics.warm_up` must reach each one.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from analytics.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they use vector instructions. NaN and infinity keep their meaning, and a division by
# zero gives one of them.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

# Every compiled function of the modules imported so far.
KERNELS: list[Any] = []


def compiled(function: Function) -> Function:
    kernel: Any = numba.njit(**_OPTIONS)(function)
    kernel._cache = CodeCache(function)
    KERNELS.append(kernel)
    return kernel


def compilable(function: Function) -> Function:
    """For a part of compiled functions, which is then quicker to compile. Called from Python, it runs as Python."""
    return register_jitable(**_OPTIONS)(function)


def uncached() -> list[str]:
    """The names of the compiled functions that a new process would have to compile."""
    return [kernel._cache.name for kernel in KERNELS if not kernel._cache.is_filled()]
