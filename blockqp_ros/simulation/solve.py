"""Runs a simulated team to its verdict."""

from __future__ import annotations

import logging
import math
import time
from dataclasses import replace

import numpy as np

from ..core.block.agent import BlockAgent
from ..core.block.bottleneck import bottleneck
from ..core.block.monitor import DIVERGED_GROWTH
from ..core.linalg import Vector
from ..core.problem.polytope import Polytope
from ..core.team.result import ErrorHistory, Result, Watch
from ..core.team.team import Team
from .array_network import ArrayNetwork, fits_arrays
from .limits import MAX_ROUNDS, STALLED, Limits
from .network import Network
from .part_solve import solve_parts

LARGE_TEAM = 500
"""A team of more agents is stepped as arrays, if its settings allow."""
_ARRAY_STRIDE = 10
"""Rounds of such a team between certificates, each of which costs as much as a round."""
_STALL_STRIDE = 100
_THIN = ". Faces of a polytope that are nearly parallel have this effect too"

_log = logging.getLogger(__name__)


def solve(
    team: Team,
    *,
    max_rounds: int | None = None,
    timeout: float = math.inf,
    transmit_chance: float = 1.0,
    watch: Watch = lambda *_: True,
) -> Result:
    """Step a simulated team until its verdict or a limit, and return its best certified answer."""
    team.require_guarantee()
    limits = Limits(MAX_ROUNDS if max_rounds is None else max_rounds, timeout)
    if team.method.takes_new_parts:
        return solve_parts(team, Network.of(team, transmit_chance), limits, watch)
    started, network, history = time.monotonic(), _network(team), ErrorHistory()
    stride = _ARRAY_STRIDE if isinstance(network, ArrayNetwork) else 1
    chance = np.random.default_rng(team.team_settings.seed)
    links = team.problem.norms.nnz
    best, best_x = math.inf, network.x

    status, cause = "timeout", ""
    while True:
        x = network.x
        bound = team.certificate.bound(x, team.problem.r)
        history.add(network.rounds, bound)
        if bound <= best:
            best, best_x = bound, x
        seconds = time.monotonic() - started
        if bound <= team.team_settings.tolerance:
            status = "converged"
        elif (team.objection and bound > DIVERGED_GROWTH * best) or network.diverged:
            status, cause = "diverged", "the error grows without bound"
        elif network.rounds and network.rounds % _STALL_STRIDE == 0 and _stalled(team, x, bound):
            cause = STALLED + (_THIN if _has_polytope(team) else "")
        else:
            cause = limits.reached(network.rounds, seconds, bound, watch)
        if status != "timeout" or cause:
            break
        for _ in range(min(stride, limits.rounds - network.rounds)):
            carries = chance.random(links) < transmit_chance if transmit_chance < 1 else None
            network.round(carries=carries)

    if status == "timeout" and not cause.startswith(STALLED):
        why = (
            network.bottleneck()
            if isinstance(network, ArrayNetwork)
            else bottleneck(network.reports())
        )
        cause += f"; {why}"
    return replace(
        network.account(Result.at_start(team, "simulated")),
        status=status,
        x=best_x,
        error_bound=best,
        regularization_bound=team.regularization_bound(best_x),
        reason=cause,
        seconds=time.monotonic() - started,
        rounds=network.rounds,
        history=history.points,
    ).with_multipliers(team)


def _stalled(team: Team, x: Vector, bound: float) -> bool:
    """Whether the bound is about as fine as it can get, and even the finest would not do."""
    finest = team.certificate.resolution(x, team.problem.r)
    return team.team_settings.tolerance < finest < math.inf and bound < 10 * finest


def _has_polytope(team: Team) -> bool:
    return any(isinstance(shape, Polytope) for shape in team.problem.shapes.values())


def _network(team: Team) -> Network[BlockAgent] | ArrayNetwork:
    if len(team.problem.names) <= LARGE_TEAM:
        return Network.of(team)
    if fits_arrays(team):
        return ArrayNetwork(team)
    _log.warning(
        "these settings need each agent to be simulated singly, which is slow. The fast path takes "
        "plain loss, one rate, and gradient steps with boxes or exact ones without sets."
    )
    return Network.of(team)
