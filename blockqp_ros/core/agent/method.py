"""A method: how one family of agents solves a team's problem."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from ..errors import counted
from ..linalg import Vector
from ..problem.problem import Problem
from ..theory.settings import Settings, TeamSettings
from ..theory.tuning import Tuning
from ..wire.datagrams import ONE_PACKET
from .agent import AgentSpec
from .judge import Judge, Run
from .monitor import Monitor

Paragraph: TypeAlias = str | list[list[str]]
"""Text, or a table with its headings first. A last row of one cell is a note beneath it."""
MOST_LISTED = 200
"""The agents or couplings in a table."""
FRAME = ONE_PACKET
"""The bytes of a message that fit one Ethernet or Wi-Fi frame, beside RTPS's headers."""


@dataclass(eq=False)
class Method(ABC):
    """One team's problem and decided settings, in the hands of one family."""

    problem: Problem
    settings: Sequence[Settings]
    team_settings: TeamSettings
    tunings: Sequence[Tuning]
    alpha: Vector
    """Each agent's α in the problem that the team ends at."""

    proof: ClassVar[str]
    """What a verdict rests on, unless it says otherwise: ``distance`` or ``kkt``."""
    forms_multipliers: ClassVar[bool]

    @abstractmethod
    def spec(self, index: int) -> AgentSpec:
        """What one robot's agent starts from."""

    @abstractmethod
    def monitor(self, expected: Sequence[str] = (), *, moving: bool = False) -> Monitor:
        """A monitor that knows what the team's files say.

        Args:
            expected: The robots to wait for in place of the files', if robots may come and go.
            moving: Whether planners change the agents' problems at every tick.
        """

    @abstractmethod
    def judge(self, run: Run) -> Judge:
        """A judge of this simulated run, from where it stands."""

    @abstractmethod
    def certify(self, reports: Sequence[Any]) -> tuple[float, Callable[[], str]]:
        """The error of these agents in the QP that they now hold, and words for what causes it."""

    @abstractmethod
    def bounds(self, error: float, agents: Sequence[Any]) -> dict[str, Any]:
        """The fields of a result that state what ``certify`` found for these agents."""

    @abstractmethod
    def links(self) -> Sequence[tuple[int, int]]:
        """Every ``(sender, receiver)``, sorted by the receiver."""

    @abstractmethod
    def describe(self, choice: str) -> Iterator[Paragraph]:
        """The agents and what is guaranteed, for ``check``. ``choice`` explains ``auto``."""

    @abstractmethod
    def advice(self) -> Iterator[str]:
        """What the user might set otherwise."""

    @property
    def objection(self) -> str | None:
        """Why convergence is not guaranteed, and what would mend that."""
        return None

    @property
    def rounds(self) -> int | None:
        """An estimate of the rounds to the tolerance."""
        return None

    @property
    def best_rate(self) -> float:
        """The q that is proved without regularization, or 0 if the method has no such rate."""
        return 0.0

    def _heading(self, links: int) -> str:
        agents, variables = len(self.problem.names), len(self.problem.r)
        sizes = (agents, "agent"), (variables, "variable"), (links, "directed link")
        return ", ".join(counted(*size) for size in sizes)
