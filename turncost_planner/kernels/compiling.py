"""How kernels are compiled: cached on disk, and free of the GIL so that the caller keeps its deadline."""

import hashlib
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


@cache
def source_stamp(module_name: str) -> str:
    """A digest of a module and of every module of this package that it imports names from."""
    module = sys.modules[module_name]
    sources = {str(getattr(value, "__module__", "")) for value in vars(module).values()} - {module_name}
    stamps = [source_stamp(name) for name in sorted(sources) if name.startswith(f"{__package__}.")]
    return hashlib.sha256(Path(str(module.__file__)).read_bytes() + "".join(stamps).encode()).hexdigest()


def _compile(function: Function, **options: Any) -> Any:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compiled code that Python may call."""
    dispatcher = _compile(function, cache=True, _nrt=True)
    # Numba watches only a kernel's own file, so after an upgrade it would run stale copies of its callees.
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache._cache_file._source_stamp = source_stamp(function.__module__)
    return cast(Function, dispatcher)


def leaf(function: Function) -> Function:
    """Compiled code that only kernels may call. It cannot allocate, and so skips reference counting."""
    return cast(Function, _compile(function, _nrt=False, no_cpython_wrapper=True))


def inlined(function: Function) -> Function:
    """A leaf for inner loops, where passing its tuples of arrays would cost more than its body."""
    return cast(Function, _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True))
