"""Safe blocks on their topic, through a partition and a killed host."""

import time
from itertools import cycle

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import Float64MultiArray

from blockqp_ros import EmbeddedAgent, make_part
from testbed.dds.charger import HOST, LIMIT, Charger


def test_the_safe_blocks_keep_the_limit_through_a_partition_and_a_killed_host(make_part_rig):
    rig = make_part_rig(rate=20, link={"loss": 0.3}, forget_after=3)
    team = Charger(rig)
    rig.start_monitor()

    def until(what, name, borrows):
        def reached():
            team.sample()
            return team.safe(name).any() and team.borrows(name) == borrows

        rig.wait(what, reached)

    until("the sweeper to borrow", "sweeper", borrows=True)
    rig.wait_for_log("monitor", "certified for forklift, sweeper, tugger")
    team.set_loss(1.0)
    until("it to fall back to its quota", "sweeper", borrows=False)
    team.set_loss(0.3)
    until("it to borrow again", "sweeper", borrows=True)
    rig.kill(HOST)
    until("it to give back the host's share", "sweeper", borrows=False)
    assert team.safe("sweeper").sum() == pytest.approx(10, abs=1e-3)
    assert max(sample.safe for sample in team.samples) <= LIMIT + 1e-9


def test_a_step_that_stalls_publishes_no_safe_block(make_part_rig, monkeypatch):
    rig, breaker = make_part_rig(), {"breaker": {"A": [[1]], "upper": 10, "quota": 6}}
    ant = EmbeddedAgent(rig.probe.node, make_part("ant", [[1]], couplings=breaker))
    heard = rig.probe.listen(Float64MultiArray, "ant/blockqp/safe_block")
    rig.wait("a safe block", lambda: any(message.data for message in heard))
    heard.clear()
    step, stalls = ant._agent.step, cycle([0.26] + [0] * 9)
    monkeypatch.setattr(ant._agent, "step", lambda now: (step(now), time.sleep(next(stalls)))[0])
    rig.wait("an empty one", lambda: any(not message.data for message in heard))
    ant.close()


def test_nodes_name_quotas_that_do_not_fit(make_part_rig):
    rig = make_part_rig()
    breaker = {"breaker": {"A": [[1]], "upper": 10, "quota": 6}}
    rig.start(*({"name": name, "Q": [[1]], "couplings": breaker} for name in ("ant", "bee")))
    rig.start_monitor()
    for label in "ant", "bee", "monitor":
        rig.wait_for_log(label, "the quotas of breaker add up to 12")
