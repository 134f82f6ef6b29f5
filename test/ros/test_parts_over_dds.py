"""Robots that start from their own parts alone, and join, leave, die and return."""

import signal
import time

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import String, UInt8MultiArray

from testbed.dds.rig import MONITOR


def robot(name, wish, **couplings):
    """It wishes for more of the first variable than the budget of all the robots leaves."""
    return {
        "name": name,
        "Q": [[2, 0.5], [0.5, 1]],
        "r": [-wish, 1],
        "lower": -4,
        "upper": 4,
        "couplings": {"budget": {"A": [[1, 0]], "upper": 3}, **couplings},
    }


def gap(sign, other):
    return {"A": [[0, sign]], "lower": 2, "upper": 2, "weight": 3, "needs": [other]}


ANT, BEE = robot("ant", 5), robot("bee", 6, gap=gap(1, "cat"))
CAT, DOG = robot("cat", 8, gap=gap(-1, "bee")), robot("dog", 4)


def heard_by(rig, name):
    """The team's topics to which an agent subscribes, but for its own and that of the settings."""
    namespace = f"{rig.namespace}/{name}"
    topics = rig.probe.node.get_subscriber_names_and_types_by_node("blockqp_agent", namespace)
    heard = {t.removeprefix(f"{rig.namespace}/") for t, _ in topics if not t.startswith(namespace)}
    return heard - {"blockqp/tuned"}


def test_the_team_has_the_central_answer_for_whoever_is_present(make_part_rig):
    rig = make_part_rig(link={"loss": 0.5}, forget_after=3)
    rig.start_monitor()
    rig.start(ANT, BEE, CAT)
    assert rig.certified([ANT, BEE, CAT]).verdict.endswith("certified for ant, bee, cat.")
    rig.start(DOG)
    rig.certified([ANT, BEE, CAT, DOG])

    rig.kill("ant")  # the first by name is the budget's host
    rig.certified([BEE, CAT, DOG])
    rig.start(ANT)
    rig.certified([ANT, BEE, CAT, DOG])

    assert rig.stop("cat") == 0
    rig.certified([ANT, BEE, DOG])
    rig.wait_for_log(MONITOR, "certified for ant, bee, dog.")


def test_a_robot_that_shuts_down_is_out_where_a_silent_one_is_waited_for(make_part_rig):
    rig = make_part_rig(link={"loss": 0.5}, stale_after=2)  # and no forget_after
    rig.start_monitor(stale_after=2)
    rig.start(ANT, BEE, CAT, DOG)
    rig.certified([ANT, BEE, CAT, DOG])
    assert rig.stop("ant", signal.SIGTERM) == 0
    rig.certified([BEE, CAT, DOG])
    assert rig.stop("cat", signal.SIGINT) == 0
    rig.certified([BEE, DOG])

    rig.kill("dog")
    rig.wait("the verdict to go", lambda: "no report from dog" in rig.result().reason)


def test_a_monitor_that_starts_before_its_team_gives_the_second_robot_time(make_part_rig):
    rig = make_part_rig()
    rig.start_monitor()
    started = time.monotonic()
    rig.start(ANT)
    rig.wait_for_log(MONITOR, "only ant declares the coupling budget")
    assert time.monotonic() - started >= 5


def test_robots_hear_only_their_parties_and_name_what_looks_wrong(make_part_rig):
    rig = make_part_rig()
    other = robot("bee", 6, budget={"A": [[1, 0]], "upper": 4})
    typo = {**DOG, "couplings": {"budgte": DOG["couplings"]["budget"], "gap": gap(1, "atn")}}
    rig.start_monitor()
    rig.start(ANT, other, typo)
    rig.wait_for_log("ant", "ant and bee disagree on the rows, bounds or weight of budget")
    rig.wait_for_log("bee", "bee and ant disagree")
    rig.wait_for_log("dog", "only dog declares the coupling budgte")
    rig.wait_for_log("dog", "the coupling gap is not in force without atn")
    rig.wait_for_log(MONITOR, "disagree")
    assert rig.result().status == "timeout"

    wanted = {"ant": {"bee/blockqp/shares", "blockqp/couplings/budget"}}
    wanted["dog"] = {"blockqp/couplings/budgte", "blockqp/couplings/gap", "atn/blockqp/shares"}
    rig.wait("the graph", lambda: len(rig.probe.node.get_node_names()) >= 5)
    rig.wait("just these topics", lambda: all(heard_by(rig, n) == wanted[n] for n in wanted))

    def send_junk():
        rig.probe.publish("bee/blockqp/shares", UInt8MultiArray(data=list(range(60))))
        for text in "[", '{"robot": "no name", "session": 1, "coupling": "budget"}':
            rig.probe.publish("blockqp/couplings/budget", String(data=text))

    dropped = "dropped the shares of bee", "dropped an announcement"
    rig.wait("junk to be named", lambda: all(text in rig.log("ant") for text in dropped), send_junk)
    rig.stop("bee")
    rig.certified([ANT, typo])
    rig.wait_for_log(MONITOR, "only dog declares the coupling budgte")
