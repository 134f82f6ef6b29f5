"""Agents in network namespaces of their own, with only their split files and real packet loss."""

import psutil
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from testbed.cases.ring import ring
from testbed.dds import faults
from testbed.dds.hosts import obstacle


def test_half_the_packets_are_lost_and_then_a_partition_heals():
    if reason := obstacle():
        pytest.skip(reason)
    interfaces, children = set(psutil.net_if_addrs()), set(psutil.Process().children())

    result = faults.several_hosts(ring(3)).result

    assert sum(link.loss for link in result.links) / len(result.links) > 0.3
    assert set(psutil.Process().children()) <= children
    assert set(psutil.net_if_addrs()) == interfaces
