"""The quick way from the arguments of ``update`` to a part, for a controller's every tick.

It takes only *plain* values: numbers, lists and arrays that have the right shape and are sound. It
words no error. Anything else is left to ``part_keys``, which reads it or says what is wrong.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.linalg import Vector
from ...core.problem.constraints import NO_BOUND, LinearConstraints
from ...core.problem.part import CouplingTerm, Subproblem, require_small
from ...core.problem.sets import Box
from ...core.theory.input_checks import require_convex, require_possible
from ..reading.schema import Name

_NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64, np.int32})
_DTYPES = frozenset(map(np.dtype, _NUMBERS))
_COLUMNS = {"lower": -math.inf, "upper": math.inf, "weight": math.inf, "offset": 0.0}
"""The keys with a number for each row, and what each is if it is left out."""
_DEFAULTS = np.array([*_COLUMNS.values()])[:, None]
_PART_KEYS = frozenset({"Q", "r", "lower", "upper", "constraints", "couplings"})
_ROW_KEYS = frozenset({"A", "lower", "upper"})
_COUPLING_KEYS = frozenset({"A", *_COLUMNS, "needs", "parties"})


class _NotPlainError(Exception):
    """The parser must look at it."""


def plain_change(part: Subproblem, changes: Mapping[str, Any]) -> Subproblem | None:
    """What ``changed_part`` returns, or None. Whether it is feasible is left to the agent."""
    try:
        return _changed(part, changes)
    except (_NotPlainError, InputError):
        return None


def plain_vector(given: Any, size: int) -> Vector | None:
    """A copy of so many finite numbers, or None."""
    try:
        return _finite(_shaped(given, size))
    except _NotPlainError:
        return None


def _changed(part: Subproblem, changes: Mapping[str, Any]) -> Subproblem:
    _require(changes.keys() <= _PART_KEYS)
    size, fields = len(part.r), dict[str, Any]()
    if "Q" in changes:
        fields["Q"] = _hessian(changes["Q"], part.Q)
    if "r" in changes:
        fields["r"] = _finite(_vector(changes["r"], size))
    if "lower" in changes or "upper" in changes:
        _require(not part.ball)
        lower = _vector(changes.get("lower", part.box.lower), size)
        upper = _vector(changes.get("upper", part.box.upper), size)
        _require_sound(np.array([lower, upper]))
        fields["box"] = Box(lower, upper)
    if "constraints" in changes:
        fields["constraints"] = _stacked([changes["constraints"]], _ROW_KEYS, size)[0].rows
        require_possible(fields["constraints"], "")
    coupled = None
    if "couplings" in changes:
        fields["couplings"], coupled = _couplings(changes["couplings"], part)
    part = part.revised(coupled, **fields)
    require_small(part.name, size, len(part.constraints) + len(part.coupled.offset))
    return part


def _hessian(given: Any, old: Vector) -> Vector:
    Q = _finite(_shaped(given, *old.shape))
    if (old == Q).all():
        return old
    _require((abs(Q - Q.T) <= 1e-14 * abs(Q)).all())
    require_convex(Q := (Q + Q.T) / 2, "")
    return Q


def _couplings(given: Any, part: Subproblem) -> tuple[dict[str, CouplingTerm], CouplingTerm | None]:
    """The part's couplings after the change, and all their rows if all were given, in order."""
    _require(type(given) is dict)
    stated = {name: keys for name, keys in given.items() if keys is not None}
    sides = {name: s for name, s in part.couplings.items() if name in stated or name not in given}
    if not stated:
        return sides, None
    coupled, spans = _stacked(stated.values(), _COUPLING_KEYS, len(part.r))
    for (name, keys), span in zip(stated.items(), spans, strict=True):
        needs, parties = _names(keys.get("needs", ())), _names(keys.get("parties", ()))
        _require(type(name) is str and _name(name) and (not parties or part.name in parties))
        sides[name] = CouplingTerm(coupled.rows[span], coupled.offset[span], needs, parties)
    return sides, coupled if list(sides) == list(stated) else None


def _stacked(
    pieces: Collection[Any], allowed: frozenset[str], size: int
) -> tuple[CouplingTerm, list[slice]]:
    """The rows of all pieces, and where each piece stands. Together they are checked sooner."""
    matrices, spans, count = [], [], 0
    for keys in pieces:
        _require(type(keys) is dict and keys.keys() <= allowed)
        _require("lower" in keys or "upper" in keys)
        A = _array(keys.get("A"), dimensions=2)
        _require(A.shape[1] == size and len(A))
        matrices.append(A)
        spans.append(slice(count, count := count + len(A)))
    require_small("", size, count)
    table = _DEFAULTS.repeat(count, axis=1)
    for key, column in zip(_COLUMNS, table, strict=True):
        for keys, span in zip(pieces, spans, strict=True):
            if key in keys:
                column[span] = _number_or_array(keys[key], span.stop - span.start)
    lower, upper, weight, offset = table
    _require_sound(table)
    _require(((lower <= upper) & (weight > 1e-50)).all())
    rows = LinearConstraints(_finite(np.concatenate(matrices)), lower, upper, weight)
    return CouplingTerm(rows, offset), spans


def _names(given: Any) -> tuple[str, ...]:
    _require(type(given) in (list, tuple))
    for name in given:
        _require(type(name) is str and _name(name))
    return tuple(given)


@lru_cache(maxsize=1024)
def _name(given: str) -> str:
    return Name().read(given, "")


def _vector(given: Any, size: int) -> Vector:
    return np.full(size, _number_or_array(given, size), float)


def _number_or_array(given: Any, size: int) -> Any:
    return given if _is_number(given) else _shaped(given, size)


def _array(given: Any, dimensions: int) -> Vector:
    """It may be the user's own array, so it must be copied before it is kept."""
    if type(given) in (list, tuple) and given:
        if _is_number(given[0]):
            _require(all(map(_is_number, given)))
        else:
            _require(dimensions == 2)
            given = [_array(row, dimensions=1) for row in given]
            _require(len({len(row) for row in given}) == 1)
        given = np.array(given, float)
    if type(given) is np.ndarray and given.dtype in _DTYPES and given.ndim == dimensions:
        return given
    raise _NotPlainError


def _shaped(given: Any, *shape: int) -> Vector:
    _require((array := _array(given, len(shape))).shape == shape)
    return array


def _is_number(given: Any) -> bool:
    return type(given) in _NUMBERS and (type(given) is not int or abs(given) < 2**53)


def _finite(numbers: Vector) -> Vector:
    """A copy, in floats."""
    numbers = numbers.astype(float, order="C")
    _require(abs(numbers).max() < NO_BOUND)
    return numbers


def _require_sound(table: Vector) -> None:
    """The first few of ``_COLUMNS`` hold nothing huge, but for the infinity that means none."""
    _require(((abs(table) < NO_BOUND) | (table == _DEFAULTS[: len(table)])).all())


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlainError
