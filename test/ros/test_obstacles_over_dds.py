"""Robot nodes on one of Nav2's maps, with the built-in simulator."""

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import cKDTree

pytest.importorskip("rclpy", reason="these tests need ROS")

from test_driving_over_dds import near, start
from visualization_msgs.msg import MarkerArray

PLACES = [[1.85, 0.9], [1.85, 0.3], [1.85, -0.3], [1.85, -0.9]]
RADIUS, CELL = 0.12, 0.05


def test_four_robots_cross_the_pillars_of_the_sandbox(make_rig, public_problem):
    folder = public_problem("").parent / "scenarios"
    rig, odometry = start(make_rig, folder / "sandbox.yaml")
    rig.wait("the formation", lambda: near(odometry, PLACES), patience=400)

    with Image.open(folder / "maps" / "tb3_sandbox.pgm") as image:
        rows, columns = np.nonzero(np.array(image)[::-1] < 250)
    corners = [np.column_stack([columns + i, rows + j]) for i in (0, 1) for j in (0, 1)]
    walls = cKDTree(np.vstack(corners) * CELL - 10)
    seen = [[each.pose.pose.position for each in heard] for heard in odometry]
    assert walls.query([[p.x, p.y] for track in seen for p in track])[0].min() > RADIUS
    assert "collision" not in rig.log("model").lower()

    drawn = rig.probe.listen(MarkerArray, "blockqp/markers")

    def outline():
        return [m.points for array in drawn for m in array.markers if m.ns == "obstacles"]

    points = rig.wait("the map's marker", outline)[0]
    assert len(points) > 100
    assert walls.query([[p.x, p.y] for p in points])[0].max() < 1e-6
