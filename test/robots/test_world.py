import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from scenarios import make_scenario, shipped

from blockqp_ros import InputError
from blockqp_ros.robots.motion import Body, Command, Model, Pose
from blockqp_ros.simulation.gazebo_world import (
    braking_notice,
    bridge_topics,
    true_odometry_topic,
    world_sdf,
)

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


@pytest.mark.parametrize("keys", [{}, {"max_speed": 2, "max_turn_rate": 6}, {"radius": 0.4}])
def test_a_gazebo_robot_stops_and_ends_a_turn_no_later_than_the_built_in_one(keys):
    scenario, _ = make_scenario(robots={"count": 1, **keys})
    body, world = scenario.body, ElementTree.fromstring(world_sdf(scenario, HARMONIC))
    drive = world.find("world/model/plugin[wheel_radius]")
    for axis, command in (
        ("linear", Command(body.max_speed)),
        ("angular", Command(0, 0, body.max_turn_rate)),
    ):
        model = Model(body, Pose(0, 0))
        model.velocity = command
        for _ in range(1000):
            model.advance(0.001)
        speed = float(drive.findtext(f"max_{axis}_velocity"))
        braking = -float(drive.findtext(f"min_{axis}_acceleration"))
        assert speed == max(command)
        assert 0.49 < speed**2 / (2 * braking) / max(model.pose) < 1.01
    assert braking_notice(body) is None


def test_a_gazebo_robot_that_cannot_brake_in_time_gets_a_notice():
    assert "above 2 m/s" in braking_notice(Body(max_speed=2.5))


def test_the_root_namespace_has_the_usual_clock():
    assert bridge_topics(make_scenario()[0], "/", HARMONIC)[0]["ros_topic_name"] == "/clock"


def test_holonomic_robots_are_refused():
    with pytest.raises(InputError, match="differential-drive"):
        world_sdf(shipped("drive_trajectory")[0], HARMONIC)


def test_the_bodies_have_the_outlines_of_the_obstacles(tmp_path):
    shades = np.full((40, 40), 254, np.uint8)
    shades[5:12, 20:30] = shades[25, 25] = 0
    (tmp_path / "map.pgm").write_bytes(b"P5 40 40 255\n" + shades.tobytes())
    (tmp_path / "map.yaml").write_text(
        "{image: map.pgm, resolution: 0.2, origin: [-3, -5, 0.3], negate: 0,"
        " free_thresh: 0.2, occupied_thresh: 0.65}"
    )
    shapes = [
        {"circle": {"center": [-1, 1], "radius": 0.4}},
        {"polygon": [[-2, -2], [-2, -1], [-1.5, -1.7], [-1, -1], [-1, -2]]},
        {"polygon": [[0, -3], [1, -2], [0.5, -1.5], [-0.5, -2.5]]},
    ]
    keys = {"robots": {"starts": [[0, 0, 0]]}, "goal": {"path": [[0, 0]]}, "obstacles": shapes}
    scenario, _ = make_scenario(map=str(tmp_path / "map.yaml"), **keys)
    points = np.random.default_rng(0).uniform(-4, 4, (2000, 2))
    points = points[scenario.obstacles.clearance(points) > 0]

    world, gaps = ElementTree.fromstring(world_sdf(scenario, HARMONIC)), []
    for body in world.iterfind("world/model[@name='blockqp-obstacles']/link/collision"):
        x, y, *_, yaw = map(float, body.findtext("pose").split())
        local = (points @ [1, 1j] - complex(x, y)) * np.exp(-1j * yaw)
        if radius := body.findtext("geometry/cylinder/radius"):
            gaps.append(abs(local) - float(radius))
        else:
            size = np.array(body.findtext("geometry/box/size").split()[:2], dtype=float)
            gaps.append(np.hypot(*(abs(np.c_[local.real, local.imag]) - size / 2).clip(0).T))
    assert np.min(gaps, axis=0) == pytest.approx(scenario.obstacles.clearance(points), abs=0.01)
    assert len(gaps) < 20
