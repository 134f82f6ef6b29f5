"""Factorisations, eigenvalues and norms that never make a large sparse matrix dense.

SciPy's solvers are imported where they are used: they would add a third to the memory of an
agent that only takes gradient steps.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = Any
"""A SciPy sparse matrix or a two-dimensional array."""
Solve: TypeAlias = Callable[[Vector], Vector]

EPSILON = float(np.finfo(float).eps)
ROUNDING = 1e-12
"""A computed eigenvalue or norm is trusted to this share of its matrix's norm."""
TINY_SQUARE = 1e-280
"""A smaller sum of squares may have lost terms to underflow."""
FACTORIZED_SIZE = 3000
"""Above this, the factors of a whole team's matrix might fill in."""

_DENSE_EIGENVALUES = 400
_DENSE_PRODUCTS = 64


def norm(vector: Vector) -> float:
    """The 2-norm, without the call overhead of ``numpy.linalg.norm``."""
    square = vector @ vector
    return math.hypot(*vector.tolist()) if square < TINY_SQUARE else math.sqrt(square)


def dense(matrix: Matrix) -> Vector:
    """The matrix as an array."""
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix, dtype=float)


def compact(matrix: Matrix) -> Matrix:
    """The form that multiplies fastest: an array if the matrix is tiny, else sparse rows."""
    rows, columns = matrix.shape
    return dense(matrix) if rows * columns <= _DENSE_PRODUCTS**2 else sparse.csr_matrix(matrix)


def shifted(matrix: Matrix, shift: float) -> Matrix:
    """``matrix + shift·I``, as sparse as the matrix."""
    identity = sparse.identity if sparse.issparse(matrix) else np.identity
    return matrix + shift * identity(matrix.shape[0])


def row_sums(matrix: Matrix) -> Vector:
    """The sum of each row."""
    return np.asarray(matrix.sum(axis=1), dtype=float).ravel()


def factorize_if_cheap(matrix: Matrix) -> Solve | None:
    """None if the matrix is large, or not positive definite."""
    if matrix.shape[0] <= FACTORIZED_SIZE:
        with suppress(np.linalg.LinAlgError):
            return factorize(matrix)
    return None


def factorize(matrix: Matrix) -> Solve:
    """Factorise a symmetric matrix once, for many solves.

    Raises:
        numpy.linalg.LinAlgError: It is not positive definite.
    """
    if matrix.shape[0] <= _DENSE_PRODUCTS:
        root = np.linalg.inv(np.linalg.cholesky(dense(matrix)))
        return lambda right: root.T @ (root @ right)

    from scipy.sparse.linalg import splu

    # With every pivot on the diagonal LU is LDLᵀ, and the pivots have the eigenvalues' signs.
    try:
        factors = splu(
            sparse.csc_matrix(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        raise np.linalg.LinAlgError("the matrix is singular") from error
    if (factors.perm_r != factors.perm_c).any() or not (factors.U.diagonal() > 0).all():
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    solve: Solve = factors.solve
    return solve


def diagonal_roots(matrix: Matrix) -> Vector:
    """The scaling that gives a semidefinite matrix a unit diagonal, where rounding allows."""
    diagonal = matrix.diagonal()
    return np.asarray(np.sqrt(np.maximum(diagonal, 1e-6 * abs(diagonal).max() or 1.0)))


def semidefinite(matrix: Matrix, roots: Vector, slack: float) -> bool:
    """Whether a symmetric matrix, divided by these roots, has no eigenvalue below ``−slack``."""
    shrink = sparse.diags(1 / roots)
    try:
        factorize(shifted(shrink @ matrix @ shrink, slack))
    except np.linalg.LinAlgError:
        return False
    return True


def smallest_eigenvalue(matrix: Matrix) -> float:
    """The smallest eigenvalue of a symmetric matrix; from below, to eight digits, if it is large.

    Lanczos errs on the unsafe side. Here a shift is a lower bound only if the shifted matrix
    factorises, and inverse iteration with those factors brings the upper bound down.
    """
    size = matrix.shape[0]
    if size <= _DENSE_EIGENVALUES:
        return float(np.linalg.eigvalsh(dense(matrix))[0])

    diagonal, sums = matrix.diagonal(), row_sums(abs(matrix))
    low, high = float((diagonal + abs(diagonal) - sums).min()), float(diagonal.min())
    floor = 0.1 * ROUNDING * float(sums.max())
    vector, reach = np.random.default_rng(0).standard_normal(size), 0.5
    while high - low > max(1e-8 * abs(high), floor):
        shift = low + reach * (high - low)
        try:
            solve = factorize(shifted(matrix, -shift))
        except np.linalg.LinAlgError:
            high, reach = shift, 0.3
            continue
        for _ in range(8):
            vector = solve(vector)
            vector /= norm(vector)
        low, high, reach = shift, min(high, float(vector @ (matrix @ vector))), 0.98
    return low


def eigenvalue_floor(matrix: Matrix) -> float:
    """At most the smallest eigenvalue, however the variables are scaled; 0 if not proved positive.

    A computed eigenvalue is good only to a share of the largest. Scaled to a unit diagonal, a
    matrix that is merely stiff has no large one.
    """
    diagonal = matrix.diagonal()
    if not (diagonal > 0).all():
        return 0.0
    scaling = sparse.diags(diagonal**-0.5)
    scaled = scaling @ sparse.csr_matrix(matrix) @ scaling
    least = smallest_eigenvalue(scaled) - ROUNDING * row_sums(abs(scaled)).max()
    return max(0.0, float(least * diagonal.min()))


def largest_eigenvalue(matrix: Matrix) -> float:
    """The largest eigenvalue of a symmetric matrix, from above if it is large."""
    return -smallest_eigenvalue(-matrix)


def spectral_norm(matrix: Matrix) -> float:
    """``‖matrix‖₂`` of a sparse matrix that is not zero, from above if it is large."""
    entries = sparse.coo_matrix(matrix)
    rows = np.unique(entries.row, return_inverse=True)[1]
    columns = np.unique(entries.col, return_inverse=True)[1]
    scale = float(abs(entries.data).max())
    used = compact(sparse.coo_matrix((entries.data / scale, (rows, columns))))
    if min(used.shape) > _DENSE_EIGENVALUES:  # one full column would fill the Gram matrix
        return scale * largest_eigenvalue(sparse.bmat([[None, used], [used.T, None]], "csr"))
    gram = used @ used.T if used.shape[0] <= used.shape[1] else used.T @ used
    return scale * math.sqrt(largest_eigenvalue(gram))


def largest(values: Vector, least: float = 0.0) -> float:
    """``values.max(initial=least)``, in a third of the time that this takes for a short array."""
    return max(values.item(values.argmax()), least) if values.size else least


def same(first: Vector, second: Vector) -> bool:
    """Whether two arrays are equal, bit for bit. It is far quicker than ``np.array_equal``."""
    return first is second or (first.shape == second.shape and first.tobytes() == second.tobytes())


def sum_into(places: Indices, values: Vector, count: int) -> Vector:
    """A vector of ``count`` sums, in which each value is added at its place."""
    return np.bincount(places, values, count).astype(float, copy=False)
