"""The message that carries a robot's broadcast to the whole team."""

from __future__ import annotations

from typing import NamedTuple

from ..linalg import Vector

MOST_VALUES = 1000


class Bulletin(NamedTuple):
    """One sending of a robot's newest values, or its farewell. On the wire it is JSON."""

    robot: str
    session: int
    sequence: int
    values: Vector
    held: float = 0.0
    """The seconds for which the sender has had these values, which is 0 unless it repeats them."""
    farewell: bool = False
