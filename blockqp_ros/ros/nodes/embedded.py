"""One agent inside a node of the user's own."""

from __future__ import annotations

import atexit
import os
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ...control.handle import AgentHandle
from ...core.agent.agent import AgentSpec
from ...core.errors import InputError
from ...core.linalg import Vector
from ...core.wire.bulletins import Bulletin
from ...files.reading.document import Document
from ...files.reading.examples import find
from ...files.reading.schema import Section
from ...files.robot_file import override, read_agent
from ...files.teams.keys import SETTINGS, TEAM_SETTINGS
from ..transport.subscriptions import Subscriptions, can_poll
from .broadcast_topic import BroadcastTopic
from .endpoint import Endpoint
from .guest_parameters import GuestParameters
from .peer_blocks import PeerBlocks
from .report_pacing import REPORT_PERIOD
from .team_tuning import TuningListener


class EmbeddedAgent(AgentHandle):
    """Adds an agent's topics, timers and parameters to ``node``. It runs while the node is spun.

    Any thread may use it, as one lock guards its callbacks and all of its methods. Under a
    multi-threaded executor it goes on while the node's own callbacks run.

    Args:
        node: In the team's namespace, or in this robot's below it.
        config: A ``Part``, a part's file, a robot's file from ``blockqp split``, or a team file.
        agent: The agent's name, which a team file needs.
        settings: Keys that override the file, such as ``rate=5``.
    """

    def __init__(
        self,
        node: Node,
        config: AgentSpec | str | os.PathLike[str],
        agent: str | None = None,
        **settings: Any,
    ) -> None:
        overrides = Section({**SETTINGS, **TEAM_SETTINGS}).read(settings, "")
        if isinstance(config, AgentSpec):
            spec = override(config, overrides)
        else:
            spec = read_agent(Document.read(find(os.fspath(config))), agent, overrides)
        # Subscriptions that come and go are safest where the executor never holds them.
        subscriptions = Subscriptions(node, polled=not spec.fixed_links and can_poll())
        super().__init__(lambda: self._endpoint.agent, subscriptions.lock)
        self._node, self._subscriptions = node, subscriptions
        self._parameters = GuestParameters(subscriptions, spec)
        self._endpoint = endpoint = Endpoint(subscriptions, spec)
        self._parameters.attach(endpoint.agent)
        TuningListener(subscriptions, endpoint.team_namespace, self._parameters.change)
        self._broadcasts = BroadcastTopic(
            subscriptions, endpoint.agent.broadcaster, endpoint.team_namespace, endpoint.now
        )
        self._peer_blocks = PeerBlocks(subscriptions, endpoint.team_namespace)
        self._timers: list[Any] = []
        wall, group = Clock(clock_type=ClockType.STEADY_TIME), subscriptions.group
        self._timers += [
            node.create_timer(endpoint.period, self._while_open(self._step), group),
            node.create_timer(REPORT_PERIOD, self._while_open(self._report), group, wall),
        ]
        atexit.register(self._leave)

    def close(self) -> None:
        """Say farewell, and take the agent's topics, timers and parameters off the node again."""
        with self._lock:
            if not self._timers:
                return
            atexit.unregister(self._leave)
            self._leave()
            while self._timers:
                self._node.destroy_timer(self._timers.pop())
            self._endpoint.close()
            self._broadcasts.close()
            self._parameters.close()

    def _now(self) -> float:
        return self._endpoint.now()

    def _publish(self, bulletin: Bulletin) -> None:
        if not self._timers:
            raise InputError("this agent has been closed", "Make a new one.")
        self._while_open(lambda: self._broadcasts.publish(bulletin))()

    def _blocks_of(self, peers: list[str]) -> dict[str, Vector]:
        return self._peer_blocks.of(peers)

    def _collect(self) -> None:
        self._while_open(self._subscriptions.poll)()

    def _emulate(self, link: Mapping[str, Any]) -> None:
        super()._emulate(link)
        self._parameters.follow()

    def _step(self) -> None:
        self._endpoint.step()
        self._broadcasts.step()

    def _report(self) -> None:
        self._endpoint.report()
        self._parameters.refresh()

    def _leave(self) -> None:
        with self._lock:
            self._endpoint.leave()
            self._broadcasts.leave()

    def _while_open(self, action: Callable[[], None]) -> Callable[[], None]:
        def locked() -> None:
            with self._lock:
                try:
                    if self._timers:
                        action()
                except RuntimeError:
                    if self._node.context.ok():  # Ctrl-C shuts ROS down at any moment
                        raise

        return locked
