"""An agent's live parameters on a node that is the user's, and may have rules of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...core.agent.agent import Agent, AgentSpec
from ...core.errors import InputError
from ..transport.subscriptions import Subscriptions
from .live_parameters import LiveParameters


class GuestParameters:
    """Their names begin with ``blockqp.<robot>.``. If the node refuses them, there are none."""

    def __init__(self, subscriptions: Subscriptions, spec: AgentSpec) -> None:
        """Check the values with which the node was started."""
        self._node, self._prefix = subscriptions.node, f"blockqp.{spec.name}."
        self._deferred: list[Callable[[], None]] = []
        self._live: LiveParameters | None = None
        with self._unless_refused():
            self._live = LiveParameters(
                self._node, spec, self._deferred.append, self._prefix, subscriptions.lock
            )

    def attach(self, agent: Agent) -> None:
        """Put the values in force on this agent, and follow their changes."""
        with self._unless_refused():
            if self._live:
                self._live.attach(agent)

    def follow(self) -> None:
        """Show the faults that were given to the agent in another way."""
        with self._unless_refused():
            if self._live:
                self._live.follow()

    def refresh(self) -> None:
        """Show what has followed from parameters that were set, such as a preset's numbers."""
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
