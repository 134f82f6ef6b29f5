"""Numbers that are in memory already: lists from YAML, and the user's own arrays and frames."""

from __future__ import annotations

import math
from collections.abc import Iterable, KeysView, Mapping, Set
from typing import Any

import numpy as np
from scipy import sparse

from ....core.errors import InputError
from ....core.linalg import Vector
from ..labels import LabelledMatrix
from ..text import parse_number

_NULL = ("null", "Null", "NULL", "None")


def is_null(value: Any) -> bool:
    """Whether this is None, as Python or YAML write it."""
    return value is None or (isinstance(value, str) and value in _NULL)


def is_list(value: Any) -> bool:
    """Whether this holds items in an order of the user's making, as a range or a Series does."""
    if isinstance(value, str | bytes | Mapping) or sparse.issparse(value):
        return False
    if isinstance(value, Set):
        return isinstance(value, KeysView)
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def read_object(value: Any, null: float | None = None) -> LabelledMatrix:
    """The numbers of an object, with NaN for a masked or missing one.

    Args:
        null: What None stands for, if it is allowed.
    """
    if sparse.issparse(value):
        return LabelledMatrix(_real(value))
    if not hasattr(value, "__array__"):
        return LabelledMatrix(_from_lists(value, null))
    array = np.asarray(value)
    numbers = _from_lists(array, null) if array.dtype.kind in "OU" else _real(array)
    if np.ma.isMaskedArray(value):
        numbers[np.ma.getmaskarray(value)] = math.nan
    return LabelledMatrix(numbers, labels_of(value, "index"), labels_of(value, "columns"))


def labels_of(value: Any, axis: str) -> list[str]:
    """The ``index`` or ``columns`` of a pandas object, as text. Other objects have none."""
    labels = getattr(value, axis, None)
    return [str(label).strip() for label in labels] if isinstance(labels, Iterable) else []


def _real(array: Any) -> Any:
    if array.dtype.kind not in "biuf":
        raise InputError(f"it holds {array.dtype} values", "Give real numbers.")
    return array.astype(float)


def _from_lists(value: Any, null: float | None) -> Vector:
    def convert(item: Any, depth: int) -> Any:
        if isinstance(item, np.matrix):  # whose rows are matrices again
            item = np.asarray(item).squeeze()
        if isinstance(item, str) or not is_list(item):
            return _number(item, null)
        if depth == 2:
            raise InputError("its rows differ in length or depth", "Give a list of equal rows.")
        if labels_of(item, "index"):
            raise InputError("it is a list of labelled rows", "Join them in one DataFrame.")
        return [convert(inner, depth + 1) for inner in item]

    rows = convert(value, 0)
    if isinstance(rows, list) and len({len(r) if isinstance(r, list) else -1 for r in rows}) > 1:
        raise InputError("its rows differ in length or depth", "Give a list of equal rows.")
    return np.array(rows, dtype=float)


def _number(item: Any, null: float | None) -> float:
    if (number := parse_number(str(item))) is not None:
        return number
    if is_null(item):
        return math.nan if null is None else null
    if item is np.ma.masked or repr(item) == "<NA>":
        return math.nan
    if not isinstance(item, str | bytes | bool | np.bool_ | np.complexfloating):
        try:
            return float(item)  # such as a Fraction
        except (TypeError, ValueError, OverflowError):
            pass
    remedy = "Part the numbers with commas. No bound is -inf or inf."
    raise InputError(f"{repr(item)[:40]} is not a number", remedy)
