"""An agent is one robot's solver: a state machine that ROS nodes and the simulator both drive.

Messages go in through ``receive`` and ``hear``, and ``step`` and ``announcements`` hand some back.
None of them waits, and a step uses whatever is on board, however old. The caller supplies the time,
in seconds since this agent started.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from typing import ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..errors import InputError, MessageError
from ..linalg import Vector
from ..problem.part import Subproblem
from ..problem.sets import ConvexSet
from ..seeds import stream
from ..theory.settings import IDLE_RANGE, Settings, TeamSettings
from ..theory.tuning import Tuning
from ..wire.announcements import Announcement
from ..wire.messages import Packet, require_finite
from .broadcasting import Broadcaster
from .mailbox import LinkReport, Mailbox, Message
from .report import AgentReport

Encoded: TypeAlias = Packet | bytes
"""A message as it travels. All agents of a team use the same kind."""
Spec = TypeVar("Spec", bound="AgentSpec")

FAREWELLS = 40
"""How often a robot says that it leaves. At 90% loss, one peer in 70 misses them all."""
_FRAMING = 16
"""The bytes that DDS serialises around an array of bytes."""


def wire_size(data: Encoded) -> int:
    """A message's length in bytes, as DDS serialises it."""
    return data.size if isinstance(data, Packet) else len(data) + _FRAMING


class Revision(NamedTuple):
    """A robot's new part, and what it knows of how that follows from the last."""

    part: Subproblem
    guess: Vector | None
    shift: Mapping[str, int]
    """By how many rows each coupling has moved on. It lists none that has not."""


class AgentSpec(ABC):
    """All that an agent starts from, and all that its robot's file holds. It is never changed."""

    settings: Settings
    team_settings: TeamSettings
    has_stepsize: ClassVar[bool]
    untuned_update: ClassVar[str]
    """An update that its teammates can run too, and that needs no tuning."""
    fixed_links: ClassVar[bool]
    """Whether its agent listens to the same robots all its life."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The agent's name."""

    @property
    @abstractmethod
    def peers(self) -> list[str]:
        """The other robots that it names."""

    @property
    @abstractmethod
    def cut_from(self) -> tuple[int, int] | None:
        """The fingerprint and the size of the team whose problem it was cut from, if it was."""

    @abstractmethod
    def start(self, session: int = 0) -> Agent:
        """A new agent. The session differs from those of its earlier lives, and is best larger."""

    def with_settings(self: Spec, settings: Settings) -> Spec:
        """A copy with other settings."""
        spec = copy(self)
        vars(spec)["settings"] = settings
        return spec


class Agent(ABC):
    """What any agent offers. The defaults suit one whose peers are fixed, and that has no part."""

    encoding: ClassVar[type[Encoded]]
    """What ``step`` gives and ``receive`` takes."""
    bytes_per_reported: ClassVar[float] = 0
    """While busy, it sends so many bytes to its peers for each byte of its reports. 0: no limit."""

    def __init__(self, spec: AgentSpec, session: int, team: int) -> None:
        self.spec, self.name, self.session = spec, spec.name, session
        self.team = team
        """The fingerprint that the team's messages carry."""
        self.steps = self.messages = self.bytes = 0
        self.diverged = False
        """Whether the last step left the range of numbers, and was not taken."""
        seed, known = spec.team_settings.seed, spec.peers if spec.fixed_links else ()
        self._mailbox = Mailbox(spec.name, spec.settings, seed, self._on_news, known)
        self.broadcaster = Broadcaster(spec.name, session, spec.settings, seed)
        self._chance = stream(seed, "compute", spec.name)
        self._reports = self._rejected_terms = 0

    # The solve

    @property
    @abstractmethod
    def x(self) -> Vector:
        """The robot's block."""

    @property
    @abstractmethod
    def epoch(self) -> int:
        """Grows whenever the problem changes."""

    @property
    @abstractmethod
    def tuning(self) -> Tuning:
        """The update and the rules that the agent chose."""

    @property
    @abstractmethod
    def quiet(self) -> bool:
        """Whether the agent has settled, and sends only its heartbeat."""

    @property
    @abstractmethod
    def residual(self) -> float:
        """How far the block is from optimal, by the values on board."""

    @property
    def confirmed_residual(self) -> float:
        """The residual for a robot that acts on its block."""
        return self.residual

    @property
    def error_bound(self) -> float:
        """At least the block's distance from its optimum; infinite if the agent cannot tell."""
        return math.inf

    @property
    def own_multipliers(self) -> Vector:
        """Those of the robot's own constraints."""
        return np.zeros(0)

    @property
    def coupling_multipliers(self) -> dict[str, Vector]:
        """Each coupling's multipliers, which are positive at an upper bound."""
        return {}

    @property
    def part(self) -> Subproblem | None:
        """The part in force."""
        return None

    @property
    def has_quota(self) -> bool:
        """Whether it states a quota in any coupling."""
        return bool(self.part and any(term.quota for term in self.part.couplings.values()))

    def safe_block(self, now: float) -> Vector | None:
        """The best block that is sure to keep the shared limits, if there is one."""
        return self.x

    # Messages

    @property
    @abstractmethod
    def linked(self) -> Sequence[str]:
        """The robots whose messages the agent wants, in a fixed order."""

    @property
    def peers(self) -> list[str]:
        """The robots that it solves with."""
        return self.spec.peers

    @property
    def peer_blocks(self) -> dict[str, Vector] | None:
        """The newest block of each peer that has been heard; None if messages carry no blocks."""
        return None

    @property
    def silent(self) -> Collection[str]:
        """The peers that have fallen silent, and whose last word stands."""
        return ()

    @property
    def open_couplings(self) -> Collection[str]:
        """The couplings whose parties find each other by announcements."""
        return ()

    @property
    def may_leave(self) -> bool:
        """Whether the team goes on without this robot, once it has said farewell."""
        return False

    def receive(self, peer: str, data: Encoded, now: float) -> None:
        """Take a message from one of the ``linked`` robots. That of any other is ignored.

        Raises:
            MessageError: It was dropped and counted.
        """
        try:
            message = self._decode(peer, data)
        except MessageError as error:
            self._mailbox.count_dropped(peer, error)
            raise
        if message is not None:
            self._mailbox.receive(peer, message, now, wire_size(data))

    def hear(self, announcement: Announcement, now: float) -> None:
        """Take an announcement from the topic of one of the agent's couplings."""
        if announcement.robot != self.name:
            self._mailbox.receive(announcement.robot, announcement, now)

    def note_overflow(self, peer: str) -> None:
        """This peer's queue was full, so what is missing before its next message is no loss."""
        self._mailbox.note_overflow(peer)

    @abstractmethod
    def step(self, now: float) -> Encoded | None:
        """Update the block, unless chance skips that, and return any message for the peers."""

    def announcements(self, now: float) -> list[Announcement]:
        """What to publish on the couplings' topics after a step. Mostly that is nothing."""
        return []

    def farewell(self) -> tuple[Encoded | None, list[Announcement]]:
        """The message and announcements that say the robot has left. Send ``FAREWELLS`` of each.

        Its reports say so too from then on.
        """
        return None, []

    # Changes

    def set_linear_term(self, r: Vector) -> None:
        """Follow a new rᵢ from the next step on.

        Raises:
            MessageError: It was dropped and counted.
        """
        try:
            require_finite(r, len(self.x))
        except MessageError:
            self._rejected_terms += 1
            raise
        self._follow_linear_term(r)

    @abstractmethod
    def change_set(self, allowed: ConvexSet) -> None:
        """Take this set as the block's only limits, or refuse it with an ``InputError``."""

    def revise(self, edit: Callable[[Subproblem], Revision]) -> None:
        """Go on warm with an edit of the robot's own part, or refuse with an ``InputError``."""
        cause = "this agent has a share of a team's problem, and no part of its own"
        raise InputError(cause, "Use set_linear_term or change_set.")

    def emulate(self, settings: Settings) -> None:
        """Take over the link faults, the QoS and the chance to compute of these settings."""
        self.spec = self.spec.with_settings(self.spec.settings.with_faults_of(settings))
        self._mailbox.emulate(self.spec.settings)
        self.broadcaster.emulate(self.spec.settings)

    def emulates(self, peer: str) -> bool:
        """Whether this peer's messages pass an emulated link."""
        return self._mailbox.emulates(peer)

    def locate(self, distance: Callable[[str], float]) -> None:
        """Let the links' ``range`` follow this function, which gives the metres to a robot."""
        self._mailbox.distance = self.broadcaster.mailbox.distance = distance

    # What it tells monitors and users

    @property
    def traffic(self) -> int:
        """The bytes that it has published, and those of repairs on its emulated links."""
        return self.bytes + self._mailbox.repair_bytes

    @abstractmethod
    def report(self, now: float) -> AgentReport:
        """All that a monitor needs to know of this agent."""

    def link_reports(self, now: float) -> tuple[LinkReport, ...]:
        """How the link from each of the ``linked`` robots fares."""
        return tuple(self._mailbox.report(peer, now) for peer in self.linked)

    @abstractmethod
    def describe(self, rate: float) -> str:
        """Its update at this rate in Hz, and the size of its task, in words."""

    @abstractmethod
    def describe_error(self) -> str:
        """What the agent itself knows of its block's error, in words."""

    def require_guarantee(self) -> None:  # noqa: B027
        """Refuse, with a ``NoGuaranteeError``, rules that are not proved for the problem."""

    def notices(self) -> list[str]:
        """What the user should know, if it lasts."""
        return [IDLE_RANGE] if self.spec.settings.has_range and not self._mailbox.distance else []

    # For subclasses

    @abstractmethod
    def _decode(self, peer: str, data: Encoded) -> Message | None:
        """Read a message, or raise ``MessageError``. None if the sender is not listened to."""

    @abstractmethod
    def _on_news(self, sender: str, message: Message, now: float) -> None:
        """Use what the mailbox passes on, or raise ``MessageError``."""

    @abstractmethod
    def _follow_linear_term(self, r: Vector) -> None:
        """Use a finite rᵢ of the right size, which may be the one in force."""

    def _computes(self) -> bool:
        """Draw whether this step updates the block."""
        chance = self.spec.settings.compute_chance
        return chance == 1 or self._chance.random() < chance
