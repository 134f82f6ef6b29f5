"""The arguments of ``update``: a change of a running robot's part, with its guess and its shift."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from ...core.agent.agent import Revision
from ...core.errors import InputError, nearest
from ...core.linalg import Vector
from ...core.problem.part import Subproblem
from ..reading.arrays import read_vector
from ..reading.document import Document
from .part_keys import changed_part
from .plain_change import plain_change, plain_vector


def read_revision(old: Subproblem, changes: Mapping[str, Any], guess: Any, shift: Any) -> Revision:
    """What ``update`` makes of the part in force. The agent sees to it that this is feasible.

    Raises:
        InputError: Some argument is bad.
    """
    part = plain_change(old, changes) or changed_part(old, changes)
    guess = None if guess is None else _read_guess(guess, len(part.r))
    return Revision(part, guess, _read_shift(shift, part))


def _read_guess(guess: Any, size: int) -> Vector:
    if (plain := plain_vector(guess, size)) is not None:
        return plain
    with (document := Document(None)).blame("guess"):
        return read_vector(guess, document, "guess", size)


def _read_shift(shift: Any, part: Subproblem) -> dict[str, int]:
    if not isinstance(shift, Mapping):
        return dict.fromkeys(part.couplings, rows) if (rows := _rows(shift, "shift")) else {}
    if unknown := [name for name in shift if name not in part.couplings]:
        remedy = nearest(str(unknown[0]), part.couplings) if part.couplings else "Leave it out."
        raise InputError(f"{part.name} has no coupling {unknown[0]}", remedy, key="shift")
    return {name: rows for name, given in shift.items() if (rows := _rows(given, f"shift.{name}"))}


def _rows(given: Any, key: str) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or not 0 <= int(given) < 2**31:
        remedy = "Give the number of rows by which the horizon has moved on, such as 1."
        raise InputError(f"{given!r} is no whole number of zero or more", remedy, key=key)
    return int(given)
