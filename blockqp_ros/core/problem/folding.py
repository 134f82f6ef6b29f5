"""Turns constraints that each lie within one agent into sets, which the paper's updates take."""

from __future__ import annotations

import math

import numpy as np

from ..linalg import Indices, Vector, dense
from .constraints import LinearConstraints
from .local_qp import LocalQp
from .polytope import Polytope
from .problem import Problem
from .sets import Ball, Box


def own_rows(problem: Problem, rows: LinearConstraints) -> dict[int, Indices] | None:
    """The rows that bind each agent, by its index. None if some row binds two."""
    binding = np.flatnonzero(np.isfinite(rows.lower) | np.isfinite(rows.upper))
    touched = problem.blocks.touched(rows.A[binding])
    if (touched.getnnz(axis=1) > 1).any():
        return None
    columns = touched.tocsc()
    each = np.split(binding[columns.indices], columns.indptr[1:-1])
    return {index: own for index, own in enumerate(each) if len(own)}


def fold(problem: Problem, rows: dict[int, Indices]) -> Problem:
    """The same problem without ``constraints``, given its ``own_rows``. No ball may have any."""
    lower, upper = problem.box.lower.copy(), problem.box.upper.copy()
    shapes: dict[int, Ball | Polytope] = dict(problem.shapes)
    for index, numbers in rows.items():
        block, own = problem.blocks[index], problem.constraints[numbers]
        A = dense(own.A[:, block])
        faces, limits = np.vstack([A, -A]), np.concatenate([own.upper, -own.lower])
        plain = (np.count_nonzero(faces, axis=1) == 1) & (abs(faces).sum(axis=1) == 1)
        for face, column in zip(*faces[plain].nonzero(), strict=True):
            at, limit = block.start + column, limits[plain][face]
            if faces[plain][face, column] > 0:
                upper[at] = min(upper[at], limit)
            else:
                lower[at] = max(lower[at], -limit)
        faces, limits = (each[~plain & (limits < math.inf)] for each in (faces, limits))
        if isinstance(before := shapes.get(index), Polytope):
            faces, limits = np.vstack([before.A, faces]), np.concatenate([before.b, limits])
        if len(limits):
            box = Box(lower[block], upper[block])
            shapes[index] = Polytope(faces, limits, box if np.isfinite(box.data).any() else None)
    sizes = problem.blocks.sizes.tolist()
    return Problem(problem.Q, problem.r, sizes, problem.names, Box(lower, upper), shapes)


def recover_multipliers(problem: Problem, x: Vector, gradient: Vector) -> Vector:
    """Those of ``all_constraints`` near a solution, from each agent's projected gradient step."""
    rows = problem.all_constraints
    y = np.zeros(len(rows))
    for index, numbers in (own_rows(problem, rows) or {}).items():
        block, own, stiffness = problem.blocks[index], rows[numbers], problem.spectra[index].largest
        step = LocalQp(np.ones(len(x[block])))
        step.set_limits(
            Box(problem.box.lower[block], problem.box.upper[block]),
            LinearConstraints.hard(dense(own.A[:, block]), own.lower, own.upper),
        )
        if solution := step.solve(gradient[block] / stiffness - x[block]):
            y[numbers] = stiffness * solution.y
    return y
