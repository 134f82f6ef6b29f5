"""Problems made from a seed: a demo of any size, and the paper's random programs."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from .problem import Problem


def default_names(count: int) -> list[str]:
    """The names that agents get unless the user names them."""
    return [f"robot_{index}" for index in range(count)]


def ring_formation(agents: int, seed: int = 0) -> Problem:
    """Robots in the plane, each drawn to a noisy goal and to its place between two neighbours."""
    angles = 2 * math.pi * np.arange(agents) / agents
    places = max(1.0, agents / 6) * np.column_stack([np.cos(angles), np.sin(angles)])
    goals = places + np.random.default_rng(seed).normal(0, 0.3, places.shape)
    ring = np.arange(agents)
    edges = sparse.identity(agents) - sparse.csr_matrix(
        (np.ones(agents), (ring, (ring + 1) % agents))
    )
    laplacian = edges.T @ edges
    Q = sparse.kron(laplacian + sparse.identity(agents), sparse.identity(2))
    return Problem(Q, -(goals + laplacian @ places).ravel(), [2] * agents, default_names(agents))


def random_dominant(agents: int, q: float, seed: int = 0) -> Problem:
    """One variable for each agent, all coupled to all, and this q for every optimal step."""
    generator = np.random.default_rng(seed)
    couplings = np.triu(generator.uniform(0, 1, (agents, agents)), 1)
    couplings += couplings.T
    Q = np.diag(couplings.sum(axis=1) / q) - couplings
    return Problem(Q, -Q @ generator.normal(0, 1, agents), [1] * agents, default_names(agents))
