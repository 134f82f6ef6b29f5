"""The experiments behind the paper's two figures."""

from __future__ import annotations

import numpy as np

from ..core.linalg import Vector, factorize, norm
from ..core.problem.generated import random_dominant
from ..core.team.review import cost_of_rate
from ..core.team.team import Team
from ..core.theory.settings import Regularization, Settings, TeamSettings
from .network import Network

AGENTS = 100
STARTING_RATES = (0.99, 0.95, 0.85, 0.70, 0.50, 0.30, 0.01)
RATE = 0.85
CUTS = (0.0, 0.05, 0.15, 0.45)
COMPUTE_CHANCE = 0.1
TRANSMIT_CHANCE = 0.01
START = 10.0
"""Every variable starts here. Regularization pulls towards 0, which helps only from far away."""


def cost_error_bounds(q: float, cuts: Vector, seed: int = 0) -> Vector:
    """Figure 1: the bound on the relative cost error, if q is cut by these shares."""
    spectra = random_dominant(AGENTS, q, seed).spectra
    return np.array([cost_of_rate(spectra, q * (1 - cut)).state_error ** 2 for cut in cuts])


def errors_over_time(
    cut: float, rounds: int, seed: int = 0, halve_every: int | None = None, start: float = START
) -> Vector:
    """Figure 2: ``‖x(k) − x̂‖₂`` at each time step, with q cut by this share."""
    problem = random_dominant(AGENTS, RATE, seed)
    rules = Regularization(target_rate=RATE * (1 - cut) if cut else None, halve_every=halve_every)
    settings = Settings(regularization=rules, compute_chance=COMPUTE_CHANCE)
    network = Network.of(Team(problem, [settings] * AGENTS, TeamSettings(seed=seed)))
    for agent in network.agents.values():
        agent.warm_start(np.full(1, start), [np.full(1, start)] * len(agent.spec.rows.peers))
    chance, solution = np.random.default_rng(seed), -factorize(problem.Q)(problem.r)
    errors = [norm(network.x - solution)]
    for _ in range(rounds):
        network.round(carries=chance.random(problem.norms.nnz) < TRANSMIT_CHANCE)
        errors.append(norm(network.x - solution))
    return np.array(errors)
