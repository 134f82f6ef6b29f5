"""Moving robots over real DDS, in the built-in simulator."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from blockqp_ros.files.reading.document import Document
from blockqp_ros.robots.scenario import Scenario
from blockqp_ros.ros.bringup.drive_launching import drive_description
from blockqp_ros.ros.bringup.launching import Arguments, node_action
from blockqp_ros.ros.bringup.processes import kinematics_process


def generate_launch_description() -> Any:
    """The entry point of ``ros2 launch``."""
    return drive_description(_simulator)


def _simulator(
    given: Arguments, folder: Path, document: Document, scenario: Scenario, namespace: str
) -> list[Any]:
    process = kinematics_process(document.inputs[0], len(scenario.names), namespace)
    return [node_action(process, {}, last=True)]
