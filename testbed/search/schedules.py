"""The family of runs: real agents and both kinds of monitor, under a schedule of faults."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np
from numpy.random import Generator

from blockqp_ros.core.agent.assessment import Assessment
from blockqp_ros.core.block.agent import BlockAgent
from blockqp_ros.core.block.monitor import BlockMonitor
from blockqp_ros.core.errors import InputError
from blockqp_ros.core.linalg import Vector
from blockqp_ros.core.team.team import Team
from blockqp_ros.core.theory.settings import Regularization, Settings, TeamSettings
from blockqp_ros.core.wire.links import LinkModel
from blockqp_ros.simulation.network import Network

from .claims import Claim, at_most, squared_distance
from .exact import Point
from .problems import refusal
from .programs import Program, draw_alpha, draw_program
from .regions import magnitude

_ROUNDS = 30
_FAULTY_ROUNDS = 18
"""Restarts and changes of r end here, so that some runs reach a verdict."""
_REPORT_STRIDE = 5


def schedules(rng: Generator) -> Iterator[Claim]:
    """Loss, delay, duplicates, restarts, changes of r, and reports that are lost."""
    program = draw_program(rng, bounded=rng.random() < 0.7, harsh=False)
    try:
        team = _draw_team(rng, program)
    except InputError as error:
        yield from refusal(program, error)
        return
    network, own_bounds = Network.of(team), _OwnBounds(program, team.alpha)
    monitor = BlockMonitor(team.team_settings, team.problem if rng.random() < 0.5 else None)
    for k in range(1, _ROUNDS + 1):
        if k <= _FAULTY_ROUNDS and rng.random() < 0.15:
            _disturb(rng, network)
        own_bounds.note(network.agents.values())
        network.round(steps=rng.random(len(network.agents)) < 0.85)
        if k % _REPORT_STRIDE == 0:
            for agent in network.agents.values():
                if rng.random() < 0.85:
                    monitor.receive(agent.report(network.now).encode(), network.now)
            yield from _assessment(program, team, monitor.assess(network.now))
    own_bounds.note(network.agents.values())
    yield from own_bounds.claims()


def _draw_team(rng: Generator, program: Program) -> Team:
    problem = program.build()
    updates = ["gradient", "exact", "exact"] + ["min-sum"] * 3 * (not problem.constrained)
    settings = [
        Settings(
            update=str(rng.choice(updates)),
            regularization=Regularization(alpha or None),
            link=LinkModel(
                loss=rng.choice([0, 0.2, 0.6]),
                delay=rng.choice([0, 0.1]),
                jitter=rng.choice([0, 0.1]),
                tail=rng.choice([0, 0.1]),
                duplicate=0.1,
            ),
        )
        for alpha in draw_alpha(rng, program).tolist()
    ]
    tolerance, seed = program.scale * magnitude(rng, -8, 0), int(rng.integers(2**31))
    return Team(problem, settings, TeamSettings(tolerance, seed, allow_unproven=True))


def _disturb(rng: Generator, network: Network[BlockAgent]) -> None:
    """Restart an agent, give it a new r, or both."""
    index, fault = rng.integers(len(network.agents)), rng.random()
    agent = list(network.agents.values())[index]
    if fault < 0.5:
        agent = network.start(agent.spec)
    if fault > 0.35:
        change = magnitude(rng, -4, 1) * rng.normal(size=len(agent.r))
        agent.set_linear_term(agent.r * (1 + change))


def _assessment(program: Program, team: Team, seen: Assessment) -> Iterator[Claim]:
    """A monitor speaks of the problem with the r in its reports."""
    if seen.x is None:
        return
    r = np.concatenate([report.r for report in seen.reports])
    optimum = _optimum(program, r, team.alpha)
    error = program.squared_error(seen.x.tolist(), optimum)
    yield from at_most("a monitor's bound with Q", error, seen.whole_bound)
    yield from at_most("a monitor's bound without Q", error, seen.reports_bound)
    if seen.status == "converged":
        yield from at_most('the verdict "converged"', error, team.team_settings.tolerance)
    if team.alpha.any():
        gap = program.squared_error(optimum, _optimum(program, r, 0 * team.alpha))
        yield from at_most("the cost of regularization", gap, seen.regularization.state)


class _OwnBounds:
    """The agents' own bounds. Each must hold for the r that the agents had in its epoch."""

    def __init__(self, program: Program, alpha: Vector) -> None:
        self._program, self._alpha = program, alpha
        self._terms: dict[tuple[int, int], set[tuple[float, ...]]] = defaultdict(set)
        self._bounds: dict[tuple[int, int, tuple[float, ...], tuple[float, ...], float], None] = {}

    def note(self, agents: Iterable[BlockAgent]) -> None:
        for index, agent in enumerate(agents):
            self._terms[agent.epoch, index].add(tuple(agent.r))
            if agent.error_bound < np.inf:
                self._bounds[
                    agent.epoch, index, tuple(agent.r), tuple(agent.x), agent.error_bound
                ] = None

    def claims(self) -> Iterator[Claim]:
        """An agent that restarted may have had two r in an epoch; one that missed it, any."""
        program = self._program
        blocks = program.blocks
        for epoch, index, r, x, bound in self._bounds:
            terms = [
                {r} if k == index else self._terms[epoch, k] or {tuple(program.r[own])}
                for k, own in enumerate(blocks)
            ]
            optima = (_optimum(program, np.concatenate(c), self._alpha) for c in product(*terms))
            error = min(squared_distance(x, optimum[blocks[index]]) for optimum in optima)
            yield from at_most("an agent's own bound", error, bound)


def _optimum(program: Program, r: Vector, alpha: Vector) -> Point:
    optimum = program.optimum(r, alpha)
    assert optimum is not None, "an empty set was accepted"
    return optimum
