"""The example of drones by MPC, with one node for each."""

import runpy

import numpy as np
import pytest
from places import ROOT

pytest.importorskip("rclpy", reason="needs ROS 2")
pytest.importorskip("cvxpy")

from geometry_msgs.msg import Point

from testbed.dds.stage import Script


def test_three_drones_plan_together_and_arrive(make_part_rig):
    path = str(ROOT / "examples" / "drones.py")
    rig, example, goals = make_part_rig(), runpy.run_path(path), []
    for name, start in example["STARTS"].items():
        goals.append((rig.probe.listen(Point, f"{name}/position"), 2 * example["CENTRE"] - start))
        rig.launch(name, Script(path, "drone", f"{rig.namespace}/{name}", {}))

    def near(track, goal):
        return track and np.allclose([track[-1].x, track[-1].y, track[-1].z], goal, atol=0.2)

    rig.wait("all to arrive", lambda: all(near(*each) for each in goals))
    rig.wait_for_log("ant", "ant now solves with")
