"""All that a controller may read of its agent, and change in it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.agent.agent import Agent
from ..core.agent.broadcasting import Broadcast
from ..core.errors import InputError, MessageError
from ..core.linalg import Matrix, Vector
from ..core.team.team import require_no_range
from ..core.wire.bulletins import MOST_VALUES, Bulletin
from ..core.wire.messages import LARGEST, in_range
from ..files.reading.document import Document
from ..files.teams.arguments import Constraints, Coupling, given
from ..files.teams.keys import LINK, SET
from ..files.teams.layers import apply_settings
from ..files.teams.revision import read_revision
from ..files.teams.set_keys import read_set


class SolveHandle:
    """One robot's side of the solve. It is all that a planner needs.

    A change that is refused raises ``InputError``, and leaves everything as it was.

    Args:
        find: Gives the agent.
        lock: Held during each call.
    """

    def __init__(
        self, find: Callable[[], Agent], lock: AbstractContextManager[Any] | None = None
    ) -> None:
        self._find, self._lock = find, lock or nullcontext()

    @property
    def _agent(self) -> Agent:
        return self._find()

    @property
    def name(self) -> str:
        """The robot's name."""
        return self._agent.name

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

    def change_set(self, /, **keys: Mapping[str, Any]) -> None:
        """Give a team file's agent a ``box``, ``ball`` or ``polytope`` as its only limits."""
        with self._lock:
            agent = self._agent
            agent.change_set(read_set(SET.read(keys, "set"), Document(None), "set", len(agent.x)))


class AgentHandle(SolveHandle, ABC):
    """One robot's solve and its radio, in a node or in a ``Simulation``."""

    @property
    def peer_blocks(self) -> dict[str, Vector]:
        """The newest block of each peer. With ``admm`` they are sent only once this is read."""
        with self._lock:
            if (held := self._agent.peer_blocks) is None:
                held = self._blocks_of(self.peers)
            return {name: block.copy() for name, block in held.items()}

    @property
    def safe_block(self) -> Vector | None:
        """The best block within the robot's own constraints and what it holds of its quotas.

        The safe blocks of all parties never exceed the limit together. A robot that gets None must
        take nothing. That is also the answer if it has hard couplings and no quota at all.
        """
        with self._lock:
            block = self._agent.safe_block(self._now())
            return None if block is None else block.copy()

    @property
    def broadcasts(self) -> dict[str, Broadcast]:
        """The newest ``values`` that each teammate has broadcast and their ``age``, by its name."""
        with self._lock:
            self._collect()
            return self._agent.broadcaster.newest(self._now())

    def broadcast(self, values: ArrayLike) -> None:
        """Tell all teammates these numbers, such as a pose. They are repeated until the next."""
        checked = _read_values(values)
        with self._lock:
            self._publish(self._agent.broadcaster.send(checked, self._now()))

    def set_link(self, /, preset: str | None = None, **keys: Any) -> None:
        """Change the faults that are emulated on all that this robot receives.

        Args:
            preset: The name of a set of faults to start from. By default those in force stay.
            keys: Those of a file's ``link``, such as ``loss=0.3``.
        """
        link = LINK.read(given(preset=preset) | keys, "link")
        with self._lock:
            self._emulate(link)

    @abstractmethod
    def close(self) -> None:
        """Say farewell, and stop."""

    # For subclasses

    @abstractmethod
    def _now(self) -> float:
        """The agent's time."""

    @abstractmethod
    def _publish(self, bulletin: Bulletin) -> None:
        """Send a broadcast to the team."""

    @abstractmethod
    def _blocks_of(self, peers: list[str]) -> dict[str, Vector]:
        """The newest blocks of these peers, whose messages carry none."""

    def _collect(self) -> None:
        """Pass the agent any messages that wait for its next step."""

    def _emulate(self, link: Mapping[str, Any]) -> None:
        """Lay these checked keys over the agent's links."""
        settings = apply_settings(self._agent.spec.settings, {"link": link})
        if link.get("range"):
            require_no_range(settings)
        self._agent.emulate(settings)


def _read_values(values: ArrayLike) -> Vector:
    try:
        array = np.atleast_1d(values)
    except (TypeError, ValueError):
        array = np.array([None])
    if array.dtype.kind not in "biuf" or array.ndim != 1:
        cause = "this is no flat list of real numbers"
    elif not 1 <= len(array) <= MOST_VALUES:
        cause = f"there are {len(array)} numbers"
    elif not in_range(checked := array.astype(float)):
        cause = f"it holds NaN or a value beyond {LARGEST:g}"
    else:
        return checked
    remedy = f"Give 1 to {MOST_VALUES} finite numbers, such as [x, y, yaw]."
    raise InputError(cause, remedy, key="values")
