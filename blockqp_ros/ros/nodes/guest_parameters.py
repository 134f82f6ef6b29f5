"""An agent's live parameters on a node that is the user's, and may have rules of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ...core.agent.agent import Agent, AgentSpec
from ...core.errors import InputError
from ...files.robot_file import override
from ..transport.subscriptions import Subscriptions
from .live_parameters import LiveParameters
from .parameters import layer


class GuestParameters:
    """Their names begin with ``blockqp.<robot>.``. If the node refuses them, there are none."""

    def __init__(self, subscriptions: Subscriptions, spec: AgentSpec) -> None:
        """Check the values with which the node was started."""
        self._node, self._prefix = subscriptions.node, f"blockqp.{spec.name}."
        self._deferred: list[Callable[[], None]] = []
        self._file, self._given = spec, dict[str, Any]()
        self._live: LiveParameters | None = None
        with self._unless_refused():
            self._live = LiveParameters(
                self._node, spec, self._deferred.append, self._prefix, subscriptions.lock
            )

    def attach(self, agent: Agent) -> None:
        """Put the values in force on this agent, and follow their changes."""
        self._agent = agent
        with self._unless_refused():
            if self._live:
                self._live.attach(agent)

    def change(self, changes: Mapping[str, Any]) -> None:
        """Set these keys, whether or not there are parameters to show them."""
        if self._live:
            self._live.change(changes)
            return
        self._given = {
            key: value for key, value in {**self._given, **changes}.items() if value != ""
        }
        self._agent.emulate(override(self._file, layer(self._given)).settings)

    def follow(self) -> None:
        """Show the faults that were given to the agent in another way."""
        self._file, self._given = self._agent.spec, {}
        with self._unless_refused():
            if self._live:
                self._live.follow()

    def refresh(self) -> None:
        """Show what has followed from parameters that were set, such as a preset's numbers."""
        if self._live:
            with self._unless_refused():
                self._live.add_peers()
        while self._deferred:
            with self._unless_refused():
                self._deferred.pop()()

    def close(self) -> None:
        """Take the parameters off the node."""
        self._deferred.clear()
        if self._live:
            self._live.close()
            self._live = None

    @contextmanager
    def _unless_refused(self) -> Iterator[None]:
        """The user's callbacks see every parameter, and may fail on a strange one in any way."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            self.close()
            if self._node.context.ok():
                text = f"this node refuses the parameters {self._prefix}*, so they are left out"
                self._node.get_logger().warning(f"{text} ({error!r:.200})")
