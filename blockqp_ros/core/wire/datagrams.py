"""A message of any size as packets on a link, and the clock of what happens at their arrival."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from .links import Link, LinkModel

_HEADERS = 140
"""The bytes that UDP and Fast DDS add to a message."""
_FRAGMENT = 1480
"""The bytes that an IP packet carries, with an MTU of 1500."""
_LARGEST = 65_500 - _HEADERS
"""Fast DDS cuts a longer message into several datagrams."""
ONE_PACKET = _FRAGMENT - _HEADERS
"""The largest message that is not cut into fragments."""


class Scheduled(NamedTuple):
    """Waits on a link beside its messages. When it is due, ``action`` is called with its time."""

    time: float
    action: Callable[[float], None]


def schedule(link: Link[Any], time: float, action: Callable[[float], None]) -> None:
    """Have the action called at this time, in order with all that the link carries."""
    link.hold(Scheduled(time, action), time)


def datagram_sizes(size: int) -> list[int]:
    """The parts of a message that a reliable writer can send again singly."""
    whole, rest = divmod(size, _LARGEST)
    return [_LARGEST] * whole + [rest] * (rest > 0 or not whole)


def delays(link: Link[Any], size: int, now: float) -> list[float]:
    """The delay of each copy of a message that arrives. It waits for the last of its fragments."""
    if size <= ONE_PACKET:
        return link.fate(now)
    fates = [link.fate(now) for _ in range(_packets(size))]
    return [max(map(min, fates))] if all(fates) else []


def share_whole(model: LinkModel, size: int) -> float:
    """Of the messages whose first packet arrives, the share that arrives whole."""
    packets = _packets(size)
    share = (1 - model.chance_of_loss(after_loss=False)) ** (packets - 1)
    if model.trace and (first := model.trace.share_passing(1)):
        share *= model.trace.share_passing(packets) / first
    return share


def transmit(link: Link[Any], size: int, now: float, on_arrival: Callable[[float], None]) -> None:
    """Send so many bytes over the link."""
    for delay in delays(link, size, now):
        schedule(link, now + delay, on_arrival)


def _packets(size: int) -> int:
    return sum(-(-(part + _HEADERS) // _FRAGMENT) for part in datagram_sizes(size))
