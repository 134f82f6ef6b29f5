"""The example of a barrier filter, with one node for each robot."""

import runpy
import signal

import numpy as np
import pytest
from places import ROOT

pytest.importorskip("rclpy", reason="needs ROS 2")

from geometry_msgs.msg import Point

from testbed.dds.stage import Script

EXAMPLE = str(ROOT / "examples" / "barrier.py")


def test_the_robots_go_round_each_other_to_their_goals(make_part_rig):
    rig, starts = make_part_rig(), runpy.run_path(EXAMPLE)["STARTS"]
    tracks = [rig.probe.listen(Point, f"{name}/position") for name in starts]
    for name in starts:
        rig.launch(name, Script(EXAMPLE, "barrier", f"{rig.namespace}/{name}", {}))

    def arrived():
        places = [(track[-1].x, track[-1].y) for track in tracks if track]
        return len(places) == len(starts) and np.allclose(
            places, -np.array([*starts.values()]), atol=0.1
        )

    rig.wait("all to arrive", arrived)
    assert rig.stop("ant", signal.SIGINT) == 0
