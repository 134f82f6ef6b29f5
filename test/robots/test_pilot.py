import numpy as np
import pytest
from scenarios import make_scenario

from blockqp_ros.core.agent.agent import Agent
from blockqp_ros.core.errors import MessageError
from blockqp_ros.robots.cell import Cell
from blockqp_ros.robots.motion import STOP, Body, Model, Pose
from blockqp_ros.robots.pilot import Pilot
from blockqp_ros.robots.sightings import Beacon, Sightings
from blockqp_ros.robots.steering import steer


def lone_pilot(**body):
    scenario, team = make_scenario(robots={"starts": [[1, 2, np.pi / 2]], **body})
    return Pilot(scenario, Agent(team.spec(0)), ())


def tick(pilot, now):
    pilot.sense(now)
    pilot.agent.step(now)
    return pilot.command()


def test_a_robot_stands_until_odometry_comes_and_stops_when_it_goes_stale():
    pilot = lone_pilot()
    assert tick(pilot, 0.0) == STOP
    pilot.on_odometry(Pose(1, 2, -2), 0.1)
    assert tick(pilot, 0.5).forward > 0
    assert tick(pilot, 0.7) == STOP
    assert (pilot.hindrance, pilot.beacon()) == ("its odometry is stale", None)


def test_odometry_that_starts_at_zero_is_placed_at_the_start_pose():
    pilot = lone_pilot(odometry="start")
    pilot.on_odometry(Pose(2, 1, 0.25), 0.0)
    assert pilot.pose == pytest.approx((0, 4, np.pi / 2 + 0.25))


def test_odometry_or_a_goal_with_nan_is_dropped():
    pilot = lone_pilot()
    with pytest.raises(MessageError):
        pilot.on_odometry(Pose(np.nan, 0), 0.0)
    with pytest.raises(MessageError):
        pilot.on_goal(np.array([0, np.nan]))
    assert tick(pilot, 0.0) == STOP


def test_after_a_rewind_old_poses_are_forgotten_and_the_others_get_their_time():
    scenario, team = make_scenario(robots={"count": 2, "forget_after": 10})
    pilot, other = (Pilot(scenario, Agent(team.spec(robot)), ()) for robot in (0, 1))

    def hindrance(now, *, heard):
        for each in pilot, other:
            each.on_odometry(scenario.starts[each.robot], now)
        other.sense(now)
        if heard:
            pilot.on_beacon(other.beacon(), now)
        pilot.sense(now)
        return pilot.hindrance

    assert hindrance(600.0, heard=True) is None
    session = pilot.beacon()[2]
    pilot.on_rewind(600.0, 600.0)
    assert tick(pilot, 600.0) == STOP
    assert "robot_1" in hindrance(600.1, heard=False)
    assert hindrance(600.2, heard=True) is None
    assert pilot.beacon()[2] > session


def test_a_pose_is_aged_by_its_delay_although_the_clocks_disagree():
    scenario, _ = make_scenario(robots=2)
    sightings = Sightings(scenario, 0, seed=0)
    assert sightings.reaches(0.0) == [np.inf]
    sightings.receive(Beacon(0, 1, 7, 1, 5000.0, 1, 1, 0), 1.0)
    assert sightings.reaches(1.0) == pytest.approx([0.5 * 0.1])
    sightings.receive(Beacon(0, 1, 7, 3, 5001.0, 2, 2, 0), 5.0)  # three seconds late
    sightings.receive(Beacon(0, 1, 7, 2, 5000.5, 9, 9, 0), 5.0)  # overtaken
    assert sightings.reaches(5.0) == pytest.approx([0.5 * 3.1], abs=0.01)
    assert sightings.positions.tolist() == [[2, 2]]


def test_a_silent_robot_counts_as_parked_only_if_the_user_says_so():
    scenario, _ = make_scenario(robots={"count": 2, "forget_after": 10})
    sightings = Sightings(scenario, 0, seed=0)
    sightings.receive(Beacon(0, 1, 7, 1, 0.0, 1, 1, 0), 1.0)
    assert [sightings.reaches(now)[0] > 0 for now in (1, 10.9, 11.1)] == [True, True, False]


def test_two_cells_never_let_bodies_meet_however_old_the_poses():
    generator, body, moved = np.random.default_rng(0), Body(), 0
    for _ in range(300):
        truth = generator.uniform(-1, 1, (2, 2))
        ends = []
        for own, other in (truth, truth[::-1]):
            reach, angle = generator.uniform(0, 0.6), generator.uniform(0, 7)
            seen = other + reach * generator.random() * np.array([np.cos(angle), np.sin(angle)])
            cell = Cell.around(own, seen[None], np.array([reach]), body)
            model = Model(Body(drive="holonomic"), Pose(*own))
            model.obey(steer(Body(drive="holonomic"), model.pose, other, 0.1, cell))
            for _ in range(10):  # the longest that a command is held
                model.advance(0.02)
            ends.append(model.pose.position)
            moved += model.command != STOP
        before = np.hypot(*(truth[0] - truth[1]))
        assert np.hypot(*(ends[0] - ends[1])) >= min(before - 2e-4, 2 * body.radius)  # slivers
    assert moved > 300


@pytest.mark.parametrize("drive", ["differential", "holonomic"])
def test_commands_keep_to_the_limits_and_reach_the_target(drive):
    body, target = Body(drive=drive), np.array([-2.0, 1.0])
    model = Model(body, Pose(0, 0, 0))
    for _ in range(300):
        cell = Cell.around(model.pose.position, np.zeros((0, 2)), np.zeros(0), body)
        model.obey(steer(body, model.pose, target, 0.5, cell))
        forward, left, turn = model.command
        assert np.hypot(forward, left) <= 0.5 + 1e-12
        assert abs(turn) <= 2.5
        assert left == 0 or drive == "holonomic"
        model.advance(0.05)
    assert model.pose.position == pytest.approx(target, abs=0.01)
