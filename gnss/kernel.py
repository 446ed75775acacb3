"""The decorator for hot loops."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with Numba at first use, and cache on disk. Division by zero gives infinity or NaN, as in NumPy."""
    # Numba's cache notices edits to a kernel's own file only. Naming the entry after the kernels
    # that its module imports keeps an outdated copy of one of them from being run.
    imported = {getattr(value, "source_digest", "") for value in function.__globals__.values() if _is_kernel(value)}
    digest = hashlib.sha256(_source(function.__code__.co_filename) + "".join(sorted(imported)).encode()).hexdigest()
    function.__qualname__ += f"_{digest[:8]}"
    try:
        compiled = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        compiled = numba.njit(error_model="numpy")(function)
    compiled.source_digest = digest
    return cast(Function, compiled)


def _is_kernel(value: object) -> bool:
    return isinstance(value, numba.core.dispatcher.Dispatcher)


@cache
def _source(filename: str) -> bytes:
    return Path(filename).read_bytes()
