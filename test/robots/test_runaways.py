"""The command time-out, the collision log, and odometry in the wrong frame."""

import numpy as np
import pytest
from scenarios import make_scenario

from blockqp_ros import InputError
from blockqp_ros.robots.motion import Body, Command, Model, Pose
from blockqp_ros.robots.odometry import check_odometry
from blockqp_ros.robots.safety.cell import SafeCell
from blockqp_ros.robots.steering import steer
from blockqp_ros.simulation.collisions import CollisionDetector


def roll_on(body, command):
    model = Model(body, Pose(0, 0))
    model.velocity = command
    model.obey(command)
    for _ in range(500):
        model.advance(0.01)
    return model.pose.x


@pytest.mark.parametrize("timeout", [0.25, 2])
def test_a_base_rolls_for_its_time_out_and_its_lag(timeout):
    way = roll_on(Body(command_timeout=timeout), Command(0.5))
    assert way == pytest.approx(0.5 * (timeout + Model.LAG), abs=0.01)


@pytest.mark.parametrize("apart", [0.32, 0.4, 0.6, 0.7, 2])
def test_the_default_time_out_stops_a_base_in_its_own_half_of_the_gap(apart):
    body, other = Body(), np.array([apart, 0])
    cell = SafeCell.around(np.zeros(2), [(*other, 0.0, False)], body)
    way = roll_on(body, steer(body, Pose(0, 0), other, 0.1, cell))
    assert 0 < way < apart / 2 - body.radius


def test_a_time_out_within_one_step_is_refused():
    with pytest.raises(InputError, match=r"command_timeout.*every 0\.1 s"):
        make_scenario(robots={"count": 1, "command_timeout": 0.1}, rate=10)


def test_each_collision_is_reported_once():
    detector = CollisionDetector(make_scenario(robots={"names": ["a", "b", "c"]})[0])
    said = [
        str(collision)
        for time, x in enumerate([1, 0.23, 0.2, np.nan, 0.241, 0.23, 0.5, 0.23])
        for collision in detector.update(np.array([[0, 0], [5, 5], [x, 0]]), time)
    ]
    assert said == ["a and c collided at 1.00 s", "a and c collided at 7.00 s"]
    assert detector.least_gap == pytest.approx(-0.04)


@pytest.mark.parametrize(
    ("odometry", "start", "frame", "first", "outcome"),
    [
        ("world", (1, 2, 0), "map", (0, 0, 0), "trusted"),
        ("world", (1, 2, 0), "/map", (3, 1, 0), "trusted"),
        ("world", (1, 2, 0), "", (3, 1, 0), "trusted"),
        ("world", (1, 2, 0), "odom", (1, 2, 0), "warned"),
        ("world", (1, 2, 0), "world", (3, 1, 0), "warned"),
        ("world", (0, 0, 0), "odom", (0, 0, 0), "warned"),
        ("world", (0, 0, 2), "odom", (0, 0, 0), "refused"),
        ("world", (1, 2, 0), "a/odom", (0, 0, 0), "refused"),
        ("world", (1, 2, 0), "odom", (0.03, -0.02, 1.3), "refused"),
        ("world", (1, 2, 0), "", (0, 0, 0), "refused"),
        ("start", (1, 2, 0), "a/odom", (0, 0, 0), "trusted"),
        ("start", (0, 0, 0), "map", (0, 0, 0), "trusted"),
        ("start", (1, 2, 0), "a/odom", (2, 0, 0), "warned"),
        ("start", (1, 2, 0), "map", (1, 2, 0), "refused"),
    ],
)
def test_odometry_is_judged_by_its_frame_and_its_first_pose(odometry, start, frame, first, outcome):
    scenario, _ = make_scenario(robots={"starts": [list(start)], "odometry": odometry})
    warning = check_odometry(scenario, 0, frame, Pose(*first))
    assert outcome == ("trusted" if warning is None else "refused" if warning.refused else "warned")
    if warning:
        assert "robots.odometry" in warning.text
        assert frame in warning.text
