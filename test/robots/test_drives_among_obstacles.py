"""Whole teams among obstacles, and the scenarios that are refused."""

import csv
import json

import numpy as np
import pytest
import yaml
from commands import blockqp
from PIL import Image
from scenarios import make_scenario, scenario_data

from blockqp_ros import InputError
from blockqp_ros.robots.motion import Pose
from blockqp_ros.simulation.drive_simulator import DriveSimulator

PLANNERS = pytest.mark.parametrize(
    "keys", [{}, {"trajectory": {"waypoints": 10, "step": 0.4}}], ids=["paper", "mpc"]
)


def listed(boxes):
    return [{"polygon": [[w, s], [e, s], [e, n], [w, n]]} for w, e, s, n in boxes]


def gap_to(boxes, points, radius=0.12):
    west, east, south, north = np.array(boxes, dtype=float).T
    x, y = np.reshape(points, (-1, 2, 1)).swapaxes(0, 1)
    return np.hypot(x - x.clip(west, east), y - y.clip(south, north)).min() - radius


def drive_to(places, boxes, starts, keys):
    """Until all are at their places, which they must reach without touching anything."""
    scenario, team = make_scenario(
        robots={"starts": starts},
        formation={"offsets": (np.array(places) - places[0]).tolist()},
        goal={"path": places[:1]},
        obstacles=listed(boxes),
        link={"loss": 0.3},
        **keys,
    )
    simulator = DriveSimulator(scenario, team)
    while abs(simulator.tracks.poses[-1][:, :2] - places).max() > 0.03:
        assert simulator.now < 60
        simulator.round()
    tracks = simulator.tracks.positions
    assert gap_to(boxes, tracks) > 0
    assert np.hypot(*(tracks[:, 0] - tracks[:, 1]).T).min() > 0.24
    return tracks


@PLANNERS
def test_of_two_that_meet_in_a_corridor_one_backs_out(keys):
    walls = [(-0.8, 0.8, 0.25, 3), (-0.8, 0.8, -3, -0.25)]
    tracks = drive_to([[1.5, 0], [-1.5, 0]], walls, [[-1, 0, 0], [1, 0, 3.14]], keys)
    assert abs(tracks[:, :, 1]).max() > 0.3


@PLANNERS
def test_a_robot_leaves_a_dead_end_to_let_another_in_behind_it(keys):
    walls = [(0, 1.2, 0.25, 1), (0, 1.2, -1, -0.25), (1.1, 1.2, -1, 1)]
    tracks = drive_to([[0.3, 0], [0.8, 0]], walls, [[0.3, 0, 0], [-0.5, 0, 0]], keys)
    assert tracks[:, 0, 0].min() < 0


@PLANNERS
def test_two_robots_let_out_a_third_that_they_shut_into_a_dead_end(keys):
    walls = [(-2, 1.3, 0.48, 1), (-2, 1.3, -1, -0.48), (1.2, 1.3, -1, 1)]
    places = [[0.3, 0], [0.7, 0.3], [0.7, -0.3]]
    tracks = drive_to(places, walls, [[1, 0, 3.14], [0.7, 0.3, 3.14], [0.7, -0.3, 3.14]], keys)
    assert tracks[:, 1:, 0].min() < 0.3


def test_a_formation_narrows_in_a_passage_and_its_files_show_it(tmp_path):
    walls = [(-0.5, 0.5, 0.3, 3), (-0.5, 0.5, -3, -0.3)]
    places = np.array([[1.5, -0.8], [1.5, 0], [1.5, 0.8]])
    data = scenario_data(
        robots={"starts": [[-1.5, y, 0] for y in places[:, 1].tolist()]},
        formation={"offsets": (places - places[1]).tolist()},
        goal={"path": [[-1.5, 0], [1.5, 0]], "speed": 0.4},
        obstacles=listed(walls),
        duration=22,
    )
    (tmp_path / "scenario.yaml").write_text(yaml.safe_dump(data))
    outcome = blockqp("drive", tmp_path / "scenario.yaml", "--json", "--out", tmp_path / "out")
    result = json.loads(outcome.out)
    with (tmp_path / "out" / "tracks.csv").open() as file:
        heading, *rows = csv.reader(file)
    times = np.array([row[0] for row in rows[::3]], dtype=float)
    tracks = np.array([row[2:4] for row in rows], dtype=float).reshape(-1, 3, 2)

    assert outcome.code == 0
    assert heading == ["time", "robot", "x", "y", "yaw"]
    assert np.diff(times).max() <= 0.1
    assert tracks[-1] == pytest.approx(places, abs=0.02)
    assert result["min_obstacle_clearance"] == pytest.approx(gap_to(walls, tracks), abs=0.005)
    assert result["min_obstacle_clearance"] > 0
    away = times[np.linalg.norm(tracks - places, axis=2).max(axis=1) > 0.12]
    assert result["makespan"] == pytest.approx(away[-1], abs=0.1)
    with Image.open(tmp_path / "out" / "animation.gif") as animation:
        assert animation.n_frames / 4 == pytest.approx(result["makespan"], abs=3)


ROOM = listed([(1, 1.1, -1, 1), (3, 3.1, -1, 1), (1, 3.1, 1, 1.1), (1, 3.1, -1.1, -1)])


@pytest.mark.parametrize(
    ("start", "path", "words"),
    [
        ([1.05, 0], [[0, 0]], r"robot_0 would start at \[1.05, 0\], inside .*obstacles\.0"),
        ([0.9, 0], [[0, 0]], "only 0.1 m from an obstacle"),
        ([-2, 0], [[0, 0], [3.05, 0]], r"the goal \[3.05, 0\] is inside .*obstacles\.1"),
        ([-2, 0], [[2, 0]], r"no way to the goal \[2, 0\] for robot_0"),
        ([-2, 0], [[0, 0], [2, 0]], r"no way to the goal \[2, 0\] from \[0, 0\]"),
    ],
)
def test_a_start_or_goal_that_cannot_work_is_named(start, path, words):
    with pytest.raises(InputError, match=words):
        make_scenario(robots={"starts": [[*start, 0]]}, goal={"path": path}, obstacles=ROOM)


def test_a_robot_that_is_sent_into_a_closed_room_stands_and_says_why():
    robots = {"starts": [[-2, 0, 0]]}
    simulator = DriveSimulator(
        *make_scenario(robots=robots, goal={"path": [[-2, 0]]}, obstacles=ROOM)
    )
    simulator.pilots[0].on_goal(Pose(2, 0))
    while simulator.now < 2:
        simulator.round()
    assert simulator.pilots[0].stop_reason.text == "there is no way to its place"
    assert simulator.models[0].pose.position == pytest.approx([-2, 0], abs=0.01)
