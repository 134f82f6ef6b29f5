"""One running team, seen from outside through its documented topics and services."""

import json
import re
import subprocess
from ipaddress import ip_address

import numpy as np
import psutil
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from rcl_interfaces.srv import GetParameters, ListParameters
from std_msgs.msg import Float64, Float64MultiArray

from blockqp_ros.ros.bringup.processes import Process
from testbed.cases.ring import distance, minimiser, ring
from testbed.dds.rig import Rig


@pytest.fixture(scope="module")
def rig():
    """Each agent starts in another way: from either kind of file, in either namespace."""
    with Rig(ring(4), agents={"robot_1": {"stepsize": "safe", "rate": 30}}) as rig:
        alone = rig.folder / "elsewhere" / "mine.yaml"
        alone.parent.mkdir()
        rig.robot_file("robot_0").rename(alone)
        team = str(rig.team_file)
        starts = {
            "robot_0": ("/robot_0", {"config": str(alone)}),
            "robot_1": ("", {"config": str(rig.robot_file("robot_1"))}),
            "robot_2": ("/robot_2", {"config": team, "stepsize": 0.25}),
            "robot_3": ("", {"config": team, "agent": "robot_3", "qos": "reliable", "rat": 5}),
        }
        for name, (below, parameters) in starts.items():
            rig.launch(name, Process("agent_node", name, rig.namespace + below, parameters))
        yield rig
        rig.require_no_traceback()


def block_of(message):
    return np.array(message.data[message.layout.data_offset :])


def test_an_outside_subscriber_reads_the_answer_with_no_monitor(rig):
    heard = [rig.probe.listen(Float64MultiArray, f"{name}/blockqp/state") for name in rig.names]
    optimum = minimiser(rig.problem)

    def error():
        return distance(rig.problem, np.concatenate([block_of(own[-1]) for own in heard]), optimum)

    rig.wait("the answer on the state topics", lambda: all(heard) and error() < 1e-9)


def test_the_bare_block_suits_a_default_subscriber_and_a_best_effort_one(rig):
    topic = "robot_1/blockqp/block"
    heard = (
        rig.probe.listen(Float64MultiArray, topic, 10),
        rig.probe.listen(Float64MultiArray, topic),
    )
    optimum = pytest.approx(minimiser(rig.problem)[2:4], abs=1e-9)
    rig.wait("the block", lambda: all(own and list(own[-1].data) == optimum for own in heard))
    assert heard[0][-1].layout.data_offset == 0


def logged_block(log, name):
    found = re.findall(rf"x of {name}: (\[.*?\])", log)
    return json.loads(found[-1]) if found else None


def test_with_no_monitor_an_agent_logs_where_it_rests(rig):
    optimum = pytest.approx(minimiser(rig.problem)[:2], abs=3e-6)
    rig.wait("x in the log", lambda: logged_block(rig.log("robot_0"), "robot_0") == optimum)


def test_a_robot_knows_by_itself_that_it_is_within_the_tolerance(rig):
    bounds = rig.probe.listen(Float64, "robot_0/blockqp/error_bound")
    rig.wait("a bound within the tolerance", lambda: bounds and bounds[-1].data <= 1e-6)
    rig.wait("the log to say so", lambda: "robot_0 is within" in rig.log("robot_0"))


def test_an_agent_subscribes_only_to_its_peers(rig):
    def listeners(name):
        topic = f"{rig.namespace}/{name}/blockqp/state"
        found = rig.probe.node.get_subscriptions_info_by_topic(topic)
        return {each.node_name for each in found} - {"probe"}

    def neighbours(index):
        return {rig.names[index - 1], rig.names[(index + 1) % 4]}

    rig.wait(
        "two listeners on each state topic",
        lambda: all(listeners(name) == neighbours(i) for i, name in enumerate(rig.names)),
    )


def test_state_is_best_effort_and_volatile_by_default(rig):
    topic = f"{rig.namespace}/robot_0/blockqp/state"
    [publisher] = rig.wait("discovery", lambda: rig.probe.node.get_publishers_info_by_topic(topic))
    assert publisher.qos_profile.reliability.name == "BEST_EFFORT"
    assert publisher.qos_profile.durability.name == "VOLATILE"


def test_each_agent_logs_its_own_choices(rig):
    rig.wait("every agent to start", lambda: all("update at" in rig.log(n) for n in rig.names))
    assert "gradient update at 50 Hz, γ = 0.333333, α = 0, q = 0.666667" in rig.log("robot_0")
    assert "at 30 Hz" in rig.log("robot_1")
    assert "γ = 0.25," in rig.log("robot_2")


def test_every_parameter_can_be_read(rig):
    node = "robot_2/robot_2"
    names = rig.probe.call(ListParameters, f"{node}/list_parameters").result.names
    assert {"config", "agent", "link.loss", "link_from.robot_1", "qos.preset"} <= set(names)
    values = rig.probe.call(GetParameters, f"{node}/get_parameters", names=names).values
    assert dict(zip(names, values, strict=True))["stepsize"].double_value == 0.25


def test_dds_stays_on_loopback_and_off_shared_memory(rig):
    rig.probe.spin(0)
    rig.wait("robot_0 to start", lambda: "update at" in rig.log("robot_0"))
    for process in psutil.Process(), psutil.Process(rig.processes["robot_0"].pid):
        sockets = (getattr(process, "net_connections", None) or process.connections)("udp")
        assert sockets
        assert all(ip_address(each.laddr.ip).is_loopback for each in sockets)
        assert not [m.path for m in process.memory_maps() if m.path.startswith("/dev/shm/fast")]


@pytest.fixture(scope="module")
def watched(rig):
    """The same team, once a monitor has joined it long after its start."""
    heard = rig.probe.listen(Float64MultiArray, "robot_0/blockqp/state")
    rig.wait("the team to be under way", lambda: len(heard) > 10)
    rig.start_monitor()
    rig.certified()
    return rig


def test_the_diagnostics_hold_the_verdict_and_both_bounds(watched):
    probe = watched.probe

    def converged():
        team = probe.status("team")
        return team if team.level == "OK" and int(team.values["cycles"]) > 0 else None

    team = watched.wait("the verdict in the diagnostics", converged)
    assert team.message.startswith("Converged")
    assert team.values["agents_reporting"] == "4"
    assert float(team.values["error_bound_whole_problem"]) <= float(team.values["tolerance"])
    assert float(team.values["error_bound_reports"]) < np.inf


def test_the_diagnostics_hold_each_agent_and_its_links(watched):
    def running():
        agent = watched.probe.status("robot_2")
        return agent if agent.level == "OK" and float(agent.values["residual"]) < 1e-6 else None

    values = watched.wait("robot_2 in the diagnostics", running).values
    assert values["update"] == "gradient"
    numbers = [float(values[key]) for key in ("gamma", "alpha", "q", "delta")]
    assert numbers == pytest.approx([0.25, 0, 0.75, 1])
    assert float(values["age"]) <= 2
    assert {key for key in values if key.startswith("from")} == {
        f"from {peer}: {measure}"
        for peer in ("robot_1", "robot_3")
        for measure in ("loss", "overwritten", "age")
    }


@pytest.mark.parametrize("knows", ["nothing", "one robot's rows"])
def test_a_monitor_certifies_without_q_and_stops_at_its_verdict(rig, knows):
    label = "blind" if knows == "nothing" else "one_eyed"
    config = "" if knows == "nothing" else str(rig.robot_file("robot_3"))
    rig.start_monitor(label, config=config, stop_at_verdict=True)
    rig.wait("the monitor to exit", lambda: rig.processes[label].poll() is not None)
    assert rig.processes[label].returncode == 0
    assert "Converged" in rig.log(label).splitlines()[-1]
    rig.certified(label)
    x = np.concatenate([logged_block(rig.log(label), name) for name in rig.names])
    assert x == pytest.approx(minimiser(rig.problem), abs=2e-6)


def test_an_unknown_parameter_is_named_with_the_one_meant(rig):
    rig.wait("both warnings", lambda: rig.log("robot_3").count("is unknown") == 2)
    assert "qos is unknown, and is ignored. Did you mean 'qos.preset'?" in rig.log("robot_3")
    assert "Did you mean 'rate'?" in rig.log("robot_3")
    assert "unknown" not in rig.log("robot_2")


@pytest.mark.parametrize(
    ("executable", "parameters", "named"),
    [
        ("agent_node", {}, "parameter config"),
        ("agent_node", {"config": "missing.yaml"}, "missing.yaml"),
        ("agent_node", {"config": "team/team.yaml", "agent": "robot_9"}, "robot_9"),
        ("agent_node", {"config": "robots/robot_1.yaml", "stepsize": 5.0}, "stepsize"),
        ("agent_node", {"config": "robots/robot_1.yaml", "link.loss": "much"}, "link.loss"),
        ("monitor_node", {"config": "team/team.yaml", "tolerance": -1.0}, "tolerance"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(rig, executable, parameters, named):
    command = Process(executable, "bad", "/bad_input", parameters).command()
    done = subprocess.run(
        command, env=rig.environment, cwd=rig.folder, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 2
    [line] = (done.stdout + done.stderr).splitlines()
    assert line.startswith("error: ")
    assert named in line


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["-r", "__ns:=/tb-3"], "tb-3"),
        (["--params-file", "absent.yaml"], "absent.yaml"),
        (["--parms"], "--parms"),
    ],
)
def test_a_bad_ros_argument_exits_with_2_and_one_line(rig, arguments, named):
    command = [*Process("agent_node", "bad", "/bad_input", {}).command(), *arguments]
    done = subprocess.run(command, env=rig.environment, capture_output=True, text=True, timeout=120)
    [line] = (done.stdout + done.stderr).splitlines()
    assert (done.returncode, line[:7]) == (2, "error: ")
    assert named in line
