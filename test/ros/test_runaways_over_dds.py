"""Robots whose node dies, whose base does not fit the scenario, or whose simulation is reset."""

from dataclasses import replace
from unittest.mock import Mock

import pytest
import yaml
from scenarios import scenario_data

from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.scenarios.scenario_file import read_scenario
from blockqp_ros.robots.motion import Body
from blockqp_ros.ros.bringup.processes import (
    Process,
    kinematics_process,
    robot_processes,
    watchdog_process,
)

pytest.importorskip("rclpy", reason="these tests need ROS")

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray

from blockqp_ros.ros.nodes.watchdog_node import _Base

STARTS = {"a": [-1.0, -0.5, 0], "b": [-1.0, 0.5, 0]}


@pytest.fixture
def stage(make_rig, tmp_path):
    def make(**keys):
        robots = {"names": list(STARTS), "starts": list(STARTS.values()), **keys}
        path = tmp_path / "scenario.yaml"
        path.write_text(yaml.safe_dump(scenario_data(robots=robots, goal={"path": [[3, 0]]})))
        team = read_scenario(Document.read(path))[1]
        return make_rig(team.problem), path, team

    return make


def odometry(x, y, frame="map", time=0.0):
    message = Odometry()
    message.header.frame_id, message.header.stamp = frame, Time(seconds=time).to_msg()
    message.pose.pose.position.x, message.pose.pose.position.y = x, y
    return message


def forward(speed):
    command = Twist()
    command.linear.x = speed
    return command


def errors(log):
    return [line for line in log.splitlines() if "[ERROR]" in line]


def test_the_model_logs_a_collision_and_stops_a_base_whose_commands_cease(stage):
    rig, path, _ = stage(starts=[[-1, 0, 0], [-0.6, 0, 0]])
    rig.launch("model", kinematics_process(path, 2, rig.namespace))
    heard, clock = rig.probe.listen(Odometry, "a/odom"), rig.probe.listen(Clock, "clock")
    commands = rig.probe.node.create_publisher(Twist, "a/cmd_vel", 1)
    rig.wait("an error", lambda: errors(rig.log("model")), lambda: commands.publish(forward(0.5)))
    rig.wait("rest", lambda: heard and abs(heard[-1].twist.twist.linear.x) < 1e-3 and clock)
    assert "a had no command for 0.25 s" in rig.log("model")
    assert ["a and b collided" in line for line in errors(rig.log("model"))] == [True]
    on_the_root_clock = rig.probe.node.get_publishers_info_by_topic("/clock")
    assert rig.namespace not in [publisher.node_namespace for publisher in on_the_root_clock]


def test_the_watchdog_keeps_simulated_time_and_reads_the_true_poses(stage):
    rig, path, _ = stage(command="stamped", odometry="start", command_timeout=5)
    rig.launch("watchdog", watchdog_process(path, 2, rig.namespace))
    heard = rig.probe.listen(TwistStamped, "a/cmd_vel")
    commands = rig.probe.node.create_publisher(TwistStamped, "a/cmd_vel", 1)
    now = 600.0

    def simulate(seconds, apart=1.0):
        nonlocal now
        now += seconds
        rig.probe.publish("a/true_odom", odometry(0.0, 0.0, time=now))
        rig.probe.publish("b/true_odom", odometry(apart, 0.0, time=now))

    def stops():
        return [command for command in heard if command.twist == Twist()]

    rig.wait("an error", lambda: errors(rig.log("watchdog")), lambda: simulate(0, apart=0.241))
    assert "a and b collided at 600.00 s" in errors(rig.log("watchdog"))[0]
    assert not stops()

    def command_once_in_a_while():
        if now % 20 == 1:
            commands.publish(TwistStamped(twist=forward(0.5)))
        simulate(1)

    now = 0.0
    said = "a had no command for 5 s"
    rig.wait("a stop", lambda: stops() and said in rig.log("watchdog"), command_once_in_a_while)


def test_the_watchdog_sends_its_stop_before_its_slow_warning():
    subscriptions = Mock()
    base = _Base(subscriptions, "a", Body())
    on_odometry, on_command = (call.args[2] for call in subscriptions.subscribe.call_args_list)
    on_odometry(odometry(0.0, 0.0))
    on_command(forward(0.5))
    on_odometry(odometry(0.5, 0.0, time=1.0))
    base.enforce_timeout()
    acts = [name.rpartition(".")[2] for name, _, _ in subscriptions.node.mock_calls]
    assert acts.index("publish") < acts.index("warning")


def test_a_base_that_does_not_fit_the_scenario_is_named(stage):
    rig, path, _ = stage(forget_after=0.1)
    for name in STARTS:
        own = f"{rig.namespace}/{name}"
        process = Process("robot_node", "blockqp_agent", own, {"config": str(path)})
        rig.launch(name, replace(process, remappings={f"{own}/cmd_vel": f"{own}/base"}))
    rig.probe.listen(TwistStamped, "a/base")
    commands = rig.probe.listen(Twist, "b/base")
    poses = rig.probe.listen(Float64MultiArray, "blockqp/poses")

    def bases():
        rig.probe.publish("a/odom", odometry(*STARTS["a"][:2], "a/odom"))
        pushed = bool(errors(rig.log("b")))
        rig.probe.publish("b/odom", odometry(float(pushed), 0.0, "b/odom"))

    rig.wait("the type", lambda: "Set robots.command: stamped" in rig.log("a"), bases)
    rig.wait("the frame", lambda: "'b/odom' begins at zero" in rig.log("b"), bases)
    commands.clear()
    rig.wait("more commands", lambda: len(commands) > 5 and poses, bases)
    assert all(command == Twist() for command in commands)
    assert {pose.data[1] for pose in poses} == {0}
    assert "robots.odometry: start" in rig.log("b")
    assert "robots.command" not in rig.log("b")
    assert rig.log("a").count("'a/odom' is taken for poses in 'map'") == 1


def test_robots_drive_on_after_the_clock_jumps_back(stage):
    rig, path, team = stage()
    _, *robots = robot_processes(team, path, rig.folder / "drive", rig.namespace)
    for name, process in zip(STARTS, robots, strict=True):
        rig.launch(name, process)
    commands = [rig.probe.listen(Twist, f"{name}/cmd_vel") for name in STARTS]
    now = 1e6

    def simulate():
        nonlocal now
        now += 0.02
        rig.probe.publish("clock", Clock(clock=Time(seconds=now).to_msg()))
        for name, (x, y, _) in STARTS.items():
            rig.probe.publish(f"{name}/odom", odometry(x, y, time=now))

    def all_drive():
        return all(sum(command != Twist() for command in own) > 15 for own in commands)

    rig.wait("motion", all_drive, simulate)
    now = 0.0
    rig.wait("a warning", lambda: all("jumped back" in rig.log(name) for name in STARTS), simulate)
    for own in commands:
        own.clear()
    rig.wait("motion again", all_drive, simulate)
