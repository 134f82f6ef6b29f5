"""Proofs that a problem has no solution: no point is feasible, or the cost falls without end.

A linear program suggests each certificate, and a few products check it. A sum that should be zero
may be up to 10⁻¹³ of its terms, so each proof holds for data that differ from the user's by no more
than their own rounding.

The linear programs have absolute tolerances, so they are posed in units that suit the data.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..linalg import Indices, Mask, Matrix, Vector, norm, row_sums, sum_into
from ..problem.constraints import NO_BOUND, LinearConstraints
from ..problem.problem import Problem
from .row_errors import row_errors

_ROUNDING = 1e-13
_FARTHEST = 1e15
"""HiGHS refuses larger entries, so the linear programs leave out a face this far from the origin.
The checks do not."""
_LEAST_SLOPE = 1e-9
_LARGEST_POLISH = 4_000_000
"""Entries of a dense matrix."""
_BALANCINGS = 20


class _HalfSpaces(NamedTuple):
    """The sides of some rows as ``normals·u ≤ offsets``, each scaled to a 1-norm of 1."""

    normals: Matrix
    offsets: Vector
    to_rows: Matrix
    """Takes a weight for each half-space to a multiplier for each row."""
    units: Vector
    """``x = units·u``."""

    @classmethod
    def of(cls, rows: LinearConstraints) -> _HalfSpaces:
        units = _units(rows.A)
        scaled = rows.A @ sparse.diags(units)
        shrink = _normalizer(scaled)
        with np.errstate(over="ignore"):
            offsets = np.concatenate([shrink @ rows.upper, shrink @ -rows.lower])
        near = np.flatnonzero(abs(offsets) < _FARTHEST)
        sides = sparse.vstack([shrink, -shrink], format="csr")[near]
        return cls(sides @ scaled, offsets[near], sides.T, units)


def conflict(problem: Problem, near: Vector, margin: float) -> Indices | None:
    """Rows of ``all_constraints`` that no point of the agents' sets meets together.

    Args:
        near: Where the agents stand. A ball is cut off there for the linear program.
        margin: By how much the rows must miss each other, on average.
    """
    normals, offsets, to_rows, _ = _HalfSpaces.of(_relaxation(problem, near))
    # Farkas's lemma. A vertex of this program is a conflict from which no row can be dropped.
    system = sparse.vstack([normals.T, sparse.csr_matrix(offsets)])
    wanted = np.append(np.zeros(len(near)), -1.0)
    found = _linear_program(np.ones(len(offsets)), A_eq=system, b_eq=wanted, bounds=(0, None))
    if found is None:
        return None
    for weights in found, _polished(found, normals.T):
        y = (to_rows @ weights)[: len(problem.all_constraints)]
        if _proves_infeasible(problem, y, margin):
            return np.flatnonzero(y)
    return None


def descent(problem: Problem, alpha: Vector, r: Vector, near: Vector) -> Mask | None:
    """The variables that move in a direction in which the cost falls without end.

    It starts from a point that is shown feasible. A bound such as 1e20 stands for none, also where
    the problem keeps it as a number.
    """
    rows, box = problem.all_constraints, problem.box
    held = alpha[problem.blocks.owners] > 0
    for index in problem.balls:
        held[problem.blocks[index]] = True
    lowest = np.where(held | (box.lower > -NO_BOUND), 0.0, -1.0)
    highest = np.where(held | (box.upper < NO_BOUND), 0.0, 1.0)
    walls = sparse.vstack([rows.A[rows.upper < NO_BOUND], -rows.A[rows.lower > -NO_BOUND]])
    walls = sparse.vstack([walls, problem.Q, -problem.Q], format="csr")
    units = _units(sparse.vstack([walls, sparse.csr_matrix(r)]))
    walls, r = walls @ sparse.diags(units), r * units
    walls = _normalizer(walls) @ walls
    found = _linear_program(
        r / (abs(r).max() or 1.0),
        A_ub=walls,
        b_ub=np.zeros(walls.shape[0]),
        bounds=np.column_stack([lowest, highest]),
    )
    if found is None:
        return None
    for guess in found, _polished(found, walls[walls @ found > -1e-9]):
        direction = np.clip(guess / (abs(guess).max() or 1.0), lowest, highest)
        free = (walls @ direction <= _ROUNDING * (abs(walls) @ abs(direction))).all()
        if free and r @ direction < -_LEAST_SLOPE * (abs(r) @ abs(direction)):
            return abs(direction) > 1e-9 if _has_feasible_point(problem, near) else None
    return None


def _proves_infeasible(problem: Problem, y: Vector, margin: float) -> bool:
    """Whether ``yᵀAx`` is larger everywhere in the sets than the rows' bounds allow."""
    rows, box = problem.all_constraints, problem.box
    used = np.flatnonzero(y)
    if np.isfinite(rows.weight[used]).any():
        return False
    allowed = y[used] * np.where(y > 0, rows.upper, rows.lower)[used]
    slope = rows.A.T @ y
    slope[abs(slope) <= _ROUNDING * (abs(rows.A).T @ abs(y))] = 0.0
    least = []
    for index, ball in problem.balls.items():
        own = problem.blocks[index]
        least += [*(slope[own] * ball.center), -ball.radius * norm(slope[own])]
        slope[own] = 0.0
    least += list(slope[slope != 0] * np.where(slope > 0, box.lower, box.upper)[slope != 0])
    terms = np.concatenate([least, -allowed])
    if not np.isfinite(terms).all():
        return False
    return bool(math.fsum(terms) > margin * abs(y).sum() + 100 * _ROUNDING * abs(terms).sum())


def _has_feasible_point(problem: Problem, near: Vector) -> bool:
    normals, offsets, _, units = _HalfSpaces.of(_relaxation(problem, near))
    found = _linear_program(0 * near, A_ub=normals, b_ub=offsets, bounds=(None, None))
    hard = problem.all_constraints[np.isinf(problem.all_constraints.weight)]
    points = [] if found is None else [found * units]
    if problem.balls:
        points.append(near)
    for point in points:
        x = problem.box.project(point)
        for index, ball in problem.balls.items():
            x[problem.blocks[index]] = ball.project(x[problem.blocks[index]])
        errors = row_errors(hard, hard.A @ x, np.zeros(len(hard)))
        if (errors <= _ROUNDING * (abs(hard.A) @ abs(x))).all():
            return True
    return False


def _relaxation(problem: Problem, near: Vector) -> LinearConstraints:
    """Every hard limit as rows: ``all_constraints``, the bounds, and a tangent to each ball."""
    rows, size = problem.all_constraints, len(near)
    soft = np.isfinite(rows.weight)
    lower, upper, tangents = problem.box.lower.copy(), problem.box.upper.copy(), []
    for index, ball in problem.balls.items():
        own, normal = problem.blocks[index], np.zeros(size)
        lower[own], upper[own] = ball.center - ball.radius, ball.center + ball.radius
        normal[own] = near[own] - ball.center
        reach = np.array([normal[own] @ ball.center + ball.radius * norm(normal)])
        tangents.append(LinearConstraints.hard(sparse.csr_matrix(normal), reach - math.inf, reach))
    free = np.where(soft, math.inf, 0.0)
    hard = LinearConstraints.hard(rows.A, rows.lower - free, rows.upper + free)
    bounds = LinearConstraints.hard(sparse.identity(size, format="csr"), lower, upper)
    return LinearConstraints.stack([hard, bounds, *tangents])


def _units(matrix: Matrix) -> Vector:
    """A power of two for each column, with which the entries of each row are about alike.

    It fits ``log|aᵢⱼ| ≈ rowᵢ + columnⱼ`` by least squares, which undoes any choice of units.
    """
    entries = sparse.coo_matrix(matrix)
    entries.eliminate_zeros()
    telling = entries.getnnz(axis=1)[entries.row] > 1
    logs = np.log2(abs(entries.data[telling]))
    down, across = entries.row[telling], entries.col[telling]

    def means(places: Indices, values: Vector, count: int) -> Vector:
        counts = np.bincount(places, minlength=count)
        return sum_into(places, values, count) / np.maximum(counts, 1)

    columns = np.zeros(entries.shape[1])
    for _ in range(_BALANCINGS):
        rows = means(down, logs - columns[across], entries.shape[0])
        columns = means(across, logs - rows[down], len(columns))
    return np.asarray(np.exp2(-np.rint(np.clip(columns, -100, 100))))


def _normalizer(matrix: Matrix) -> Matrix:
    """The diagonal matrix that scales each row to a 1-norm of 1. A zero row stays as it is."""
    lengths = row_sums(abs(matrix))
    return sparse.diags(1 / np.where(lengths > 1e-300, lengths, 1.0))


def _polished(vector: Vector, matrix: Matrix) -> Vector:
    """The nearest vector with the same large entries that this matrix takes to zero."""
    kept = abs(vector) > 1e-11 * abs(vector).max(initial=0.0)
    columns = sparse.csc_matrix(matrix)[:, kept].tocsr()
    columns = columns[np.diff(columns.indptr) > 0]
    polished = vector * kept
    if 0 < math.prod(columns.shape) <= _LARGEST_POLISH:
        scaled = columns.toarray() * vector[kept]
        scaled /= abs(scaled).sum(axis=1)[:, None]
        polished[kept] *= 1 - np.linalg.lstsq(scaled, scaled.sum(axis=1), rcond=1e-11)[0]
    return np.asarray(polished)


def _linear_program(costs: Vector, **constraints: Any) -> Vector | None:
    from scipy.optimize import linprog

    if not len(costs):
        return None
    answer = linprog(costs, **constraints, method="highs")
    return np.asarray(answer.x) if answer.success else None
