"""What may reach a running team: new linear terms, new link faults, and junk."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import Float64MultiArray, String

from blockqp_ros.core.wire.messages import Packet, State
from testbed.cases.ring import ACCURACY, minimiser, ring
from testbed.dds.junk import Junk
from testbed.dds.probe import numbers
from testbed.dds.rig import MONITOR, Rig

STATE_KINDS = ["malformed", "not_finite", "other_team", "wrong_size"]
REPORT_KINDS = ["malformed", "other_team", "wrong_size"]


@pytest.fixture(scope="module", params=["1", "0"], ids=["polled", "executor"])
def running(request):
    with Rig(ring(3)) as rig:
        rig.environment["BLOCKQP_POLL"] = request.param
        rig.start_all()
        yield rig


@pytest.fixture
def rig(running):
    """The team, at the answer of its files."""
    running.follows(running.problem.r)
    yield running
    running.require_no_traceback()


def set_parameters(rig, agent, values):
    reply = rig.probe.set_parameters(agent, values)
    assert reply.successful, reply.reason


def test_a_new_linear_term_withdraws_the_verdict_until_it_is_followed(rig):
    r = rig.problem.r + np.array([0, 0, 0, 0, 1.0, -2.0])
    # With one agent deaf the team cannot arrive, so the withdrawal cannot be missed.
    set_parameters(rig, "robot_1", {"link.loss": 1})
    rig.wait(
        "the verdict to be withdrawn, and the link named",
        lambda: "→ robot_1 has delivered nothing new" in rig.result().reason,
        lambda: rig.probe.publish("robot_2/blockqp/linear_term", numbers([9, *r[4:]], offset=1)),
    )
    assert rig.result().status == "timeout"
    assert rig.result().error_bound > 0.01
    set_parameters(rig, "robot_1", {"link.loss": ""})
    rig.follows(r)


def test_the_bound_in_each_state_is_true_for_the_new_linear_term(rig):
    heard = rig.probe.listen(Float64MultiArray, "robot_2/blockqp/state")

    def states():
        packets = (Packet(np.array(m.data), m.layout.data_offset) for m in heard)
        return [State.decode(packet, rig.problem.fingerprint, 2) for packet in packets]

    old = rig.wait("a small bound", lambda: [s for s in states() if s.bound < 1e-9])[-1].epoch
    r = rig.problem.r + np.array([0, 0, 0, 0, -0.5, 0.5])
    rig.follows(r)
    rig.wait("a new small bound", lambda: any(s.epoch > old and s.bound < 1e-9 for s in states()))
    optimum = minimiser(rig.problem, r)[4:]
    for state in states():
        if state.epoch > old:
            assert np.linalg.norm(state.block - optimum) <= state.bound + ACCURACY


def test_one_link_is_cut_and_mended_through_a_parameter(rig):
    def message():
        return rig.probe.status("robot_0").message

    set_parameters(rig, "robot_0", {"link_from.robot_1": "{loss: 1}"})
    rig.wait("that link alone to be silent", lambda: message() == "nothing new from robot_1")
    set_parameters(rig, "robot_0", {"link_from.robot_1": "wifi"})
    rig.wait("it to be back", lambda: message() == "running")
    assert float(rig.probe.status("robot_0").values["from robot_1: loss"]) > 0
    set_parameters(rig, "robot_0", {"link_from.robot_1": ""})


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("link.loss", 1.5, "at most 1"),
        ("link.loss", float("nan"), "link.loss"),
        ("link.delay", [1.0, 2.0], "link.delay"),
        ("link.jitter", True, "link.jitter"),
        ("link.preset", "wfi", "wifi"),
        ("link.outages", "[{start: 1}]", "duration"),
        ("link.outages", [b"a"], "link.outages"),
        ("link_from.robot_1", "{los: 1}", "loss"),
        ("link_from.robot_1", "{", "link_from"),
        ("link_from.robot_1", "wifi\nrobot_2: jammed", "link_from"),
        ("compute_chance", 0, "compute_chance"),
        ("rate", 5, "read-only"),
    ],
)
def test_a_bad_parameter_is_refused_with_its_reason(running, key, value, named):
    reply = running.probe.set_parameters("robot_0", {key: value})
    assert not reply.successful
    assert named in reply.reason


def test_junk_is_dropped_counted_and_named(rig):
    status = rig.probe.status

    def counted():
        states = status("robot_1").values.get("from robot_0: dropped", "")
        reports = status("team").values.get("dropped_reports", "")
        return (
            all(kind in states for kind in STATE_KINDS)
            and all(kind in reports for kind in REPORT_KINDS)
            and int(status("robot_0").values["dropped_linear_terms"]) >= 10
        )

    junk = Junk(rig, "robot_0")
    rig.wait("every kind of junk to be counted", counted, junk.send)
    rig.certified(meanwhile=junk.send)
    for kind in STATE_KINDS:
        assert f"dropped a state of robot_0: {kind.replace('_', ' ')}" in rig.log("robot_1")
    for kind in REPORT_KINDS:
        assert f"dropped a report: {kind.replace('_', ' ')}" in rig.log(MONITOR)
    for kind in "wrong size", "not finite":
        assert f"dropped a linear term: {kind}" in rig.log("robot_0")

    lines = [line for line in rig.log("robot_0").splitlines() if "term: wrong size" in line]
    times = [float(line.split()[1].strip("[]")) for line in lines]
    assert (np.diff(times) > 1).all(), "warnings are throttled"


def test_bytes_that_are_no_message_harm_nobody(rig):
    header = b"\x00\x01\x00\x00"
    garbled = [
        header,
        header + b"\x07",
        header + b"\x09\x00\x00\x00",
        header + b"\x00" * 8 + b"\x09",
    ]
    garbled.append(header + b"\x03\x00\x00\x00\xff\xfe\x00")  # a string that is not UTF-8
    topics = {
        "robot_0/blockqp/state": Float64MultiArray,
        "robot_0/blockqp/linear_term": Float64MultiArray,
        "blockqp/reports": String,
    }
    publishers = [rig.probe.publisher(kind, topic) for topic, kind in topics.items()]
    rig.wait("discovery", lambda: all(each.get_subscription_count() for each in publishers))
    for data in garbled * 3:
        for publisher in publishers:
            publisher.publish(data)
        rig.probe.spin(0.03)
    rig.follows(rig.problem.r - 1)


def test_a_flood_of_junk_does_not_crowd_out_the_real_sender(make_rig):
    rig = make_rig(ring(2, coupling=0.2), rate=20)

    def flood():
        rig.probe.publish("robot_0/blockqp/state", numbers([]))

    rig.probe.node.create_timer(0.003, flood)
    rig.start_monitor()
    rig.start("robot_1")
    rig.wait("the flood to arrive", lambda: "dropped a state" in rig.log("robot_1"))
    rig.start("robot_0")
    [link] = [link for link in rig.certified().result.links if link.sender == "robot_0"]
    assert link.loss < 0.8
