"""Matrix Market files, read strictly.

SciPy's ``mmread`` takes the memory that a header asks for, and doubles the couplings of a
symmetric file that lists both triangles.
"""

from __future__ import annotations

import io
from array import array
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ....core.errors import InputError
from ....core.linalg import Matrix, Vector
from .. import limits
from ..text import parse_number

_KINDS = [
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer"),
    ("general", "symmetric"),
]


def read_matrix_market(text: str) -> Matrix:
    """A sparse matrix for the form ``coordinate``, and an array for ``array``."""
    words = text.lstrip()[:200].partition("\n")[0].lower().split()[1:]
    for word, allowed in zip([*words, "", "", "", ""], _KINDS, strict=False):
        if word not in allowed:
            cause = f"its first line says '{word}'" if word else "its first line is too short"
            raise InputError(cause, f"Use {' or '.join(allowed)} there.")
    listed, symmetric = words[1] == "coordinate", words[3] == "symmetric"

    lines = _lines(text)
    number, sizes = next(lines, (1, []))
    if len(sizes) != (3 if listed else 2) or not all(s.isdecimal() and len(s) < 20 for s in sizes):
        remedy = "Write rows, columns and entries." if listed else "Write rows, columns."
        raise InputError("the line of sizes is wrong", remedy, line=number)
    rows, columns, *promised = map(int, sizes)
    limits.require_shape([rows, columns], dense=not listed)
    if symmetric and rows != columns:
        raise InputError(f"a {rows} × {columns} matrix cannot be symmetric", "Use general.")
    full = rows * (rows + 1) // 2 if symmetric else rows * columns
    count = promised[0] if listed else full
    limits.require_within(count, limits.ENTRIES, "entries")

    table = _table(lines, 3 if listed else 1)
    if len(table) != count:
        cause = f"it has {len(table)} entries, and its header promises {count}"
        raise InputError(cause, "Save or copy it again.")
    if listed:
        return _sparse(table, (rows, columns), symmetric)
    if not symmetric:
        return table.reshape(columns, rows).T
    matrix, upper = np.zeros((rows, rows)), np.triu_indices(rows)
    matrix[upper] = matrix.T[upper] = table.ravel()
    return matrix


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(io.StringIO(text), 1):
        if (words := line.split()) and not words[0].startswith("%"):
            yield number, words


def _table(lines: Iterator[tuple[int, list[str]]], width: int) -> Vector:
    values = array("d")
    for number, words in lines:
        row = [value for word in words if (value := parse_number(word)) is not None]
        if len(row) != width or len(words) != width:
            remedy = "Write a row, a column and a value." if width == 3 else "Write one number."
            raise InputError(f"'{' '.join(words)[:40]}' is no entry", remedy, line=number)
        values.extend(row)
    return np.array(values).reshape(-1, width)


def _sparse(table: Vector, shape: tuple[int, int], symmetric: bool) -> Matrix:
    """Repeated entries add up, as they do in the COO matrices that SciPy writes."""
    places = table[:, :2]
    sound = ((places >= 1) & (places <= shape) & (places == np.floor(places))).all(axis=1)
    if not sound.all():
        row, column = places[np.argmin(sound)]
        cause = f"row {row:g}, column {column:g} is outside {shape[0]} × {shape[1]}"
        raise InputError(cause, "Count rows and columns from 1.")
    rows, columns = places.T.astype(np.int64) - 1
    matrix = sparse.coo_matrix((table[:, 2], (rows, columns)), shape)
    if not symmetric:
        return matrix
    apart = rows != columns
    if np.isin((rows * shape[0] + columns)[apart], columns * shape[0] + rows).any():
        cause = "it is marked symmetric, yet lists an entry on both sides of the diagonal"
        raise InputError(cause, "Mark it general, or keep one triangle.")
    return matrix + sparse.coo_matrix((table[apart, 2], (columns[apart], rows[apart])), shape)
