"""The launch files inside a user's own, on the real ``launch``. No node is started."""

import logging
import os
import shlex
import shutil
from pathlib import Path

import pytest
from commands import team_file
from places import ROOT

# From the repository's root, the folder launch/ would import as an empty package.
pytest.importorskip("launch_ros", reason="launch_ros comes only with a system ROS 2")

from launch import LaunchContext
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.logging import get_logger
from launch.utilities import visit_all_entities_and_collect_futures
from launch_ros.actions import PushRosNamespace

from blockqp_ros.ros.bringup import launching

ROBOT = {"config": "drive_formation", "agent": "robot_0"}


class Parent(logging.Handler):
    """A launch file with arguments of its own. It keeps the processes and the warnings."""

    def __init__(self):
        super().__init__()
        self.context, self.processes, self.warnings = LaunchContext(), [], []

    def emit(self, record):
        self.warnings.append(record.msg)  # as launch prints it

    def include(self, name, passed, *, own=(), pushed=None):
        self.context.launch_configurations.update(own)
        source = PythonLaunchDescriptionSource(str(ROOT / "launch" / f"{name}.launch.py"))
        actions = [IncludeLaunchDescription(source, launch_arguments=passed.items())]
        if pushed:
            actions.insert(0, PushRosNamespace(pushed))
        visit_all_entities_and_collect_futures(GroupAction(actions, scoped=False), self.context)
        return self.processes[-1]


@pytest.fixture
def parent(monkeypatch, cut_loggers):
    parent = Parent()

    def keep(process, variables, *, last=False):
        parent.processes.append(process)
        return GroupAction([])

    monkeypatch.setattr(os, "environ", os.environ.copy())  # launch files set variables
    monkeypatch.setattr(launching, "node_action", keep)
    get_logger("blockqp_ros").addHandler(parent)
    yield parent
    get_logger("blockqp_ros").removeHandler(parent)


@pytest.mark.parametrize(
    ("pushed", "namespace", "expected"),
    [
        (None, "", "/robot_0"),
        (None, "team", "/team/robot_0"),
        ("fleet", "", "/fleet/robot_0"),
        ("fleet", "a", "/fleet/a/robot_0"),
        ("fleet", "fleet", "/fleet/robot_0"),
        ("my_fleet", "fleet", "/my_fleet/fleet/robot_0"),
        ("fleet/robot_0", "", "/fleet/robot_0"),
        ("robot_0", "robot_0", "/robot_0"),
        ("tb3", "/team", "/team/robot_0"),
    ],
)
@pytest.mark.parametrize("passed", [True, False], ids=["passed", "inherited"])
def test_a_robot_honours_a_pushed_namespace(parent, pushed, namespace, expected, passed):
    own = {"namespace": namespace}
    process = parent.include("robot", ROBOT | own if passed else ROBOT, own=own, pushed=pushed)
    assert process.namespace == expected


def test_a_team_honours_a_pushed_namespace(parent):
    parent.include("team", {"agents": "2"}, pushed="lab")
    assert [each.namespace for each in parent.processes] == ["/lab", "/lab/robot_0", "/lab/robot_1"]


def test_two_simulations_in_pushed_namespaces_share_no_clock(parent):
    for pushed in "/one", "/two":
        parent.include("drive", {"agents": "2"}, pushed=pushed)
    clocks = {each.namespace: each.remappings for each in parent.processes if each.remappings}
    assert clocks == {
        f"{team}{robot}": {"/clock": f"{team}/clock"}
        for team in ("/one", "/two")
        for robot in ("", "/robot_0", "/robot_1")
    }


@pytest.mark.parametrize("name", ["team", "drive"])
def test_loopback_leaves_the_parent_s_own_nodes_alone(parent, name):
    before = dict(os.environ)
    parent.include(name, {})
    assert dict(os.environ) == before


def test_the_base_s_topics_are_relative_to_the_pushed_namespace(parent):
    passed = {**ROBOT, "namespace": "/team", "odom": "odometry/filtered", "cmd_vel": "/mux/auto"}
    assert parent.include("robot", passed, pushed="tb3").remappings == {
        "/team/robot_0/odom": "/tb3/odometry/filtered",
        "/team/robot_0/cmd_vel": "/mux/auto",
    }
    assert not parent.warnings


def test_a_parent_s_arguments_never_reach_a_robot_unnoticed(parent):
    own = {"delay": "5", "rate": "30", "depth": "true", "odom": "ekf", "camera": "on"}
    process = parent.include("robot", {**ROBOT, "loss": "0.1"}, own=own)
    assert process.parameters.keys() == {"config", "use_sim_time", "rate", "link.loss"}
    assert not process.remappings
    ignored = {line.split()[0]: "is ignored" in line for line in parent.warnings}
    assert ignored == {"delay:=5": True, "rate:=30": False, "depth:=true": True, "odom:=ekf": True}


def test_a_simulated_team_inherits_faults_with_a_warning(parent):
    parent.include("team", {}, own={"delay": "5"})
    [warning] = parent.warnings
    assert "delay:=5" in warning
    assert "overrides link.delay" in warning


def test_defaults_do_not_leak_into_the_parent(parent):
    parent.include("robot", ROBOT)
    assert parent.context.launch_configurations == ROBOT


@pytest.mark.parametrize(("name", "passed"), [("team", {}), ("robot", ROBOT), ("drive", {})])
def test_an_ignored_argument_is_named(parent, name, passed):
    parent.include(name, {**passed, "camera": "on", "launch-prefix": "nice"})
    ignored = {line.partition(":= is ignored")[0] for line in parent.warnings}
    assert ignored == {"camera"}


def test_a_base_s_topic_without_a_scenario_is_named(parent, tmp_path):
    parent.include("robot", {"config": str(team_file(tmp_path)), "agent": "robot_0", "odom": "o"})
    assert parent.warnings == ["odom:= is ignored here, because team.yaml is not a scenario."]


@pytest.mark.parametrize("between", [",", ", "])
def test_parts_may_have_spaces_in_their_paths(parent, tmp_path, between):
    folder = shutil.copytree(ROOT / "config" / "charging", tmp_path / "my parts")
    paths = [str(folder / f"{name}.yaml") for name in ("tugger", "sweeper")]
    parent.include("team", {"team": between.join(paths)})
    assert [each.namespace for each in parent.processes] == ["/", "/tugger", "/sweeper"]


@pytest.mark.parametrize("team", ["charging", "lifting"])
def test_a_robot_starts_from_a_part_or_from_a_team_with_shared_constraints(parent, team):
    config, agent = {"charging": ("charging/tugger", ""), "lifting": (team, "rear_left")}[team]
    process = parent.include("robot", {"config": config, "agent": agent}, pushed="fleet")
    assert (process.namespace, parent.warnings) == (f"/fleet/{agent or 'tugger'}", [])


def test_a_notice_about_a_file_is_a_warning_in_launch_s_log(parent):
    parent.include("team", {"team": "charging/tugger"})
    [warning] = parent.warnings
    assert "charger" in warning


def test_a_launch_says_why_auto_leaves_the_paper_s_update(parent, tmp_path):
    stiff = "Q: [[1e5, 0, 0], [0, 1, 0.1], [0, 0.1, 1]], r: [1, 1, 1], sizes: [2, 1]"
    parent.include("team", {"team": str(team_file(tmp_path, f"version: 1\nproblem: {{{stiff}}}"))})
    [warning] = parent.warnings
    assert warning.startswith("auto takes exact")


@pytest.mark.parametrize(("network", "lines"), [("loopback", 1), ("system", 0)])
def test_loopback_says_what_it_overrides(parent, monkeypatch, network, lines):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    parent.include("team", {"network": network})
    assert len(parent.warnings) == lines
    assert all("rmw_zenoh_cpp" in line and "network:=system" in line for line in parent.warnings)


GZ_SIM = """\
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

def start(context):
    context.extend_globals({"gazebo": {**context.environment, **context.launch_configurations}})

def generate_launch_description():
    version = DeclareLaunchArgument("gz_version", default_value="8")
    return LaunchDescription([version, OpaqueFunction(function=start)])
"""


@pytest.fixture
def gazebo(parent, monkeypatch, tmp_path):
    """Includes ``gazebo.launch.py``, and returns the variables and arguments that Gazebo gets."""
    index = tmp_path / "share" / "ament_index" / "resource_index" / "packages"
    index.mkdir(parents=True)
    for package in "ros_gz_sim", "ros_gz_bridge":
        (index / package).touch()
        (tmp_path / "share" / package / "launch").mkdir(parents=True)
    (tmp_path / "share" / "ros_gz_sim" / "launch" / "gz_sim.launch.py").write_text(GZ_SIM)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    monkeypatch.setattr("launch_ros.actions.Node", lambda **_: GroupAction([]))

    def include(**passed):
        parent.include("gazebo", {"headless": "true", **passed})
        return parent.context.locals.gazebo

    return include


@pytest.mark.parametrize(
    ("version", "prefix", "plugins"), [("", "GZ", "gz-sim-"), ("6", "IGN", "ignition-gazebo-")]
)
def test_gazebo_gets_a_partition_and_plugins_that_fit_its_version(
    gazebo, monkeypatch, version, prefix, plugins
):
    monkeypatch.setenv(f"{prefix}_PARTITION", "mine")
    before = dict(os.environ)
    seen = gazebo(namespace="lab/red", gz_version=version)
    *flags, world = shlex.split(seen["gz_args"])
    assert (seen[f"{prefix}_PARTITION"], seen[f"{prefix}_IP"]) == ("mine:lab:red", "127.0.0.1")
    assert flags == ["-r", "-s"]
    assert plugins in Path(world).read_text()
    assert dict(os.environ) == before
