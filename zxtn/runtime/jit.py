"""Kernels: plain functions of arrays that numba compiles only when the work repays it.

Loading numba takes longer than most small jobs, so `@kernel` leaves a function as it is and `for_steps` picks the
interpreted or the compiled form. A kernel must give the same result in both, and must not allocate arrays: it is
compiled without reference counts.
"""

import functools
import importlib
import math
import os
import threading
import time
import types
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED_STEPS = 2_000_000
"""Interpreted array operations that take about as long as loading numba and one cached kernel."""

_options: dict[Any, dict[str, Any]] = {}
_dispatchers: dict[Any, Any] = {}
_lock = threading.RLock()
_steps_interpreted = 0.0
_compile_seconds = 0.0
_announce: Callable[[], None] | None = None


def kernel(function: Function) -> Function:
    """Mark a function as compilable. It may call other kernels by their global names."""
    _options[function] = {}
    return function


def inline_kernel(function: Function) -> Function:
    """Like `kernel`, for the body of a hot loop: it is always compiled into its callers."""
    _options[function] = {"forceinline": True}
    return function


def compiled(function: Function) -> Function:
    """The compiled form of a kernel. It releases the GIL and is cached on disk where a cache can be written."""
    if function not in _dispatchers:
        with _lock:
            if function not in _dispatchers:
                _dispatchers[function] = _dispatcher(function)
    return cast(Function, _dispatchers[function])


def for_steps(function: Function, steps: float) -> Function:
    """The form of a kernel that suits a call of about `steps` scalar operations."""
    return compiled(function) if repays_compiling(function, steps) else function


def repays_compiling(function: Callable[..., Any], steps: float) -> bool:
    """Whether to compile a kernel rather than spend `steps` without it.

    Small calls go without, until together they have cost as much as loading the compiler would, or
    far less once it is loaded.
    """
    global _steps_interpreted
    if function in _dispatchers or _steps_interpreted + steps > INTERPRETED_STEPS / (20 if _dispatchers else 1):
        return True
    _steps_interpreted += steps
    return False


def stop_interpreting() -> None:
    """Use compiled kernels from now on, however small the work."""
    global _steps_interpreted
    _steps_interpreted = math.inf


def is_loaded(function: Callable[..., Any]) -> bool:
    """Whether this process has already paid for a kernel's compiled form."""
    return function in _dispatchers


def compile_seconds() -> float:
    """The time that this process has spent compiling."""
    return _compile_seconds


def on_compile(announce: Callable[[], None]) -> None:
    """Have `announce` called whenever numba has to compile it, which takes seconds."""
    global _announce
    _announce = announce


def _callees(function: Any) -> dict[str, Any]:
    scope = function.__globals__
    named = {name: scope.get(name) for name in function.__code__.co_names}
    return {name: value for name, value in named.items() if isinstance(value, types.FunctionType) and value in _options}


def _source_files(function: Any) -> set[str]:
    return {function.__code__.co_filename}.union(*map(_source_files, _callees(function).values()))


def _dispatcher(function: Any) -> Any:
    if not _dispatchers:
        importlib.import_module("zxtn.runtime.simd_codegen")
        _listen_for_compiles()
    try:
        return _jitted(function, cache=True)
    except RuntimeError:  # no writable cache folder
        return _jitted(function)


@functools.cache
def _inner_dispatcher(function: Any) -> Any:
    """The form that other kernels call. It is compiled once for each signature, and not for each constant passed."""
    from numba.core.types import unliteral

    dispatcher = _jitted(function, no_cpython_wrapper=True)
    if hasattr(dispatcher, "get_call_template"):  # it is the plain function when NUMBA_DISABLE_JIT is set
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, keywords: template(tuple(map(unliteral, args)), keywords)
    return dispatcher


def _jitted(function: Any, **options: bool) -> Any:
    import numba

    scope = function.__globals__ | {name: _inner_dispatcher(callee) for name, callee in _callees(function).items()}
    twin = types.FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
    # numba's cache notices changes to a kernel's own file only, so the name stands for its callees' files.
    stamps = [os.path.getmtime(file) for file in sorted(_source_files(function) - {function.__code__.co_filename})]
    twin.__qualname__ = f"{function.__qualname__}_{zlib.crc32(repr(stamps).encode()):08x}"
    shared = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(**shared, **_options[function], **options)(twin)


def _listen_for_compiles() -> None:
    from numba.core import event

    starts: list[float] = []

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            starts.append(time.time())
            if _announce is not None:
                _announce()

        def on_end(self, ended: Any) -> None:
            global _compile_seconds
            start = starts.pop()
            if not starts:
                _compile_seconds += time.time() - start

    event.register("numba:compile", Listener())
