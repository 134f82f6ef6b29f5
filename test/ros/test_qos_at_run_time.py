"""QoS as DDS applies it, and as the logs and diagnostics tell of it."""

import operator

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import Float64MultiArray

from blockqp_ros.core.wire.qos import QOS_PRESETS
from blockqp_ros.ros.bringup.processes import Process
from testbed.cases.ring import ring
from testbed.dds import faults


@pytest.mark.parametrize("preset", QOS_PRESETS)
def test_every_preset_converges(preset):
    faults.undisturbed(ring(2), qos=preset)


def test_incompatible_qos_is_named_until_it_is_mended(make_rig):
    rig = make_rig(ring(2))
    rig.start_monitor()
    rig.start("robot_0", **{"qos.reliability": "reliable"})
    rig.start("robot_1")
    rig.wait_for_reason("incompatible QoS on robot_1 → robot_0 (reliability)")
    rig.wait("an error", lambda: rig.probe.status("robot_0").level == "ERROR")
    assert rig.probe.status("robot_0").message == "incompatible QoS (reliability) with robot_1"
    assert "robot_1, which offers less reliability" in rig.log("robot_0")
    rig.wait("the sender's warning", lambda: "requests more reliability" in rig.log("robot_1"))

    rig.kill("robot_1")
    rig.start("robot_1", **{"qos.reliability": "reliable"})
    rig.certified()
    rig.wait("the error to clear", lambda: rig.probe.status("robot_0").level == "OK")

    rig.kill("robot_1")
    rig.start("robot_1", **{"qos.reliability": "reliable", "qos.deadline": 5})
    rig.wait_for_reason("incompatible QoS on robot_0 → robot_1 (deadline)")


@pytest.mark.parametrize("update", ["gradient", "admm"])
def test_a_faster_peers_messages_are_overwritten_and_not_lost(make_rig, update):
    rig = make_rig(ring(2), update=update, send="always")
    rig.start_monitor()
    rig.start("robot_0", rate=1)  # so slow that even its deep queue overflows
    rig.start("robot_1", rate=200)

    def link():
        values = rig.probe.status("robot_0").values
        return [float(values.get(f"from robot_1: {key}", 0)) for key in ("loss", "overwritten")]

    rig.wait("some steps", lambda: int(rig.probe.status("robot_0").values.get("messages", 0)) > 3)
    rig.wait("overwritten messages", lambda: link()[1] > 0.9)
    assert link()[0] < 0.02


def test_a_subscriber_that_asks_too_much_is_named_in_the_log(make_rig):
    rig = make_rig(ring(2))
    rig.start("robot_0")
    rig.probe.listen(Float64MultiArray, "robot_0/blockqp/state", qos=10)
    rig.wait("a warning", lambda: "requests more reliability" in rig.log("robot_0"))


@pytest.mark.parametrize("liveliness", ["automatic", "manual_by_topic"])
def test_missed_deadlines_and_lost_liveliness_reach_the_diagnostics(make_rig, liveliness):
    rig = make_rig(ring(2), qos={"deadline": 0.1, "lease": 1, "liveliness": liveliness})
    rig.start_all()
    rig.certified()

    def status():
        return rig.probe.status("robot_0")

    def missed():
        return int(status().values.get("from robot_1: deadlines missed", 0))

    rig.wait("a healthy agent", lambda: status().level == "OK")
    before = missed()
    rig.freeze("robot_1")
    rig.wait("lost liveliness", lambda: status().message == "robot_1 has lost liveliness")
    rig.wait("missed deadlines", lambda: missed() > before)
    rig.thaw("robot_1")
    rig.wait("liveliness to return", lambda: status().level == "OK")


def test_an_emulated_link_is_repaired_and_its_outage_reaches_the_diagnostics(make_rig):
    qos = {"preset": "latched", "depth": 50, "deadline": 0.2, "lease": 1}
    rig = make_rig(ring(2), qos=qos, send="always", link={"loss": 0.3})
    rig.start_all()
    rig.certified()

    def value(key):
        return float(rig.probe.status("robot_0").values.get(key, 0))

    rig.wait("repairs", lambda: value("messages") > 50 and value("from robot_1: loss") < 0.05)
    rig.probe.set_parameters("robot_0", {"link.loss": 1.0})
    lost = "robot_1 has lost liveliness"
    rig.wait("lost liveliness", lambda: rig.probe.status("robot_0").message == lost)
    assert value("from robot_1: deadlines missed") >= 4


def test_a_shared_process_keeps_up_with_the_qos_events_of_all_its_agents(make_rig):
    rig = make_rig(ring(16), rate=1, qos={"deadline": 0.05})
    parameters = {"folder": str(rig.folder / "robots"), "agents": " ".join(rig.names)}
    rig.launch("group", Process("agent_group", "group", rig.namespace, parameters))
    rig.start_monitor()

    def counts():
        entries = (entry for name in rig.names for entry in rig.probe.status(name).values.items())
        return [int(value) for key, value in entries if key.endswith("deadlines missed")]

    def all_grew():
        if not seen or counts() != seen[-1]:
            seen.append(counts())
        return len(seen) > 1 and len(seen[-2]) == 32 and all(map(operator.lt, *seen[-2:]))

    # One callback on each service tick would update ten of the links between two diagnostics.
    seen = []
    rig.wait("every link's count to grow within one second", all_grew)
