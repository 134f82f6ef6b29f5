"""The parameters of an agent that may be changed while it runs: its emulated faults."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import fields
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ...core.agent.agent import Agent, AgentSpec
from ...core.errors import InputError, listing
from ...core.wire.links import LinkModel
from ...files.robot_file import override
from ...files.teams.options import FAULT_OPTIONS, OPTIONS
from .effective_values import effective_values
from .parameters import given_keys, layer, show_keys

_PRESET = "link.preset"
_PRESET_KEYS = [
    f"link.{field.name}" for field in fields(LinkModel) if isinstance(field.default, float)
]


class LiveParameters:
    """Lays what the user sets over the agent's file, and shows what is then in force.

    Args:
        defer: Has a function called soon, but not at once.
        prefix: Stands before each key in its parameter's name.
        lock: Held while a change is taken in.
    """

    def __init__(
        self,
        node: Node,
        spec: AgentSpec,
        defer: Callable[[Callable[[], None]], None],
        prefix: str = "",
        lock: AbstractContextManager[Any] | None = None,
    ) -> None:
        """Check the values with which the node was started, before the agent joins its team."""
        self._node, self._file, self._defer = node, spec, defer
        self._prefix, self._lock = prefix, lock or nullcontext()
        keys = [OPTIONS[option] for option in FAULT_OPTIONS]
        keys += [f"link_from.{peer}" for peer in spec.peers]
        self._keys = {prefix + key: key for key in keys}
        """By their parameters' names."""
        self._given = given_keys(node, keys, prefix)
        self._showing = False
        layer(self._given, prefix)

    def attach(self, agent: Agent) -> None:
        """Put the values in force on this agent, and follow their changes."""
        self._agent = agent
        self._apply(self._given)
        self._show()
        self._node.add_on_set_parameters_callback(self._on_parameters)

    def follow(self) -> None:
        """The agent's faults were changed in another way. They take the place of its file's."""
        self._file, self._given = self._agent.spec, {}
        self._show()

    def close(self) -> None:
        """Take the parameters off the node."""
        with suppress(ValueError):  # it was never attached
            self._node.remove_on_set_parameters_callback(self._on_parameters)
        for name in filter(self._node.has_parameter, self._keys):
            self._node.undeclare_parameter(name)

    def _apply(self, given: dict[str, Any]) -> None:
        self._agent.emulate(override(self._file, layer(given, self._prefix)).settings)
        self._given = given

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {self._keys[p.name]: p.value for p in parameters if p.name in self._keys}
        with self._lock:
            if self._showing or not changes:
                return SetParametersResult(successful=True)
            return self._change(changes)

    def _change(self, changes: dict[str, Any]) -> SetParametersResult:
        values = self._kept(changes) | changes
        try:
            self._apply({key: value for key, value in values.items() if value not in (None, "")})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._defer(self._show)  # rclpy stores the values as given once this has returned
        held = [key for key in _PRESET_KEYS if key in self._given and changes.get(_PRESET)]
        reason = f"still set, over the preset: {listing(held, len(held))}" if held else ""
        return SetParametersResult(successful=True, reason=reason)

    def _kept(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """What stays set through these changes.

        A dump sets every key, which would leave another preset nothing to change. Then the keys
        that only repeat the old preset give way.
        """
        given = self._given
        old = {_PRESET: given[_PRESET]} if _PRESET in given else {}
        same_preset = changes.get(_PRESET, old.get(_PRESET)) == old.get(_PRESET)
        if same_preset or not changes[_PRESET] or not given.keys() >= set(_PRESET_KEYS):
            return given
        before = effective_values(override(self._file, layer(old)), _PRESET_KEYS, {})
        now = effective_values(self._agent.spec, _PRESET_KEYS, {})
        repeats = [key for key in _PRESET_KEYS if now[key] == before[key]]
        return {key: value for key, value in given.items() if key not in repeats}

    def _show(self) -> None:
        node, prefix = self._node, self._prefix
        values = effective_values(self._agent.spec, self._keys.values(), self._given)
        self._showing = True
        try:
            for key, value in values.items():
                name = prefix + key
                if not node.has_parameter(name):  # at the start, or after `ros2 param delete`
                    show_keys(node, {key: value}, live=True, prefix=prefix)
                elif node.get_parameter(name).value != value:
                    node.set_parameters([Parameter(name, value=value)])
        finally:
            self._showing = False
