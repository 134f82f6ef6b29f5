"""Moving robots in Gazebo, whose world and bridge are generated from the scenario."""

from __future__ import annotations

import getpass
import os
import shlex
import socket
from pathlib import Path
from typing import Any

from launch import LaunchContext
from launch.actions import (
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.utilities import perform_substitutions
from launch_ros.actions import Node

from blockqp_ros.files.output import write_files
from blockqp_ros.files.reading.document import Document, dump_yaml
from blockqp_ros.files.reading.schema import COUNT
from blockqp_ros.robots.scenario import Scenario
from blockqp_ros.ros.bringup.drive_launching import drive_description, share_folder
from blockqp_ros.ros.bringup.inclusion import warn
from blockqp_ros.ros.bringup.launching import Arguments, argument, is_on, node_action, switch
from blockqp_ros.ros.bringup.processes import watchdog_process
from blockqp_ros.simulation.gazebo_world import (
    FIRST_GZ_VERSION,
    braking_notice,
    bridge_topics,
    world_sdf,
)


def generate_launch_description() -> Any:
    """The entry point of ``ros2 launch``."""
    arguments = [
        switch("headless", False, "Run Gazebo's server without its window"),
        argument("gz_version", "", "Gazebo's major version; by default that of ros_gz_sim"),
    ]
    return drive_description(_gazebo, arguments)


def _gazebo(
    given: Arguments, folder: Path, document: Document, scenario: Scenario, namespace: str
) -> list[Any]:
    share_folder("ros_gz_bridge", "ros-gz")
    source = PythonLaunchDescriptionSource(
        str(share_folder("ros_gz_sim", "ros-gz") / "launch" / "gz_sim.launch.py")
    )
    version = int(COUNT.read(given["gz_version"] or _built_for(source), "gz_version:="))
    with document.blame():
        if notice := braking_notice(scenario.body):
            warn(notice)
        files = {"world.sdf": world_sdf(scenario, version)}
    files["bridge.yaml"] = dump_yaml(bridge_topics(scenario, namespace, version))
    world, bridge = write_files(folder, files)

    flags = "-r -s" if is_on(given, "headless") else "-r"
    options = {
        "gz_args": f"{flags} {shlex.quote(str(world))}",
        "gz_version": str(version),
        "on_exit_shutdown": "true",
    }
    confined = ["GZ_IP", "IGN_IP"] if given["network"] == "loopback" else []
    gazebo = [
        *(SetEnvironmentVariable(name, "127.0.0.1") for name in confined),
        *_own_partition(namespace, version),
        # ros_gz_sim starts Gazebo under a shell, which would swallow the signal that ends it.
        GroupAction(
            [IncludeLaunchDescription(source, launch_arguments=options.items())],
            launch_configurations={"launch-prefix": "exec"},
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=namespace,
            parameters=[{"config_file": str(bridge)}],
            output="screen",
            # Without it no stop could reach the bodies, which keep their last command.
            on_exit=[Shutdown(reason="the bridge has ended")],
        ),
    ]
    watchdog = watchdog_process(document.inputs[0], len(scenario.names), namespace)
    # The group keeps the partition from whatever else a parent launch file starts.
    return [GroupAction(gazebo), node_action(watchdog, {}, last=True)]


def _own_partition(namespace: str, version: int) -> list[Any]:
    """The actions that give a ROS namespace, which Gazebo does not know, its own partition."""
    if namespace == "/":
        return []
    variable = "GZ_PARTITION" if version >= FIRST_GZ_VERSION else "IGN_PARTITION"
    usual = os.environ.get(variable) or f"{socket.gethostname()}:{getpass.getuser()}"
    partition = usual + namespace.replace("/", ":")
    return [
        SetEnvironmentVariable(variable, partition),
        LogInfo(msg=f"Gazebo's own tools find this simulation with {variable}={partition}"),
    ]


def _built_for(source: Any) -> str:
    """The version that ros_gz_sim was built against. The ROS release does not tell."""
    context = LaunchContext()
    declared = source.get_launch_description(context).get_launch_arguments()
    default = next(each.default_value for each in declared if each.name == "gz_version")
    return str(perform_substitutions(context, default))
