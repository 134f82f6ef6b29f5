"""A problem with constraints between robots, from the files of ``split``."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import Float64MultiArray, UInt8MultiArray

from blockqp_ros import make_team
from testbed.dds.coupled_rigs import NEAR, CoupledRig
from testbed.dds.rig import MONITOR
from testbed.dds.waiting import PATIENCE

Q = np.kron([[2, -1, 0], [-1, 3, -1], [0, -1, 2]], np.identity(2))
ROWS = {
    "A": [[1, 0, 1, 0, 1, 0], [0, 1, 0, 0, 0, -1], [1, 1, 0, 0, 0, 0]],
    "lower": [-np.inf, 1, -np.inf],
    "upper": [2, 1, 1.5],
}
BLIND = "blind"


def problem(rows=ROWS):
    return make_team(
        Q, [-3, 1, -2, 0, -4, 2], agents=3, lower=-3, upper=3, constraints=rows
    ).problem


def start(rig, **blind):
    """With a second monitor, which has only the reports."""
    rig.start_all()
    rig.start_monitor(BLIND, config="", **blind)


def test_it_is_certified_through_faults_a_restart_and_a_new_r(staged):
    link = {"loss": 0.5, "delay": 0.05, "jitter": 0.04, "duplicate": 0.1}
    rig = staged(CoupledRig(problem(), link=link))
    start(rig)
    blocks = rig.probe.listen(Float64MultiArray, "robot_2/blockqp/block")
    states = rig.probe.listen(Float64MultiArray, "robot_2/blockqp/state")
    informed, blind = rig.certified().result, rig.certified(BLIND).result
    assert blind.proof == "kkt"
    assert blind.y == pytest.approx(informed.y, abs=NEAR)
    assert blind.objective == pytest.approx(informed.objective, abs=NEAR)

    def last(heard):
        return heard and list(heard[-1].data[heard[-1].layout.data_offset :])

    block = pytest.approx(informed.x[4:].tolist(), abs=NEAR)
    rig.wait("the block on both topics", lambda: last(blocks) == block and last(states) == block)

    rig.kill("robot_0")
    rig.wait_for_reason("no report from robot_0")
    rig.start("robot_0")
    rig.certified()
    assert rig.probe.set_parameters("robot_1", {"link_from.robot_0": "{loss: 1}"}).successful
    rig.wait("a cut", lambda: "nothing new from robot_0" in rig.probe.status("robot_1").message)
    assert rig.probe.set_parameters("robot_1", {"link_from.robot_0": ""}).successful
    rig.follows(rig.problem.r + 1)
    rig.arrives(rig.problem.r + 1, BLIND)


def test_a_regularized_team_names_incompatible_qos_and_goes_quiet(staged):
    rig = staged(CoupledRig(problem(), regularization={"alpha": 0.5}, qos="reliable"))
    rig.start_monitor()
    rig.start("robot_0")
    rig.start("robot_1")
    rig.start("robot_2", **{"qos.reliability": "best_effort"})
    rig.wait_for_reason("incompatible QoS on robot_2 → robot_")
    rig.kill("robot_2")
    rig.start("robot_2")
    assert "regularized" in rig.certified().result.verdict

    shares = rig.probe.listen(UInt8MultiArray, "robot_1/blockqp/shares")
    rig.wait("shares", lambda: shares)
    counts = []

    def quiet():
        if not counts or rig.probe.status("robot_1") is not counts[-1][0]:  # once a second
            counts.append((rig.probe.status("robot_1"), len(shares)))
        return len(counts) > 2 and 0 < counts[-1][1] - counts[-3][1] < 20

    rig.wait("a heartbeat in place of 50 messages a second", quiet)


def test_rows_in_conflict_are_named_with_their_robots(staged):
    conflict = {**ROWS, "A": [*ROWS["A"], [1, 0, 1, 0, 1, 0]]}
    conflict |= {"lower": [*ROWS["lower"], 3], "upper": [*ROWS["upper"], np.inf]}
    rig = staged(CoupledRig(problem(conflict)))
    for label, config in (MONITOR, str(rig.team_file)), (BLIND, ""):
        rig.start_monitor(label, config=config, stop_at_verdict=True)
    for name in rig.names:
        rig.start(name)
    for label in MONITOR, BLIND:
        assert rig.processes[label].wait(PATIENCE) == 1
        result = rig.result(label)
        assert (result.status, list(result.conflict)) == ("infeasible", [0, 3])
        assert all(name in result.verdict for name in rig.names)
        assert result.verdict in rig.log(label)
