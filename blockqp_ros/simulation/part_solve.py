"""Runs a simulated team that uses ``admm`` to its verdict."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ..core.admm.agent import AdmmAgent
from ..core.admm.bottleneck import part_bottleneck
from ..core.admm.kkt_checker import Errors, KktChecker, Stall, Unsolvable, suspicious
from ..core.admm.method import AdmmMethod
from ..core.agent.optimality import conflict_text, multiplier_fields
from ..core.errors import listing
from ..core.linalg import Vector
from ..core.problem.numbering import Numbering
from ..core.problem.part import Part
from ..core.team.result import ErrorHistory, Result, Watch
from ..core.team.team import Team
from .limits import STALLED, Limits
from .network import Network

_STALL_ROUNDS = 100


def solve_parts(team: Team, network: Network[AdmmAgent], limits: Limits, watch: Watch) -> Result:
    """Go on from where the network stands. ``team`` is that of its present agents, in its order."""
    assert isinstance(team.method, AdmmMethod)
    problem, numbering, tolerance = (
        team.problem,
        team.method.division.numbering,
        team.team_settings.tolerance,
    )
    started, first, agents = time.monotonic(), network.rounds, list(network.agents.values())
    messages, sent = sum(agent.messages for agent in agents), sum(agent.bytes for agent in agents)
    offsets = (
        _offsets(numbering, [agent.part for agent in agents])
        if team.method.division.stated
        else 0.0
    )
    checker, history = KktChecker(problem, team.alpha, tolerance, offsets), ErrorHistory()
    stall = Stall(_STALL_ROUNDS, first)
    best: tuple[Errors, Vector, Vector] | None = None
    found: Unsolvable | None = None

    while True:
        x = np.concatenate([agent.x for agent in agents])
        y = numbering.gather(agent.multipliers for agent in agents)
        with np.errstate(all="ignore"):
            errors = checker.errors(x, y, problem.r)
        history.add(network.rounds, errors.decisive)
        met = errors.decisive <= tolerance and not (
            team.method.division.stated and _gone_but_counted(network)
        )
        if met or best is None or errors.decisive <= best[0].decisive:
            best = errors, x, y
        stalled = stall.noticed(errors.decisive, network.rounds)
        seconds = time.monotonic() - started
        cause = limits.reached(network.rounds - first, seconds, errors.decisive, watch)
        if suspicious(x, y) if met else stalled or (cause and cause != "interrupted"):
            found = checker.unsolvable(x, problem.r)
        if stalled and tolerance < errors.kkt and checker.exhausted(x, y, problem.r):
            cause = STALLED
        elif stalled and _waits_for_ever(network):
            cause = "without forget_after the team waits for a silent robot until it is back"
        if met or found or cause:
            break
        network.round()

    errors, x, y = best
    reports = network.reports()
    status, conflict = "converged" if met else "timeout", []
    if found:
        status, cause = found.status, found.reason or conflict_text(numbering, found.rows)
        conflict = found.rows[found.rows < numbering.stated].tolist()
    elif met:
        cause = ""
    elif gone := _gone_but_counted(network):
        cause += f"; {listing(gone)} stopped, but the others heard no farewell and keep its share"
    elif cause != STALLED:
        cause += f"; {part_bottleneck(reports)}"
    counted = Result.at_start(team, "simulated").counting(reports)
    return replace(
        counted,
        messages=counted.messages - messages,
        bytes=counted.bytes - sent,
        status=status,
        x=x,
        error_bound=errors.distance,
        regularization_bound=team.regularization_bound(x),
        reason=cause,
        seconds=time.monotonic() - started,
        rounds=network.rounds - first,
        history=history.points,
        proof=errors.proof,
        kkt_error=errors.kkt,
        objective=problem.objective(x),
        conflict=conflict,
        robots=problem.names if team.method.division.stated else (),
        **multiplier_fields(numbering, y),
    )


def _offsets(numbering: Numbering, parts: list[Part]) -> Vector:
    """Each row's summed offsets, which the whole problem holds in its bounds."""
    offsets = np.zeros(numbering.count)
    for part, rows in zip(parts, numbering.rows, strict=True):
        offsets[rows[len(part.constraints) :]] += part.coupled.offset
    return offsets


def _gone_but_counted(network: Network[AdmmAgent]) -> list[str]:
    """The robots that have stopped, but that some agent still takes for a party."""
    counted = {name for agent in network.agents.values() for name in agent.parties}
    return sorted(counted - network.agents.keys())


def _waits_for_ever(network: Network[AdmmAgent]) -> bool:
    return any(
        agent.spec.settings.forget_after == math.inf and agent.silent - network.agents.keys()
        for agent in network.agents.values()
    )
