"""One robot's agent, on that robot, with the DDS settings of its environment."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.reading.examples import find
from blockqp_ros.files.reading.schema import note_hidden
from blockqp_ros.files.robot_file import read_agent
from blockqp_ros.files.scenarios.scenario_file import is_scenario
from blockqp_ros.files.teams.options import AGENT_OPTIONS, FAULT_OPTIONS, OPTIONS, read_options
from blockqp_ros.ros.bringup import launching
from blockqp_ros.ros.bringup.inclusion import PUSHED_NAMESPACE, warn
from blockqp_ros.ros.bringup.launching import Arguments, argument
from blockqp_ros.ros.bringup.processes import agent_process
from blockqp_ros.ros.transport import names

_TOPICS = {"odom": "The base's odometry topic", "cmd_vel": "The base's command topic"}


def generate_launch_description() -> Any:
    """The entry point of ``ros2 launch``."""
    arguments = [
        argument(
            "config", None, "This robot's part, its file from split, the team file, or a scenario"
        ),
        argument("agent", "", "The agent's name, unless its own file gives it"),
        launching.namespace_argument(),
        *(
            argument(name, "", f"{meaning}, for a scenario; <team>/<agent>/{name} by default")
            for name, meaning in _TOPICS.items()
        ),
        launching.switch("use_sim_time", False, "Steer a scenario's robot by /clock"),
        *launching.option_arguments(AGENT_OPTIONS),
    ]
    return launching.description(arguments, _start, never_inherited=[*FAULT_OPTIONS, *_TOPICS])


def _start(given: Arguments, folder: Path) -> list[Any]:
    config = find(given["config"]).absolute()
    document = Document.read(config)
    spec = read_agent(document, given["agent"], read_options(given, "{}:="))
    with document.blame():
        spec.start().require_guarantee()

    note_hidden([spec.name])
    team = launching.namespace(given, spec.name)
    process = agent_process(config, spec.name, team)
    overrides = {OPTIONS[option]: given[option] for option in AGENT_OPTIONS if given[option]}
    process = replace(process, parameters={**process.parameters, **overrides})
    topics = [name for name in _TOPICS if given[name]]
    if is_scenario(document):
        parameters = {**process.parameters, "use_sim_time": launching.is_on(given, "use_sim_time")}
        remappings = {names.join(team, spec.name, name): _topic(given, name) for name in topics}
        process = replace(
            process, executable="robot_node", parameters=parameters, remappings=remappings
        )
    else:
        ignored = [*topics, "use_sim_time"] if launching.is_on(given, "use_sim_time") else topics
        for name in ignored:
            warn(f"{name}:= is ignored here, because {config.name} is not a scenario.")
    return [launching.node_action(process, {})]


def _topic(given: Arguments, name: str) -> str:
    """The absolute topic of an argument. A relative one stands in the pushed namespace."""
    topic = names.read_namespace(given[name], f"{name}:=")
    return topic if given[name].startswith("/") else names.join(given[PUSHED_NAMESPACE], topic)
