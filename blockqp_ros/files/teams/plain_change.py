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
from ...core.linalg import Mask, Vector, largest
from ...core.problem.constraints import NO_BOUND, LinearConstraints
from ...core.problem.part import CouplingTerm, Subproblem, require_small
from ...core.problem.sets import Box
from ...core.theory.input_checks import require_convex, require_possible
from ..reading.schema import Name

_NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64, np.int32})
_DTYPES = frozenset(map(np.dtype, _NUMBERS))
_FLOAT = np.dtype(float)
_DEFAULTS = np.array([[-math.inf], [math.inf], [math.inf], [0.0]])
"""Of a row's lower, upper, weight and offset."""
_PART_KEYS = frozenset({"Q", "r", "lower", "upper", "constraints", "couplings"})
_ROW_KEYS = frozenset({"A", "lower", "upper"})
_COUPLING_KEYS = frozenset({*_ROW_KEYS, "weight", "offset", "needs", "parties"})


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
        return _finite(_shaped(given, size).copy())
    except _NotPlainError:
        return None


def _changed(part: Subproblem, changes: Mapping[str, Any]) -> Subproblem:
    _require(changes.keys() <= _PART_KEYS)
    size = len(part.r)
    fields: dict[str, Any] = {}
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
    _require_all(abs(Q - Q.T) <= 1e-14 * abs(Q))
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
    for name, keys, span in zip(_names([*stated]), stated.values(), spans, strict=True):
        needs = _names(keys["needs"]) if "needs" in keys else ()
        parties = _names(keys["parties"]) if "parties" in keys else ()
        _require(not parties or part.name in parties)
        sides[name] = CouplingTerm(coupled.rows[span], coupled.offset[span], needs, parties)
    return sides, coupled if list(sides) == list(stated) else None


def _stacked(
    pieces: Collection[Any], allowed: frozenset[str], size: int
) -> tuple[CouplingTerm, list[slice]]:
    """The rows of all pieces, and where each piece stands. Together they are checked sooner."""
    matrices, spans, count = [], [], 0
    for keys in pieces:
        _require(
            type(keys) is dict and allowed >= keys.keys() and ("lower" in keys or "upper" in keys)
        )
        A = _array(keys.get("A"), dimensions=2)
        _require(A.shape[1] == size and len(A))
        matrices.append(A)
        spans.append(slice(count, count := count + len(A)))
    require_small("", size, count)
    table = _DEFAULTS.repeat(count, axis=1)
    lower, upper, weight, offset = table[0], table[1], table[2], table[3]
    columns = ("lower", lower), ("upper", upper), ("weight", weight), ("offset", offset)
    for keys, span in zip(pieces, spans, strict=True):
        shape = (span.stop - span.start,)
        for key, column in columns:
            if key in keys:
                column[span] = _number_or_array(keys[key], shape)
    _require_sound(table)
    _require_all((lower <= upper) & (weight > 1e-50))
    rows = LinearConstraints(_finite(np.concatenate(matrices)), lower, upper, weight)
    return CouplingTerm(rows, offset), spans


def _names(given: Any) -> tuple[str, ...]:
    _require(type(given) in (list, tuple))
    try:
        return _read_names(*given)
    except TypeError:  # it cannot be hashed
        raise _NotPlainError from None


@lru_cache(maxsize=1024)
def _read_names(*given: Any) -> tuple[str, ...]:
    return tuple(Name().read(name, "") for name in given)


def _vector(given: Any, size: int) -> Vector:
    vector = np.empty(size)
    vector[:] = _number_or_array(given, (size,))
    return vector


def _number_or_array(given: Any, shape: tuple[int]) -> Any:
    usual = type(given) is np.ndarray and given.dtype is _FLOAT and given.shape == shape
    return given if usual or _is_number(given) else _shaped(given, *shape)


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
    numbers = np.ascontiguousarray(numbers, float)
    _require(largest(abs(numbers)) < NO_BOUND)
    return numbers


def _require_sound(table: Vector) -> None:
    """Nothing is huge, but for the infinities of ``_DEFAULTS``, in whose order the lines are."""
    _require_all((abs(table) < NO_BOUND) | (table == _DEFAULTS[: len(table)]))


def _require_all(conditions: Mask) -> None:
    _require(np.count_nonzero(conditions) == conditions.size)


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlainError
