"""Distances, free regions, routes and places, against outlines that are sampled point by point."""

import math
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.path import Path
from scipy.spatial import cKDTree

from blockqp_ros.core.problem.sets import Box
from blockqp_ros.robots.maps.geometry import Obstacles
from blockqp_ros.robots.maps.regions import free_regions
from blockqp_ros.robots.maps.router import Router
from blockqp_ros.robots.maps.shapes import Circle, OccupancyGrid, Polygon
from blockqp_ros.robots.maps.terrain import Terrain
from blockqp_ros.robots.motion import Pose
from blockqp_ros.robots.planning.navigator import Navigator
from blockqp_ros.robots.planning.places import final_places, passing_place

RADIUS = 0.15
FLOOR = Box(np.array([-5.0, -5.0]), np.array([5.0, 5.0]))
TRAP = np.array([[0, 1], [1, 1], [1, -1], [0, -1], [0, -1.1], [1.1, -1.1], [1.1, 1.1], [0, 1.1]])


def box(west, east, south, north):
    return Polygon(np.array([[west, south], [east, south], [east, north], [west, north]], float))


def terrain_of(*shapes):
    return Terrain(Obstacles(shapes), FLOOR, RADIUS)


def sampled(polyline, count=200):
    return np.vstack([np.linspace(a, b, count) for a, b in pairwise(polyline)])


class Clutter:
    """A turned map with specks, a trap and a circle. ``gap`` is good to a few millimetres."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        free, yaw = rng.random((30, 40)) > 0.03, rng.uniform(-3, 3)
        turn = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
        origin = -np.array([4, 3]) @ turn
        grid = OccupancyGrid(free, 0.2, Pose(*origin, yaw))
        self.obstacles = Obstacles([grid, Polygon(TRAP), Circle((-1, 1), 0.4)])
        square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
        cells = [(square + cell[::-1]) * 0.2 @ turn + origin for cell in np.argwhere(~free)]
        self._rim = square * [8, 6] @ turn + origin
        angles = np.linspace(0, math.tau, 100)
        ring = np.column_stack([0.4 * np.cos(angles) - 1, 0.4 * np.sin(angles) + 1])
        self._solids = [*cells, np.vstack([TRAP, TRAP[:1]]), ring]
        outlines = [sampled(self._rim, 3000), *(sampled(each, 500) for each in self._solids[-2:])]
        self._tree = cKDTree(np.vstack([*outlines, *(sampled(cell, 60) for cell in cells)]))
        self.points = rng.uniform(-4, 4, (600, 2))

    def gap(self, points):
        inside = np.any([Path(solid).contains_points(points) for solid in self._solids], axis=0)
        inside |= ~Path(self._rim).contains_points(points)
        return np.where(inside, 0.0, self._tree.query(points)[0])


@pytest.fixture(scope="module", params=range(2))
def clutter(request):
    return Clutter(request.param)


def test_clearance_is_the_distance_to_the_nearest_obstacle(clutter):
    truth = clutter.gap(clutter.points)
    together = clutter.obstacles.clearance(clutter.points)
    alone = [clutter.obstacles.clearance(point)[0] for point in clutter.points]
    assert np.maximum(together, 0) == pytest.approx(truth, abs=3e-3)
    assert alone == pytest.approx(together)


def test_clearance_along_a_way_is_its_least(clutter):
    starts = clutter.points[clutter.gap(clutter.points) > 0][:40]
    for start, move in zip(starts, clutter.points / 3, strict=False):
        gap = clutter.obstacles.clearance_along(complex(*start), complex(*start + move), 0.5)
        truth = min(clutter.gap(sampled([start, start + move], 400)).min(), 0.5)
        assert max(gap, 0) == pytest.approx(truth, abs=5e-3)


@pytest.mark.parametrize("planes", [1, 5])
def test_no_point_of_a_free_region_is_near_an_obstacle(clutter, planes):
    seeds = clutter.points[clutter.gap(clutter.points) > 0.01][:30]
    regions = free_regions(clutter.obstacles, seeds, RADIUS, planes=planes)
    moves, held = np.vstack([clutter.points / 6, clutter.points / 40]), 0
    for k, seed in enumerate(seeds):
        normals, room = regions.half_planes(k)
        inside = seed + np.vstack([[0, 0], moves[(moves @ normals.T <= room).all(axis=1)]])
        gaps = clutter.gap(inside)
        assert room.min() >= 0
        assert gaps.min() >= min(RADIUS, gaps[0]) - 3e-3
        held += len(inside)
    assert held > 0.3 * len(seeds) * len(moves)


def test_a_corridor_is_two_half_planes():
    walls = Obstacles([box(-9, 9, 0.4, 1), box(-9, 9, -1, -0.3)])
    normals, room = free_regions(walls, [0, 0], RADIUS).half_planes()
    assert normals[:2] == pytest.approx(np.array([[0, -1], [0, 1]]))
    assert room == pytest.approx([0.15, 0.25, 0.5, 0.5, 0.5, 0.5])


def test_a_robot_that_follows_its_route_reaches_a_moving_goal_with_few_searches(clutter):
    terrain, router = Terrain(clutter.obstacles, FLOOR, RADIUS), Router()
    position, goal, end = clutter.points[clutter.gap(clutter.points) > 0.4][:3]
    path = Router().route(terrain, goal, end)
    track = [position]
    for tick in range(900):
        route = router.route(terrain, track[-1], path.at(tick * 0.015)[0])
        track.append(route.at(0.025)[0])
    assert track[-1] == pytest.approx(end)
    assert clutter.gap(np.array(track)).min() > 0.9 * RADIUS
    assert router.searches < 20


def test_a_robot_that_is_pushed_off_its_route_and_aims_ahead_still_arrives():
    terrain, goal = terrain_of(box(-0.2, 0.2, -6, 0)), np.array([1.5, 0])
    for position in np.random.default_rng(0).uniform([-0.3, 0.16], [0.3, 0.3], (12, 2)):
        router = Router()
        router.route(terrain, [-0.6, -1], goal)
        for _ in range(120):
            position += 0.1 * (router.route(terrain, position, goal).at(0.33)[0] - position)
        assert position == pytest.approx(goal, abs=0.05)


def test_the_way_out_of_a_trap_is_short():
    route = Router().route(terrain_of(Polygon(TRAP)), [0.7, 0.1], [2, 0])
    taut = np.hypot(*np.diff([[0.7, 0.1], [0, 1], [0, 1.1], [1.1, 1.1], [2, 0]], axis=0).T).sum()
    assert taut < route.length < taut + 0.3 * 1.2 * math.pi + 0.3
    assert len(route.points) < 12


@pytest.mark.parametrize(("door", "found"), [(0.36, True), (0.29, False)])
def test_a_far_door_is_found_if_the_robot_fits(door, found):
    terrain = terrain_of(box(0, 0.01, -6, 4.013), box(0, 0.01, 4.013 + door, 6))
    route = Router().route(terrain, [-0.2, -4], [0.2, -4])
    assert route.found == found
    assert route.length == pytest.approx(17 * found, abs=0.7)


def hall(half, door, thickness, yaw):
    """A square floor that is cut in two by a turned wall with one door, and the door's middle."""
    middle, far = complex(thickness / 2, 0.2237 * half), 3 * half
    turn = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    spans = (-far, middle.imag - door / 2), (middle.imag + door / 2, far)
    walls = [Polygon(box(0, thickness, *span).corners @ turn) for span in spans]
    floor = Box(np.full(2, -half), np.full(2, half))
    return Terrain(Obstacles(walls), floor, RADIUS), middle * np.exp(1j * yaw)


@pytest.mark.parametrize("yaw", [0, 0.4])
@pytest.mark.parametrize(("half", "thickness"), [(150, 0.2), (150, 20), (50_000, 0.01)])
def test_a_door_is_found_in_a_hall_of_any_size_if_the_robot_fits(half, thickness, yaw):
    start, goal = half * (-0.9 - 0.7j), half * (0.9 - 0.3j)
    terrain, door = hall(half, 0.36, thickness, yaw)
    points = [start, *terrain.way(start, goal), goal]
    assert min(terrain.clearance(a, b) for a, b in pairwise(points)) > 0.9 * RADIUS
    direct = abs(door - start) + abs(goal - door)
    assert direct - 0.4 < abs(np.diff(points)).sum() < 1.02 * direct + thickness
    assert hall(half, 0.29, thickness, yaw)[0].way(start, goal) is None


def test_a_stopped_robot_closes_the_door_of_a_large_hall():
    terrain, door = hall(150, 0.5, 0.2, 0)
    closed = terrain.with_discs([Circle((door.real, door.imag), 0.12)])
    assert closed.way(-100 - 100j, 100 + 100j) is None


def test_the_thinned_lattice_finds_a_way_wherever_the_whole_one_has_room(clutter, monkeypatch):
    points = clutter.points[clutter.gap(clutter.points) > 0.25][:12] @ [1, 1j]
    roomy = Terrain(clutter.obstacles, FLOOR, RADIUS + 0.03)
    joined = [pair for pair in pairwise(points) if roomy.way(*pair) is not None]
    assert joined
    monkeypatch.setattr("blockqp_ros.robots.maps.terrain._MOST_NODES", 0)
    monkeypatch.setattr("blockqp_ros.robots.maps.terrain._FIRST_BUDGET", 100)
    for start, goal in joined:
        way = np.array([start, *Terrain(clutter.obstacles, FLOOR, RADIUS).way(start, goal), goal])
        assert clutter.gap(sampled(np.c_[way.real, way.imag])).min() > 0.8 * RADIUS


def test_a_route_goes_round_a_temporary_disc_and_straightens_when_it_is_gone():
    terrain, router = terrain_of(), Router()
    assert len(router.route(terrain, [-2, 0], [2, 0]).points) == 2
    bent = router.route(terrain.with_discs([Circle((0, 0), 0.5)]), [-2, 0], [2, 0])
    assert np.hypot(*sampled(bent.points).T).min() >= 0.5 + RADIUS
    assert len(router.route(terrain, [-2, 0], [2, 0]).points) == 2


def test_a_formation_gives_way_to_walls_but_not_to_a_post():
    aisle = terrain_of(box(-2, 2, 0.5, 0.6), box(-2, 2, -2, -0.5), Circle((4, 0.5), 0.05))
    for side in 1, -1:  # behind a wall, and inside one
        x, y = passing_place(aisle, [0, 0], [0.4, side])
        assert x == pytest.approx(0.4, abs=0.03)
        assert 0.25 < y * side <= 0.5 - RADIUS
    assert passing_place(aisle, [4, 0], [4, 1]).tolist() == [4, 1]


def test_final_places_are_free_apart_and_kept_where_they_can_be():
    walls = box(-6, 6, 0.3, 0.4), box(-6, 6, -2, -0.3)
    wanted = np.array([[0, 0], [0, 1], [0, -1], [1, 0], [1, 1], [1, -1]], float)
    places = final_places(terrain_of(*walls), [0.5, 0], wanted, 0.45)
    assert places[[0, 3]].tolist() == wanted[[0, 3]].tolist()
    assert abs(places[:, 1]).max() <= 0.3 - RADIUS
    assert cKDTree(places).query(places, 2)[0][:, 1].min() >= 0.45
    short = terrain_of(box(-2, 2, 0.3, 0.4))
    assert final_places(short, [0.5, 0], wanted, 0.45).tolist() == wanted.tolist()


def test_a_navigator_leaves_a_place_to_a_stopped_robot_and_takes_it_back():
    navigator, goal, places = Navigator(terrain_of(), 0.45), np.zeros(2), np.identity(2)
    for discs, start in ([Circle((1, 0), 0.3)], 0), ([], 2):
        navigator.avoid(discs)
        for now in start, start + 1:  # as a passing place, and as a final one
            away = math.dist(navigator.place(goal, places, 0, now), [1, 0])
            assert 0.3 + RADIUS <= away < 0.6 if discs else away == 0
