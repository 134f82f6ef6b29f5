"""How far one robot's present block may be to blame for a broken hard row.

Each message of a coupling's host divides the row's bounds among the parties. From the host's
numbers and its own receipted ones, each guest works out its *allowance*: a least and a most share.

* A guest answers for the amount by which its present share is outside its allowance under the
  host's message that it holds.
* The host does not know which message that is, but it is the one in the guest's last receipt, or a
  later one. So it counts each guest with the worst allowance of all those messages, adds its own
  present share, and answers for the amount by which that sum is out of bounds.

The true sum is out of bounds by no more than those amounts together. Each of the n parties reports
n times its own amount over ``1 + |bound|``. So if all report less than ε, the row holds within
``ε(1 + |bound|)``. No clock and no bound on loss or delay enters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..linalg import EPSILON, Vector
from ..problem.constraints import LinearConstraints
from ..problem.part import CouplingTerm, Subproblem
from ..wire.shares import Entry, Role, Shares, Table
from .history import History
from .membership import Peer, Seat

Message = tuple[Shares, Table]


def overdraft(
    part: Subproblem,
    x: Vector,
    seats: Mapping[str, Seat],
    peers: Mapping[str, Peer],
    history: History,
) -> float:
    """The most that the robot answers for in any hard row, be it its own or a coupling's."""
    own, values = part.constraints, part.constraints.A @ x
    worst = _beyond(own, values, values, _rounding(own, x, 0.0))
    for name, side in part.couplings.items():
        if side.has_hard_rows and not (seat := seats[name]).dormant:
            judge = _as_host if Role.HOST in seat.entry.role else _as_guest
            worst = max(worst, judge(side, x, seat, peers, history))
    return worst


def _as_host(
    side: CouplingTerm, x: Vector, seat: Seat, peers: Mapping[str, Peer], history: History
) -> float:
    least = most = side.rows.A @ x + side.offset
    rounding = _rounding(side.rows, x, side.offset)
    for name in seat.sources:
        if not peers[name].table.gives_receipts:
            return 0.0  # A robot of version 0.2 makes no such promise, so the row has none.
        window, allowances = history.since(history.receipt(name)), []
        for sent in window:
            mine, guest = sent.table.places.get(seat.entry.key), sent.held.get(name)
            if mine and mine.entry == seat.entry and guest and _has_rows(guest[1], seat.entry):
                allowances.append(_allowance(side, seat.entry, (sent.as_read, sent.table), guest))
        if not window or len(allowances) < len(window):
            return math.inf
        floors, caps = zip(*allowances, strict=True)
        least, most = least + np.min(floors, axis=0), most + np.max(caps, axis=0)
        rounding = rounding + EPSILON * _finite_size(least, most)
    return (len(seat.sources) + 1) * _beyond(side.rows, least, most, rounding)


def _as_guest(
    side: CouplingTerm, x: Vector, seat: Seat, peers: Mapping[str, Peer], history: History
) -> float:
    (name,) = seat.sources
    host = peers[name]
    if not host.table.gives_receipts:
        return 0.0
    sent, entry = history.find(history.receipt(name)), host.table.places[seat.entry.key].entry
    if sent is None or not _has_rows(sent.table, entry):
        return math.inf
    floor, cap = _allowance(side, entry, (host.shares, host.table), (sent.as_read, sent.table))
    rows, share = side.rows, side.rows.A @ x + side.offset
    rounding = _rounding(rows, x, side.offset)
    return _parties(entry) * _relative(rows, floor - share + rounding, share - cap + rounding)


def _allowance(
    side: CouplingTerm, entry: Entry, host: Message, guest: Message
) -> tuple[Vector, Vector]:
    """The guest's least and most share. Host and guest get the same from the same two messages.

    Room is divided evenly. An excess is divided as the solve divides it, by compliance.
    """
    own, own_compliance = _numbers(guest, entry)
    total, compliance = _numbers(host, entry)
    guests = host[0].totals_at(host[1].places[entry.key]) if entry.wide else (own, own_compliance)
    total, compliance = total + guests[0], compliance + guests[1]
    even = np.full(entry.rows, 1 / _parties(entry))
    cut = np.divide(own_compliance, compliance, out=even.copy(), where=compliance > 0)
    below, above = side.rows.lower - total, side.rows.upper - total
    floor = own + below * np.where(below > 0, cut, even)
    cap = own + above * np.where(above < 0, cut, even)
    return floor, cap


def _has_rows(table: Table, entry: Entry) -> bool:
    return entry.key in table.places and table.places[entry.key].entry.rows == entry.rows


def _numbers(message: Message, entry: Entry) -> tuple[Vector, Vector]:
    shares, table = message
    start = table.places[entry.key].row
    return shares.values[start : start + entry.rows], shares.compliances[start : start + entry.rows]


def _parties(entry: Entry) -> int:
    return max(len(entry.guests), 1) + 1


def _rounding(rows: LinearConstraints, x: Vector, offset: Vector | float) -> Vector:
    terms = np.count_nonzero(rows.A, axis=1) + 2
    return np.asarray(EPSILON * terms * (abs(rows.A) @ abs(x) + abs(offset)))


def _finite_size(least: Vector, most: Vector) -> Vector:
    return np.asarray(np.nan_to_num(abs(np.array([least, most])), posinf=0.0).max(axis=0))


def _beyond(rows: LinearConstraints, least: Vector, most: Vector, rounding: Vector) -> float:
    """How far a sum between these two may be out of bounds."""
    with np.errstate(invalid="ignore"):  # a side without a bound gives ∞ − ∞
        return _relative(rows, rows.lower - least + rounding, most - rows.upper + rounding)


def _relative(rows: LinearConstraints, below: Vector, above: Vector) -> float:
    """The largest of these amounts in a hard row, each over one plus its bound."""
    hard, worst = np.isinf(rows.weight), 0.0
    for amount, bound in (below, rows.lower), (above, rows.upper):
        binding = hard & np.isfinite(bound)
        worst = max(worst, float((amount[binding] / (1 + abs(bound[binding]))).max(initial=0.0)))
    return worst
