"""What a robot says on the topic of each of its couplings, so that the other parties find it."""

from __future__ import annotations

from typing import NamedTuple


class Announcement(NamedTuple):
    """One robot declares one coupling, or says that it has left. On the wire it is JSON."""

    robot: str
    session: int
    coupling: str
    farewell: bool = False
