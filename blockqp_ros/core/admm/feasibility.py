"""Refuses new limits that leave a running robot no point, at a cost that suits every tick."""

from __future__ import annotations

import numpy as np

from ..linalg import Vector
from ..problem.local_qp import LocalQp
from ..problem.part import Subproblem
from ..theory.input_checks import require_feasible


class Feasibility:
    """Tries the robot's block, and then a QP that goes on from its last active set."""

    def __init__(self) -> None:
        self._nearest: dict[int, LocalQp] = {}
        """By the number of variables."""

    def require(self, part: Subproblem, block: Vector) -> None:
        """Raise an ``InputError`` if the part's own bounds and constraints leave no point."""
        rows, size = part.constraints, len(part.r)
        if len(block) == size:
            values = rows.A @ part.box.project(block)
            if ((rows.lower <= values) & (values <= rows.upper)).all():
                return
        if size not in self._nearest:
            self._nearest = {size: LocalQp(np.ones(size))}
        require_feasible(part, "part.constraints", self._nearest[size])
