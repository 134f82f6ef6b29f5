"""Why a robot stands: a cause for code to act on, and words for people."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple


class StopCause(Enum):
    """The kinds of reason."""

    NO_POSE = auto()
    BLIND = auto()
    """A source of obstacles has no fresh data."""
    UNCONFIRMED = auto()
    """The robot is at the end of its leash."""
    SILENT_PEER = auto()
    UNHEARD_PEER = auto()
    """A silent peer has not been heard since this robot was restarted."""
    NO_SLOT = auto()
    NO_ROUTE = auto()
    PLANNER_FAILED = auto()


class StopReason(NamedTuple):
    """The text is a clause that follows "because"."""

    cause: StopCause
    text: str

    @property
    def is_silence(self) -> bool:
        """Whether the robot waits to hear from others."""
        return self.cause in (StopCause.UNCONFIRMED, StopCause.SILENT_PEER, StopCause.UNHEARD_PEER)
