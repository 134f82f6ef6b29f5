"""Runs a simulated team to its verdict."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.linalg import Mask
from ..core.team.result import ErrorHistory, Result, Watch
from ..core.team.team import Team
from ..core.theory.settings import IDLE_RANGE
from .array_network import ArrayNetwork, fits_arrays
from .limits import MAX_ROUNDS, RunLimits
from .network import Network

LARGE_TEAM = 500
"""A team of more agents is stepped as arrays, if its settings allow."""
_ARRAY_STRIDE = 10
"""Rounds of such a team between certificates, each of which costs as much as a round."""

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
    if team.has_range:
        _log.warning(IDLE_RANGE)
    limits = RunLimits(MAX_ROUNDS if max_rounds is None else max_rounds, timeout)
    if not team.spec(0).fixed_links:  # no mask or array can hold links that change
        return solve_on(team, Network.of(team, transmit_chance), limits, watch)
    masks = _masks(team, transmit_chance) if transmit_chance < 1 else None
    return solve_on(team, _network(team), limits, watch, masks)


def solve_on(
    team: Team,
    network: Network[Any] | ArrayNetwork,
    limits: RunLimits,
    watch: Watch,
    masks: Iterator[Mask] | None = None,
) -> Result:
    """Go on from where the network stands. ``team`` is that of its present agents, in its order.

    Args:
        masks: For each round, the links that are used. By default the network decides.
    """
    started, first, agents = time.monotonic(), network.rounds, network.agents.values()
    messages, sent = sum(agent.messages for agent in agents), sum(agent.traffic for agent in agents)
    judge, history = team.method.judge(network), ErrorHistory()
    stride = _ARRAY_STRIDE if isinstance(network, ArrayNetwork) else 1
    while True:
        error, rounds = judge.measure(), network.rounds - first
        history.add(network.rounds, error)
        if ruling := judge.ruling(limits.reached(rounds, time.monotonic() - started, error, watch)):
            break
        for _ in range(min(stride, limits.rounds - rounds)):
            network.round(carries=next(masks) if masks else None)

    (status, reason), answer = ruling, judge.answer()
    counted = network.account(Result.at_start(team, "simulated"))
    return replace(
        counted,
        status=status,
        reason=reason,
        regularization_bound=team.regularization_bound(answer["x"]),
        messages=counted.messages - messages,
        bytes=counted.bytes - sent,
        seconds=time.monotonic() - started,
        rounds=rounds,
        history=history.points,
        **answer,
    ).with_multipliers(team)


def _masks(team: Team, transmit_chance: float) -> Iterator[Mask]:
    chance = np.random.default_rng(team.team_settings.seed)
    while True:
        yield chance.random(team.problem.norms.nnz) < transmit_chance


def _network(team: Team) -> Network[Any] | ArrayNetwork:
    if len(team.problem.names) <= LARGE_TEAM:
        return Network.of(team)
    if fits_arrays(team):
        return ArrayNetwork(team)
    _log.warning(
        "these settings need each agent to be simulated singly, which is slow. The fast path takes "
        "plain loss of single best-effort packets, one rate, and gradient steps with boxes or "
        "exact ones without sets."
    )
    return Network.of(team)
