import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from scenarios import make_scenario, shipped

from blockqp_ros import InputError
from blockqp_ros.robots.world import bridge_topics, true_odometry_topic, world_sdf

FORTRESS, HARMONIC = 6, 8


def parse(path):
    if not shutil.which("ign") or "sdf" not in subprocess.getoutput("ign --commands"):
        pytest.skip("Gazebo's parser is missing: install libsdformat-dev and ignition-tools")
    done = subprocess.run(["ign", "sdf", "-k", path], capture_output=True, text=True)
    return done.stdout + done.stderr


@pytest.mark.parametrize("version", [FORTRESS, HARMONIC])
def test_gazebos_own_parser_accepts_the_world(tmp_path, version):
    path, text = tmp_path / "world.sdf", world_sdf(shipped("drive_formation")[0], version)
    path.write_text(text)
    said = parse(path)
    assert "Valid." in said
    assert "Warning" not in said
    assert "<uri>" not in text
    path.write_text(text.replace("<child>left_wheel", "<child>no_wheel"))
    assert "Valid." not in parse(path)


@pytest.mark.parametrize(
    ("version", "library", "name"),
    [
        (FORTRESS, "ignition-gazebo-diff-drive-system", "ignition::gazebo::systems::DiffDrive"),
        (HARMONIC, "gz-sim-diff-drive-system", "gz::sim::systems::DiffDrive"),
    ],
)
def test_plugins_have_their_versions_names(version, library, name):
    world = ElementTree.fromstring(world_sdf(make_scenario()[0], version))
    assert {"filename": library, "name": name} in [plugin.attrib for plugin in world.iter("plugin")]


@pytest.mark.parametrize(
    ("odometry", "system"), [("world", "OdometryPublisher"), ("start", "DiffDrive")]
)
def test_the_bridge_carries_the_odometry_that_the_scenario_expects(odometry, system):
    robots = {"names": ["a"], "starts": [[1, 2, 0.5]], "odometry": odometry, "command": "stamped"}
    scenario, _ = make_scenario(robots=robots)
    model = ElementTree.fromstring(world_sdf(scenario, HARMONIC)).find("world/model[@name='a']")
    bridge = {entry["ros_topic_name"]: entry for entry in bridge_topics(scenario, "/t", HARMONIC)}
    truth = f"/t/a/{true_odometry_topic(scenario.body)}"
    assert set(bridge) == {"/t/clock", "/t/a/odom", "/t/a/cmd_vel", truth}
    assert model.findtext("plugin[odom_frame='map']/odom_topic") == bridge[truth]["gz_topic_name"]
    topic = bridge["/t/a/odom"]["gz_topic_name"]
    sources = [p.get("name") for p in model.iter("plugin") if p.findtext("odom_topic") == topic]
    assert sources == [f"gz::sim::systems::{system}"]
    assert model.findtext("plugin/topic") == bridge["/t/a/cmd_vel"]["gz_topic_name"]
    assert bridge["/t/a/cmd_vel"]["ros_type_name"] == "geometry_msgs/msg/TwistStamped"
    assert model.findtext("pose") == "1 2 0 0 0 0.5"


def test_the_root_namespace_has_the_usual_clock():
    assert bridge_topics(make_scenario()[0], "/", HARMONIC)[0]["ros_topic_name"] == "/clock"


def test_holonomic_robots_are_refused():
    with pytest.raises(InputError, match="differential-drive"):
        world_sdf(shipped("drive_trajectory")[0], HARMONIC)
