"""Robots whose files were edited by hand, so that they no longer hold one problem."""

import math

import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2")

from blockqp_ros import make_team
from testbed.dds.rig import Rig


def test_robots_whose_couplings_disagree_are_named_and_never_certified():
    with Rig(make_team([[2, -1], [-1, 2]], [-1, -4], sizes=[1, 1]).problem) as rig:
        path = rig.robot_file("robot_1")
        keys = yaml.safe_load(path.read_text())
        keys["robot"]["peers"]["robot_0"]["Q"] = [[0, 0, 1]]
        path.write_text(yaml.safe_dump(keys))
        rig.start_monitor(config="")
        for name in rig.names:
            rig.start(name)
        rig.wait_for_reason("robot_0 and robot_1 disagree on their coupling")
        assert rig.result().error_bound == math.inf
