"""Robots that must change their order in a dead end with one side corridor."""

import numpy as np
import pytest
from scenarios import make_scenario

from blockqp_ros.robots.planning.roadmap import Roadmap
from blockqp_ros.robots.safety.beacons import Beacon
from blockqp_ros.simulation.drive import drive

CELLS = 0.225 + 0.225j + 0.45j * np.arange(5)
STARTS, PLACES = CELLS[[0, 1, 2, 4]], CELLS[[3, 2, 1, 0]]
SIDE_CORRIDOR = [
    {"polygon": [[0.45, 0], [1.8, 0], [1.8, 1.8], [0.45, 1.8]]},
    {"polygon": [[0.45, 2.25], [1.8, 2.25], [1.8, 2.7], [0.45, 2.7]]},
]


def dead_end(obstacles=SIDE_CORRIDOR, **keys):
    return make_scenario(
        robots={"drive": "holonomic", "starts": [[at.real, at.imag, 0] for at in STARTS]},
        formation={"offsets": [[0, -0.45 * k] for k in range(1, 5)]},
        goal={"path": [[0.225, 2.025]]},
        arena={"x": [0, 1.8], "y": [0, 2.7]},
        obstacles=obstacles,
        **keys,
    )


def search(scenario):
    roadmap = Roadmap(scenario.terrain, STARTS, PLACES, scenario.body.personal_space, 4.0)
    return roadmap, next(filter(None, roadmap.search()), None)


def test_the_moves_that_are_found_pass_no_robot_and_no_wall_and_end_on_the_places():
    roadmap, moves = search(dead_end()[0])
    at = roadmap.nodes[list(roadmap.start)]
    assert at == pytest.approx(STARTS, abs=0.1)
    for move in moves:
        way = np.linspace(at[move.member], roadmap.nodes[move.ends[1]], 20)
        assert abs(way[:, None] - np.delete(at, move.member)).min() >= 0.35
        assert ((way.real < 0.45) | (abs(way.imag - 2.025) < 0.105)).all()
        assert abs(way[:, None] - [0.45 + 1.8j, 0.45 + 2.25j]).min() > 0.12
        at[move.member] = way[-1]
    assert at == pytest.approx(PLACES)


def test_without_the_side_corridor_there_are_no_such_moves():
    wall = {"polygon": [[0.45, 0], [1.8, 0], [1.8, 2.7], [0.45, 2.7]]}
    assert search(dead_end([wall])[0])[1] is None


@pytest.mark.parametrize("keys", [{"rate": 10}, {"trajectory": {"waypoints": 10, "step": 0.4}}])
def test_four_robots_reverse_their_order(keys):
    done = drive(*dead_end(link={"loss": 0.3}, **keys))
    assert done.result.status == "converged"
    assert done.frames[-1].poses[:, :2] @ [1, 1j] == pytest.approx(PLACES, abs=0.05)
    assert done.planner_failures == {}


@pytest.mark.parametrize("plan", [np.zeros((0, 2)), np.ones((3, 2))])
def test_directions_follow_all_that_a_beacon_held_without_them(plan):
    plain = Beacon(7, 1, 2, 3, 0.5, 1.0, 2.0, 0.0, plan=plan)
    data = plain._replace(directions={0: 1 + 2j, 1: -3j}).encode()
    assert data.tolist() == [*plain.encode(), 2, 0, 1, 2, 1, 0, -3]
    assert Beacon.decode(data, 7, 2).directions == {0: 1 + 2j, 1: -3j}
    assert Beacon.decode(data[:-1], 7, 2).directions == {}
