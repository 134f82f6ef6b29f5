"""The example of a user's own MPC node, as its docstring starts it."""

import signal

import pytest
from places import ROOT

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import Float64

from testbed.dds.stage import Script


def test_the_carts_keep_their_distance_and_one_that_stops_is_out(make_part_rig):
    rig = make_part_rig()
    front, rear = (rig.probe.listen(Float64, f"{name}/position") for name in ("front", "rear"))
    for name, parameters in {
        "rear": {"start": 0.9, "goal": 3.0, "ahead": "front"},
        "front": {"start": 2.0, "goal": 2.0, "behind": "rear"},
    }.items():
        script = str(ROOT / "examples" / "mpc_node.py")
        rig.launch(name, Script(script, "cart", f"{rig.namespace}/{name}", parameters))

    def arrived():
        """The least squared distances from the goals, a metre apart, are at 3 and 2."""
        places = [heard[-1].data for heard in (front, rear) if heard]
        return places == pytest.approx([3, 2], abs=0.05)

    rig.wait("both carts to arrive", arrived)
    assert max(place.data for place in rear) < 2.1

    # Ctrl-C has shut ROS down by the time that the agent says farewell.
    assert rig.stop("front", signal.SIGINT) == 0
    rig.wait_for_log("rear", "rear now solves with no other robot")
