"""Robots that choose their slots, and formations that turn."""

from itertools import groupby

import numpy as np
import pytest
from scenarios import make_scenario, shipped
from scipy.optimize import linear_sum_assignment

from blockqp_ros import InputError
from blockqp_ros.robots.motion import Pose
from blockqp_ros.robots.stop_reason import StopCause
from blockqp_ros.simulation.drive import drive
from blockqp_ros.simulation.drive_simulator import DriveSimulator

LINE = np.array([[0, 0.8 * k - 1.2] for k in range(4)])


def choosing(starts, offsets=LINE, *, robots=None, **keys):
    return make_scenario(
        robots={"starts": [[x, y, 0] for x, y in starts], **(robots or {})},
        formation={"offsets": offsets, "assign": True},
        **{"link": {"loss": 0.3}, **keys},
    )


@pytest.mark.parametrize("more", [{}, {"trajectory": {}}])
def test_robots_that_stand_in_the_formation_in_another_order_do_not_move(more):
    done = drive(*choosing(LINE[::-1], duration=2, **more))
    assert (done.slots, done.makespan, done.result.status) == ([3, 2, 1, 0], 0, "converged")
    assert abs(done.tracks.positions - LINE[::-1]).max() < 1e-3


@pytest.mark.parametrize(
    "starts",
    [
        [[-2, 2], [1, 1.5], [3, -1], [-1, 1.2]],
        [[2.5, 2], [3, 2.6], [3.5, 1.8], [2, 2.7]],
        LINE[:, ::-1] + [0, 2],  # every choice costs the same
    ],
)
def test_they_settle_once_on_the_least_sum_of_squared_distances(starts):
    simulator, chosen = DriveSimulator(*choosing(starts)), []
    while len(chosen) < 40:
        simulator.round()
        assert simulator.now < 20
        if (
            not any(StopCause.NO_SLOT in (pilot.stop_reason or ()) for pilot in simulator.pilots)
            and simulator.now > 1
        ):
            chosen.append(simulator.slots.tolist())
    [(slots, _)] = groupby(chosen)
    squares = ((np.array(starts)[:, None] - LINE) ** 2).sum(axis=2)
    assert sorted(slots) == [0, 1, 2, 3]
    assert squares[range(4), slots].sum() == pytest.approx(
        squares[linear_sum_assignment(squares)].sum()
    )


def test_a_slot_that_a_dead_robot_blocks_is_left_to_it_and_it_may_come_back():
    starts, robots = [[-2, -1.2], [0.2, 1.2], [-2, 0.4], [-2, 2]], {"forget_after": 1}
    events = [{"at": 0, "stop": "robot_1"}, {"at": 12, "start": "robot_1"}]
    done = drive(*choosing(starts, robots=robots, events=events, duration=17, rate=10))
    meanwhile = next(frame for frame in done.frames if frame.time > 11.5)
    assert meanwhile.poses[[0, 2, 3], :2] == pytest.approx(LINE[:3], abs=0.05)
    assert (done.slots, done.result.status) == ([0, 3, 1, 2], "converged")


def test_slots_are_refused_for_robots_that_cannot_all_hear_each_other():
    with pytest.raises(InputError, match=r"formation\.assign.*2\.4 m apart"):
        choosing(LINE, robots={"radio_range": 2})


def test_the_shipped_wedge_ends_facing_north():
    scenario, team = shipped("drive_slots", rate=10)
    done, (ahead, left) = drive(scenario, team), scenario.offsets.T
    north = np.column_stack([2 - left, 2.2 + ahead])
    assert done.frames[-1].poses[:, :2] == pytest.approx(north[done.slots], abs=0.03)


@pytest.mark.parametrize("more", [{}, {"trajectory": {}}])
def test_a_turning_formation_faces_as_a_goal_pose_does(more):
    formation = {"offsets": [[0.5, 0], [-0.5, 0]], "turn": True}
    robots = {"drive": "holonomic", "starts": [[0.5, 0, 0], [-0.5, 0, 0]]}
    simulator = DriveSimulator(*make_scenario(robots=robots, formation=formation, rate=10, **more))
    simulator.pilots[0].on_goal(Pose(1, 0, np.pi / 2))
    while simulator.now < 7:
        simulator.round()
    assert simulator.frame().poses[:, :2] == pytest.approx(
        np.array([[1, 0.5], [1, -0.5]]), abs=0.02
    )
