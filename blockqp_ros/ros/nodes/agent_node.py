"""The agent node: a file and some parameters in, one block out."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from ...core.agent.agent import AgentSpec
from ...core.errors import BlockQPError, InputError
from ...files.reading.document import Document
from ...files.reading.examples import find
from ...files.robot_file import is_one_robot, read_agent
from ...files.teams.keys import TEAM_SETTINGS
from ...files.teams.options import AGENT_OPTIONS, OPTIONS
from ..transport import names
from ..transport.loop import Loop
from .effective_values import effective_values
from .endpoint import Endpoint
from .live_parameters import LIVE_KEYS, QOS_KEYS, LiveParameters
from .parameters import declare_text, given_keys, given_text, layer, show, show_keys
from .report_pacing import REPORT_PERIOD
from .team_tuning import TuningListener

_FIXED_KEYS = [key for name in AGENT_OPTIONS if (key := OPTIONS[name]) not in LIVE_KEYS] + [
    "radius"
]
_MISREAD_NAMES = ("y", "n", "inf", "infinity", "nan")
"""``ros2 param dump`` leaves these without quotes, and ROS then loads a flag or a number."""


class AgentNode:
    """Runs one agent on ``node``, and lets its link faults and QoS be changed while it runs.

    Args:
        adapt: Turns the spec that the file gives into the one to run.
        timer: Whether to step the agent. If not, the caller does.
    """

    def __init__(
        self,
        loop: Loop,
        node: Node,
        adapt: Callable[[AgentSpec], AgentSpec] = lambda spec: spec,
        *,
        timer: bool = True,
    ) -> None:
        config = declare_text(
            node, "config", "this robot's part, its file from split, or the team file"
        )
        name = given_name = given_text(node, "agent")
        if not config:
            raise InputError("no file is given", "Pass -p config:=FILE.", key="parameter config")
        document = Document.read(find(config))
        if not name and not is_one_robot(document):
            name = node.get_namespace().rpartition("/")[2]

        fixed = given_keys(node, _FIXED_KEYS)
        try:
            spec = _read_spec(document, name, fixed)
        except InputError:  # the parameters may be what makes a team file's QoS match
            spec = _read_spec(document, name, fixed | given_keys(node, QOS_KEYS))
        if not spec.has_stepsize and spec.settings.stepsize is not None:
            node.get_logger().warning(
                f"the stepsize is ignored, as {spec.settings.update} has none"
            )
            spec = spec.with_settings(replace(spec.settings, stepsize=None))
        live = LiveParameters(node, spec, loop.defer)
        spec, subscriptions = adapt(live.with_qos(spec)), loop.subscriptions(node)
        with document.blame():
            self.endpoint = Endpoint(subscriptions, spec)
        agent = self.endpoint.agent
        live.attach(agent)
        TuningListener(subscriptions, self.endpoint.team_namespace, live.change)
        name = given_name if spec.name.lower() in _MISREAD_NAMES else spec.name
        show(node, "agent", "the agent's name; by default its file's or namespace's", name)
        show_keys(node, effective_values(agent.spec, _FIXED_KEYS, fixed))
        if timer:
            loop.every(self.endpoint.period, self.endpoint.step, node)
        loop.every(REPORT_PERIOD, self.endpoint.report)
        if not spec.fixed_links:
            loop.every(REPORT_PERIOD, live.add_peers)
        loop.at_exit(self.endpoint.leave)


def _read_spec(document: Document, name: str, given: dict[str, Any]) -> AgentSpec:
    """The agent's spec, from its file with the given parameters laid over it.

    A parameter overrides a team file for all its agents, unless it repeats this agent's value.
    So a dump of one agent's own stepsize or α is not held against its teammates.
    """
    own = [key for key in given if key not in TEAM_SETTINGS]
    if own and not is_one_robot(document):
        shared = {key: value for key, value in given.items() if key not in own}
        with suppress(BlockQPError):  # the parameters may be what mends the file
            filed = effective_values(read_agent(document, name, layer(shared)), own, {})
            changed = {key.partition(".")[0] for key in own if given[key] != filed[key]}
            given = shared | {key: given[key] for key in own if key.partition(".")[0] in changed}
    return read_agent(document, name, layer(given))


def start_agent(loop: Loop) -> None:
    """The process of one robot."""
    AgentNode(loop, loop.node("blockqp_agent"))


def start_group(loop: Loop) -> None:
    """A process for several agents, each still a node of its own that talks only through DDS."""
    host = loop.node("blockqp_agents", start_parameter_services=False)
    folder = declare_text(host, "folder", "where split wrote the robots' files")
    for name in declare_text(host, "agents", "their names, separated by spaces").split():
        node = loop.node(
            "blockqp_agent",
            namespace=names.join(host.get_namespace(), name),
            use_global_arguments=False,
            parameter_overrides=[Parameter("config", value=str(Path(folder, f"{name}.yaml")))],
        )
        AgentNode(loop, node)
