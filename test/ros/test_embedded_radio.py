"""Broadcasts and link settings of agents in a user's own node, over real DDS."""

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import String

from blockqp_ros import EmbeddedAgent, InputError, make_part


@pytest.fixture
def rig(make_part_rig):
    return make_part_rig()


@pytest.fixture
def embed(rig):
    agents = []

    def start(name, node=rig.probe.node, **settings):
        agents.append(EmbeddedAgent(node, make_part(name, Q=[[1]]), **settings))
        return agents[-1]

    yield start
    for agent in agents:
        agent.close()


def heard(agent):
    return {name: each.values.tolist() for name, each in agent.broadcasts.items()}


def test_a_robot_that_only_reads_hears_broadcasts_through_junk_a_cut_and_a_restart(rig, embed):
    topic = rig.probe.listen(String, "blockqp/broadcasts")
    ant = embed("ant")
    rig.wait("the solve", lambda: ant.residual < 1)
    assert not topic

    ant.broadcast([1, 2])
    bee, cat = embed("bee", link={"loss": 0.3}), embed("cat")
    rig.wait("the first pose", lambda: heard(bee) == heard(cat) == {"ant": [1, 2]})
    junk = rig.probe.node.create_publisher(String, "blockqp/broadcasts", 10)
    rig.wait("the listeners", lambda: junk.get_subscription_count() >= 4)
    stranger = '{"robot":"%s","session":1,"sequence":1,"values":[1],"held":%s}'
    for text in "", "[]", stranger % ("a b", 0), stranger % ("dog", -1), stranger % ("dog", "null"):
        junk.publish(String(data=text))

    bee.set_link(loss=1)
    ant.broadcast([3, 4])
    rig.wait(
        "an ageing pose", lambda: heard(cat)["ant"] == [3, 4] and cat.broadcasts["ant"].age > 0.3
    )
    assert heard(bee) == {"ant": [1, 2]}
    assert bee.broadcasts["ant"].age > 0.25
    bee.set_link("perfect")
    rig.wait("the second pose", lambda: heard(bee) == {"ant": [3, 4]})

    ant.close()
    rig.wait("the farewell", lambda: heard(bee) == {})
    with pytest.raises(InputError, match="closed"):
        ant.broadcast([0])
    embed("ant").broadcast([5])
    rig.wait("the new life", lambda: heard(bee) == {"ant": [5]})


def test_parameters_set_the_link_follow_set_link_and_clash_with_nothing(rig, embed):
    node = rig.probe.node
    node.declare_parameter("link.loss", "the user's own")
    before = set(node.get_parameters_by_prefix(""))
    ant, bee = embed("ant", link={"loss": 0.1}), embed("bee")

    def shown(key):
        return [node.get_parameter(f"blockqp.{name}.link.{key}").value for name in ("ant", "bee")]

    def put(name, value):
        return node.set_parameters([Parameter(f"blockqp.{name}", value=value)])[0]

    assert shown("loss") == [0.1, 0]
    assert "blockqp.bee.link.loss" in put("bee.link.loss", 2).reason
    assert put("bee.link.loss", 1).successful
    ant.broadcast([1])
    bee.broadcast([2])
    rig.wait("the open link", lambda: "bee" in heard(ant) and ant.broadcasts["bee"].age > 0.3)
    assert heard(bee) == {}

    bee.set_link("wifi", delay=0.02)
    assert (shown("loss"), shown("delay")) == ([0.1, 0.05], [0, 0.02])
    assert put("bee.link.tail", 0).successful
    assert put("ant.link.preset", "long_range").successful
    rig.wait("the preset's numbers", lambda: shown("loss") == [0.3, 0.05])
    rig.wait("the mended link", lambda: heard(bee) == {"ant": [1]})

    ant.close()
    bee.close()
    assert set(node.get_parameters_by_prefix("")) == before
    assert node.get_parameter("link.loss").value == "the user's own"


@pytest.mark.parametrize("automatic", [False, True])
def test_a_parameter_from_the_start_overrides_the_program(rig, embed, automatic):
    node = Node(
        "controller",
        context=rig.probe.node.context,
        parameter_overrides=[Parameter("blockqp.ant.link.preset", value="jammed")],
        automatically_declare_parameters_from_overrides=automatic,
    )
    embed("ant", node, link={"loss": 0.1})
    assert node.get_parameter("blockqp.ant.link.loss").value == 0.8


def test_an_agent_runs_on_a_node_that_refuses_strange_parameters(rig, embed):
    rig.probe.node.add_on_set_parameters_callback(lambda _: SetParametersResult(successful=False))
    ant, bee = embed("ant"), embed("bee", link={"loss": 1})
    bee.set_link(loss=0)
    ant.broadcast([1])
    rig.wait("the pose", lambda: heard(bee) == {"ant": [1]})
    assert not rig.probe.node.get_parameters_by_prefix("blockqp")
