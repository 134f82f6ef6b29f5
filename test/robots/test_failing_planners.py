"""A robot never ends on its own arithmetic."""

import numpy as np
import pytest
from scenarios import make_scenario

from blockqp_ros.report.tables import drive_text
from blockqp_ros.robots.motion import STOP
from blockqp_ros.robots.planning.detour import Detour
from blockqp_ros.robots.planning.mpc.separation import Separation
from blockqp_ros.simulation.drive import drive
from blockqp_ros.simulation.drive_simulator import DriveSimulator

ENDS = np.array([[1, 0], [-1, 0]])
FAULTS = {
    "division": lambda wish: wish / 0,
    "domain": lambda wish: np.linalg.inv(np.zeros((2, 2))),
    "quiet NaN": lambda wish: np.full(2, np.nan),
}


def swap(**keys):
    robots = {"drive": "holonomic", "starts": [[-1, 0, 0], [1, 0, 0]]}
    return make_scenario(robots=robots, formation={"offsets": ENDS}, rate=10, **keys)


@pytest.mark.parametrize("meeting", [slice(2, None), slice(None)])
def test_robots_whose_waypoints_coincide_push_each_other_opposite_ways(meeting):
    scenario, team = swap(trajectory={"waypoints": 4})
    simulator = DriveSimulator(scenario, team)
    for _ in range(3):
        simulator.round()
    plans = np.array([[-0.4, -0.2, 0, 0, 0], [0.4, 0.2, 0, 0, 0]], complex)
    plans[:, meeting] = 0
    rows = []
    for robot, other in ((0, 1), (1, 0)):
        seen = simulator.pilots[robot].planner._inputs
        waypoints = np.column_stack([plans[other, 1:].real, np.zeros(4)])
        beacon = seen.beacons[other]._replace(x=plans[other, 0].real, y=0, plan=waypoints)
        seen = seen._replace(beacons={other: beacon}, heard_at={other: seen.now})
        (side,) = Separation(scenario, robot).sides(seen, plans[robot]).values()
        rows.append(side["A"])
    assert np.linalg.norm(rows[0][1:], axis=1) == pytest.approx(1)
    assert rows[0] == pytest.approx(-rows[1])
    assert rows[0][-1, -2] < 0  # the first robot keeps to the west


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("keys", [{}, {"trajectory": {}}], ids=["paper", "mpc"])
def test_a_robot_whose_numbers_fail_stands_and_says_so_and_then_arrives(monkeypatch, keys, fault):
    bend, tick = Detour.bend, DriveSimulator._tick

    def failing(self, cell, wish, now):
        return FAULTS[fault](wish) if 0.95 < now < 1.95 else bend(self, cell, wish, now)

    def checked(self, pilot, air, now):
        tick(self, pilot, air, now)
        if 0.95 < now < 1.95:
            assert self.models[pilot.robot].command == STOP
            assert "its planner's numbers failed" in pilot.stop_reason.text
            assert pilot.robot in air.beacons

    monkeypatch.setattr(Detour, "bend", failing)
    monkeypatch.setattr(DriveSimulator, "_tick", checked)
    done = drive(*swap(**keys))
    assert done.result.status == "converged"
    assert done.frames[-1].poses[:, :2] == pytest.approx(ENDS, abs=0.05)
    assert done.planner_failures == {"robot_0": 10, "robot_1": 10}
    assert "robot_0 stood for 10 of its steps" in drive_text(done)
