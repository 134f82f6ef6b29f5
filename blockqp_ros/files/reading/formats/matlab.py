"""MATLAB's level 5 files (``-v6`` and ``-v7``): their numeric arrays and sparse matrices.

SciPy's ``loadmat`` trusts the sizes and type codes in a file, so a damaged one can take all the
memory or crash the interpreter. A file is a list of tagged elements, and an array is an element
that holds such a list: flags, dimensions, name, and then its data.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ....core.errors import InputError
from ....core.linalg import Matrix
from .. import limits
from .packing import damaged, inflate
from .wanted import Wanted

_HEADER = 128
_ARRAY, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_SPARSE, _LAST_NUMERIC = 5, 15
_COMPLEX = 0x800


def read_mat(data: bytes, wanted: Wanted) -> Matrix:
    """The wanted variable."""
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    try:
        names, found = [], None
        for name, parts in _variables(memoryview(data)[_HEADER:], order):
            names.append(name)
            if found is None or name == wanted.name:
                found = parts
        wanted.choose(names)
        assert found is not None
        return _matrix(*found)
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, TypeError, OverflowError, struct.error) as error:
        raise damaged(error) from None


def _variables(data: memoryview, order: str) -> Iterator[tuple[str, list[Any]]]:
    """The name and parts of each array of numbers. Cells, structures and text are passed over."""
    unpacked = 0
    for kind, body in _elements(data, order):
        if kind == _COMPRESSED:
            kind, body = next(_elements(memoryview(inflate(bytes(body))), order), (0, body))
            unpacked += len(body)
            limits.require_within(unpacked, limits.FILE_BYTES, "bytes after decompression")
        if kind != _ARRAY or not body:
            continue
        if _SPARSE <= struct.unpack_from(f"{order}I", body, 8)[0] & 0xFF <= _LAST_NUMERIC:
            flags, shape, name, *rest = (
                np.frombuffer(part, order + _TYPES[code]) for code, part in _elements(body, order)
            )
            yield name.tobytes().decode("ascii"), [int(flags[0]), shape.tolist(), *rest]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share the tag's eight
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if length > len(data) - at - 8:
            raise ValueError("it ends too early")
        yield kind, data[at + 8 : at + 8 + length]
        at += 8 + length + (0 if kind == _COMPRESSED else -length % 8)


def _matrix(flags: int, shape: list[int], *parts: Any) -> Matrix:
    if flags & _COMPLEX:
        raise InputError("it holds complex values", "Give real numbers.")
    limits.require_shape(shape, dense=flags & 0xFF != _SPARSE)
    if flags & 0xFF != _SPARSE:
        return parts[0].reshape(shape, order="F")
    rows, starts, values = parts
    counts = np.diff(starts.astype(np.int64))
    if len(counts) != shape[1] or starts[0] or (counts < 0).any() or starts[-1] > len(rows):
        raise ValueError("its columns are out of order")
    columns = np.repeat(np.arange(shape[1]), counts)
    places = rows[: len(columns)].astype(np.int64), columns
    return sparse.coo_matrix((values[: len(columns)].astype(float), places), tuple(shape))
