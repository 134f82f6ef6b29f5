"""Small problems, and their minimisers by a calculation that shares nothing with the package."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import lsq_linear

from blockqp_ros.core.linalg import Vector
from blockqp_ros.core.problem.generated import default_names
from blockqp_ros.core.problem.problem import Problem
from blockqp_ros.core.problem.sets import Box

ACCURACY = 1e-14
"""How far ``minimiser`` itself may be off, on these problems."""


def ring(agents: int, *, coupling: float = 1.0, size: int = 2, seed: int = 0) -> Problem:
    """Each agent is drawn to a goal and to two neighbours, in a box that some press against.

    The optimal step contracts by ``2·coupling / (1 + 2·coupling)``.
    """
    edges = np.identity(agents) - np.roll(np.identity(agents), 1, axis=1)
    Q = sparse.kron(np.identity(agents) + coupling * edges.T @ edges, sparse.identity(size))
    places = np.random.default_rng(seed).uniform(-1, 1, agents * size)
    places[0] = 2.0
    wall = np.full(agents * size, 1.5)
    return Problem(Q, -(Q @ places), [size] * agents, default_names(agents), Box(-wall, wall))


def minimiser(problem: Problem, r: Vector | None = None) -> Vector:
    """For a box or no set, as bounded least squares; with ``r`` in place of the problem's."""
    root = np.linalg.cholesky(problem.Q.toarray())
    target = np.linalg.solve(root, -(problem.r if r is None else r))
    bounds = problem.box.lower, problem.box.upper
    return np.asarray(lsq_linear(root.T, target, bounds, method="bvls", tol=1e-15).x)


def distance(problem: Problem, x: Vector, y: Vector) -> float:
    """The largest 2-norm of a block of the difference."""
    blocks = np.split(x - y, np.cumsum(problem.blocks.sizes)[:-1])
    return max(float(np.linalg.norm(block)) for block in blocks)
