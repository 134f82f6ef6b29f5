"""An agent inside a user's own node, in a team with ordinary agent nodes."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from blockqp_ros import EmbeddedAgent, InputError
from testbed.cases.ring import ACCURACY, minimiser, ring


def test_it_solves_follows_a_new_term_and_leaves(make_rig):
    rig = make_rig(ring(3))
    rig.start_monitor()
    rig.start("robot_0")
    rig.start("robot_2")
    node = rig.probe.node

    def entities():
        return [len(list(kind)) for kind in (node.publishers, node.subscriptions, node.timers)]

    def arrives(r):
        optimum = minimiser(rig.problem, r)[2:4]

        def proved():
            assert np.linalg.norm(agent.block - optimum) <= agent.error_bound + ACCURACY
            return agent.error_bound <= 1e-6

        rig.wait("the agent's own bound", proved)

    before, r = entities(), rig.problem.r.copy()
    agent = EmbeddedAgent(node, rig.robot_file("robot_1"), rate=40)
    arrives(r)
    rig.certified()

    r[2:4] += 1
    agent.set_linear_term(r[2:4].tolist())
    arrives(r)
    for bad in [1.0], [np.nan, 0.0], ["a", "b"]:
        with pytest.raises(InputError, match="finite number"):
            agent.set_linear_term(bad)

    agent.close()
    assert entities() == before
    rig.wait_for_reason("no report from robot_1")


def test_bad_settings_are_refused(make_rig):
    rig = make_rig(ring(3))
    with pytest.raises(InputError, match="Did you mean 'rate'"):
        EmbeddedAgent(rig.probe.node, rig.robot_file("robot_1"), rat=40)
    with pytest.raises(InputError, match="which agent"):
        EmbeddedAgent(rig.probe.node, rig.team_file)
