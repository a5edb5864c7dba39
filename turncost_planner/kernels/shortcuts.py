"""Spares numba work that no kernel needs, in a process that exists only to compile kernels.

Numba optimises every function and turns it into machine code, even a *part*: one that only compiled code can call, such
as our helpers and numba's own `np.empty`. It then does both again in each caller, all the way up, though only the
kernel's copy ever runs. Here parts are just tidied, and each kernel is optimised once, together with its parts.

These changes use numba's private names, and hold for a whole process, so they are never made in the user's. If they
fail, the user's process compiles the kernels in numba's usual way.
"""

from __future__ import annotations

import gc
from functools import cache
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags
from numba.core.registry import cpu_target

# Earlier versions run LLVM's old passes, which are quick on a single function as they are.
_HAS_NEW_PASSES = numba.version_info.short >= (0, 62)


@cache
def take_shortcuts() -> None:
    """Make all later compiling in this process quicker. Only the first call does anything."""
    # Numba keeps millions of objects, and searching them for garbage took an eighth of the time.
    gc.disable()
    _compare_flags_quickly()
    # This builds numba's runtime, which has no wrapper for Python either, but must have machine code.
    cpu_target.target_context.refresh()
    cpu_target.target_context.codegen()._library_class = _KernelOrPart


def _compare_flags_quickly() -> None:
    """Numba lists its compiler's flags, one property at a time, for each operator that it looks up."""
    defaults = Flags().values()
    Flags.values = lambda flags: defaults | flags._values  # type: ignore[method-assign,assignment]


class _KernelOrPart(JITCodeLibrary):
    """The code of one function. It is a part if it is compiled here, and gets no wrapper for Python to call."""

    _module_names: tuple[str, ...] = ()

    @property
    def _is_part(self) -> bool:
        # A kernel that is loaded from the cache is given no modules.
        return bool(self._module_names) and "wrapper" not in self._module_names

    def add_ir_module(self, module: Any) -> None:
        self._module_names += (module.name,)
        # Nothing calls our functions from C.
        if module.name != "cfunc_wrapper":
            super().add_ir_module(module)

    @property
    def codegen(self) -> Any:
        # Numba asks for this to write an address into the machine code, of which a part has none.
        return SimpleNamespace(set_env=lambda name, environment: None) if self._is_part else self._codegen

    def _optimize_functions(self, module: Any) -> None:
        """Keep variables in registers and drop needless reference counting, so that there is less to link."""
        if not _HAS_NEW_PASSES:
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        if not self._is_part:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._is_part:
            self._finalized = True
        else:
            super()._finalize_final_module()
