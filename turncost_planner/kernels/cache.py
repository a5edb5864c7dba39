"""Keeps compiled kernels on disk, so that only the first run has to compile them.

Numba does the storing. This module guards it against these faults of numba's cache:

- It notices only changes to a kernel's own file, so it would go on running old copies of helpers and constants.
- It trusts its files. An empty one, as a power cut leaves, raises an error, and a damaged one may crash the process.
- It writes a kernel's index before its code, so a second process, or one that was cut off, may find the old code
  under the new index.
- It tells compiled functions of one name apart by a counter that every process starts at 1. Kernels that were compiled
  by different processes could then give different functions the same symbol.

It also loads a kernel without the preparations that numba makes for compiling, which take longer than the loading.

All uses of numba's private names for the cache are here.
"""

from __future__ import annotations

import hashlib
import itertools
import pickle
import re
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.bytecode import FunctionIdentity
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_IMPORT_FROM_PACKAGE = re.compile(r"^from (turncost_planner[\w.]*) import (.*)", re.MULTILINE)
_may_compile = ContextVar("may_compile", default=True)
FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))  # type: ignore[attr-defined]


class NotCached(Exception):
    """A kernel that is not in the cache was called within `loading_only`."""


@contextmanager
def loading_only() -> Iterator[None]:
    """On this thread, calling a kernel that would have to be compiled raises `NotCached` instead."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


@cache
def source_stamp(module_name: str) -> str:
    """A digest of a module and of all that it imports from this package, since kernels freeze constants too."""
    source = Path(str(sys.modules[module_name].__file__)).read_bytes()
    imported = set()
    for origin, names in _IMPORT_FROM_PACKAGE.findall(source.decode()):
        is_folder = hasattr(sys.modules[origin], "__path__")
        imported |= {f"{origin}.{name}" for name in re.findall(r"\w+", names)} if is_folder else {origin}
    stamps = [source_stamp(name) for name in sorted(imported) if name in sys.modules]
    return hashlib.sha256(source + "".join(stamps).encode()).hexdigest()


class KernelCache:
    """Takes the place of the cache of one kernel's dispatcher. Whatever goes wrong with it costs only compiling again.

    `misses` counts the calls that found nothing to load. `can_store` turns false when a write fails.
    """

    def __init__(self, dispatcher: Any):
        self.misses, self.can_store = 0, True
        self._cache, dispatcher._cache = dispatcher._cache, self
        self._cache._cache_file = _CheckedFiles(self._cache._cache_file, source_stamp(dispatcher.py_func.__module__))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        stored = self._cache._cache_file.load(self._cache._index_key(signature, context.codegen()))
        if stored is not None:
            return self._loaded(stored, context)
        self.misses += 1
        if not _may_compile.get():
            raise NotCached
        return None

    def _loaded(self, stored: Any, context: Any) -> Any:
        """The kernel with its machine code. Its bitcode is read only if another kernel that calls it is compiled."""
        (name, kind, (machine_code, bitcode)), description, *rest = stored
        rtsys.initialize(context)
        # Numba would search the bitcode for this name.
        context.codegen()._engine._defined_symbols.add(description.llvm_cpython_wrapper_name)
        no_bitcode = llvm.parse_assembly("").as_bitcode()
        compiled = self._cache._impl.rebuild(context, ((name, kind, (machine_code, no_bitcode)), description, *rest))
        compiled.library._get_module_for_linking = cache(lambda: llvm.parse_bitcode(bitcode))
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            self._cache.save_overload(signature, compiled)
        except OSError:
            # The disk is full, or the folder has gone.
            self.can_store = False


class _StoredEnvironment:
    """Stands in for the constants of a function that a kernel calls, while they are pickled.

    Numba would import the function's module to load them, and with it much of its compiler. Machine code reads none of
    that module's names, so this module can take its place.
    """

    def __init__(self, environment: Any):
        self._rebuild, (_, *self._contents) = environment.__reduce__()

    def __reduce__(self) -> tuple[Any, ...]:
        return self._rebuild, (__name__, *self._contents)


class _CheckedFiles:
    """One kernel's files, in which each compiled version is stored with a checksum that also covers its source."""

    def __init__(self, files: Any, stamp: str):
        self._files = files
        # The stamp goes into the version, which numba compares before it unpickles types that may have moved.
        files._version, files._source_stamp = f"{numba.__version__} {stamp}", None

    def load(self, key: Any) -> Any:
        """What was saved under this key, or None if it is missing, out of date or damaged."""
        try:
            checksum, code = self._files.load(key)
            return pickle.loads(code) if checksum == self._checksum(key, code) else None
        except Exception:
            # Unpickling damaged bytes can raise almost any error.
            return None

    def save(self, key: Any, compiled: Any) -> None:
        *parts, environments = compiled
        code = dumps((*parts, tuple(map(_StoredEnvironment, environments))))
        entry = self._checksum(key, code), code
        try:
            self._files.save(key, entry)
        except Exception:
            # Saving reads the index first, which may be the damaged file. An empty one replaces it.
            self._files.flush()
            self._files.save(key, entry)

    def _checksum(self, key: Any, code: bytes) -> bytes:
        return hashlib.sha256(f"{self._files._version} {key}".encode() + code).digest()
