"""Judges an answer of ``admm`` against the whole problem, trusting nothing of the agents."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..block.certificate import Certificate
from ..errors import listing
from ..linalg import Indices, Vector
from ..problem.problem import Problem
from ..theory.guarantee import classify
from ..theory.unsolvable import conflict, descent
from .kkt import KktCheck

DOUBTFUL = 10.0
"""Of the tolerance: a strict error at which an answer is accepted only if a solution may exist."""
_HUGE = 1e5
"""The KKT error is partly relative, so beyond this a run-away could pass for a solution."""


class Errors(NamedTuple):
    """The KKT error of an answer, and a bound on its distance from the minimiser."""

    kkt: float
    distance: float = math.inf
    proof: str = "kkt"
    """Which of the two the verdict rests on: ``kkt`` or ``distance``."""

    @property
    def decisive(self) -> float:
        """The error that the verdict rests on."""
        return self.kkt if self.proof == "kkt" else self.distance


class Unsolvable(NamedTuple):
    """A checked proof that there is no solution."""

    status: str
    """``infeasible`` or ``unbounded``."""
    rows: Indices
    """Those of ``all_constraints`` that are in conflict."""
    reason: str = ""


class KktChecker:
    """The checks of one problem. ``alpha`` and ``offsets`` are as for ``KktCheck``."""

    def __init__(
        self, problem: Problem, alpha: Vector, tolerance: float, offsets: Vector | float = 0.0
    ) -> None:
        self.problem, self.alpha = problem, alpha
        self._tolerance = tolerance
        self._check = KktCheck(problem, alpha, offsets)
        self.certificate: Certificate | None = None
        """Of the distance, if there are no constraints but sets and no block is singular."""
        if not problem.constraints and all(spectrum.definite for spectrum in problem.spectra):
            self.certificate = Certificate(problem, alpha, classify(problem, alpha))
        self._searched: tuple[bytes, Unsolvable | None] | None = None

    def errors(self, x: Vector, y: Vector, r: Vector) -> Errors:
        """The distance decides wherever it can be bounded finely enough, and else the KKT error.

        The strict error stands in for a KKT error that is small only because x or y has run away.
        """
        y = self._padded(y)
        kkt = self._check.error(x, y, r)
        distance = self.certificate.bound(x, r) if self.certificate else math.inf
        if kkt <= self._tolerance and distance == math.inf:
            strict = self._check.strict_error(x, y, r)
            if strict > DOUBTFUL * self._tolerance and self.unsolvable(x, r):
                return Errors(strict)
        coarse = kkt <= self._tolerance < distance < math.inf and self.exhausted(x, y, r)
        return Errors(kkt, distance, "kkt" if distance == math.inf or coarse else "distance")

    def exhausted(self, x: Vector, y: Vector, r: Vector) -> bool:
        """Whether an error that is still too large is so through rounding."""
        return self._check.exhausted(x, self._padded(y), r)

    def unsolvable(self, x: Vector, r: Vector) -> Unsolvable | None:
        """Search for a proof. That takes two linear programs, so the answer is kept."""
        key = r.tobytes()
        if self.problem.balls:  # only then does the search depend on x
            key += x.tobytes()
        if self._searched is None or self._searched[0] != key:
            self._searched = key, self._search(x, r)
        return self._searched[1]

    def _padded(self, y: Vector) -> Vector:
        return np.concatenate([y, np.zeros(len(self.problem.all_constraints) - len(y))])

    def _search(self, x: Vector, r: Vector) -> Unsolvable | None:
        problem = self.problem
        if (rows := conflict(problem, x, self._tolerance / 10)) is not None:
            return Unsolvable("infeasible", rows)
        if (moved := descent(problem, self.alpha, r, x)) is None:
            return None
        moving = np.unique(problem.blocks.owners[moved]).tolist()
        names = listing([problem.names[index] for index in moving], 8)
        reason = f"the cost falls without end along a feasible direction that moves {names}"
        return Unsolvable("unbounded", np.zeros(0, np.intp), reason)


def suspicious(x: Vector, y: Vector) -> bool:
    """Whether an answer is so large that ``unsolvable`` should be asked before it is accepted."""
    return bool(max(abs(x).max(), abs(y).max(initial=0.0)) > _HUGE)


class Stall:
    """A detector of an error that has stopped falling. It fires ever more rarely if that lasts."""

    def __init__(self, patience: float, now: float) -> None:
        self._patience, self._since, self._least = patience, now, math.inf

    def noticed(self, error: float, now: float) -> bool:
        """Take the present error, and say whether it has failed to halve for too long."""
        if error < self._least / 2:
            self._least, self._since = error, now
        if stalled := now - self._since > self._patience:
            self._since, self._patience = now, 2 * self._patience
        return stalled
