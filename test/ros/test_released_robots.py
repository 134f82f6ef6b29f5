"""Robots and monitors of release 0.2.0, in one team with today's."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scenarios import scenario_data

from blockqp_ros import make_team
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.scenarios.scenario_file import read_scenario
from blockqp_ros.ros.bringup.processes import kinematics_process, robot_processes
from testbed.cases.ring import ring
from testbed.dds.coupled_rigs import CoupledRig
from testbed.dds.rig import MONITOR
from testbed.releases import unpack

pytest.importorskip("rclpy", reason="needs ROS 2")

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry

OLD_MONITOR = "old_monitor"
MONITORS = MONITOR, OLD_MONITOR
LOSS = {"loss": 0.3}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The words that make a command run the release's code."""
    folder = tmp_path_factory.mktemp("release")
    try:
        unpack("0.2.0", folder)
    except FileNotFoundError as error:
        pytest.skip(str(error))
    paths = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    prefix = ["env", f"PYTHONPATH={os.pathsep.join(paths)}"]
    which = [*prefix, sys.executable, "-c", "import blockqp_ros; print(blockqp_ros.__file__)"]
    assert subprocess.check_output(which, cwd=folder.parent, text=True).startswith(str(folder))
    return prefix


def require_nothing_dropped(rig, robots):
    """By the logs, and by the counts that the monitors publish."""
    heard = rig.probe.listen(DiagnosticArray, "/diagnostics")

    def statuses():
        own = rig.namespace.lstrip("/") + "/"
        return [status for each in heard for status in each.status if status.name.startswith(own)]

    rig.wait("diagnostics", lambda: {"team", *robots} <= {s.hardware_id for s in statuses()})
    counts = {(v.key, v.value) for s in statuses() for v in s.values if "dropped" in v.key}
    assert {count for _, count in counts} == {"0"}, counts
    for label in rig.processes:
        assert "dropped" not in rig.log(label), f"{label}: {rig.log(label)}"


def start_from_the_team_file(rig, released):
    """The second robot and one monitor are old, and make of the file what their release does."""
    rig.prefixes = dict.fromkeys([rig.names[1], OLD_MONITOR], released)
    for label in MONITORS:
        rig.start_monitor(label)
    for name in rig.names:
        rig.start(name, config=str(rig.team_file))


def test_the_papers_update_certifies_and_follows_a_new_linear_term(make_rig, released):
    rig = make_rig(ring(3), update="gradient", link=LOSS)
    start_from_the_team_file(rig, released)
    for label in MONITORS:
        rig.certified(label)
    for label in MONITORS:
        rig.follows(rig.problem.r / 2, label)
    require_nothing_dropped(rig, rig.names)


def test_a_team_file_with_constraints_is_cut_into_the_same_parts(staged, released):
    rows = {"A": [[1, 1, 1], [1, -1, 0]], "upper": [1, -0.5]}
    team = make_team([[2, 1, 0], [1, 3, 1], [0, 1, 2]], [-4, -3, -5], agents=3, constraints=rows)
    rig = staged(CoupledRig(team.problem, link=LOSS))
    start_from_the_team_file(rig, released)
    for label in MONITORS:
        rig.certified(label)
    require_nothing_dropped(rig, rig.names)


def test_an_old_robot_is_host_and_guest_of_a_pair_and_of_a_wide_coupling(make_part_rig, released):
    def robot(name, wish, **signs):
        pairs = {pair: {"A": [[0, sign]], "lower": 1} for pair, sign in signs.items()}
        couplings = {"budget": {"A": [[1, 0]], "upper": 3}, **pairs}
        return {"name": name, "Q": [[2, 0.5], [0.5, 1]], "r": [-wish, 1], "couplings": couplings}

    # The first by name is a coupling's host: the old ant for the budget, and then the new bee.
    ant, bee = robot("ant", 5), robot("bee", 6, front=1)
    cat, dog = robot("cat", 8, front=-1, rear=1), robot("dog", 4, rear=-1)
    rig = make_part_rig(link=LOSS)
    rig.prefixes = dict.fromkeys(["ant", "cat", OLD_MONITOR], released)
    for label in MONITORS:
        rig.start_monitor(label)
    rig.start(ant, bee, cat, dog)
    for label in MONITORS:
        rig.certified([ant, bee, cat, dog], label)
    require_nothing_dropped(rig, ["ant", "bee", "cat", "dog"])

    assert rig.stop("ant") == 0
    for label in MONITORS:
        rig.certified([bee, cat, dog], label)
    require_nothing_dropped(rig, ["bee", "cat", "dog"])


@pytest.mark.parametrize("keys", [{}, {"trajectory": {}}], ids=["formation", "trajectory"])
def test_an_old_robot_and_a_new_one_drive_to_their_places(make_rig, released, tmp_path, keys):
    places, path = [[0, -0.4], [0, 0.4]], tmp_path / "scenario.yaml"
    robots = {"starts": [[-0.7, -0.25, 0], [-0.7, 0.25, 0]]}
    data = scenario_data(robots=robots, formation={"offsets": places}, link=LOSS, **keys)
    path.write_text(yaml.safe_dump(data))
    scenario, team = read_scenario(Document.read(path))
    rig = make_rig(team.problem)
    rig.prefixes = {"robot_0": released}
    monitor, *nodes = robot_processes(team, path, rig.folder / "drive", rig.namespace)
    rig.launch(MONITOR, monitor)
    for name, node in zip(scenario.names, nodes, strict=True):
        rig.launch(name, replace(node, parameters={"config": str(path), "use_sim_time": True}))
    rig.launch("model", kinematics_process(path, len(nodes), rig.namespace))
    odometry = [rig.probe.listen(Odometry, f"{name}/odom") for name in scenario.names]

    def arrived():
        points = [heard[-1].pose.pose.position for heard in odometry]
        return np.allclose([[point.x, point.y] for point in points], places, atol=0.05)

    rig.wait("the formation", lambda: all(odometry) and arrived())
    rig.wait("the verdict", lambda: rig.probe.status("team").level == "OK")
    require_nothing_dropped(rig, scenario.names)
    assert "collided" not in rig.log("model")
