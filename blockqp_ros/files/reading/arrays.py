"""Matrices and vectors, from a file, from lists in YAML, or from the user's own arrays."""

from __future__ import annotations

import math
import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...core.errors import InputError
from ...core.linalg import Matrix, Vector, dense
from ...core.problem.constraints import NO_BOUND
from .document import Document
from .formats.detection import read_numbers
from .formats.objects import is_null, read_object
from .formats.wanted import Wanted
from .labels import LabelledMatrix, LabelOrder
from .text import parse_number

_LARGEST = 1e50
"""Products of such numbers, and their squares, stay far from overflow."""


def read_matrix(
    value: Any,
    document: Document,
    name: str,
    columns: int | None = None,
    *,
    row_order: LabelOrder | None = None,
    column_order: LabelOrder | None = None,
) -> Matrix:
    """A sparse matrix of finite numbers.

    Args:
        name: Its key, which picks it from a file of several arrays.
        columns: How many it must have, in any number of rows, even none. By default it is square.
        row_order: Learns the labels of its rows, and of its columns too if it is square.
        column_order: The order that labelled columns are put in, if it is not square.
    """
    wanted = Wanted(name, "square" if columns is None else "columns", columns)
    numbers, row_labels, column_labels = _table(value, document, wanted)
    if numbers.ndim > 2:
        raise InputError(f"it has {numbers.ndim} dimensions", "Give a matrix, as a list of rows.")
    if columns and numbers.shape in ((0,), (0, 0)):
        return sparse.csr_matrix((0, columns))
    if numbers.ndim < 2:
        numbers, row_labels, column_labels = dense(numbers).reshape(1, -1), (), row_labels
    matrix = sparse.coo_matrix(numbers)
    if not wanted.fits(*matrix.shape):
        raise InputError(f"it is {matrix.shape[0]} × {matrix.shape[1]}", f"Give {wanted}.")
    document.tally.add_entries(matrix.nnz)
    if columns is not None:
        document.tally.add_rows(matrix.shape[0], matrix.nnz)
    if (bad := np.flatnonzero(~(abs(matrix.data) <= _LARGEST))).size:
        place = f"row {matrix.row[bad[0]] + 1}, column {matrix.col[bad[0]] + 1}"
        raise _not_finite(place, matrix.data[bad[0]])

    row_order = row_order or LabelOrder()
    row_order.require(row_labels, f"the rows of {name}")
    if columns is None:
        row_order.require(column_labels, f"the columns of {name}")
    elif column_order and (places := column_order.arrange(column_labels, f"the columns of {name}")):
        return matrix.tocsr()[:, places].sorted_indices()
    return matrix.tocsr()


def read_vector(
    value: Any,
    document: Document,
    name: str,
    size: int | None,
    *,
    fill: bool = False,
    no_bound: float | None = None,
    no_bound_from: float = NO_BOUND,
    order: LabelOrder | None = None,
) -> Vector:
    """A row or a column of numbers.

    Args:
        name: Its key, which picks it from a file of several arrays.
        size: The length that it must have, if known.
        fill: Whether one number, written without a list or a file, stands for them all.
        no_bound: -inf for lower bounds and inf for upper ones. None in a list stands for it, as
            does a huge number of that sign. Only bounds may be infinite.
        no_bound_from: The size from which a number is huge. One past 1e50 always is.
        order: The order that labelled entries are put in.
    """
    numbers, rows, columns = _table(value, document, Wanted(name, "vector", size), no_bound)
    if sum(length > 1 for length in numbers.shape) > 1:
        shape = " × ".join(map(str, numbers.shape))
        raise InputError(f"it is a {shape} table, not a vector", "Give one row or one column.")
    vector = dense(numbers).ravel()
    if fill and size is not None and not numbers.ndim:
        vector = np.full(size, vector[0])
    if size not in (None, len(vector)):
        raise InputError(f"it has {len(vector)} entries, not {size}", f"Give {size} numbers.")

    sound = abs(vector) <= _LARGEST
    if no_bound is not None:
        outward = vector * math.copysign(1, no_bound)
        vector = np.where((outward >= no_bound_from) | (outward > _LARGEST), no_bound, vector)
        sound |= np.isinf(vector)
    if not sound.all():
        raise _not_finite(f"entry {np.argmin(sound) + 1}", vector[np.argmin(sound)], no_bound)
    labels = rows if len(rows) == len(vector) else columns
    places = order.arrange(labels, f"the entries of {name}") if order else None
    return vector[places] if places else vector


def _not_finite(place: str, value: float, no_bound: float | None = None) -> InputError:
    remedy = f"Use a finite number, within ±{_LARGEST:g}"
    return InputError(
        f"{place} is nan or missing" if math.isnan(value) else f"{place} is {value:g}",
        f"{remedy}, or {no_bound} for no bound." if no_bound else f"{remedy}.",
    )


def _table(
    value: Any, document: Document, wanted: Wanted, null: float | None = None
) -> LabelledMatrix:
    named = isinstance(value, str) and parse_number(value) is None and not is_null(value)
    if not named and not isinstance(value, os.PathLike):
        return read_object(value, null)
    table = _from_file(os.fspath(value), document, wanted)
    return table._replace(numbers=read_object(table.numbers).numbers)


def _from_file(name: str, document: Document, wanted: Wanted) -> LabelledMatrix:
    if chosen := re.fullmatch(r"(.+\.(?:mat|npz)):(\w+)", name):
        name, wanted = chosen[1], replace(wanted, name=chosen[2], chosen=True)
    path = document.locate(name)
    try:
        return read_numbers(path, wanted)
    except InputError as error:
        place = f"{path}, line {error.line}" if error.line else path
        raise InputError(f"in {place}, {error.cause}", error.remedy) from None
