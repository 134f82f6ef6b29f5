"""The keys ``A``, ``lower`` and ``upper`` of some rows, and matrices as lists of their entries."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ...core.errors import InputError
from ...core.linalg import Matrix, Vector, dense
from ...core.problem.constraints import LinearConstraints
from ..reading.arrays import read_matrix, read_vector
from ..reading.document import Document
from ..reading.labels import LabelOrder
from ..reading.schema import is_mapping

_PLAIN_ENTRIES = 64
"""A matrix of up to so many is written in full."""


def read_rows(
    keys: Mapping[str, Any],
    document: Document,
    key: str,
    size: int,
    order: LabelOrder | None = None,
) -> LinearConstraints:
    """Hard rows on ``size`` variables, with a sparse A. A missing side is no bound."""
    rows, given = LabelOrder(), keys["A"]
    with document.blame(f"{key}.A"):
        if is_mapping(given):
            A = read_entries(given["entries"], document, (given["rows"], size), counted=True)
        else:
            A = read_matrix(given, document, "A", size, row_order=rows, column_order=order)
            A.eliminate_zeros()
        if A.shape[0] and keys.get("lower") is None and keys.get("upper") is None:
            raise InputError("these rows have no bounds", "Add lower, upper or both.", key=key)
    bounds = []
    for side, none in ("lower", -math.inf), ("upper", math.inf):
        with document.blame(f"{key}.{side}"):
            value = keys.get(side)
            bounds.append(
                read_vector(value, document, side, A.shape[0], fill=True, no_bound=none, order=rows)
            )
    constraints = LinearConstraints.hard(A, *bounds)
    with document.blame(f"{key}.{'lower' if 'lower' in keys else 'upper'}"):
        constraints.require_ordered()
    return constraints


def rows_keys(rows: LinearConstraints) -> dict[str, Any]:
    """The keys that ``read_rows`` turns into these rows."""
    return {
        "A": matrix_keys(rows.A),
        "lower": number_or_list(rows.lower),
        "upper": number_or_list(rows.upper),
    }


def read_entries(
    value: Any, document: Document, shape: tuple[int, int], *, counted: bool = False
) -> Matrix:
    """A sparse matrix from a list of ``[row, column, value]``.

    Args:
        counted: Whether the number of rows is only the file's word, and counts against its limits.
    """
    table = dense(read_matrix(value, document, "entries", 3))
    if counted:
        document.tally.add_rows(shape[0], len(table))
    places = table[:, :2]
    if (places % 1).any() or (places < 0).any() or (places >= shape).any():
        cause = f"these are not entries of a {shape[0]} × {shape[1]} block"
        raise InputError(cause, "Write each as [row, column, value], counted from 0.")
    matrix = sparse.csr_matrix((table[:, 2], tuple(places.T.astype(np.intp))), shape)
    matrix.eliminate_zeros()
    return matrix


def entries(matrix: Matrix) -> list[list[float]]:
    """What ``read_entries`` reads."""
    found = sparse.coo_matrix(matrix)
    columns = found.row.tolist(), found.col.tolist(), found.data.tolist()
    return [list(entry) for entry in zip(*columns, strict=True)]


def matrix_keys(matrix: Vector) -> Any:
    """A dense matrix as rows, or as its entries where that is shorter."""
    if matrix.size <= max(_PLAIN_ENTRIES, 3 * int(np.count_nonzero(matrix))):
        return matrix.tolist()
    return {"rows": len(matrix), "entries": entries(matrix)}


def number_or_list(vector: Vector) -> Any:
    """One number for a vector that repeats it."""
    return float(vector[0]) if len(vector) and (vector == vector[0]).all() else vector.tolist()
