"""The message in which a robot tells its teammates where it is, and what it knows of them.

It is one array of numbers: the pose with its header, which is all that a sender must give, then the
sender's state and the lengths of five lists, and then those lists. Its directions, if it gives any,
follow with their count. Times are on the sender's clock.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...core.errors import MessageError
from ...core.linalg import Vector
from ...core.wire.messages import require_finite
from ..maps.capsules import Points, to_complex, to_rows

NEVER = -1e9
"""A time long past that is still a finite number."""
NO_SLOT = -1
NO_PLAN = np.zeros((0, 2))

_POSE, _LISTS = 8, 21
"""Where the pose ends, and where the lists begin."""
_WIDTHS = 2, 2, 2, 7, 2
_NO_LISTS = (0,) * len(_WIDTHS)


class PeerPosition(NamedTuple):
    """The newest position of a robot that the sender knows."""

    robot: int
    session: int
    sequence: int
    time: float
    """The position was measured no earlier than this."""
    x: float
    y: float
    parked_until: float = NEVER
    """Until then the robot is sure to stay within its leash of this position."""


class GoalState(NamedTuple):
    """The goal as the sender knows it."""

    elapsed: float = NEVER
    """Seconds since the goal set out."""
    number: int = 0
    """Counts the poses that have replaced the path. The latest of them follows."""
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0


class Claim(NamedTuple):
    """A route that the others should clear. The lower ticket, and then the lower depth, wins."""

    ticket: int
    depth: int
    """0 for the ticket's holder, 1 for a robot that gives way to it, 2 for one that gives way to
    that, and so on. It is −1 for one that needs the holder to back out first."""
    path: Points


class Beacon(NamedTuple):
    """What a robot tells all the others, in the order of the wire."""

    team: int
    robot: int
    session: int
    sequence: int
    time: float
    """When the pose was measured."""
    x: float
    y: float
    yaw: float
    asking: int = 0
    """How many positions it wants relayed in each beacon that it hears."""
    withdrawn: bool = False
    """Whether it has long been unable to move, so that the team should go on without it."""
    slot: int = NO_SLOT
    goal: GoalState = GoalState()
    plan: Vector = NO_PLAN
    """Its waypoints, if it negotiates them."""
    receipts: Mapping[int, int] = {}
    """For each robot that it is a witness of, the ``stamp`` of the newest pose that it confirms."""
    pledges: Mapping[int, int] = {}
    """The same for those that are silent. For a while it will confirm no newer pose of theirs."""
    relays: tuple[PeerPosition, ...] = ()
    claim: Claim | None = None
    """The route that it wants cleared. On the wire its ticket and depth precede its points."""
    directions: Mapping[int, complex] = {}
    """The spot that it sends each robot to, while it directs a reshuffle."""

    def encode(self) -> Vector:
        """The numbers for the wire."""
        spots = [(robot, spot.real, spot.imag) for robot, spot in self.directions.items()]
        tail = (len(spots), *chain(*spots)) if spots else ()
        if not (len(self.plan) or self.receipts or self.pledges or self.relays or self.claim):
            return np.array(self[:11] + self.goal + _NO_LISTS + tail, dtype=float)
        claim = [self.claim[:2], *to_rows(self.claim.path).tolist()] if self.claim else []
        lengths = map(len, [self.plan, self.receipts, self.pledges, self.relays, claim])
        lists = chain(*self.receipts.items(), *self.pledges.items(), *self.relays, *claim)
        numbers = [*self[:11], *self.goal, *lengths, *self.plan.ravel().tolist(), *lists]
        return np.array([*numbers, *tail], dtype=float)

    @classmethod
    def decode(cls, data: Vector, team: int, robots: int) -> Beacon:
        """Read a message, which may have further numbers at its end.

        Raises:
            MessageError: It must be dropped.
        """
        if len(data) < _POSE:
            raise MessageError("wrong_size", f"{len(data)} numbers are too few for a pose")
        require_finite(data)
        numbers = data.tolist()
        if numbers[0] != team:
            raise MessageError("other_team", "the sender is in another scenario")
        robot, session, sequence = _header(numbers[1:4], robots)
        time, east, north, heading = numbers[4:_POSE]
        pose = team, robot, session, sequence, time, east, north, heading
        if len(numbers) < _LISTS:
            return cls(*pose)

        asking, withdrawn, slot, elapsed, number, x, y, yaw = numbers[_POSE : _LISTS - 5]
        state = int(asking), bool(withdrawn), int(slot), GoalState(elapsed, int(number), x, y, yaw)
        if not NO_SLOT <= slot < robots:
            raise MessageError("malformed", "its slot is out of range")
        if not any(numbers[_LISTS - 5 :]):
            return cls(*pose, *state)
        ends = [_LISTS]
        for length, width in zip(_whole(numbers[_LISTS - 5 : _LISTS]), _WIDTHS, strict=True):
            ends.append(ends[-1] + length * width)
        if ends[-1] > len(numbers):
            raise MessageError("malformed", "its lists are cut short")
        return cls(
            *pose,
            *state,
            data[ends[0] : ends[1]].reshape(-1, 2),
            _stamps(numbers[ends[1] : ends[2]]),
            _stamps(numbers[ends[2] : ends[3]]),
            tuple(
                PeerPosition(*_header(numbers[k : k + 3], robots), *numbers[k + 3 : k + 7])
                for k in range(ends[3], ends[4], 7)
            ),
            _claim(numbers[ends[4] : ends[5]]),
            _directions(numbers[ends[5] :]),
        )


def stamp(pose: Beacon | PeerPosition) -> int:
    """One number that names a pose. A robot's sessions lie far more apart than it sends poses."""
    return pose.session + pose.sequence


def _header(numbers: list[float], robots: int) -> tuple[int, int, int]:
    robot, session, sequence = _whole(numbers)
    if robot >= robots:
        raise MessageError("malformed", "it speaks of a robot that is not in the team")
    return robot, session, sequence


def _claim(numbers: list[float]) -> Claim | None:
    if len(numbers) < 4:
        return None
    if max(map(abs, numbers)) > 1e9:
        raise MessageError("malformed", "its claim is out of range")
    return Claim(int(numbers[0]), int(numbers[1]), to_complex(numbers[2:]))


def _directions(numbers: list[float]) -> dict[int, complex]:
    """Numbers that are no list of directions are those of some other sender, and are ignored."""
    count, *rest = numbers or [0]
    if not 1 <= count <= len(rest) // 3:
        return {}
    rows = np.reshape(rest[: 3 * int(count)], (-1, 3))
    return {int(k): complex(x, y) for k, x, y in rows.tolist()} if abs(rows).max() < 1e9 else {}


def _stamps(numbers: list[float]) -> dict[int, int]:
    return dict(zip(map(int, numbers[::2]), map(int, numbers[1::2]), strict=True))


def _whole(numbers: list[float]) -> list[int]:
    whole = list(map(int, numbers))
    if whole != numbers or min(whole) < 0:
        raise MessageError("malformed", "the header is not that of a pose")
    return whole
