"""The safety filter on its own: no scenario, no planner and no agent."""

import math

import pytest

from blockqp_ros.robots.maps.geometry import Obstacles
from blockqp_ros.robots.maps.shapes import Circle
from blockqp_ros.robots.motion import STOP, Body, Command, Model, Pose
from blockqp_ros.robots.safety.filter import SafetyFilter
from blockqp_ros.robots.safety.lineup import Lineup
from blockqp_ros.robots.safety.map_source import MapSource
from blockqp_ros.robots.safety.source import ObstacleSource
from blockqp_ros.robots.stop_reason import StopCause

ALONE = Lineup(("ant",), (Pose(0, 0),))
FACING = Lineup(("ant", "bee"), (Pose(-1, 0), Pose(1, 0, math.pi)))


class Fence(ObstacleSource):
    """Sees a wall at x = 1, and fails after ten seconds."""

    name = "scanner"

    def walls(self, pose, now):
        return [(1.0, 0.0, 1 - pose.x - Body().wall_distance)] if now < 10 else None


def hold_the_stick(lineup, body, wish, sources=(), seconds=6, radio_until=math.inf):
    """Returns the filters, and the robots' poses at each tick."""
    filters = [SafetyFilter(lineup, k, body, sources) for k in range(len(lineup.names))]
    models, poses = [Model(body, start) for start in lineup.starts], []
    for tick in range(20 * seconds):
        now = tick / 20
        for safety, model in zip(filters, models, strict=True):
            safety.on_pose(model.pose, now)
            safety.sense(now)
            model.obey(safety.limit(wish))
            model.advance(1 / 20)
        for data in [safety.beacon().encode() for safety in filters] * (now < radio_until):
            for safety in filters:
                safety.on_beacon(safety.read_beacon(data), now)
        poses.append([model.pose for model in models])
    return filters, poses


def test_a_safe_wish_passes_and_any_other_is_only_slowed():
    safety = SafetyFilter(ALONE, 0, Body(drive="holonomic"))
    assert safety.limit(Command(0.1)) == STOP
    assert safety.stop_reason.cause is StopCause.NO_POSE
    safety.on_pose(Pose(0, 0), 0.0)
    safety.sense(0.0)
    for wish in STOP, Command(0.3, -0.2, 1.0), Command(-0.5):
        assert safety.limit(wish) == wish
    assert safety.limit(Command(3, 4, -9)) == pytest.approx((0.3, 0.4, -2.5))
    assert safety.limit(Command(math.nan)) == STOP


@pytest.mark.parametrize("forget_after", [math.inf, 1.0])
def test_robots_that_are_driven_at_each_other_stop_short(forget_after):
    body = Body(forget_after=forget_after)
    gaps = [b.x - a.x - 2 * body.radius for a, b in hold_the_stick(FACING, body, Command(9))[1]]
    assert 0 < min(gaps) < 0.2


def test_robots_whose_radio_fails_halt_and_name_each_other():
    (ant, _), poses = hold_the_stick(FACING, Body(), Command(9), radio_until=1)
    assert min(b.x - a.x for a, b in poses) > 2 * Body().radius
    assert ant.stop_reason.cause is StopCause.SILENT_PEER
    assert "bee" in ant.stop_reason.text
    assert ant.limit(Command(-0.1)) == STOP


@pytest.mark.parametrize("way", [1, -1])
def test_a_robot_stops_short_of_the_map_forwards_and_in_reverse(way):
    source = MapSource(Obstacles([Circle((1.5 * way, 0), 0.5)]), Body())
    poses = hold_the_stick(ALONE, Body(), Command(way), [source])[1]
    assert 0.8 < max(way * pose.x for (pose,) in poses) < 1 - Body().radius


def test_a_new_sensor_holds_a_robot_back_and_halts_it_when_it_fails():
    (safety,), poses = hold_the_stick(ALONE, Body(), Command(1), [Fence()], seconds=11)
    assert 0.8 < max(pose.x for (pose,) in poses) < 1 - Body().radius
    assert safety.stop_reason == (StopCause.BLIND, "its scanner has no fresh data")
    assert safety.limit(Command(-0.1)) == STOP
