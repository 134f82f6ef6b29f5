"""Robot nodes and the built-in simulator, as ``drive.launch.py`` starts them."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from scenarios import WEDGE, least_gap, scenario_data

from blockqp_ros import make_part
from blockqp_ros.core.admm.agent import AdmmAgent
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.reading.examples import find
from blockqp_ros.files.scenarios.scenario_file import read_scenario
from blockqp_ros.ros.bringup.processes import Process, kinematics_process, robot_processes

pytest.importorskip("rclpy", reason="these tests need ROS")

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray


def start(make_rig, path):
    scenario, team = read_scenario(Document.read(path))
    rig = make_rig(team.problem)
    monitor, *robots = robot_processes(team, path, rig.folder / "drive", rig.namespace)
    for label, process in zip(["monitor", *scenario.names], [monitor, *robots], strict=True):
        rig.launch(label, process)
    rig.launch("model", kinematics_process(path, len(robots), rig.namespace))
    return rig, [rig.probe.listen(Odometry, f"{name}/odom") for name in scenario.names]


def write(folder, **keys):
    path = folder / "scenario.yaml"
    path.write_text(yaml.safe_dump(scenario_data(**keys)))
    return path


def positions(odometry):
    newest = [heard[-1].pose.pose.position for heard in odometry]
    return np.array([[point.x, point.y] for point in newest])


def near(odometry, places):
    return all(odometry) and np.hypot(*(positions(odometry) - places).T).max() < 0.05


def test_six_robots_reach_their_formation_through_loss_and_an_outage(make_rig, tmp_path):
    """The shipped example, on the last leg of its path."""
    keys = yaml.safe_load(find("drive_formation").read_text())
    keys["robots"]["starts"] = [[x - 1.5, 0.5 * (y - 0.6), 0] for x, y in WEDGE.tolist()]
    keys["goal"] = {"path": keys["goal"]["path"][-2:], "speed": 0.4}
    keys["link"]["outages"] = [{"start": 2, "duration": 2}]
    rig, odometry = start(make_rig, write(tmp_path, **keys))
    rig.wait("the formation", lambda: near(odometry, WEDGE), patience=400)
    rig.wait("the verdict", lambda: rig.probe.status("team").level == "OK")
    assert near(odometry, WEDGE)
    assert least_gap(positions(odometry)) > 0

    def loss():
        return float(rig.probe.status("robot_1").values["from robot_0: loss"])

    rig.wait("enough messages to show the loss", lambda: 0.4 < loss() < 0.75, patience=20)

    drawn = rig.probe.listen(MarkerArray, "blockqp/markers")

    def markers(group):
        return [marker for marker in drawn[-1].markers if marker.ns == group] if drawn else []

    def drawn_in_place():
        bodies = [[m.pose.position.x, m.pose.position.y] for m in markers("robots")]
        return len(bodies) == 6 and np.allclose(bodies, WEDGE, atol=0.05)

    rig.wait("markers of the formation", drawn_in_place)
    assert len(markers("targets")) == 6
    assert len(markers("links")[0].points) == len(markers("links")[0].colors) == 24
    assert "onverged" in markers("verdict")[0].text
    for text in markers("verdict") + markers("names"):
        assert text.text.isascii()
        assert 0 < text.scale.x < text.scale.z

    rig.processes["model"].terminate()
    rig.processes["model"].wait()
    assert float(re.search(r"least gap .* was (\S+) m", rig.log("model"))[1]) > 0


def test_a_pause_a_new_goal_and_a_stop_at_the_end(make_rig, tmp_path):
    robots = {"starts": [[0, 0, 0]], "command": "stamped"}
    path = write(tmp_path, robots=robots, goal={"path": [[3.5, 0]]}, frame="tb1/map")
    rig, odometry = start(make_rig, path)
    commands = rig.probe.listen(TwistStamped, "robot_0/cmd_vel")
    rig.wait("motion", lambda: commands and commands[-1].twist.linear.x > 0.3)

    def pause(value):
        parameters = [Parameter("paused", value=value).to_parameter_msg()]
        service = "blockqp_kinematics/set_parameters"
        return rig.probe.call(SetParameters, service, parameters=parameters).results[0].successful

    def steps_between_two_reports():
        def sent():
            return rig.probe.status("robot_0").values.get("messages")

        before, seen = sent(), rig.probe.status("robot_0")
        rig.wait("new diagnostics", lambda: rig.probe.status("robot_0") is not seen)
        return before is None or sent() != before

    assert not pause("no")  # text would be true
    assert pause(True)
    rig.wait("the agent to pause as well", lambda: not steps_between_two_reports())
    assert rig.probe.status("robot_0").level == "OK"
    pause(False)

    def send_goal(x, frame="tb1/map"):
        goal = PoseStamped()
        goal.header.frame_id, goal.pose.position.x = frame, x
        goals.publish(goal)

    goals = rig.probe.node.create_publisher(PoseStamped, "goal_pose", 1)
    rig.wait(
        "a warning", lambda: "not 'tb1/map'" in rig.log("robot_0"), lambda: send_goal(3.0, "odom")
    )
    rig.wait("the new goal", lambda: near(odometry, [[-0.5, 0]]), lambda: send_goal(-0.5))
    assert "arena" not in rig.log("robot_0")
    rig.wait("motion", lambda: commands[-1].twist.linear.x > 0.3, lambda: send_goal(-50.0))
    rig.wait("a warning", lambda: "[-50.00, 0.00] is outside the arena" in rig.log("robot_0"))
    wall = read_scenario(Document.read(path))[0].floor.lower[0]
    assert f"head for [{wall:.2f}, 0.00] instead, up to {wall + 50:.2f} m" in rig.log("robot_0")
    rig.processes["robot_0"].terminate()
    assert rig.processes["robot_0"].wait() == 0
    rig.wait("the robot to rest", lambda: odometry[0][-1].twist.twist.linear.x < 1e-3)


def test_a_robot_on_the_wall_clock_stops_when_its_odometry_does(make_rig, tmp_path):
    path = write(tmp_path, robots={"starts": [[-2, 0, 0]], "odometry": "start"})
    rig = make_rig(read_scenario(Document.read(path))[1].problem)
    own = f"{rig.namespace}/robot_0"
    rig.launch("robot", Process("robot_node", "blockqp_agent", own, {"config": str(path)}))
    commands = rig.probe.listen(Twist, "robot_0/cmd_vel")

    def at_the_start():
        rig.probe.publish("robot_0/odom", Odometry())

    rig.wait("motion", lambda: commands and commands[-1].linear.x == 0.5, at_the_start)
    rig.wait("a stop", lambda: commands[-1] == Twist())


def test_three_robots_go_round_one_that_an_event_stops_and_reach_their_places(make_rig, tmp_path):
    square = np.array([[0.4, 0.4], [0.4, -0.4], [-0.4, 0.4], [-0.4, -0.4]])
    path = write(
        tmp_path,
        robots={"starts": [[x - 3, y, 0] for x, y in square.tolist()], "forget_after": 2},
        formation={"offsets": square.tolist(), "leader": "robot_0"},
        goal={"path": [[-3, 0], [1.5, 0]], "speed": 0.4},
        events=[{"at": 6, "stop": "robot_0"}],
        link={"loss": 0.3},
    )
    rig, odometry = start(make_rig, path)
    rig.wait(
        "the formation", lambda: near(odometry[1:], np.add(square[1:], [1.5, 0])), patience=200
    )
    assert positions(odometry)[0, 0] < 0.5
    assert "stopped by an event" in rig.log("robot_0")
    assert "collided" not in rig.log("model")


def test_robots_set_out_without_one_that_never_came_up_but_not_after_a_restart(make_rig, tmp_path):
    path = write(
        tmp_path,
        robots={"starts": [[0, 0, 0], [0, 1, 0], [0, -2, 0]], "forget_after": 0.5},
        formation={"offsets": [[0.5, 0], [0.5, 1], [0, -2]]},
        events=[{"at": 0, "stop": "robot_2"}],
    )
    rig, odometry = start(make_rig, path)
    rig.wait("the formation", lambda: near(odometry[:2], [[0.5, 0], [0.5, 1]]))
    for process in rig.processes.values():
        process.kill()
        process.wait()
    rig.processes.clear()

    scenario, team = read_scenario(Document.read(path))
    _, *robots = robot_processes(team, path, rig.folder / "again", rig.namespace)
    rig.launch("first", robots[0])
    rig.launch("second", robots[1])
    rig.launch("world", kinematics_process(path, len(scenario.names), rig.namespace))
    rig.wait("the refusal", lambda: "robot_2 is silent, and may have left" in rig.log("first"))
    record = re.search(r"delete (\S+) and restart", rig.log("first"))[1]
    assert Path(record).is_file()


def test_robots_choose_slots_and_negotiate_their_plans_and_the_monitor_certifies(
    make_rig, tmp_path
):
    path = write(
        tmp_path,
        robots={"starts": [[-1.5, -0.3, 0], [-1.5, 0.3, 0]]},
        formation={"offsets": [[0, 0.3], [0, -0.3]], "assign": True},
        trajectory={},
        link={"loss": 0.3},
    )
    rig, odometry = start(make_rig, path)
    drawn = rig.probe.listen(MarkerArray, "blockqp/markers")
    rig.wait("the formation", lambda: near(odometry, [[0, -0.3], [0, 0.3]]), patience=200)
    rig.wait("the verdict", lambda: rig.probe.status("team").level == "OK")
    assert 0.1 < float(rig.probe.status("robot_1").values["from robot_0: loss"]) < 0.6

    def plans():
        return [len(m.points) for m in drawn[-1].markers if m.ns == "targets"] if drawn else []

    rig.wait("markers of the plans", lambda: plans() == [8, 8])

    visitor = AdmmAgent(make_part("visitor", [[1]], [0]))

    def report():
        rig.probe.publish("blockqp/reports", String(data=visitor.report(0.0).encode()))

    rig.wait(
        "a robot that is not in the scenario", lambda: rig.probe.status("visitor").level, report
    )
    drawn.clear()
    rig.wait("markers without it", lambda: len(drawn) > 3 and plans() == [8, 8], report)


def test_a_range_cuts_off_a_robot_that_is_far_away(make_rig, tmp_path):
    robots = {"starts": [[-1.5, 0, 0], [-0.7, 0, 0], [1.5, 0, 0]]}
    formation = {"offsets": [[-1.5, 0], [-0.7, 0], [1.5, 0]], "graph": "chain"}
    link = {"range": {"full": 1.2, "none": 1.5}}
    keys = {"version": 1, "arena": {"x": [-3, 3], "y": [-3, 3]}, "link": link}
    path = tmp_path / "scenario.yaml"
    path.write_text(yaml.safe_dump({**keys, "robots": robots, "formation": formation}))
    rig, _ = start(make_rig, path)

    def losses():
        values = rig.probe.status("robot_1").values
        return [float(values.get(f"from robot_{k}: loss", "nan")) for k in (0, 2)]

    rig.wait("robot_2 to run", lambda: "standing still" in rig.log("robot_2"))
    rig.wait("only the near robot to be heard", lambda: losses()[0] < 0.5 and losses()[1] == 1)
    assert "no effect" not in rig.log("robot_1")
