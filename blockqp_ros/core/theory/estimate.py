"""An estimate of how fast a team converges. Nothing is proved by it."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..linalg import Vector, factorize
from ..problem.problem import Problem

_DENSE_SIZE = 200
_LARGEST_SIZE = 20_000


def spectral_radius(problem: Problem, alpha: Vector, inverse_stepsizes: Vector) -> float | None:
    """What a synchronous round leaves of the error in the long run, sets aside.

    That is the radius of ``I − P⁻¹(Q + A)``, where P has ``I/γ`` for an agent that takes gradient
    steps, and the diagonal block for one whose entry of ``inverse_stepsizes`` is 0.

    Returns:
        None if it would take long to find.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    owners, size = problem.blocks.owners, len(problem.r)
    if size > _LARGEST_SIZE:
        return None
    hessian, steps = problem.Q + sparse.diags(alpha[owners]), inverse_stepsizes[owners]
    solved = sparse.diags((steps == 0) * 1.0) @ problem.blocks.diagonal_part(hessian)
    solve = factorize(solved + sparse.diags(steps))
    if size <= _DENSE_SIZE:
        return float(abs(np.linalg.eigvals(np.identity(size) - solve(hessian.toarray()))).max())
    one_round = LinearOperator((size, size), lambda x: x - solve(hessian @ x), dtype=float)
    start = np.random.default_rng(0).standard_normal(size)
    try:
        return float(abs(eigs(one_round, 1, v0=start, tol=1e-6, maxiter=100)[0][0]))
    except ArpackError:
        return None
