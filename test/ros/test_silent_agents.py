"""An agent that is late or frozen hangs no other, and no verdict rests on its old word."""

import signal

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import Float64MultiArray

from testbed.cases.ring import ring
from testbed.dds.rig import MONITOR


def keeps_stepping(rig, name):
    """Wait for 25 more states from this agent, while the verdict must not be "converged"."""
    heard = rig.probe.listen(Float64MultiArray, f"{name}/blockqp/state")

    def require_no_verdict():
        assert rig.result().status == "timeout"

    rig.wait(f"states from {name}", lambda: len(heard) >= 25, require_no_verdict)


def test_a_late_and_then_frozen_agent(make_rig):
    rig = make_rig(ring(3))
    rig.start("robot_1")
    rig.start("robot_0")
    rig.start_monitor()
    rig.wait_for_reason("no report yet from robot_2")
    keeps_stepping(rig, "robot_0")
    rig.start("robot_2")
    rig.certified()

    rig.freeze("robot_2")
    rig.wait_for_reason("no report from robot_2")
    assert rig.result().error_bound <= 1e-6, "its last report would still carry the bound"
    keeps_stepping(rig, "robot_1")
    rig.wait("it to be stale", lambda: rig.probe.status("robot_2").level == "STALE")
    rig.wait("a peer to miss it", lambda: "new from robot_2" in rig.probe.status("robot_0").message)
    rig.thaw("robot_2")
    rig.certified()

    for label, number in (MONITOR, signal.SIGINT), ("robot_0", signal.SIGINT):
        rig.processes[label].send_signal(number)
        assert rig.processes[label].wait(120) == 0
    rig.processes["robot_1"].terminate()
    assert rig.processes["robot_1"].wait(120) == 0


def test_a_monitor_that_hears_nobody_times_out(make_rig):
    rig = make_rig(ring(3))
    rig.start_monitor(timeout=0.5)
    assert rig.processes[MONITOR].wait(120) == 1
    assert "no report yet from robot_0, robot_1, robot_2" in rig.log(MONITOR).splitlines()[-1]
