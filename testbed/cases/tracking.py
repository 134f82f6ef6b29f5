"""Public problems whose robots move for one control tick at a time, and a team that follows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from blockqp_ros import Team, make_team
from blockqp_ros.core.admm.method import AdmmMethod
from blockqp_ros.core.linalg import Vector
from blockqp_ros.simulation.limits import RunLimits
from blockqp_ros.simulation.network import Network
from blockqp_ros.simulation.solve import solve_on

from .constrained import Program, folder_case

TICK = 0.05
"""Seconds, as at the default rate."""
TICKS = 40
ACCURACY = 1e-3
_WAYPOINT = 0.2
"""Seconds between two of ``mpc9``'s."""
_BARRIER = 0.25
"""The gain of ``safety16``'s constraints ``dᵀ(vᵢ − vⱼ) ≤ gain·(‖d‖² − reach²)``."""


def accelerate(program: Program, x: Vector) -> Program:
    """Each robot of ``mpc9`` applies its first acceleration, and plans from its new state.

    A waypoint is a position p, a velocity v and an acceleration a. The first one's equalities are
    ``p − ½h²a = p₀ + hv₀`` and ``v − ha = v₀``.
    """
    lower, upper, rows = program.lower.copy(), program.upper.copy(), program.A.tocsr()
    equalities = np.flatnonzero(lower == upper)
    leading = rows.indices[rows.indptr[equalities]]
    first = equalities[np.diff(rows.indptr)[equalities] == 2]
    row_of = dict(zip(leading[np.isin(equalities, first)].tolist(), first, strict=True))
    for position in (column for column in row_of if column % 6 < 2):
        a, v = x[position + 4], lower[row_of[position + 2]]
        lower[row_of[position]] += TICK * (v + a * TICK / 2) + _WAYPOINT * a * TICK
        lower[row_of[position + 2]] += a * TICK
    upper[first] = lower[first]
    return program._replace(lower=lower, upper=upper)


def drive(program: Program, x: Vector) -> Program:
    """Each robot of ``safety16`` moves at its velocity, which changes each pair's d."""
    pairs = program.A.shape[0] - len(x)
    rows, upper = program.A[:pairs].tocsr(), program.upper.copy()
    before, velocities = rows.data.reshape(pairs, 2, 2)[:, 0], x[rows.indices].reshape(pairs, 2, 2)
    after = before + TICK * (velocities[:, 1] - velocities[:, 0])
    rows.data = np.hstack([after, -after]).ravel()
    upper[:pairs] += _BARRIER * (after**2 - before**2).sum(axis=1)
    return program._replace(A=sparse.vstack([rows, program.A[pairs:]]).tocsc(), upper=upper)


MOVES: dict[str, Callable[[Program, Vector], Program]] = {"safety16": drive, "mpc9": accelerate}


def rounds_per_tick(name: str, seed: int, ticks: int = TICKS) -> Iterator[int]:
    """Each tick starts from where the last one was left, at the accuracy and no better."""
    case = folder_case(name)
    program, agents = case.program, len(case.team().problem.names)
    team = _team(program, agents, seed=seed)
    network = Network.of(team)
    for tick in range(ticks + 1):
        result = solve_on(team, network, RunLimits(2000), lambda *_: True)
        assert result.status == "converged", result.verdict
        if tick:
            yield result.rounds or 0
        program = MOVES[name](program, result.x)
        team = _team(program, agents, seed=seed)
        assert isinstance(team.method, AdmmMethod)
        for part in team.method.division.parts:
            network.agents[part.name].change(part)


def _team(program: Program, agents: int, **settings: Any) -> Team:
    Q, r, A, lower, upper, _ = program
    rows = len(lower) - len(r)
    constraints: Any = {"A": A[:rows], "lower": lower[:rows], "upper": upper[:rows]}
    settings |= {"link": {"loss": 0.3}, "tolerance": ACCURACY}
    box: dict[str, Any] = {"lower": lower[rows:], "upper": upper[rows:]}
    return make_team(Q, r, agents=agents, constraints=constraints, **box, **settings)
