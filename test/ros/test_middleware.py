"""Middlewares and releases of ROS that differ from the one at hand."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
from places import ROOT

from blockqp_ros.ros.transport.loopback import loopback_environment, overridden
from blockqp_ros.ros.transport.variables import OLD_PROFILE, PROFILE, pitfalls

HUMBLE, JAZZY, KILTED = (3, 3), (7, 1), (9, 1)
WIFI = str(ROOT / "config" / "wifi.xml")
LOCALHOST = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


@pytest.mark.parametrize(
    ("environment", "release", "named"),
    [
        ({PROFILE: WIFI}, HUMBLE, OLD_PROFILE),
        ({PROFILE: WIFI}, JAZZY, OLD_PROFILE),
        ({"ROS_STATIC_PEERS": "robot"}, HUMBLE, "initialPeersList"),
        ({OLD_PROFILE: WIFI, **LOCALHOST}, JAZZY, "shared memory"),
        ({PROFILE: WIFI, **LOCALHOST}, KILTED, "shared memory"),
        ({OLD_PROFILE: WIFI, "ROS_LOCALHOST_ONLY": "1"}, HUMBLE, "shared memory"),
    ],
)
def test_a_setting_that_fails_in_silence_is_named(environment, release, named):
    [warning] = pitfalls(environment, release)
    assert named in warning


@pytest.mark.parametrize(
    ("environment", "release"),
    [
        ({PROFILE: WIFI}, KILTED),
        ({OLD_PROFILE: WIFI, "ROS_STATIC_PEERS": "robot"}, JAZZY),
        ({OLD_PROFILE: WIFI, **LOCALHOST}, HUMBLE),
        (LOCALHOST, KILTED),
    ],
)
def test_a_setting_that_works_draws_no_warning(environment, release):
    assert not list(pitfalls(environment, release))


def test_loopback_names_the_user_s_settings_and_not_its_own(tmp_path):
    assert overridden(loopback_environment(tmp_path, 4)) == ""
    own = {"RMW_IMPLEMENTATION": "rmw_fastrtps_cpp", "ROS_DISCOVERY_SERVER": "base:11811"}
    assert overridden(own) == "ROS_DISCOVERY_SERVER=base:11811"


@pytest.mark.parametrize(("processes", "seconds"), [(3, 0.3), (32, 0.3), (50, 3)])
def test_only_a_crowd_announces_itself_slowly(tmp_path, processes, seconds):
    profile = Path(loopback_environment(tmp_path, processes)[PROFILE])
    whole, nano = ElementTree.parse(profile).find(".//{*}leaseAnnouncement")
    assert int(whole.text) + int(nano.text) / 1e9 == seconds


def test_an_agent_solves_on_a_middleware_that_refuses_events(make_rig, monkeypatch, capfd):
    pytest.importorskip("rclpy", reason="needs ROS 2")
    handlers = pytest.importorskip("rclpy.event_handler", reason="Humble calls it qos_event")
    from blockqp_ros.ros.nodes.embedded import EmbeddedAgent
    from testbed.cases.ring import minimiser, ring

    def refuse(*_, **__):
        raise handlers.UnsupportedEventTypeError("not supported")

    rig = make_rig(ring(2), qos="watchful")
    node = rig.probe.node
    monkeypatch.setattr(handlers.EventHandler, "__init__", refuse)
    agents = [EmbeddedAgent(node, rig.robot_file(name)) for name in rig.names]
    optimum = pytest.approx(minimiser(rig.problem))
    rig.wait("the answer", lambda: [x for agent in agents for x in agent.block] == optimum)
    assert capfd.readouterr().err.count("lacks QoS events") == 1
