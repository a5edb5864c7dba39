"""The decorators that compile a function with numba, and the record of which kernels are ready.

A `kernel` is compiled code that Python may call. It is cached on disk, and runs without the GIL, so that the caller's
thread can keep its deadline. The other three decorators are for functions that only compiled code may call. They have
no wrapper for Python, which keeps compiling short, so calling one from Python crashes.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.types import unliteral
from numpy.typing import NDArray

from turncost_planner.kernels.cache import KernelCache

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])


class Kernels:
    """All the kernels that have been imported.

    A kernel is *prepared* when it is loaded from the cache, or compiled, for the types of its arguments. `prepared`
    gains its name each time, which is how a solve notices one that was not ready beforehand.
    """

    def __init__(self) -> None:
        self.prepared: list[str] = []
        self._dispatchers: list[Any] = []
        self._caches: list[KernelCache] = []

    def add(self, dispatcher: Any) -> None:
        prepare = dispatcher.compile

        def prepare_and_note(signature: Any) -> Any:
            self.prepared.append(dispatcher.__name__)
            return prepare(signature)

        dispatcher.compile = prepare_and_note
        self._dispatchers.append(dispatcher)
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            # Numba has found no folder that it may write to.
            return
        self._caches.append(KernelCache(dispatcher))

    @property
    def is_cached(self) -> bool:
        """Whether what is compiled can be stored for the next run."""
        return len(self._caches) == len(self._dispatchers) and all(cache.can_store for cache in self._caches)

    def unprepared(self) -> list[str]:
        return [dispatcher.__name__ for dispatcher in self._dispatchers if not dispatcher.signatures]

    def compiled_count(self) -> int:
        """A count that rises whenever a kernel has to be compiled, in this process or in another on its behalf."""
        compiled_here = sum(dispatcher.stats.cache_misses.total() for dispatcher in self._dispatchers)
        return int(compiled_here) + sum(cache.misses for cache in self._caches)


KERNELS = Kernels()


def kernel(function: Function) -> Function:
    """Compiled code that Python may call. `planning.preload` must call it too, with the same types."""
    compiled = _compile(function, _nrt=True)
    if compiled is not function:
        KERNELS.add(compiled)
    return compiled


def helper(function: Function) -> Function:
    """Compiled code that only kernels may call, and that may allocate."""
    return _compile(function, _nrt=True, no_cpython_wrapper=True)


def leaf(function: Function) -> Function:
    """Compiled code that only kernels may call. It cannot allocate, and so skips reference counting."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A leaf for inner loops, where passing its tuples of arrays would cost more than its body."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    """Numba's dispatcher for a function, or with NUMBA_DISABLE_JIT=1 the function itself."""
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    dispatcher: Any = numba.njit(**options)(function)
    if dispatcher is not function:
        # Numba would compile a function once more for each constant that compiled code passes to it.
        type_call = dispatcher.get_call_template
        dispatcher.get_call_template = lambda types, named: type_call(tuple(map(unliteral, types)), named)
    return cast(Function, dispatcher)
