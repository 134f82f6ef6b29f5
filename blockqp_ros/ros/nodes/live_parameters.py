"""The parameters of an agent that may be changed while it runs: its emulated faults and its QoS."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import fields, replace
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ...core.agent.agent import Agent, AgentSpec
from ...core.errors import InputError, listing
from ...core.wire.links import LinkModel
from ...core.wire.qos import Qos
from ...files.robot_file import override
from ...files.teams.options import FAULT_OPTIONS, OPTIONS
from .effective_values import effective_values
from .parameters import given_keys, given_names, layer, show_keys

QOS_KEYS = [key for key in OPTIONS.values() if key.startswith("qos.")]
LIVE_KEYS = [*(OPTIONS[option] for option in FAULT_OPTIONS), *QOS_KEYS]

_LINK_FROM = "link_from."
_PRESET_KEYS = {
    "link.preset": [f"link.{f.name}" for f in fields(LinkModel) if isinstance(f.default, float)],
    "qos.preset": [f"qos.{field.name}" for field in fields(Qos)],
}
"""The keys to which each kind of preset gives values."""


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
        keys = [*LIVE_KEYS, *(_LINK_FROM + peer for peer in spec.peers)]
        if not spec.cut_from:  # any robot may turn out to be a peer
            form = re.escape(prefix + _LINK_FROM) + r"\w+"
            keys += [n.removeprefix(prefix) for n in given_names(node) if re.fullmatch(form, n)]
        self._keys = {prefix + key: key for key in keys}
        """By their parameters' names."""
        self._given = given_keys(node, keys, prefix)
        self._showing = False
        layer(self._given, prefix)

    def with_qos(self, spec: AgentSpec) -> AgentSpec:
        """The spec with the QoS that the node was started with, for its first endpoints."""
        qos = override(self._file, layer(self._given, self._prefix)).settings.qos
        return spec.with_settings(replace(spec.settings, qos=qos))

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

    def add_peers(self) -> None:
        """Give each robot that the agent has come to listen to its ``link_from``."""
        keys = {self._prefix + _LINK_FROM + peer: _LINK_FROM + peer for peer in self._agent.linked}
        if keys.keys() - self._keys.keys():
            self._keys |= keys
            self._show()

    def change(self, changes: Mapping[str, Any]) -> None:
        """Set these keys, or take back those with empty text.

        Raises:
            InputError: Nothing has changed.
        """
        outdated = {key for preset in _PRESET_KEYS for key in self._outdated(preset, changes)}
        values = {k: v for k, v in self._given.items() if k not in outdated} | dict(changes)
        self._apply({key: value for key, value in values.items() if value not in (None, "")})
        self._defer(self._show)  # rclpy stores the values as given once its callback has returned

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
            try:
                self.change(changes)
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            named = (keys for preset, keys in _PRESET_KEYS.items() if changes.get(preset))
            held = [key for keys in named for key in keys if key in self._given]
        reason = f"still set, over the preset: {listing(held, len(held))}" if held else ""
        return SetParametersResult(successful=True, reason=reason)

    def _outdated(self, preset: str, changes: Mapping[str, Any]) -> list[str]:
        """The keys that give way if these changes bring a new preset of this kind.

        A dump sets every key, which would leave another preset nothing to change. Then the keys
        that only repeat the old preset give way.
        """
        given, keys = self._given, _PRESET_KEYS[preset]
        old = {preset: given[preset]} if preset in given else {}
        same_preset = changes.get(preset, old.get(preset)) == old.get(preset)
        if same_preset or not changes[preset] or not given.keys() >= set(keys):
            return []
        before = effective_values(override(self._file, layer(old)), keys, {})
        now = effective_values(self._agent.spec, keys, {})
        return [key for key in keys if now[key] == before[key]]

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
