"""What the nodes rely on behaves alike on every distribution's rclpy."""

import time

import pytest
import rclpy
from rcl_interfaces.msg import SetParametersResult
from rclpy.context import Context
from rclpy.parameter import Parameter
from std_msgs.msg import String

from turncost_planner.ros.distributions import NodeExecutor, after_parameters_are_set, with_message_info
from turncost_planner.ros.messages import qos
from turncost_planner.ros.nodes.running import spin_until


@pytest.fixture
def node(new_namespace, cleanup):
    context = Context()
    rclpy.init(args=[], context=context)
    cleanup.callback(rclpy.try_shutdown, context=context)
    node = rclpy.create_node("probe", namespace=new_namespace(), context=context)
    cleanup.callback(node.destroy_node)
    return node


def test_only_a_callback_that_asks_for_the_info_is_given_it(node, cleanup):
    executor = NodeExecutor(context=node.context)
    cleanup.callback(executor.shutdown)
    executor.add_node(node)
    plain, informed = [], []
    node.create_subscription(String, "word", lambda message: plain.append(message), qos.latched())
    note = with_message_info(lambda message, info: informed.append((message, info["source_timestamp"])))
    node.create_subscription(String, "word", note, qos.latched())
    before = time.time()
    node.create_publisher(String, "word", qos.latched()).publish(String(data="go"))
    spin_until(executor, lambda: plain and informed, "both callbacks")
    [(message, sent)] = informed
    assert plain == [message] == [String(data="go")]
    assert before - 0.001 <= sent / 1e9 <= time.time()


@pytest.mark.parametrize("setter", ["set_parameters", "set_parameters_atomically"])
def test_a_change_is_reported_once_it_is_stored_and_never_if_it_is_refused(node, setter):
    node.declare_parameter("speed", 1)
    seen = []
    node.add_on_set_parameters_callback(lambda changes: SetParametersResult(successful=changes[0].value != 2))
    after_parameters_are_set(node, lambda changes: seen.append((changes[0].value, node.get_parameter("speed").value)))
    for value in (2, "of another type", 3):
        getattr(node, setter)([Parameter("speed", value=value)])
    assert seen == [(3, 3)]
