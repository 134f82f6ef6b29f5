"""Refuses, before the start, a Q that is not convex and a robot whose limits leave no point."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..errors import InputError, listing, plural
from ..linalg import Matrix, diagonal_roots, semidefinite, smallest_eigenvalue
from ..problem.assembly import assemble_parts
from ..problem.constraints import LinearConstraints
from ..problem.local_qp import LocalQp
from ..problem.part import Subproblem
from .unsolvable import conflict

_SLACK = 1e-10
"""Of Q's diagonal: how far below zero rounding may have left an eigenvalue."""


def require_convex(Q: Matrix, key: str) -> None:
    """Refuse an indefinite Q. A singular one passes."""
    if not semidefinite(Q, diagonal_roots(Q), _SLACK):
        raise InputError(
            f"Q is indefinite: its smallest eigenvalue is {smallest_eigenvalue(Q):.4g}, "
            "so the problem is not convex",
            "Check the data for a negative weight or a wrong sign.",
            key=key,
        )


def require_possible(rows: LinearConstraints, key: str) -> None:
    """Refuse a row without entries whose bounds leave out zero."""
    empty = rows.A.getnnz(axis=1) == 0 if sparse.issparse(rows.A) else ~rows.A.any(axis=1)
    if (wrong := np.flatnonzero(empty & ((rows.lower > 0) | (rows.upper < 0)))).size:
        row = wrong[0]
        raise InputError(
            f"row {row} (counted from 0) of A is zero, so it cannot lie between "
            f"{rows.lower[row]:g} and {rows.upper[row]:g}",
            "Give it coefficients, or remove it.",
            key=key,
        )


def require_feasible(part: Subproblem, key: str, nearest: LocalQp | None = None) -> None:
    """Refuse a part whose own bounds and constraints are proved to leave no point.

    Args:
        nearest: A QP without a Hessian of its own, which is warm from checking similar limits.
    """
    if not part.constraints:
        return
    size = len(part.r)
    nearest = nearest or LocalQp(np.ones(size))
    nearest.set_limits(part.box, part.constraints)
    if nearest.solve(np.zeros(size)):
        return
    alone = Subproblem(part.name, part.Q, part.r, part.box, part.constraints, ball=part.ball)
    rows = conflict(assemble_parts([alone])[0], np.zeros(size), 0.0)
    if rows is None:
        return
    if part.origin:
        rows = part.origin.numbers[rows]
        rows = rows[(rows >= 0) & (rows < part.origin.row_count)]
    named = f"{plural(len(rows), 'row')} {listing(list(map(str, rows)))}"
    raise InputError(
        f"the constraints of {part.name} alone are infeasible: no point within its limits meets "
        f"{named} (counted from 0)",
        "Check the signs, or loosen a bound.",
        key=key,
    )
