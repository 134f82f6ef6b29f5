"""Each scenario requires a certified answer and a true bound. These add that its fault bit."""

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from testbed.cases.ring import ring
from testbed.dds import faults


def test_ninety_percent_loss():
    links = faults.heavy_loss(ring(3, coupling=0.3)).result.links
    assert len(links) == 6
    assert sum(link.loss for link in links) / 6 > 0.8


def test_delays_of_seconds_with_reordering():
    result, seconds, _ = faults.long_delays(ring(3, coupling=0.01))
    assert seconds > result.cycles >= 2


def test_a_partition_heals():
    assert faults.healed_partition(ring(3)).seconds > faults.PARTITION


def test_each_agent_is_killed_and_restarted_in_turn():
    faults.restarts(ring(3))


def test_junk_on_every_topic():
    faults.junk(ring(3))
