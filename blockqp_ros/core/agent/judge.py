"""A judge follows a simulated run. Unlike a monitor, it sees all blocks at the same instant."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from ..linalg import Vector

STALLED = "rounding keeps the bound above the tolerance; raise that, or scale the problem"


class Cutoff(NamedTuple):
    """Why a run is given up before its verdict."""

    reason: str
    by_user: bool = False


class Run(Protocol):
    """A simulated network. One that steps its team as arrays has no agents and no reports."""

    rounds: int
    agents: dict[str, Any]

    @property
    def x(self) -> Vector:
        """Every agent's own block."""

    @property
    def diverged(self) -> bool:
        """Whether some agent's step has left the range of numbers."""

    def reports(self) -> list[Any]:
        """What every agent would tell a monitor now."""


class Judge(ABC):
    """It is asked to ``measure``, and then for its ``ruling``, until it has one."""

    @abstractmethod
    def measure(self) -> float:
        """The present error that a verdict would rest on. The best answer is kept."""

    @abstractmethod
    def ruling(self, cutoff: Cutoff | None) -> tuple[str, str] | None:
        """The status and its reason if the run ends here, as it must at a cutoff."""

    @abstractmethod
    def answer(self) -> Mapping[str, Any]:
        """The best answer and what is proved of it, as fields of a result."""
