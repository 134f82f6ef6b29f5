"""A subscriber hears a publisher only if it requests no more than is offered."""

import pytest

from blockqp_ros import InputError, make_team
from blockqp_ros.core.wire.qos import QOS_PRESETS, Qos

CHAIN = [[3, 1, 0], [1, 3, 0], [0, 0, 3]]


@pytest.mark.parametrize(
    ("policy", "weak", "strong"),
    [
        ("reliability", "best_effort", "reliable"),
        ("durability", "volatile", "transient_local"),
        ("liveliness", "automatic", "manual_by_topic"),
        ("deadline", 2.0, 1.0),
        ("lease", 2.0, 1.0),
    ],
)
def test_only_a_request_for_more_than_is_offered_fails(policy, weak, strong):
    less, more = Qos(**{policy: weak}), Qos(**{policy: strong})
    assert more.unmet_by(less) == [policy]
    assert less.unmet_by(more) == less.unmet_by(less) == more.unmet_by(more) == []


def test_depth_and_lifespan_need_not_match():
    assert Qos(depth=10, lifespan=1.0).unmet_by(Qos()) == []


def test_peers_that_could_not_hear_each_other_are_named():
    with pytest.raises(InputError, match=r"robot_1 would hear nothing from robot_0.*reliability"):
        make_team(CHAIN, [1, 1, 1], agents=3, per_agent={"robot_1": {"qos": "reliable"}})


def test_agents_that_are_not_peers_may_differ():
    team = make_team(CHAIN, [1, 1, 1], agents=3, per_agent={"robot_2": {"qos": "latched"}})
    assert [own.qos for own in team.settings] == [Qos(), Qos(), QOS_PRESETS["latched"]]
