"""How kernels are compiled: cached on disk, and free of the GIL so that the caller keeps its deadline."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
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
    """Compiled code that Python may call."""
    dispatcher = _compile(function, cache=True, _nrt=True)
    # Numba watches only a kernel's own file, so after an upgrade it would run stale copies of its callees.
    # The stamp goes into the version, which numba compares before it unpickles types that may have moved.
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache._cache_file._version = f"{numba.__version__} {source_stamp(function.__module__)}"
        dispatcher._cache._cache_file._source_stamp = None
    return cast(Function, dispatcher)


def leaf(function: Function) -> Function:
    """Compiled code that only kernels may call. It cannot allocate, and so skips reference counting."""
    return cast(Function, _compile(function, _nrt=False, no_cpython_wrapper=True))


def inlined(function: Function) -> Function:
    """A leaf for inner loops, where passing its tuples of arrays would cost more than its body."""
    return cast(Function, _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True))
