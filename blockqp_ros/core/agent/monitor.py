"""A monitor turns the agents' reports into a verdict. It only listens, and may start at any time.

"Converged" takes three things: a certified error within the tolerance, a fresh report from every
agent, and one more report from each *after* that error was first met. So an agent that has died
cannot carry the team over the line with its last words.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..errors import MessageError, listing
from ..linalg import Vector
from ..problem.part import Subproblem
from ..problem.problem import Problem
from ..theory.settings import TeamSettings
from .assessment import Assessment
from .report import AgentReport


class CouplingState(NamedTuple):
    """How a coupling stands, row by row."""

    sum: Vector
    """Of its parties' shares."""
    lower: Vector
    upper: Vector
    multiplier: Vector


class Monitor(ABC):
    """Keeps each agent's newest report.

    Args:
        problem: The whole problem, if known. Without it the reports alone must prove the bound.
        team: The fingerprint to listen for, which is 0 for robots with parts of their own. By
            default the problem's, or else the first heard.
    """

    def __init__(
        self, team_settings: TeamSettings, problem: Problem | None = None, team: int | None = None
    ) -> None:
        self.team_settings = team_settings
        self.dropped = Counter[str]()
        self._problem = problem
        self._team = problem.fingerprint if problem else team

    def receive(self, text: str, now: float) -> None:
        """Take a report off the network.

        Raises:
            MessageError: It was dropped and counted.
        """
        try:
            self._keep(text, now)
        except MessageError as error:
            self.dropped[error.kind] += 1
            raise

    @abstractmethod
    def assess(self, now: float) -> Assessment:
        """Prove what can be proved from the reports at hand."""

    @property
    def wants_parts(self) -> bool:
        """Whether it needs the robots' parts, to search for a proof that there is no solution."""
        return False

    def learn(self, part: Subproblem, session: int, epoch: int) -> None:  # noqa: B027
        """Take one robot's part, while ``wants_parts``."""

    def notices(self) -> list[str]:
        """What is odd about the team, though no reason to withhold a verdict."""
        return []

    def coupling_names(self) -> Collection[str]:
        """The couplings of the team as it was last assessed."""
        return ()

    def coupling_states(self, names: Collection[str]) -> dict[str, CouplingState]:
        """How those of them that have these names stood then."""
        return {}

    @abstractmethod
    def _keep(self, text: str, now: float) -> None:
        """Decode a report and keep it, or raise a ``MessageError``."""


def confirmed(
    reports: Sequence[AgentReport], ages: Sequence[float], met_for: float
) -> tuple[str, str]:
    """The status and its reason, for an error that has been within the tolerance for so long."""
    if late := [r.name for r, age in zip(reports, ages, strict=True) if age >= met_for]:
        return "solving", f"within the tolerance; awaiting a report from {listing(late)}"
    return "converged", ""
