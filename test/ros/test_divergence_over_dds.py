"""A team with no guarantee, run anyway."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import Float64MultiArray

from blockqp_ros.core.problem.generated import default_names
from blockqp_ros.core.problem.problem import Problem
from testbed.dds.rig import MONITOR


def test_divergence_is_reported_and_no_block_holds_nan(make_rig):
    # Positive definite, yet each agent overshoots the others' old values by a factor of 1.8.
    Q = 0.9 * np.ones((3, 3)) + 0.1 * np.identity(3)
    problem = Problem(Q, np.ones(3), [1] * 3, default_names(3))
    rig = make_rig(problem, allow_unproven=True, rate=400, link={"delay": 0.01})
    heard = rig.probe.listen(Float64MultiArray, "robot_0/blockqp/state")
    rig.start_monitor(stop_at_verdict=True)
    for name in rig.names:
        rig.start(name)

    rig.wait("the monitor to exit", lambda: rig.processes[MONITOR].poll() is not None)
    assert rig.processes[MONITOR].returncode == 1
    assert rig.result().status == "diverged"
    assert np.isfinite(rig.result().x).all()
    rig.wait("an agent to give up", lambda: any("has diverged" in rig.log(n) for n in rig.names))
    count = len(heard)
    rig.wait("more states", lambda: len(heard) > count + 100)
    assert all(np.isfinite(message.data).all() for message in heard)
