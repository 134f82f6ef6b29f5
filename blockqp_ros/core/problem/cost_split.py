"""Writes a semidefinite Q as ``B + FᵀF``, where B is block diagonal and semidefinite too.

Each agent keeps its block of B as its own cost. Each row f of F is a soft coupling that costs
``½(fᵀx)²``, among the agents whose variables it touches.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..blocks import Blocks
from ..linalg import Matrix, Vector, diagonal_roots, row_sums, semidefinite, shifted

_SLACK = 1e-12
"""Of a diagonal entry: what rounding may leave of a remainder that should be zero."""


class CostSplit(NamedTuple):
    """The two terms, and how they were found."""

    own: Matrix
    """B."""
    shared: Matrix
    """F."""
    errors: Vector
    """The row sums of ``|Q − B − FᵀF|``."""
    by_cholesky: bool
    """Whether F may link agents that Q does not."""


def split_cost(Q: Matrix, blocks: Blocks) -> CostSplit:
    """Split pair by pair, as suits formations. If what remains is not convex, use Cholesky."""
    root = _roots(Q)
    shrink = sparse.diags(1 / root)

    shared = _pair_factors(Q, blocks)
    own = blocks.diagonal_part(Q - shared.T @ shared)
    lost = abs(shrink @ (Q - own - shared.T @ shared) @ shrink).max()
    by_cholesky = bool(lost > _SLACK) or not semidefinite(own, root, _SLACK)
    if by_cholesky:
        factor = (_cholesky(shrink @ Q @ shrink) @ sparse.diags(root)).tocsr()
        local = blocks.touched(factor).getnnz(axis=1) <= 1
        own, shared = (factor[local].T @ factor[local]).tocsr(), factor[~local]
    own = ((own + own.T) / 2).tocsr()
    return CostSplit(own, shared, row_sums(abs(Q - own - shared.T @ shared)), by_cholesky)


def _roots(Q: Matrix) -> Vector:
    """Each variable's own scale, however small, unless Q is convex only beside the large ones."""
    floored, diagonal = diagonal_roots(Q), Q.diagonal()
    own = np.where(diagonal > 0, np.sqrt(abs(diagonal)), floored)
    return own if (own == floored).all() or semidefinite(Q, own, _SLACK) else floored


def _pair_factors(Q: Matrix, blocks: Blocks) -> Matrix:
    """A row ``√σ·(u, v)`` for each singular triple of each Qᵢⱼ with i < j."""
    entries, owners = Q.tocoo(), blocks.owners
    above = np.flatnonzero(owners[entries.row] < owners[entries.col])
    pairs = owners[entries.row[above]].astype(np.int64) * len(blocks) + owners[entries.col[above]]
    order = np.argsort(pairs, kind="stable")
    starts = np.flatnonzero(np.diff(pairs[order], prepend=-1, append=-1))

    values, columns, lengths = [np.zeros(0)], [np.zeros(0, np.intp)], [0]
    for start, end in pairwise(starts.tolist()):
        pair = above[order[start:end]]
        left, down = np.unique(entries.row[pair], return_inverse=True)
        right, across = np.unique(entries.col[pair], return_inverse=True)
        if len(left) == len(right) == len(pair):  # one entry in each row and column: keep it sparse
            size = np.sqrt(abs(entries.data[pair]))
            rows = np.column_stack([size, size * np.sign(entries.data[pair])])
            places = np.column_stack([entries.row[pair], entries.col[pair]])
        else:
            block = np.zeros((len(left), len(right)))
            block[down, across] = entries.data[pair]
            rows = _singular_rows(block)
            places = np.tile(np.concatenate([left, right]), (len(rows), 1))
        values.append(rows.ravel())
        columns.append(places.ravel())
        lengths += [rows.shape[1]] * len(rows)
    data = np.concatenate(values), np.concatenate(columns), np.cumsum(lengths)
    factors = sparse.csr_matrix(data, (len(lengths) - 1, Q.shape[0]))
    factors.eliminate_zeros()
    return factors


def _singular_rows(block: Vector) -> Vector:
    left, values, right = np.linalg.svd(block, full_matrices=False)
    kept = values > 1e-15 * values[0]
    return np.asarray(np.sqrt(values[kept, None]) * np.hstack([left.T[kept], right[kept]]))


def _cholesky(scaled: Matrix) -> Matrix:
    """A sparse R with ``RᵀR`` all but equal to a semidefinite matrix whose diagonal is 1 or 0.

    The least shift that lets it factorise stands in for pivoting. A singular direction then leaves
    a row of about that shift's root, which is dropped.
    """
    from scipy.sparse.linalg import splu

    for shift in 10.0 ** np.arange(-15, -5):
        try:
            factors = splu(
                sparse.csc_matrix(shifted(scaled, shift)),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            continue
        pivots = factors.U.diagonal()
        if (factors.perm_r == factors.perm_c).all() and (pivots > 0).all():
            root = (sparse.diags(np.sqrt(pivots)) @ factors.L.T).tocsr()[:, factors.perm_c]
            return root[row_sums(root.multiply(root)) > 1e3 * shift]
    raise np.linalg.LinAlgError("the matrix is not positive semidefinite")
