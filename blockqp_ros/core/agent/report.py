"""What results, diagnostics and markers read of any agent's report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol

from ..linalg import Vector
from ..theory.tuning import Tuning
from .mailbox import LinkReport


class AgentReport(Protocol):
    """One agent at one instant. Each method's report adds what its own monitor needs."""

    @property
    def name(self) -> str:
        """The agent's name."""

    @property
    def x(self) -> Vector:
        """Its block."""

    @property
    def r(self) -> Vector:
        """Its linear term, if it has a share of one whole problem."""

    @property
    def team(self) -> int:
        """The fingerprint of that problem, or 0."""

    @property
    def team_size(self) -> int:
        """The agents that share it, or 0."""

    @property
    def index_in_team(self) -> int:
        """Its place among those."""

    @property
    def own_set(self) -> bool:
        """Whether it has replaced the set that it started with."""

    @property
    def final_alpha(self) -> float:
        """The α of the problem that the team ends at."""

    @property
    def share_key(self) -> object:
        """What tells its share of the problem from another."""

    @property
    def epoch(self) -> int:
        """Counts the changes of that share."""

    @property
    def guarantee(self) -> str:
        """The class of the team's problem."""

    @property
    def tuning(self) -> Tuning:
        """What it chose."""

    @property
    def residual(self) -> float:
        """How far it is from done, in its own eyes."""

    @property
    def bound(self) -> float:
        """Its own bound on its error. Infinite if it has none."""

    @property
    def cycles(self) -> int:
        """The communication cycles that it has counted."""

    @property
    def diverged(self) -> bool:
        """Whether its step has left the range of numbers."""

    @property
    def messages(self) -> int:
        """How many it has published."""

    @property
    def bytes(self) -> int:
        """Their size, and that of repairs on its emulated links."""

    @property
    def rejected_terms(self) -> int:
        """Bad linear terms that were dropped."""

    @property
    def links(self) -> Sequence[LinkReport]:
        """How the link from each peer fares."""

    @property
    def _replace(self) -> Callable[..., AgentReport]:
        """Makes a copy with other fields."""

    def encode(self) -> str:
        """The report as JSON."""
