"""A running team's links and QoS are changed and watched through parameters and topics."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from rcl_interfaces.msg import SetParametersResult
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from std_msgs.msg import Float64, Float64MultiArray, String

from blockqp_ros import EmbeddedAgent, InputError, make_part, make_team
from blockqp_ros.ros.bringup.processes import Process
from blockqp_ros.ros.nodes.team_tuning import read_line
from testbed.cases.ring import ring
from testbed.dds.coupled_rigs import CoupledRig
from testbed.dds.rig import MONITOR


def part(name, wish):
    """It minimises ½x² − wish·x. With wishes of 5 and 6 they share out 1 and 2, at a price of 4."""
    return {"name": name, "Q": [[1]], "r": [-wish], "couplings": {"fuel": {"A": [[1]], "upper": 3}}}


ANT, BEE = part("ant", 5), part("bee", 6)


def shown(rig, agent, name):
    values = rig.probe.call(GetParameters, f"{agent}/blockqp_agent/get_parameters", names=[name])
    return next(map(parameter_value_to_python, values.values), None)


def tune(rig, *lines):
    publisher = rig.probe.node.create_publisher(String, "blockqp/tune", 10)
    rig.wait("the monitor", publisher.get_subscription_count)
    for line in lines:
        publisher.publish(String(data=line))


def reads(rig, topic, expected):
    heard = rig.probe.listen(Float64MultiArray, topic)
    rig.wait(topic, lambda: heard and np.allclose(heard[-1].data, expected, atol=1e-4))


def test_a_new_qos_is_named_at_both_ends_until_the_peer_follows_and_the_solve_goes_on(make_rig):
    rig = make_rig(ring(2))
    rig.start_all()
    rig.certified()

    def levels():
        return [rig.probe.status(name).level for name in rig.names]

    def logged(*texts):
        return all(text in rig.log(name) for name, text in zip(rig.names, texts, strict=True))

    assert "qos.depth" in rig.probe.set_parameters("robot_0", {"qos.depth": 0}).reason
    assert rig.probe.set_parameters("robot_0", {"qos.preset": "watchful"}).successful
    rig.wait("the names", lambda: logged("come from robot_1", "robot_0 hears nothing from robot_1"))
    rig.wait("the diagnostics", lambda: levels() == ["ERROR", "WARN"])
    assert "robot_0 cannot hear it" in rig.probe.status("robot_1").message

    assert rig.probe.set_parameters("robot_1", {"qos.deadline": 1, "qos.lease": 3}).successful
    rig.wait("the all-clear", lambda: logged("again: robot_1 is heard", "again: robot_0 hears"))
    rig.wait("health", lambda: levels() == ["OK", "OK"])
    rig.follows(rig.problem.r + 1)
    (offer,) = rig.probe.node.get_publishers_info_by_topic(f"{rig.namespace}/robot_0/blockqp/state")
    assert offer.qos_profile.deadline.nanoseconds == 10**9
    assert shown(rig, "robot_0", "qos.lease") == 3


def test_one_line_tunes_parts_through_a_dead_link_and_its_effect_can_be_plotted(make_part_rig):
    rig = make_part_rig(link={"loss": 1})
    rig.start_monitor()
    rig.start(ANT)
    tune(rig, "link: {los: 0}", "{link: perfect, qos: latched}")
    rig.wait_for_log(MONITOR, "link.los: unknown key. Did you mean 'loss'?")
    rig.start(BEE, **{"link_from.cat": "wifi"})
    rig.certified([ANT, BEE])
    assert [shown(rig, name, "qos.preset") for name in ("ant", "bee")] == ["latched"] * 2
    assert shown(rig, "bee", "link_from.cat") is not None
    assert "unknown" not in rig.log("bee")
    for field, value in {"sum": 3, "lower": -math.inf, "upper": 3, "multiplier": 4}.items():
        reads(rig, f"blockqp/couplings/fuel/{field}", [value])

    ages, other = (
        rig.probe.listen(Float64, f"{one}/blockqp/link_from/{peer}/age")
        for one, peer in [("ant", "bee"), ("bee", "ant")]
    )
    rig.wait("the peer's parameter", lambda: shown(rig, "ant", "link_from.bee") == "")
    assert rig.probe.set_parameters(
        "ant", {"link_from.bee": "{loss: 1}", "qos.depth": 2}
    ).successful
    rig.wait("one ageing link", lambda: ages and other and ages[-1].data > 1.5 > other[-1].data)
    tune(rig, "compute_chance: 0.5")
    rig.wait("the next line", lambda: shown(rig, "ant", "compute_chance") == 0.5)
    assert shown(rig, "ant", "qos.depth") == 2


def test_embedded_agents_follow_a_line_even_on_a_node_that_refuses_parameters(make_part_rig):
    rig = make_part_rig()
    rig.start_monitor()
    node = rig.probe.node
    strict = Node("strict", namespace=rig.namespace, context=node.context)
    strict.add_on_set_parameters_callback(lambda _: SetParametersResult(successful=False))
    node.executor.add_node(strict)
    agents = [
        EmbeddedAgent(host, make_part(**keys), link={"loss": 1})
        for host, keys in [(node, ANT), (strict, BEE)]
    ]
    tune(rig, "{link.loss: 0, qos.reliability: reliable}")
    rig.certified([ANT, BEE])
    rig.wait("the peer's parameter", lambda: node.has_parameter("blockqp.ant.link_from.bee"))
    assert node.get_parameter("blockqp.ant.qos.reliability").value == "reliable"
    (offer,) = node.get_publishers_info_by_topic(f"{rig.namespace}/bee/blockqp/shares")
    assert offer.qos_profile.reliability.name == "RELIABLE"
    for agent in agents:
        agent.close()
    strict.destroy_node()


def test_a_large_team_offers_few_topics_until_some_are_chosen(staged):
    rows = {"A": np.ones((18, 2)), "upper": np.arange(2, 20)}
    rig = staged(
        CoupledRig(make_team(np.identity(2), [-3, -5], agents=2, constraints=rows).problem)
    )
    parameters = {"folder": str(rig.folder / "robots"), "agents": " ".join(rig.names)}
    rig.launch("group", Process("agent_group", "group", rig.namespace, parameters))
    rig.start_monitor()

    def offered():
        topics = rig.probe.node.get_publisher_names_and_types_by_node(MONITOR, rig.namespace)
        return {t.rpartition("blockqp/")[2] for t, _ in topics if "/row_" in t or "link_from" in t}

    def choose(pattern):
        values = [Parameter("plot_topics", value=pattern).to_parameter_msg()]
        service = f"{MONITOR}/set_parameters_atomically"
        return rig.probe.call(SetParametersAtomically, service, parameters=values).result

    assert "no regular expression" in choose("(").reason
    rig.wait("the limit", lambda: "Only 64" in rig.log(MONITOR) and len(offered()) == 64)
    assert choose("row_17/(sum|upper)|row_0/mult").successful
    chosen = {f"couplings/row_{name}" for name in ("17/sum", "17/upper", "0/multiplier")}
    rig.wait("the chosen ones", lambda: offered() == chosen)
    for name, value in {"17/sum": 2, "17/upper": 19, "0/multiplier": 3}.items():
        reads(rig, f"blockqp/couplings/row_{name}", [value])


def test_a_preset_or_null_takes_back_the_rest_of_its_section():
    values = read_line("{link.loss: 0.1, link: wifi, qos: null}")
    assert {k: v for k, v in values.items() if v} == {"link.loss": "0.1", "link.preset": "wifi"}
    assert values["link.delay"] == values["qos.depth"] == ""
    nested = "link: {outages: [{start: 1, duration: 2}], range: {full: 1, none: 2}}"
    assert read_line(nested).keys() == {"link.outages", "link.range"}


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("", "no key"),
        ("jammed", "no key"),
        ("link: {}", "no key"),
        ("{link: ", "YAML"),
        ("link: jamed", "jammed"),
        ("loss: 0.3", "under link"),
        ("link.loss: 2", "link.loss"),
        ("link: [1]", "link.preset"),
        ("link: {range: {full: 9, none: 1}}", "range"),
        ("link.trace: absent.txt", "absent.txt"),
        ("rate: 5", "rate"),
        ("compute_chance.x: 1", "compute_chance"),
    ],
)
def test_a_bad_line_is_refused_with_its_cause(line, named):
    with pytest.raises(InputError, match=named):
        read_line(line)
