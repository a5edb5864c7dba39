"""A kernel that is compiled with the shortcuts behaves as any other, and can be loaded again."""

import os
import subprocess
import sys

KERNEL = """
import numpy as np
from turncost_planner.kernels.compiling import helper, inlined, kernel

@inlined
def square(number):
    return number * number

@helper
def squares(numbers):
    if numbers[0] < 0:
        raise ValueError("negative")
    result = np.empty(len(numbers))
    for index in range(len(numbers)):
        result[index] = square(numbers[index])
    return result

@kernel
def fourth_powers(numbers):
    return squares(squares(numbers))
"""
COMPILE = """
from powers import *
from turncost_planner.kernels.shortcuts import take_shortcuts
take_shortcuts()
assert fourth_powers(np.arange(4.0)).tolist() == [0, 1, 16, 81]
(part,) = squares.overloads.values()
assert part.library.get_pointer_to_function(part.fndesc.llvm_func_name) == 0, "the helper got machine code"
"""
LOAD = """
from powers import *
from numba.core.runtime import rtsys
from turncost_planner.kernels.shortcuts import take_shortcuts
# As when one child loads what another has compiled.
take_shortcuts()
assert fourth_powers(np.arange(4.0)).tolist() == [0, 1, 16, 81] and len(fourth_powers.stats.cache_hits) == 1
counts = rtsys.get_allocation_stats()
assert counts.alloc == counts.free > 0, counts
try:
    fourth_powers(-np.ones(1))
except ValueError as error:
    print(error)
"""


def test_only_the_kernel_gets_machine_code_and_it_computes_frees_and_raises(tmp_path):
    (tmp_path / "powers.py").write_text(KERNEL)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_NRT_STATS": "1"}
    for script in (COMPILE, LOAD):
        command = [sys.executable, "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
    assert done.stdout == "negative\n"
