"""What every test may rely on: a private ROS network, a warm planner and the reference data."""

import gc
import os
from importlib.util import find_spec
from pathlib import Path

import pytest
from quick_tests import is_quick

# Set on import, before any test module loads rclpy, so that child processes inherit it too.
# A test's Path must never reach a test run that is going on beside this one.
os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 80)
# Without this, an int in a float64 field is sent as garbage.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
# Otherwise numpy and scipy each start a thread for every core, in each of the many processes that the tests start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Nor may a test's Path reach a real drone.
if find_spec("rclpy"):
    from turncost_planner.ros.loopback import stay_on_this_machine

    stay_on_this_machine()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the quick tests, and put those of ROS first: they take long, so last they would leave a process idle."""
    for item in items:
        if is_quick(item.nodeid):
            item.add_marker(pytest.mark.quick)
    items.sort(key=lambda item: not item.nodeid.startswith("test/ros/"))


def pytest_collection_finish():
    # All that has been imported stays, so the garbage collector need not walk it again and again.
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def private_ros_logs(tmp_path_factory):
    os.environ["ROS_LOG_DIR"] = str(tmp_path_factory.mktemp("ros_log"))


@pytest.fixture(scope="session")
def warm_planner():
    """Compiled kernels and a running solver process, for tests whose budget must not be spent on them."""
    from turncost_planner import warm_up

    warm_up()


@pytest.fixture(scope="session")
def shared() -> Path:
    """The reference cases and public data in `../shared`, beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases" / "expected.json").is_file():
        pytest.skip("the reference data is not in ../shared")
    return folder


@pytest.fixture
def without_tour_subsets(monkeypatch):
    """`auto` treats a tiny tour as it does a large one, with the search, the cuts and the tree."""
    monkeypatch.setattr("turncost_planner.planning.strategies.tour_fits_subsets", lambda _: False)


@pytest.fixture(params=["subsets", "search"])
def by_either_method(request):
    """Runs a test twice: as a tiny tour is planned, and as a large one would be."""
    if request.param == "search":
        request.getfixturevalue("without_tour_subsets")
