"""Kernels: plain functions of arrays that numba compiles only when the work repays it.

Loading numba takes longer than most small jobs, so `@kernel` leaves a function as it is and `for_steps` picks the
interpreted or the compiled form. A kernel must give the same result in both.
"""

import os
import threading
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
_announce: Callable[[str], None] | None = None


def kernel(function: Function) -> Function:
    """Mark a function as compilable. It may call other kernels by their global names."""
    _options[function] = {}
    return function


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, and lets the compiler reorder sums and fuse multiply-adds so that loops vectorise."""
    _options[function] = {"fastmath": {"contract", "reassoc", "nsz"}}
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

    Small calls go without, until together they have cost as much as loading the compiler would.
    """
    global _steps_interpreted
    if function in _dispatchers or _steps_interpreted + steps > INTERPRETED_STEPS:
        return True
    _steps_interpreted += steps
    return False


def on_compile(announce: Callable[[str], None]) -> None:
    """Have `announce` called with a function's name whenever numba has to compile it, which takes seconds."""
    global _announce
    _announce = announce


def _callees(function: Any) -> dict[str, Any]:
    scope = function.__globals__
    named = {name: scope.get(name) for name in function.__code__.co_names}
    return {name: value for name, value in named.items() if isinstance(value, types.FunctionType) and value in _options}


def _source_files(function: Any) -> set[str]:
    return {function.__code__.co_filename}.union(*map(_source_files, _callees(function).values()))


def _dispatcher(function: Any) -> Any:
    import numba

    if not _dispatchers:
        _listen_for_compiles()
    scope = function.__globals__ | {name: compiled(callee) for name, callee in _callees(function).items()}
    twin = types.FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
    # numba's cache notices changes to a kernel's own file only, so the name stands for its callees' files.
    stamps = [os.path.getmtime(file) for file in sorted(_source_files(function) - {function.__code__.co_filename})]
    twin.__qualname__ = f"{function.__qualname__}_{zlib.crc32(repr(stamps).encode()):08x}"
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **_options[function]}
    try:
        return numba.njit(cache=True, **options)(twin)
    except RuntimeError:  # no writable cache folder
        return numba.njit(**options)(twin)


def _listen_for_compiles() -> None:
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if _announce is not None:
                _announce(started.data["dispatcher"].py_func.__name__)

        def on_end(self, ended: Any) -> None:
            """numba requires this method; only starts are announced."""

    event.register("numba:compile", Listener())
