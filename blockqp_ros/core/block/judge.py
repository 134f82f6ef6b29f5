"""Judges a simulated run of the paper's updates by the distance to the minimiser."""

from __future__ import annotations

import math
from typing import Any

from ..agent.bottleneck import largest_residual
from ..agent.judge import STALLED, Cutoff, Judge, Run
from ..problem.polytope import Polytope
from ..problem.problem import Problem
from .bottleneck import bottleneck
from .certificate import Certificate
from .monitor import DIVERGED_GROWTH

_STALL_STRIDE = 100
_THIN = ". Faces of a polytope that are nearly parallel have this effect too"


class BlockJudge(Judge):
    """Only a team that is not ``proved`` to converge is given up because its bound grows."""

    def __init__(
        self,
        run: Run,
        problem: Problem,
        certificate: Certificate,
        tolerance: float,
        *,
        proved: bool,
    ) -> None:
        self._run, self._problem, self._certificate = run, problem, certificate
        self._tolerance, self._proved = tolerance, proved
        self._x = self._best_x = run.x
        self._bound = self._best = math.inf

    def measure(self) -> float:
        """The certified distance."""
        self._x = self._run.x
        self._bound = self._certificate.bound(self._x, self._problem.r)
        if self._bound <= self._best:
            self._best, self._best_x = self._bound, self._x
        return self._bound

    def ruling(self, cutoff: Cutoff | None) -> tuple[str, str] | None:
        """Converged, diverged, stalled by rounding, or cut off."""
        run = self._run
        if self._bound <= self._tolerance:
            return "converged", ""
        if (not self._proved and self._bound > DIVERGED_GROWTH * self._best) or run.diverged:
            return "diverged", "the error grows without bound"
        if run.rounds and run.rounds % _STALL_STRIDE == 0 and self._stalled():
            thin = any(isinstance(shape, Polytope) for shape in self._problem.shapes.values())
            return "timeout", STALLED + _THIN * thin
        return ("timeout", f"{cutoff.reason}; {self._bottleneck()}") if cutoff else None

    def answer(self) -> dict[str, Any]:
        """The x with the least bound."""
        return {"x": self._best_x, "error_bound": self._best}

    def _stalled(self) -> bool:
        """Whether the bound is about as fine as it can get, and even the finest would not do."""
        finest = self._certificate.resolution(self._x, self._problem.r)
        return self._tolerance < finest < math.inf and self._bound < 10 * finest

    def _bottleneck(self) -> str:
        if reports := self._run.reports():
            return bottleneck(reports)
        residuals = self._certificate.residuals(self._x, self._problem.r)
        return largest_residual(self._problem.names[int(residuals.argmax())], residuals.max())
