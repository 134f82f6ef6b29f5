"""The update ``admm``: relaxed ADMM, which is Douglas-Rachford splitting in a diagonal metric.

For each row of its couplings an agent keeps a target z and a penalty ρ of its own. Its share of the
row is ``s = aᵀx + offset``.

* ``solve``: ``x ← argmin f(x) + Σ½ρ(s − z)²`` within its own limits. The row's *price* is then
  ``λ = ρ(s − z)``, and the agent publishes ``v = s + λ/ρ`` and ``c = 1/ρ``.
* ``absorb``, for the rows with news: from the sums V and C over all parties, the multiplier is
  ``y = (V − clip(V, l, u)) / (C + 1/w)``, and ``z ← (1 − θ)z + θ(v − 2yc)``.

At a fixed point every party's price is y, and that is the optimum. It converges from any z, so a
restart, new data or a new peer needs no protocol.
"""

from __future__ import annotations

import numpy as np

from ...linalg import Indices, Mask, Vector
from ...problem.local_qp import LocalQp
from ...problem.part import Part
from ...wire.messages import in_range
from ...wire.shares import SHORT_ERROR, SHORT_RANGE
from .penalties import Penalties, carried, cost_scale, equilibrate

RELAXATION = 0.8
"""θ."""
_PROXIMAL = 1e-4
"""Of the cost scale: the pull toward the last x, which makes the step of a linear cost unique."""
_UNSETTLED = 1e-3


class Admm:
    """One agent's iterate. Each array but ``x`` has an entry for each row of ``part.coupled``."""

    def __init__(self, part: Part, alpha: float) -> None:
        self.part, self.alpha = part, alpha
        self.x = part.box.project(np.zeros(len(part.r)))
        self.own_multipliers = np.zeros(len(part.constraints))
        self.failures = 0
        """How many local solves in a row have failed. Each costs one step."""
        self.shares = self.prices = self.multipliers = self.values = np.zeros(0)
        self.coarse = np.zeros(0, bool)
        """The rows so far from their bounds that a rounded v would do."""
        self._errors = self._room = self._targets = np.zeros(0)
        self._awake, self._stale = 1, True
        self._dormant = np.zeros(0, bool)
        self._penalties = Penalties()
        self._motion = np.inf
        self._rescale()
        self._take(part, np.full(len(part.coupled.offset), -1))

    @property
    def compliances(self) -> Vector:
        """c = 1/ρ."""
        return self._penalties.compliances

    @property
    def motion(self) -> float:
        """The relative error in the optimality conditions that the latest steps have acted on."""
        return float(self._errors.max(initial=self._motion))

    def residual(self, values: Vector, compliances: Vector) -> float:
        """The same for the present shares, given the other parties' summed v and c."""
        _, errors, _ = self._compare(values, compliances)
        return float(errors[~self._dormant].max(initial=self._motion))

    def change(self, part: Part) -> None:
        """Go on warm with another part. A coupling is kept if its name and size are."""
        old, self.part = self.part, part
        if len(part.r) != len(old.r):
            self.x = np.zeros(len(part.r))
        if len(part.constraints) != len(old.constraints):
            self.own_multipliers = np.zeros(len(part.constraints))
        if (part.Q is not old.Q and not np.array_equal(part.Q, old.Q)) or (
            part.penalty is None
            and part.r is not old.r
            and not 0.1 < cost_scale(part, self._scale) / self._cost < 10
        ):
            self._rescale()
        self.x = part.box.project(self.x)
        self._take(part, None if part.spans == old.spans else _kept_rows(old, part))

    def regularize(self, alpha: float) -> None:
        """Add ``½α‖x‖²`` to the cost, in place of the α so far."""
        self.alpha, self._stale = alpha, True

    def suspend(self, dormant: Mask) -> None:
        """Leave out these rows, and no others."""
        if (dormant != self._dormant).any():
            self._zero(dormant != self._dormant)
            self._dormant = dormant
            self._retarget()

    def unwind(self) -> bool:
        """Start afresh on rows whose multipliers have run away, and say whether there were any.

        That happens while a problem is infeasible, and would take as long again to wear off.
        """
        rows = self._penalties.exhausted & (self._errors > _UNSETTLED)
        if wound := bool(rows.any()):
            self._zero(rows)
            self._penalties.restart(rows)
            self._retarget()
        return wound

    def absorb(self, values: Vector, compliances: Vector, fresh: Mask) -> None:
        """Move the targets of the ``fresh`` rows, given the other parties' summed v and c."""
        own = self.compliances
        y, errors, slack = self._compare(values, compliances)
        self.multipliers = np.where(fresh, y, self.multipliers)
        self._errors = np.where(fresh, errors, self._errors)
        self._room = np.where(fresh, np.minimum(slack, SHORT_RANGE * SHORT_ERROR), self._room)
        self._targets = self._targets + 2 * RELAXATION * own * (self.prices - y) * fresh
        heard = np.count_nonzero(fresh) / self._awake
        if self._penalties.adapt(heard, self.shares, self.prices, self.multipliers):
            held = self._targets + self.multipliers * own
            self._targets, self._stale = held - self.multipliers * self.compliances, True

    def solve(self) -> None:
        """Take one step."""
        part, side = self.part, self.part.coupled
        if self._stale:
            self._factorize()
        linear = part.r + (self._rho * (side.offset - self._targets)) @ side.rows.A
        linear -= self._proximal * self.x
        if part.ball:
            linear -= self._ball_penalty * self._ball_target
        solution = self._qp.solve(linear)
        if solution is None or not in_range(solution.x):
            self.failures, self._motion = self.failures + 1, np.inf
        else:
            moved = self._proximal * abs(solution.x - self.x)
            self.failures, self._motion = 0, float((moved / (1 + abs(part.r))).max())
            self.x, self.own_multipliers = solution
            if part.ball:
                self._reflect_in_ball()
        self.shares = side.rows.A @ self.x + side.offset
        self.prices = self._rho * (self.shares - self._targets)
        self.values = self.shares + self.prices * self.compliances
        self.coarse = 4 * SHORT_ERROR * abs(self.values) < self._room

    def _compare(self, values: Vector, compliances: Vector) -> tuple[Vector, Vector, Vector]:
        """Each row's multiplier, how far the price is from it, and how far V is from a bound."""
        rows = self.part.coupled.rows
        total, give = self.values + values, self.compliances + compliances
        excess = total - np.minimum(np.maximum(total, rows.lower), rows.upper)
        y = excess / (give + self._softness)
        effect = np.maximum(give / (1 + abs(self.shares)), 1 / (self._unit + abs(y)))
        return y, abs(self.prices - y) * effect, np.minimum(total - rows.lower, rows.upper - total)

    def _take(self, part: Part, kept: Indices | None) -> None:
        """Keep each row's price. So a target moves with the share that the same x now has."""
        side = part.coupled
        self._qp.set_limits(part.box, part.constraints)
        self._penalties.change(part, self._scale, self._cost, kept)
        self.prices = carried(self.prices, kept, 0.0)
        self.multipliers = carried(self.multipliers, kept, 0.0)
        self._errors = carried(self._errors, kept, 0.0)
        self._dormant = carried(self._dormant, kept, False)
        self.shares = side.rows.A @ self.x + side.offset
        self._retarget()
        self._softness = 1 / side.rows.weight
        self._unit = 1 / np.maximum(abs(side.rows.A).max(axis=1), 1e-100)
        self._room, self.coarse = np.zeros(len(self.shares)), np.zeros(len(self.shares), bool)
        self._motion = np.inf

    def _zero(self, rows: Mask) -> None:
        self.prices, self.multipliers, self._errors = (
            np.where(rows, 0.0, each) for each in (self.prices, self.multipliers, self._errors)
        )

    def _retarget(self) -> None:
        """Set z and v so that the present shares have the present prices."""
        pull = self.prices * self.compliances
        self._targets, self.values = self.shares - pull, self.shares + pull
        self._awake = max(1, len(pull) - int(np.count_nonzero(self._dormant)))
        self._stale = True

    def _rescale(self) -> None:
        self._scale = equilibrate(self.part)
        self._cost = cost_scale(self.part, self._scale)
        self._proximal = _PROXIMAL * self._cost / self._scale**2
        self._qp = LocalQp(self._scale)
        self._ball_target = self.x
        self._ball_penalty = float(np.mean(self._cost / self._scale**2))

    def _factorize(self) -> None:
        A = self.part.coupled.rows.A
        self._rho = ~self._dormant / self.compliances
        hessian = self.part.Q + A.T @ (self._rho[:, None] * A)
        shift = self._proximal + self.alpha + (self._ball_penalty if self.part.ball else 0.0)
        hessian.flat[:: len(hessian) + 1] += shift
        self._qp.set_hessian(hessian)
        self._stale = False

    def _reflect_in_ball(self) -> None:
        """A ball is no linear constraint, so it is a coupling of the agent with itself."""
        assert self.part.ball is not None
        gap = self.part.ball.project(2 * self.x - self._ball_target) - self.x
        self._ball_target = self._ball_target + 2 * RELAXATION * gap
        self._motion = max(self._motion, max(1.0, self._ball_penalty) * float(abs(gap).max()))


def _kept_rows(old: Part, new: Part) -> Indices:
    kept = np.full(len(new.coupled.offset), -1)
    for name, span in new.spans.items():
        before = old.spans.get(name)
        if before and before.stop - before.start == span.stop - span.start:
            kept[span] = range(before.start, before.stop)
    return kept
