"""The cache of compiled kernels never gives stale code, heals itself, and is filled by several processes at once."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from turncost_planner.kernels import cache, compiling
from turncost_planner.planning import preload

IMPORT = "from turncost_planner.kernels.compiling import kernel\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Writes modules into the package, and imports the one called `user` afresh, as a new process would."""
    folder = tmp_path / "package"
    folder.mkdir()
    package = sys.modules["turncost_planner"]
    monkeypatch.setattr(package, "__path__", [*package.__path__, str(folder)])
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(compiling, "KERNELS", compiling.Kernels())
    names = set()

    def forget():
        cache.source_stamp.cache_clear()
        for name in names:
            sys.modules.pop(f"turncost_planner.{name}", None)
            vars(package).pop(name, None)

    def load_user(**sources):
        names.update(sources)
        for name, source in sources.items():
            (folder / f"{name}.py").write_text(source)
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("turncost_planner.user")

    yield load_user
    forget()


def result_and_hits(user):
    return user.f(), len(user.f.stats.cache_hits)


def test_a_cached_kernel_is_reused_until_a_constant_that_it_imports_changes(load):
    user = IMPORT + "from turncost_planner.values import N\nf = kernel(lambda: N)"
    runs = [result_and_hits(load(user=user, values=f"N = {value}")) for value in (1, 1, 2)]
    assert runs == [(1, 0), (1, 1), (2, 0)]


def test_a_change_to_a_tuning_module_that_is_imported_whole_is_noticed(load):
    user = IMPORT + "from turncost_planner import values\nf = kernel(lambda: values.N)"
    for value in (1, 2):
        assert load(user=user, values=f"N = {value}").f() == value


def test_an_upgrade_that_moves_a_kernels_argument_type_does_not_read_the_old_cache(load, tmp_path):
    pair = "from typing import NamedTuple\nclass Pair(NamedTuple):\n    first: int"
    source = IMPORT + "from turncost_planner.{} import Pair\nf = kernel(lambda pair: pair.first)"
    user = load(old=pair, user=source.format("old"))
    assert user.f(user.Pair(7)) == 7
    (tmp_path / "package/old.py").unlink()
    user = load(new=pair, user=source.format("new"))
    assert user.f(user.Pair(7)) == 7


def test_a_kernel_that_is_compiled_can_call_one_that_was_loaded(load):
    user = IMPORT + "import numpy as np\ng = kernel(lambda n: np.arange(n))\nf = kernel(lambda: g(5).sum())"
    load(user=user).g(5)
    user = load()
    assert result_and_hits(user) == (10, 0) and len(user.g.stats.cache_hits) == 1
    assert result_and_hits(load()) == (10, 1)


def with_zeros_in_the_middle(data):
    third = len(data) // 3
    return data[:third] + bytes(third) + data[2 * third :]


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "all zeros": lambda data: bytes(len(data)),
    "zeros in the middle": with_zeros_in_the_middle,
    "another pickle": lambda data: b"I7\n.",
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc", "*.nb?"], ids=["index", "code", "both"])
def test_a_damaged_cache_heals_itself(load, tmp_path, files, damage):
    assert load(user=IMPORT + "f = kernel(lambda: 7)").f() == 7
    for file in (tmp_path / "cache").rglob(files):
        file.write_bytes(damage(file.read_bytes()))
    assert [result_and_hits(load()) for _ in range(2)] == [(7, 0), (7, 1)]
    assert compiling.KERNELS.is_cached


def test_old_code_is_not_run_when_only_the_new_index_was_written(load, tmp_path):
    user = IMPORT + "from turncost_planner.values import N\nf = kernel(lambda: N)"
    load(user=user, values="N = 1").f()
    (code,) = (tmp_path / "cache").rglob("*.nbc")
    old = code.read_bytes()
    load(values="N = 2").f()
    code.write_bytes(old)
    assert result_and_hits(load()) == (2, 0)


def test_a_kernel_runs_when_its_cache_folder_has_gone(load):
    user = load(user=IMPORT + "f = kernel(lambda: 7)")
    shutil.rmtree(user.f.stats.cache_path)
    Path(user.f.stats.cache_path).touch()
    assert user.f() == 7 and not compiling.KERNELS.is_cached


def test_a_kernel_runs_where_no_folder_can_be_written(load, tmp_path, monkeypatch):
    (tmp_path / "package/__pycache__").touch()
    monkeypatch.setattr("numba.config.CACHE_DIR", os.devnull)
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, os.devnull)
    assert load(user=IMPORT + "f = kernel(lambda: 7)").f() == 7 and not compiling.KERNELS.is_cached


def test_kernels_are_plain_python_when_compiling_is_switched_off(load, monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    assert load(user=IMPORT + "f = kernel(lambda: object)").f() is object


WARM_UPS = """
import os, time
from pathlib import Path
from turncost_planner.kernels.compiling import kernel

f = kernel(lambda: 1)
g = kernel(lambda: 2)
IS_CHILD = os.getppid() != {test_pid}

def meet():
    "Each child waits here for the other, so this ends only if they run at the same time."
    if IS_CHILD:
        Path(__file__).with_name(f"{{os.getpid()}}.child").touch()
        while len(list(Path(__file__).parent.glob("*.child"))) < 2:
            time.sleep(0.01)

def first():
    meet()
    f()

def second():
    meet()
    if IS_CHILD and {second_dies}:
        os._exit(1)
    g()
"""
PREPARE = """
import warm_ups as r
from turncost_planner.planning import preload
from turncost_planner.solvers.highs import process
preload.available_cores = lambda: 2
watch = preload.KernelWatch()
preload.prepare([r.first, r.second])
print(len(r.f.stats.cache_hits), len(r.g.stats.cache_hits), r.f(), r.g(), len(process._living), *watch.warnings())
"""


@pytest.mark.parametrize("second_dies", [False, True], ids=["both live", "one dies"])
def test_children_compile_at_the_same_time_and_the_parent_compiles_only_what_they_leave(tmp_path, second_dies):
    (tmp_path / "warm_ups.py").write_text(WARM_UPS.format(test_pid=os.getpid(), second_dies=second_dies))
    (tmp_path / "main.py").write_text(PREPARE)
    environment = {**os.environ, "NUMBA_CACHE_DIR": "relative"}
    command = [sys.executable, "main.py"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
    assert done.stdout.startswith(f"1 {0 if second_dies else 1} 1 2 0 the kernels were compiled"), done.stderr
    assert ("compiling in a child process failed" in done.stderr) == second_dies


@pytest.mark.usefixtures("warm_planner")
def test_no_child_is_started_when_the_cache_is_full(monkeypatch):
    monkeypatch.setattr(preload, "SolverProcess", lambda: pytest.fail("a child was started"))
    preload.prepare(preload.WARM_UPS)
