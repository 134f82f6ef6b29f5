"""How each encoding of the agents' messages travels over ROS."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from std_msgs.msg import Float64MultiArray, UInt8MultiArray

from ...core.agent.agent import Encoded
from ...core.wire.messages import Packet
from ..transport import names


class Channel(NamedTuple):
    """A topic below each robot, and its type."""

    topic: str
    kind: Any
    title: str
    """What a log calls one message."""
    write: Callable[[Any, Any], Any]
    """Fills a ROS message with the data, and returns it."""
    read: Callable[[Any], Encoded]


def _write_state(message: Float64MultiArray, packet: Packet) -> Float64MultiArray:
    message.layout.data_offset = packet.offset
    message.data = array("d", packet.data.tobytes())
    return message


def _read_state(message: Float64MultiArray) -> Packet:
    return Packet(np.frombuffer(message.data), message.layout.data_offset)


def _write_shares(message: UInt8MultiArray, data: bytes) -> UInt8MultiArray:
    message.data = array("B", data)
    return message


STATES = Channel(names.STATE, Float64MultiArray, "a state", _write_state, _read_state)
SHARES = Channel(
    names.SHARES, UInt8MultiArray, "the shares", _write_shares, lambda m: bytes(m.data)
)
CHANNELS: dict[type[Encoded], Channel] = {Packet: STATES, bytes: SHARES}
