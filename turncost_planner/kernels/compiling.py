"""How kernels are compiled: cached on disk, and free of the GIL so that the caller keeps its deadline."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])
_OWN_IMPORT = re.compile(r"^from (turncost_planner[\w.]*) import (.*)", re.MULTILINE)


class Kernels:
    """Every kernel. `prepared` names one each time it is loaded or compiled for new types."""

    def __init__(self) -> None:
        self.is_cached = True
        self.prepared: list[str] = []
        self._dispatchers: list[Any] = []

    def watch(self, dispatcher: Any) -> None:
        if not hasattr(dispatcher, "compile"):
            return
        prepare = dispatcher.compile

        def prepare_and_note(signature: Any) -> Any:
            self.prepared.append(dispatcher.__name__)
            return prepare(signature)

        dispatcher.compile = prepare_and_note
        self._dispatchers.append(dispatcher)

    def unprepared(self) -> list[str]:
        return [dispatcher.__name__ for dispatcher in self._dispatchers if not dispatcher.signatures]

    def compiled_count(self) -> int:
        """How often a kernel was not in the cache."""
        return sum(dispatcher.stats.cache_misses.total() for dispatcher in self._dispatchers)


KERNELS = Kernels()


@cache
def source_stamp(module_name: str) -> str:
    """A digest of a module and of all that it imports from this package, since kernels freeze constants too."""
    source = Path(str(sys.modules[module_name].__file__)).read_bytes()
    imported = set()
    for origin, names in _OWN_IMPORT.findall(source.decode()):
        is_folder = hasattr(sys.modules[origin], "__path__")
        imported |= {f"{origin}.{name}" for name in re.findall(r"\w+", names)} if is_folder else {origin}
    stamps = [source_stamp(name) for name in sorted(imported) if name in sys.modules]
    return hashlib.sha256(source + "".join(stamps).encode()).hexdigest()


def _compile(function: Function, **options: Any) -> Any:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compiled code that Python may call. `planning.preload` must call it, with the same types."""
    try:
        dispatcher = _compile(function, cache=True, _nrt=True)
        _keep_cache_fresh(dispatcher, function.__module__)
    except RuntimeError:
        # Numba has found no folder that it may write to.
        dispatcher, KERNELS.is_cached = _compile(function, _nrt=True), False
    KERNELS.watch(dispatcher)
    return cast(Function, dispatcher)


def _keep_cache_fresh(dispatcher: Any, module_name: str) -> None:
    """Numba watches only a kernel's own file, so after an upgrade it would run stale copies of its callees."""
    if not hasattr(dispatcher, "_cache"):
        return
    # The stamp goes into the version, which numba compares before it unpickles types that may have moved.
    dispatcher._cache._cache_file._version = f"{numba.__version__} {source_stamp(module_name)}"
    dispatcher._cache._cache_file._source_stamp = None
    for name in ("load_overload", "save_overload"):
        setattr(dispatcher._cache, name, partial(_if_possible, getattr(dispatcher._cache, name)))


def _if_possible(use_cache: Callable[..., Any], *arguments: Any) -> Any:
    """A full disk, or a folder that has gone, costs only the cache."""
    try:
        return use_cache(*arguments)
    except OSError:
        KERNELS.is_cached = False
        return None


def helper(function: Function) -> Function:
    """Compiled code that only kernels may call, and that may allocate."""
    return cast(Function, _compile(function, _nrt=True, no_cpython_wrapper=True))


def leaf(function: Function) -> Function:
    """Compiled code that only kernels may call. It cannot allocate, and so skips reference counting."""
    return cast(Function, _compile(function, _nrt=False, no_cpython_wrapper=True))


def inlined(function: Function) -> Function:
    """A leaf for inner loops, where passing its tuples of arrays would cost more than its body."""
    return cast(Function, _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True))
