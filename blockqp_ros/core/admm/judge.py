"""Judges a simulated run of ``admm`` by its KKT error, or by a proof that there is no solution."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..agent.judge import STALLED, Cutoff, Judge, Run
from ..agent.optimality import conflict_text, multiplier_fields
from ..errors import listing
from ..linalg import Vector
from ..problem.problem import Problem
from .agent import AdmmAgent
from .bottleneck import part_bottleneck
from .division import Division
from .kkt_checker import Errors, KktChecker, Stall, suspicious

_STALL_ROUNDS = 100


class AdmmJudge(Judge):
    """The problem is that of the run's present agents, in their order."""

    def __init__(
        self, run: Run, problem: Problem, division: Division, alpha: Vector, tolerance: float
    ) -> None:
        self._run, self._problem, self._tolerance = run, problem, tolerance
        self._numbering, self._stated = division.numbering, division.stated
        self._agents: list[AdmmAgent] = list(run.agents.values())
        offsets = self._offsets() if self._stated else 0.0
        self._checker = KktChecker(problem, alpha, tolerance, offsets)
        self._stall = Stall(_STALL_ROUNDS, run.rounds)
        self._now = self._best = Errors(math.inf), np.zeros(0), np.zeros(0)
        self._met = False
        self._conflict: list[int] = []

    def measure(self) -> float:
        """The KKT error, or the distance where that can be bounded."""
        x, y = self._run.x, self._numbering.gather(agent.multipliers for agent in self._agents)
        with np.errstate(all="ignore"):
            errors = self._checker.errors(x, y, self._problem.r)
        self._now, error = (errors, x, y), errors.decisive
        self._met = error <= self._tolerance and not (self._stated and self._gone_but_counted())
        if self._met or not len(self._best[1]) or error <= self._best[0].decisive:
            self._best = self._now
        return error

    def ruling(self, cutoff: Cutoff | None) -> tuple[str, str] | None:
        """A proof that there is no solution is sought at a stall, a limit or a huge answer."""
        (errors, x, y), r, checker = self._now, self._problem.r, self._checker
        stalled = self._stall.noticed(errors.decisive, self._run.rounds)
        doubted = suspicious(x, y) if self._met else stalled or (cutoff and not cutoff.by_user)
        if doubted and (found := checker.unsolvable(x, r)):
            self._conflict = found.rows[found.rows < self._numbering.stated].tolist()
            return found.status, found.reason or conflict_text(self._numbering, found.rows)
        if self._met:
            return "converged", ""
        if exhausted := stalled and self._tolerance < errors.kkt and checker.exhausted(x, y, r):
            cause = STALLED
        elif stalled and self._waits_for_ever():
            cause = "without forget_after the team waits for a silent robot until it is back"
        elif cutoff:
            cause = cutoff.reason
        else:
            return None
        if gone := self._gone_but_counted():
            cause += f"; {listing(gone)} stopped, but the others heard no farewell "
            cause += "and keep its share"
        elif not exhausted:
            cause += f"; {part_bottleneck(self._run.reports())}"
        return "timeout", cause

    def answer(self) -> dict[str, Any]:
        """The x and y with the least error."""
        errors, x, y = self._best
        return {
            "x": x,
            "error_bound": errors.distance,
            "proof": errors.proof,
            "kkt_error": errors.kkt,
            "objective": self._problem.objective(x),
            "conflict": self._conflict,
            "robots": self._problem.names if self._stated else (),
            **multiplier_fields(self._numbering, y),
        }

    def _offsets(self) -> Vector:
        """Each row's summed offsets, which the whole problem holds in its bounds."""
        offsets = np.zeros(self._numbering.count)
        for agent, rows in zip(self._agents, self._numbering.rows, strict=True):
            offsets[rows[len(agent.part.constraints) :]] += agent.part.coupled.offset
        return offsets

    def _gone_but_counted(self) -> list[str]:
        """The robots that have stopped, but that some agent still takes for a party."""
        counted = {name for agent in self._agents for name in agent.parties}
        return sorted(counted - self._run.agents.keys())

    def _waits_for_ever(self) -> bool:
        return any(
            agent.spec.settings.forget_after == math.inf and agent.silent - self._run.agents.keys()
            for agent in self._agents
        )
