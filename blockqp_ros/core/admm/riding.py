"""The penalties of an agent whose part changes at every tick, as in a closed loop.

Such an agent has a round or two for each problem. That is too few to learn a penalty, and what it
would learn is the motion of its data. So it works each one out from its own cost:

* Its *start* is the row's *stiffness*: the price that moves the share by one unit when nothing but
  the robot's cost and equalities resist. That solves a problem soonest. With only a message or two
  for each problem, it is up to four times that, which enforces the row before it is solved.
* Its *engagement* is full as soon as a message shows a multiplier. While the row is idle it halves
  with each message, since it only holds the robot back, but stays large enough to take hold again.
* Its *factor* is 1, and rises only while a hard row's price climbs and moves the robot no more.
"""

from __future__ import annotations

import numpy as np

from ..linalg import Mask, Vector, same
from ..problem.constraints import LinearConstraints
from ..problem.part import Subproblem
from .penalties import LEAD, RANGE, Penalties
from .scaling import Scaling

IDLE = 0.005
"""The least engagement."""
ENOUGH = 6.0
"""Messages on each row within a tick, from which a problem counts as nearly solved."""
_FIRMEST = 4.0
"""Less is slow to enforce a row, and more makes robots sluggish. 2 to 10 all serve."""
_STIFFEST = 1e4
"""Times the penalty from cold. A row that the robot can hardly move has no use for more."""
_FLOOR = 1e-3
"""Of the agent's cost scale: the curvature that a direction without any is given."""
_LIFT = 2.5


class RidingPenalties(Penalties):
    """Penalties that are right for the next problem, and not only in the end."""

    def __init__(self) -> None:
        super().__init__()
        self._basis: tuple[Scaling | None, Vector] = None, np.zeros(0)
        self._own: LinearConstraints | None = None
        self._yielding = np.zeros((0, 0))
        """How far x moves under each force."""

    def take_over(self, other: Penalties, part: Subproblem, scaling: Scaling, cost: float) -> None:
        super().take_over(other, part, scaling, cost)
        self._factors = np.where(self.climbing, np.maximum(self._factors, 1.0), 1.0)
        self._engagements = np.maximum(self._engagements, IDLE)

    def engage(self, active: Mask, fresh: Mask) -> None:
        faded = np.where(fresh, np.maximum(self._engagements / 2, IDLE), self._engagements)
        self._engagements = np.where(active, 1.0, faded)
        self._settle()

    def _first(self, part: Subproblem, scaling: Scaling, cost: float) -> tuple[Vector, Vector]:
        rows, cold = part.coupled.rows, scaling.penalties(part.coupled.rows.A, cost)
        if scaling is not self._basis[0] or part.constraints is not self._own:
            self._follow(part, scaling, cost)
        give = np.einsum("ij,ij->i", rows.A.dot(self._yielding), rows.A)
        firmness = max(ENOUGH / max(self.age, ENOUGH / _FIRMEST), 1.0)
        firm = firmness / np.maximum(give, 1 / (_STIFFEST * cold))
        starts = np.minimum(np.maximum(firm, cold), rows.weight)
        return starts, np.where(rows.lower == rows.upper, 1.0, IDLE)

    def _follow(self, part: Subproblem, scaling: Scaling, cost: float) -> None:
        self._own = own = part.constraints
        equalities = own.A[own.lower == own.upper]
        if scaling is not self._basis[0] or not same(equalities, self._basis[1]):
            self._basis = scaling, equalities
            self._yielding = _yielding(part.Q, equalities, scaling.units, cost)

    def _move(self, primal: Vector, dual: Vector, active: Mask, others: Vector) -> None:
        rising = self.climbing & (LEAD * self.compliances >= others)
        steps = np.where(rising, _LIFT, np.where(self.climbing, 1.0, 1 / _LIFT))
        self._factors = np.minimum(np.maximum(self._factors * steps, 1.0), RANGE)


def _yielding(Q: Vector, equalities: Vector, units: Vector, cost: float) -> Vector:
    """The inverse of Q on the directions that keep the equalities."""
    scaled = units[:, None] * Q * units + _FLOOR * cost * np.identity(len(units))
    inverse = np.linalg.inv(scaled)
    if len(equalities):
        pushed = inverse @ (equalities * units).T
        inverse -= pushed @ np.linalg.pinv((equalities * units) @ pushed) @ pushed.T
    return np.asarray(units[:, None] * inverse * units)
