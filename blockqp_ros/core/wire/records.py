"""Named tuples as JSON, checked against their annotations when they are read."""

from __future__ import annotations

import base64
import json
import math
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from ..errors import MessageError
from ..linalg import Indices, Vector
from .messages import LARGEST, require_finite

Record = TypeVar("Record")

_MOST_BYTES = 256 << 20
"""Of one packed array, once it is unpacked."""


def encode(record: Any, *, compact: bool = False) -> str:
    """The record as JSON, with null for an infinite number.

    Args:
        compact: Whether to leave out the fields that have their default, and to pack each array
            as the Base64 of its deflated little-endian doubles.
    """
    return json.dumps(_plain(record, compact), separators=(",", ":"))


def decode(kind: type[Record], text: str) -> Record:
    """Read a record. Unknown keys are ignored, and those with a default may be missing.

    Raises:
        MessageError: It must be dropped.
    """
    try:
        record: Record = _reader(kind)(json.loads(text))  # type: ignore[arg-type]
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError, zlib.error) as error:
        raise MessageError("malformed", f"not a valid {kind.__name__} ({error!s:.80})") from None
    return record


def _plain(value: Any, compact: bool) -> Any:
    if isinstance(value, float):
        return value if abs(value) <= LARGEST else None
    if isinstance(value, np.ndarray):
        if compact:
            return base64.b64encode(zlib.compress(value.astype("<f8").tobytes(), 1)).decode()
        return value.tolist()
    if not isinstance(value, tuple):
        return value
    if not hasattr(value, "_fields"):
        return [_plain(item, compact) for item in value]
    defaults = getattr(value, "_field_defaults", {}) if compact else {}
    return {
        name: _plain(item, compact)
        for name, item in zip(value._fields, value, strict=True)
        if name not in defaults or not _is_default(item, defaults[name])
    }


def _is_default(value: Any, default: Any) -> bool:
    return value is default if isinstance(value, np.ndarray) else bool(value == default)


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    """A function that checks parsed JSON against an annotation, and builds that type."""
    if hasattr(kind, "_fields"):
        fields = {name: _reader(hint) for name, hint in get_type_hints(kind).items()}
        return lambda value: kind(
            **{
                name: fields[name](item)
                for name, item in _only(dict, value).items()
                if name in fields
            }
        )
    if kind == Vector:
        return _vector
    if kind == Indices:
        return lambda value: np.array([_count(item) for item in _only(list, value)], dtype=np.intp)
    if get_origin(kind) is tuple:
        read = _reader(get_args(kind)[0])
        return lambda value: tuple(map(read, _only(list, value)))
    if get_origin(kind) is dict:
        return lambda value: {_only(str, key): _count(n) for key, n in _only(dict, value).items()}
    if kind is float:
        return _number
    return _count if kind is int else lambda value: _only(kind, value)


def _only(kind: Any, value: Any) -> Any:
    if type(value) is not kind or (kind is str and not value.isprintable()):
        raise TypeError(f"expected {kind.__name__}")
    return value


def _count(value: Any) -> int:
    if not 0 <= _only(int, value) < 2**53:
        raise ValueError("expected a count")
    return int(value)


def _number(value: Any) -> float:
    if value is None:
        return math.inf
    if type(value) not in (int, float) or not abs(value) <= LARGEST:
        raise ValueError("expected a number")
    return float(value)


def _vector(value: Any) -> Vector:
    if isinstance(value, str):
        packed = base64.b64decode(value, validate=True)
        vector = np.frombuffer(zlib.decompressobj().decompress(packed, _MOST_BYTES), "<f8")
    else:
        vector = np.array([_number(item) for item in _only(list, value)])
    require_finite(vector)
    return vector
