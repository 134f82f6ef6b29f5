import numpy as np
import pytest
from scenarios import make_scenario

from blockqp_ros.control.handle import SolveHandle
from blockqp_ros.core.block.agent import BlockAgent
from blockqp_ros.core.errors import MessageError
from blockqp_ros.core.problem.polytope import Polytope
from blockqp_ros.core.problem.sets import Box
from blockqp_ros.core.wire.links import PERFECT
from blockqp_ros.robots.motion import STOP, Body, Model, Pose
from blockqp_ros.robots.pilot import Pilot
from blockqp_ros.robots.planning.formation import FormationPlanner
from blockqp_ros.robots.safety.beacons import Beacon, GoalState, PeerPosition
from blockqp_ros.robots.safety.cell import SafeCell
from blockqp_ros.robots.safety.peer_tracker import PeerTracker
from blockqp_ros.robots.steering import steer


def pilot_of(scenario, team, robot):
    agent = BlockAgent(team.spec(robot))
    return Pilot(FormationPlanner(scenario, agent, SolveHandle(lambda: agent)), team)


def lone_pilot(**body):
    scenario, team = make_scenario(robots={"starts": [[1, 2, np.pi / 2]], **body})
    return pilot_of(scenario, team, 0)


def tick(pilot, now):
    return pilot.tick(now, lambda: pilot.agent.step(now))[0]


def test_a_robot_stands_until_odometry_comes_and_stops_when_it_goes_stale():
    pilot = lone_pilot()
    assert tick(pilot, 0.0) == STOP
    pilot.on_odometry(Pose(1, 2, -2), 0.1)
    assert tick(pilot, 0.5).forward > 0
    assert tick(pilot, 0.7) == STOP
    assert (pilot.stop_reason.text, pilot.safety.beacon()) == ("its odometry is stale", None)


def test_odometry_that_starts_at_zero_is_placed_at_the_start_pose():
    pilot = lone_pilot(odometry="start")
    pilot.on_odometry(Pose(2, 1, 0.25), 0.0)
    assert pilot.safety.pose == pytest.approx((0, 4, np.pi / 2 + 0.25))


def test_odometry_or_a_goal_with_nan_is_dropped():
    pilot = lone_pilot()
    with pytest.raises(MessageError):
        pilot.on_odometry(Pose(np.nan, 0), 0.0)
    with pytest.raises(MessageError):
        pilot.on_goal(Pose(0, np.nan))
    assert tick(pilot, 0.0) == STOP


def test_after_a_rewind_old_poses_are_forgotten():
    scenario, team = make_scenario(robots=2)
    pilot, other = (pilot_of(scenario, team, robot) for robot in (0, 1))

    def stop_reason(now, *, heard):
        for each in pilot, other:
            each.on_odometry(scenario.starts[each.robot], now)
        tick(other, now)
        if heard:
            pilot.safety.on_beacon(other.safety.beacon(), now)
        tick(pilot, now)
        return pilot.stop_reason and pilot.stop_reason.text

    assert stop_reason(600.0, heard=True) is None
    session = pilot.safety.beacon().session
    pilot.on_rewind(600.0, 600.0)
    assert tick(pilot, 600.0) == STOP
    assert "robot_1" in stop_reason(600.1, heard=False)
    assert stop_reason(600.2, heard=True) is None
    assert pilot.safety.beacon().session > session


def hear(peers, beacon, now):
    peers.receive(beacon, now)
    list(peers.update(now))


def test_a_pose_is_aged_by_its_delay_although_the_clocks_disagree():
    peers = PeerTracker(make_scenario(robots=2)[0].lineup, 0, Body(), 0, lambda _: PERFECT)
    assert peers.reaches(0.0)[1] > 1e6
    hear(peers, Beacon(0, 1, 7, 1, 5000.0, 1, 1, 0), 1.0)
    assert peers.reaches(1.0)[1] == pytest.approx(0.5 * 0.1)
    hear(peers, Beacon(0, 1, 7, 3, 5001.0, 2, 2, 0), 5.0)  # three seconds late
    hear(peers, Beacon(0, 1, 7, 2, 5000.5, 9, 9, 0), 5.0)  # overtaken
    assert peers.reaches(5.0)[1] == pytest.approx(0.5 * 3.1, abs=0.01)
    assert peers.positions[1].tolist() == [2, 2]


def test_a_relayed_pose_keeps_its_age_and_gains_a_latency():
    peers = PeerTracker(make_scenario(robots=3)[0].lineup, 0, Body(), 0, lambda _: PERFECT)
    relay = PeerPosition(2, 9, 4, 4998.0, 3, 1)
    hear(peers, Beacon(0, 1, 7, 1, 5000.0, 1, 1, 0, relays=(relay,)), 10.0)
    assert peers.reaches(10.0)[2] == pytest.approx(0.5 * 2.1)
    older = relay._replace(sequence=3, time=4999.0, x=0)
    hear(peers, Beacon(0, 1, 7, 2, 5000.0, 1, 1, 0, relays=(older,)), 10.0)
    assert peers.positions[2].tolist() == [3, 1]


def test_a_beacon_survives_the_wire_and_a_bare_pose_is_one_too():
    lists = np.ones((2, 2)), {2: 10**15 + 1}, {0: 5}, (PeerPosition(2, 9, 4, 1.5, 3, 1, 2.5),)
    sent = Beacon(5, 1, 7, 1, 2.5, 1, 2, 3, True, False, 2, GoalState(1.5, 1, 4, 5, 6), *lists)
    read = Beacon.decode(sent.encode(), 5, 3)
    assert read._replace(plan=read.plan.tolist()) == sent._replace(plan=[[1, 1], [1, 1]])
    assert Beacon.decode(sent.encode()[:8], 5, 3)[:8] == sent[:8]
    for broken, robots in (sent.encode()[:-1], 3), (sent.encode(), 2):
        with pytest.raises(MessageError):
            Beacon.decode(broken, 5, robots)


def test_the_quick_projection_on_a_cell_agrees_with_the_general_one():
    generator, floor = np.random.default_rng(0), Box(np.full(2, -1.0), np.full(2, 1.0))
    for _ in range(100):
        position, others = generator.uniform(-1, 1, 2), generator.uniform(-1.5, 1.5, (6, 2))
        cell = SafeCell.around(position, [(x, y, 0.05, False) for x, y in others], Body())
        normals, room = np.array(cell.walls)[:, :2], np.array(cell.walls)[:, 2]
        general = Polytope(normals, normals @ position + room, floor)
        point = generator.uniform(-2, 2, 2)
        assert cell.as_set(floor, 1).project(point) == pytest.approx(general.project(point))


def test_two_cells_never_let_bodies_meet_however_old_the_poses():
    generator, body, moved = np.random.default_rng(0), Body(), 0
    for _ in range(300):
        truth = generator.uniform(-1, 1, (2, 2))
        ends = []
        for own, other in (truth, truth[::-1]):
            reach, angle = generator.uniform(0, 0.6), generator.uniform(0, 7)
            seen = other + reach * generator.random() * np.array([np.cos(angle), np.sin(angle)])
            cell = SafeCell.around(own, [(*seen, reach, False)], body)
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
        cell = SafeCell.around(model.pose.position, [], body)
        model.obey(steer(body, model.pose, target, 0.5, cell))
        forward, left, turn = model.command
        assert np.hypot(forward, left) <= 0.5 + 1e-12
        assert abs(turn) <= 2.5
        assert left == 0 or drive == "holonomic"
        model.advance(0.05)
    assert model.pose.position == pytest.approx(target, abs=0.01)


def test_the_agent_steps_on_what_was_sensed_in_the_same_tick():
    pilot, seen = lone_pilot(), []
    pilot.on_odometry(Pose(1, 2), 0.0)
    before = pilot.agent.set
    pilot.tick(0.0, lambda: seen.append(pilot.agent.set))
    assert seen == [pilot.agent.set]
    assert seen[0] is not before
