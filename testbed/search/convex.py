"""Convex QPs with constraints between agents, which may be degenerate, infeasible or unbounded.

Their numbers are small integers times powers of two. So a singular Q is singular exactly, and rows
that were meant to be parallel are.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from blockqp_ros import InputError, Team, make_team, simulate
from blockqp_ros.core.admm.monitor import AdmmMonitor
from blockqp_ros.core.linalg import Vector
from blockqp_ros.simulation.network import Network

from .claims import Claim, at_most, squared_distance
from .general import General, Row

_ROUNDS = 150


def convex(rng: Generator) -> Iterator[Claim]:
    """What the simulator says of one problem, and what both kinds of monitor say on the way."""
    sizes = rng.integers(1, 3, rng.integers(2, 4)).tolist()
    program = _draw(rng, sum(sizes))
    tolerance = float(10.0 ** rng.integers(-9, -2))
    try:
        team = _team(rng, program, sizes, tolerance)
    except InputError as refusal:
        yield Claim("refused as infeasible", not program.feasible(program.rows), str(refusal))
        return

    result = simulate(team, max_rounds=_ROUNDS)
    yield from program.judge("simulate", result.status, result.x, result)
    if result.status == "converged":
        error = result.kkt_error if result.proof == "kkt" else result.error_bound
        yield Claim("simulate: converged", error <= tolerance)
    if result.error_bound < math.inf and (optimum := program.optimum()):
        blocks = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())]
        farthest = max(squared_distance(result.x[own], optimum[own]) for own in blocks)
        yield from at_most("simulate: distance", farthest, result.error_bound)
    if team.choice.update == "admm" and rng.random() < 0.5:
        yield from monitored(rng, program, team)


def monitored(rng: Generator, program: General, team: Team) -> Iterator[Claim]:
    """Reports come from different instants, and agents restart."""
    network, settings = Network.of(team), team.team_settings
    if team.parts:
        monitors = {"monitor without": AdmmMonitor(settings, expected=team.problem.names)}
    else:
        informed, ignorant = AdmmMonitor(settings, team.problem), AdmmMonitor(settings)
        monitors = {"monitor with the problem": informed, "monitor without": ignorant}
    for _ in range(8):
        for _ in range(rng.integers(1, 25)):
            network.round()
        agents = list(network.agents.values())
        if rng.random() < 0.1:
            network.start(agents[rng.integers(len(agents))].spec)
        for report in network.reports():
            if rng.random() < 0.7:
                for monitor in monitors.values():
                    monitor.receive(report.encode(), network.now)
        for who, monitor in monitors.items():
            for agent in agents * monitor.wants_parts:
                monitor.learn(agent.part, agent.report(network.now).session, agent.epoch)
            if (said := monitor.assess(network.now)).x is not None:
                yield from program.judge(who, said.status, said.x, said)


def _team(rng: Generator, program: General, sizes: list[int], tolerance: float) -> Team:
    A, lower, upper, *_ = zip(*program.rows, strict=True)
    return make_team(
        program.Q,
        program.r,
        sizes=sizes,
        lower=program.lower,
        upper=program.upper,
        constraints={"A": np.array(A), "lower": lower, "upper": upper},
        update="admm" if rng.random() < 0.5 else "auto",
        tolerance=tolerance,
        link={"loss": float(rng.choice([0, 0.3, 0.7])), "delay": float(rng.choice([0, 0.2]))},
        seed=int(rng.integers(1000)),
    )


def _draw(rng: Generator, size: int) -> General:
    """Rows and bounds are drawn near one point, so that many of them meet there or just miss."""
    root = integers(rng, rng.integers(0, size + 3), size)
    center, count = integers(rng, size), int(rng.integers(1, 5))
    A = integers(rng, count, size)
    A[np.arange(count), rng.integers(size, size=count)] = rng.choice([-1, 1], count)
    if count > 1 and rng.random() < 0.4:
        A[-1] = A[0] + integers(rng, size) * 2.0 ** -rng.integers(1, 30) * (rng.random() < 0.7)
        A[-1, 0] += not A[-1].any()
    (lower, upper), box = _sides(rng, A @ center), _sides(rng, center)

    def units(count: int) -> Vector:
        spread = rng.integers(-10, 11, count) * (rng.random() < 0.3)
        return np.asarray(2.0 ** (spread + rng.integers(-30, 31) * (rng.random() < 0.3)))

    length, row_units, cost = units(size), units(count), units(1)
    rows = list(map(Row, A * row_units[:, None] / length, lower * row_units, upper * row_units))
    Q, r = root.T @ root / np.outer(length, length), 4 * integers(rng, size) / length
    return General(cost * Q, cost * r, rows, *(side * length for side in box))


def _sides(rng: Generator, values: Vector) -> tuple[Vector, Vector]:
    """Each is absent, or lies at the value, a hair from it, or well away."""
    count = len(values)
    shifted = values + integers(rng, count) * rng.choice([0, 0, 2**-30, 2**-15, 1], count)
    room = rng.choice([0, 2**-20, 1, 4, math.inf, math.inf, math.inf], (2, count))
    return shifted - room[0], shifted + room[1]


def integers(rng: Generator, *shape: int | np.integer) -> Vector:
    """From −3 to 3, and often 0."""
    return np.asarray(rng.integers(-3, 4, shape) * (rng.random(shape) < 0.7), dtype=float)
