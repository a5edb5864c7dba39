"""Real planner nodes, each in a namespace of its own, which tests reach over DDS."""

import itertools
import os
from contextlib import ExitStack

import pytest

pytest.importorskip("rclpy", reason="the node's tests need ROS 2, or the rclpy wheels of the `ros` extra")

from ros.rig import Rig, quick

from turncost_planner.ros.client import NodeProcess, PlannerClient

_numbers = itertools.count()


@pytest.fixture
def new_namespace():
    return lambda: f"/test_{os.getpid()}_{next(_numbers)}"


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(warm_planner, new_namespace, cleanup):
    """Starts a node on a thread of this process, which saves seconds of imports."""

    def start_node(**parameters):
        rig = cleanup.enter_context(Rig(new_namespace(), quick(parameters)))
        rig.wait_until_ready()
        return rig

    return start_node


@pytest.fixture
def spawn(warm_planner, new_namespace, cleanup):
    """Starts a node in a process of its own, and returns that and a client."""

    def spawn_node(namespace=None, **parameters):
        namespace = namespace or new_namespace()
        planner = cleanup.enter_context(NodeProcess(namespace, quick(parameters)))
        return planner, cleanup.enter_context(PlannerClient(namespace, planner))

    return spawn_node
