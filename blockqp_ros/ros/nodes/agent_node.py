"""The agent node: a file and some parameters in, one block out."""

from __future__ import annotations

from pathlib import Path

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ...core.errors import InputError
from ...files.document import Document
from ...files.options import AGENT_OPTIONS, OPTIONS
from ...files.robot_file import override, read_agent
from ...files.team_file import is_robot_file
from ..transport import names
from ..transport.loop import Loop
from .endpoint import REPORT_PERIOD, Endpoint
from .parameters import declare, declare_keys, declare_text, layer

_KEYS = [OPTIONS[option] for option in AGENT_OPTIONS] + ["radius"]
_LIVE_KEYS = [key for key in _KEYS if key.startswith("link.") or key == "compute_chance"]


class AgentNode:
    """Runs one agent on ``node``, and lets its link faults be changed while it runs."""

    def __init__(self, loop: Loop, node: Node) -> None:
        config = declare_text(node, "config", "the team file, or this robot's file from split")
        name = declare_text(node, "agent", "the agent's name; by default its file's or namespace's")
        if not config:
            raise InputError("no file is given", "Pass -p config:=FILE.", key="parameter config")
        document = Document.read(Path(config).expanduser())
        if not name and not is_robot_file(document):
            name = node.get_namespace().rpartition("/")[2]

        fixed = declare_keys(node, [key for key in _KEYS if key not in _LIVE_KEYS])
        self._spec = read_agent(document, name, layer(fixed))
        self._live = declare_keys(node, _LIVE_KEYS, live=True)
        for peer in self._spec.rows.peers:
            key, meaning = f"link_from.{peer.name}", "this link's faults: a preset, or YAML"
            self._live[key] = declare(node, key, meaning, live=True)

        with document.blame():
            self.endpoint = Endpoint(
                loop.subscriptions(node), override(self._spec, layer(self._live))
            )
        node.add_on_set_parameters_callback(self._on_parameters)
        loop.every(self.endpoint.period, self.endpoint.step, node)
        loop.every(REPORT_PERIOD, self.endpoint.report)

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        values = self._live | {p.name: p.value for p in parameters if p.name in self._live}
        try:
            self.endpoint.agent.emulate(override(self._spec, layer(values)).settings)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._live = values
        return SetParametersResult(successful=True)


def start_agent(loop: Loop) -> None:
    """The process of one robot."""
    AgentNode(loop, loop.node("blockqp_agent"))


def start_group(loop: Loop) -> None:
    """A process for several agents, each still a node of its own that talks only through DDS."""
    host = loop.node("blockqp_agents", start_parameter_services=False)
    folder = declare_text(host, "folder", "where split wrote the robots' files")
    for name in declare_text(host, "agents", "their names, parted by spaces").split():
        node = loop.node(
            "blockqp_agent",
            namespace=names.join(host.get_namespace(), name),
            use_global_arguments=False,
            parameter_overrides=[Parameter("config", value=str(Path(folder, f"{name}.yaml")))],
        )
        AgentNode(loop, node)
