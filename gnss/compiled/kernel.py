"""The decorator for hot loops."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

from llvmlite.binding import parse_assembly
from numba import config, types
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile with Numba at first use, and cache on disk. Division by zero gives infinity or NaN, as in NumPy."""
    if config.DISABLE_JIT:
        return function
    # Numba's cache notices edits to a kernel's own file only. Naming the entry after the kernels
    # that its module imports keeps an outdated copy of one of them from being run.
    imported = {value.source_digest for value in function.__globals__.values() if isinstance(value, _Kernel)}
    digest = hashlib.sha256(_source(function.__code__.co_filename) + "".join(sorted(imported)).encode()).hexdigest()
    function.__qualname__ += f"_{digest[:8]}"
    compiled = _Kernel(function, targetoptions=dict(_OPTIONS))
    compiled.source_digest = digest
    return cast(Function, compiled)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """Python calls this one, and other kernels call its twin, which is never more than a part of theirs."""

    source_digest = ""

    def compile(self, signature: Any) -> Any:
        if not self.overloads:  # Not before it is needed, as finding the cache writes to the disk.
            with suppress(RuntimeError):  # Neither the package's folder nor the user's cache can be written.
                self._cache = _Cache(self.py_func)
        return super().compile(signature)

    @cached_property
    def _twin(self) -> Any:
        return _Twin(self.py_func, targetoptions=_OPTIONS | {"no_cpython_wrapper": True}, pipeline_class=_Inner)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._twin)


class _Twin(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it anew for each constant that it is called with."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class _MachineCodeOnly(CompileResultCacheImpl):  # type: ignore[misc]
    def reduce(self, result: Any) -> Any:
        """Numba would keep the bitcode too, for callers, and parse it at each load. Of that it needs only one name."""
        (name, kind, (machine_code, _)), *rest = super().reduce(result)
        entry = parse_assembly(f'@"{result.fndesc.llvm_cpython_wrapper_name}" = global i8 0')
        return (name, kind, (machine_code, entry.as_bitcode())), *rest


class _Cache(FunctionCache):  # type: ignore[misc]
    _impl_class = _MachineCodeOnly

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it can compile, which machine code from the cache does not need."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


class _Unbuilt(JITCodeLibrary):  # type: ignore[misc]
    """Numba would optimise a kernel and make machine code of it once for itself, and again for each level above it."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)  # There is no machine code to give one to.


class _Inner(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unbuilt(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


@cache
def _source(filename: str) -> bytes:
    return Path(filename).read_bytes()
