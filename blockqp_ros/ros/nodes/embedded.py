"""One agent inside a node of the user's own."""

from __future__ import annotations

import atexit
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ...core.agent.agent import AgentSpec
from ...core.errors import InputError, MessageError
from ...core.linalg import Matrix, Vector
from ...files.reading.document import Document
from ...files.reading.examples import find
from ...files.reading.schema import Section
from ...files.robot_file import override, read_agent
from ...files.teams.arguments import Constraints, Coupling, given
from ...files.teams.keys import SET, SETTINGS, TEAM_SETTINGS
from ...files.teams.revision import read_revision
from ...files.teams.set_keys import read_set
from ..transport.subscriptions import Subscriptions, can_poll
from .endpoint import Endpoint
from .peer_blocks import PeerBlocks
from .report_pacing import REPORT_PERIOD


class EmbeddedAgent:
    """Adds an agent's topics and timers to ``node``. It runs for as long as the node is spun.

    Any thread may use it, as one lock guards its callbacks and all of its methods. Under a
    multi-threaded executor it goes on while the node's own callbacks run. A change that is refused
    raises ``InputError``, and leaves everything as it was.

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
        self._node, self._lock = node, subscriptions.lock
        self._endpoint = endpoint = Endpoint(subscriptions, spec)
        self._agent = endpoint.agent
        self._peer_blocks = PeerBlocks(subscriptions, endpoint.team_namespace)
        self._timers: list[Any] = []
        wall, group = Clock(clock_type=ClockType.STEADY_TIME), subscriptions.group
        self._timers += [
            node.create_timer(endpoint.period, self._while_open(endpoint.step), group),
            node.create_timer(REPORT_PERIOD, self._while_open(endpoint.report), group, wall),
        ]
        atexit.register(self._leave)

    @property
    def block(self) -> Vector:
        """The agent's current xᵢ."""
        with self._lock:
            return self._agent.x.copy()

    @property
    def error_bound(self) -> float:
        """At least the block's distance from its optimum; infinite if the agent cannot tell."""
        with self._lock:
            return self._agent.error_bound

    @property
    def residual(self) -> float:
        """How far the block is from being agreed.

        With ``admm``, if it is below ε for all parties at one instant, their blocks break no hard
        row by more than ``ε(1 + |bound|)``. It is infinite while the agent has reason to doubt.
        """
        with self._lock:
            return self._agent.confirmed_residual

    @property
    def multipliers(self) -> dict[str, Vector]:
        """Those of each coupling, by its name. One is positive at an upper bound."""
        with self._lock:
            return {name: y.copy() for name, y in self._agent.coupling_multipliers.items()}

    @property
    def constraint_multipliers(self) -> Vector:
        """Those of the part's own constraints."""
        with self._lock:
            return self._agent.own_multipliers.copy()

    @property
    def peers(self) -> list[str]:
        """The robots that the agent solves with now."""
        with self._lock:
            return self._agent.peers

    @property
    def peer_blocks(self) -> dict[str, Vector]:
        """The newest block of each peer. With ``admm`` they are sent only once this is read."""
        with self._lock:
            if (held := self._agent.peer_blocks) is None:
                held = self._peer_blocks.of(self.peers)
            return {name: block.copy() for name, block in held.items()}

    def update(
        self,
        *,
        Q: Matrix | None = None,
        r: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        constraints: Constraints | None = None,
        couplings: Mapping[str, Coupling | None] | None = None,
        shift: int | Mapping[str, int] = 0,
        guess: ArrayLike | None = None,
    ) -> None:
        """Change what is given of the robot's own part. The solve goes on warm.

        A given coupling is added or replaced, one that is None is removed, and the others stay.

        Args:
            shift: The horizon has moved on: row i of each coupling goes on from what row
                i + ``shift`` was. A mapping gives each coupling its own number of rows.
            guess: The block that the robot expects, such as its last plan moved on.
        """
        keys = given(
            Q=Q, r=r, lower=lower, upper=upper, constraints=constraints, couplings=couplings
        )
        with self._lock:
            self._agent.revise(lambda part: read_revision(part, keys, guess, shift))

    def set_linear_term(self, r: ArrayLike) -> None:
        """Follow a new rᵢ from the next step on."""
        try:
            with self._lock:
                self._agent.set_linear_term(np.asarray(r, dtype=float).ravel())
        except (MessageError, TypeError, ValueError) as error:
            raise InputError(
                str(error), "Give a finite number for each variable.", key="r"
            ) from None

    def change_set(self, **keys: Mapping[str, Any]) -> None:
        """Give a team file's agent a ``box``, ``ball`` or ``polytope`` as its only limits."""
        with self._lock:
            agent = self._agent
            agent.change_set(read_set(SET.read(keys, "set"), Document(None), "set", len(agent.x)))

    def close(self) -> None:
        """Say farewell, and take the agent's topics and timers off the node again."""
        with self._lock:
            if not self._timers:
                return
            atexit.unregister(self._leave)
            self._leave()
            while self._timers:
                self._node.destroy_timer(self._timers.pop())
            self._endpoint.close()

    def _leave(self) -> None:
        with self._lock:
            self._endpoint.leave()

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
