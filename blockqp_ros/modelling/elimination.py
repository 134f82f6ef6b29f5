"""Removes the variables that CVXPY adds and defines by equalities, as for each ``sum_squares``.

A sparse solver does not mind them, but a robot's QP is dense. Which ones go depends only on where
the entries are, so the block keeps its size and meaning whatever the parameters do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..core.linalg import Indices, Vector
from .reduction import Reduction


class DenseQp(NamedTuple):
    """``min ½xᵀQx + rᵀx``, where ``Ax + b`` is zero in the first rows and at least zero below."""

    Q: Vector
    r: Vector
    A: Vector
    b: Vector
    equalities: int


class Elimination:
    """Writes CVXPY's z as ``Tx + c``. The model's own variables all stay, and come first in x."""

    def __init__(self, reduction: Reduction) -> None:
        self._reduction = reduction
        self._structures = self._matrices = self._versions = 0

    def qp(self) -> DenseQp:
        """For the parameters' present values. What has not changed is the same object."""
        reduction = self._reduction
        reduction.refresh()
        if self._structures != reduction.structures:
            self._choose()
        if self._matrices != reduction.matrices:
            self._substitute()
        if self._versions != reduction.versions:
            b, q = reduction.b.dense()[:, 0], reduction.q.dense()[0]
            r, rest = q[self._kept], b[self._rest]
            if len(self._gone):
                c = -self._factors.solve(b[self._defining])
                r, rest = q @ self._T + c @ self._PT_gone, rest + self._A_gone @ c
            equalities = reduction.equalities - len(self._gone)
            self._qp = DenseQp(self._Q, r, self._A, rest, equalities)
            self._versions = reduction.versions
        return self._qp

    def _choose(self) -> None:
        reduction = self._reduction
        self._defining, self._gone = _pivots(reduction)
        height, width = reduction.A.shape
        added = np.setdiff1d(np.arange(width), np.concatenate([reduction.own, self._gone]))
        self._kept = np.concatenate([reduction.own, added])
        self._rest = np.setdiff1d(np.arange(height), self._defining)
        self._structures = reduction.structures

    def _substitute(self) -> None:
        reduction, kept, gone = self._reduction, self._kept, self._gone
        if len(gone):
            A = reduction.A.sparse()
            defining, rest = A[self._defining], A[self._rest]
            self._factors = splu(sparse.csc_matrix(defining[:, gone]))
            self._T = T = np.zeros((A.shape[1], len(kept)))
            T[kept, np.arange(len(kept))] = 1
            T[gone] = -self._factors.solve(defining[:, kept].toarray())
            PT = reduction.P.sparse() @ T
            Q, self._A, self._PT_gone, self._A_gone = T.T @ PT, rest @ T, PT[gone], rest[:, gone]
        else:
            Q, self._A = reduction.P.dense()[kept][:, kept], reduction.A.dense()[:, kept]
        self._Q, self._matrices = (Q + Q.T) / 2, reduction.matrices


def _pivots(reduction: Reduction) -> tuple[Indices, Indices]:
    """Equalities, and the added variable that each defines.

    A pivot is a constant that is alone in its row or its column, among the rows and added
    variables that are left. So the pivots' determinant is their product, whatever the parameters.
    """
    A = reduction.A
    height, width = A.shape
    live = (A.rows < reduction.equalities) & ~np.isin(A.columns, reduction.own)
    # A variable that inequalities hold goes last, since its bounds would become dense rows.
    held = np.isin(A.columns, A.columns[A.rows >= reduction.equalities])
    chosen = np.zeros(0, np.intp)
    while True:
        in_row = np.bincount(A.rows[live], minlength=height)[A.rows]
        in_column = np.bincount(A.columns[live], minlength=width)[A.columns]
        fit = live & A.fixed & ((in_row == 1) | (in_column == 1))
        found = np.flatnonzero(fit & ~held if (fit & ~held).any() else fit)
        if not len(found):
            return A.rows[chosen], A.columns[chosen]
        for lines in A.rows, A.columns:
            found = found[np.unique(lines[found], return_index=True)[1]]
        chosen = np.concatenate([chosen, found])
        live &= ~np.isin(A.rows, A.rows[found]) & ~np.isin(A.columns, A.columns[found])
