"""The decorators that compile every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from bandmark_kernels.cache import KernelCache

Array = np.ndarray[Any, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Everything but the flags that assume away NaN and infinity.
FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
# The compiler builds on private parts of these versions. With another, compiling takes longer.
KNOWN_NUMBA = {(0, 68)}


def _compile(function: Function, **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    if numba.version_info.short in KNOWN_NUMBA:
        from bandmark_kernels.compiler import OnePassCompiler

        options["pipeline_class"] = OnePassCompiler
    return numba.njit(fastmath=FAST_MATH, **options)(function)


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, cached on disk wherever a folder is writable."""
    compiled = _compile(function)
    if hasattr(compiled, "_cache"):  # It has none where compiling is switched off.
        compiled._cache = KernelCache(function, compiled._cache)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """A function that only kernels call, and that allocates nothing.

    It has no reference counts and no Python wrapper, and is machine code only inside a kernel.
    """
    return cast(Function, _compile(function, _nrt=False, no_cpython_wrapper=True))


def inline(function: Function) -> Function:
    """A step small enough to be copied into its callers."""
    return cast(Function, _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True))


def awaits_compile(function: Callable[..., Any]) -> bool:
    """Whether a kernel is missing from the cache, where another process could put it."""
    cache = getattr(function, "_cache", None)
    return isinstance(cache, KernelCache) and cache.is_empty()
