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

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..linalg import Indices, Mask, Vector, largest, same
from ..problem.local_qp import LocalQp
from ..problem.part import Subproblem
from ..theory.row_errors import size
from ..wire.messages import in_range
from ..wire.shares import largest_coarse
from .horizon import Shift
from .penalties import Penalties, carried
from .proximal import Proximal
from .riding import ENOUGH, IDLE, RidingPenalties
from .scaling import Scaling
from .trend import Trend

RELAXATION = 0.8
"""θ."""
_RIDE = 50
"""Steps. An agent *rides* from a change that follows another within so many, until so many pass."""
_SETTLED = 1e-9
"""A relative error below which all is at rest."""
_NOISE = 4e-15
"""Of a published value: what rounding leaves of it. No agent stays awake for less."""
_FAR = 100.0
"""The first targets are the shares at the origin. One that the first step leaves this far behind is
dropped, as it would start the row with a price that grows with the distance from the origin."""


class Others(NamedTuple):
    """The other parties of each row."""

    values: Vector
    """Their summed v."""
    compliances: Vector
    """Their summed c."""
    counts: Vector
    """How many they are, or 1 if there is none."""
    coarse: Mask
    """Whether one of them has sent a rounded v, and no c."""
    paired: Mask
    """Whether there is just one, and the row is in force."""


class Admm:
    """One agent's iterate. Each array but ``x`` has an entry for each row of ``part.coupled``."""

    def __init__(self, part: Subproblem, alpha: float, penalties: Penalties | None = None) -> None:
        self.part, self.alpha = part, alpha
        self.x = self._adapted_at = part.box.project(np.zeros(len(part.r)))
        self.own_multipliers = np.zeros(len(part.constraints))
        self.failures = 0
        """How many local solves in a row have failed. Each costs one step."""
        self.shares = self.prices = self.multipliers = self.values = np.zeros(0)
        self.coarse = np.zeros(0, bool)
        """The rows so far from their bounds that a rounded v would do."""
        self._errors = self._room = self._targets = np.zeros(0)
        self._awake, self._stale, self._cold = 0, True, True
        self._factorized_for = np.zeros(0)
        """The compliances in the Hessian. If anything else in it has changed, it is *stale*."""
        self._dormant = np.zeros(0, bool)
        self._penalties, self._trend = penalties or Penalties(), Trend()
        self._motion, self._unchanged_for = np.inf, _RIDE
        self._rescale()
        self._take_coefficients()
        self._take(part, np.full(len(part.coupled.offset), -1))

    @property
    def compliances(self) -> Vector:
        """c = 1/ρ."""
        return self._penalties.compliances

    @property
    def motion(self) -> float:
        """The relative error in the optimality conditions that the latest steps have acted on."""
        return largest(self._errors, self._motion)

    @property
    def units(self) -> Vector:
        """Those in which the variables are well scaled."""
        return self._scaling.units

    @property
    def pull(self) -> Vector:
        """A weight for each variable that makes the minimiser unique, and is otherwise slight."""
        return Proximal(self._cost / self.units**2).weights

    @property
    def riding(self) -> bool:
        """Whether the part changes so often that there is no time to learn the penalties."""
        return isinstance(self._penalties, RidingPenalties)

    @property
    def wound_up(self) -> bool:
        """Whether some hard row looks as if it could not be met."""
        return bool(np.count_nonzero(self._penalties.climbing & self._penalties.far_up))

    def residual(self, others: Others) -> float:
        """The same for the present shares."""
        _, errors, _ = self._compare(others)
        return largest(errors[~self._dormant], self._motion)

    def change(self, part: Subproblem, guess: Vector | None, shift: Mapping[str, int]) -> Shift:
        """Go on warm with another part. A coupling is kept if its name and size are.

        Args:
            guess: The block that the robot expects.
            shift: By how many rows each coupling has moved on.
        """
        follows = self._penalties.follows_data
        if follows and (shift or self._unchanged_for < _RIDE) and not self.riding:
            self._use(RidingPenalties())
        old, self.part, shares = self.part, part, self.shares
        if guess is not None:
            self.x = guess
        elif len(part.r) != len(old.r):
            self.x = np.zeros(len(part.r))
        if len(part.constraints) != len(old.constraints):
            self.own_multipliers = np.zeros(len(part.constraints))
        if not same(part.Q, old.Q) or (
            follows
            and part.r is not old.r
            and not 0.1 < self._scaling.cost(part.r) / self._cost < 10
        ):
            self._rescale()
        self.x = self._adapted_at = part.box.project(self.x)
        self._stale |= self._proximal.restart() or part.ball is not old.ball
        self._unchanged_for = 0
        kept = _kept_rows(old, part, shift) if shift or part.spans != old.spans else None
        steady = self.riding and kept is None and guess is None and self._penalties.age >= ENOUGH
        if part.box is not old.box or part.constraints is not old.constraints:
            self._qp.set_limits(part.box, part.constraints)
        if kept is not None or not same(part.coupled.rows.A, old.coupled.rows.A):
            self._take_coefficients()
        self._take(part, kept)
        if steady:
            self._follow_trend(shares)
        else:
            self._trend.forget()
        expected = carried(shares, kept, self.shares)
        if shift and guess is None:
            self._predict(expected)
        return Shift(shift, part.spans, self.shares - expected)

    def cost_with(self, rows: Mask) -> tuple[Vector, Vector]:
        """The Hessian and the linear term of the next step, with only these coupling rows."""
        side = self.part.coupled
        weighted = (rows * ~self._dormant / self.compliances)[:, None] * side.rows.A
        hessian = self.part.Q + side.rows.A.T @ weighted + self.alpha * np.identity(len(self.x))
        return hessian, self.part.r + (side.offset - self._targets) @ weighted

    def regularize(self, alpha: float) -> None:
        """Add ``½α‖x‖²`` to the cost, in place of the α so far."""
        self.alpha, self._stale = alpha, True

    def suspend(self, dormant: Mask) -> None:
        """Leave out these rows, and no others."""
        if (dormant != self._dormant).any():
            self._zero(dormant != self._dormant)
            self._dormant, self._stale = dormant, True
            self._retarget()

    def unwind(self, *, prompted: bool) -> Mask:
        """Start afresh on the rows whose multipliers run away, and say which those are.

        That happens while a problem is infeasible, and would take as long again to wear off.

        Args:
            prompted: A peer has just done so, which is reason enough for any row that climbs.
        """
        if not np.count_nonzero(self._penalties.climbing):
            return self._penalties.climbing
        rows: Mask = self._penalties.climbing & (prompted or self.wound_up)
        if np.count_nonzero(rows):
            self._zero(rows)
            self._penalties.restart(rows)
            self._retarget()
        return rows

    def count_step(self) -> None:
        """A step has passed, be it a quiet one."""
        self._unchanged_for += 1
        if self._unchanged_for == _RIDE and self.riding:
            self._use(Penalties())

    def absorb(self, others: Others, pace: Vector) -> None:
        """Move the targets, and adapt the penalties if that is due.

        Args:
            pace: The share of a whole step that each row takes, which is 0 without news.
        """
        own, penalties, heard = self.compliances, self._penalties, pace > 0
        y, errors, slack = self._compare(others)
        np.putmask(self._errors, heard, errors)
        np.putmask(self._room, heard, largest_coarse(slack))
        # Without a party's c the multiplier would be far too large, so such a message is no news.
        fresh = heard
        if np.count_nonzero(y[others.coarse]):
            fresh = heard & ~(others.coarse & (y != 0))
            pace = pace * fresh
        if self._unchanged_for == 1 and self.riding:
            alone, guess = self._brace(others, ~fresh)
            y, fresh, pace = np.where(alone, guess, y), fresh | alone, np.where(alone, 1.0, pace)
        self.multipliers = np.where(fresh, y, self.multipliers)
        self._targets = self._targets + 2 * RELAXATION * own * (self.prices - y) * pace

        active = self.multipliers != 0
        penalties.engage(active, fresh)
        if penalties.due(float(pace.sum()) / self._awake if self._awake else 1.0):
            self._adapt(active, others)
        if self.compliances is not own:  # z + yc is the agreed share, and that stays
            self._targets += self.multipliers * (own - self.compliances)

    def solve(self) -> None:
        """Take one step."""
        part, side, A = self.part, self.part.coupled, self.part.coupled.rows.A
        if self._stale or self.compliances is not self._factorized_for:
            self._factorize()
        pull = self._proximal.weights
        linear = part.r + (self._rho * (side.offset - self._targets)).dot(A) - pull * self.x
        if part.ball:
            linear -= self._ball_penalty * self._ball_target
        solution = self._qp.solve(linear)
        if solution is None or not in_range(solution.x):
            self.failures, self._motion = self.failures + 1, np.inf
            self._stale = self._proximal.stiffen()
        else:
            moved = abs(solution.x - self.x) * pull / self._slopes
            self.failures, self._motion = 0, largest(moved)
            self.x, self.own_multipliers = solution
            if part.ball:
                self._reflect_in_ball()
        self.shares = A.dot(self.x) + side.offset
        if self._cold:
            far = abs(self.shares - self._targets) > _FAR
            self._targets, self._cold = np.where(far, self.shares, self._targets), False
        self.prices = self._rho * (self.shares - self._targets)
        self.values = self.shares + self.prices * self.compliances
        self.coarse = abs(self.values) < self._room

    def _brace(self, others: Others, stale: Mask) -> tuple[Mask, Vector]:
        """The rows without news whose multipliers should rise all the same, and to what.

        In a closed loop the robot's own data show a row closing, long before a lossy link does. So
        at each tick it goes by its partner's last v, and takes the partner to be as firm as itself.
        Only a soft limit between two is treated so, since its weight bounds the multiplier.
        """
        rows, own = self.part.coupled.rows, self.compliances
        limits = (self._softness > 0) & (rows.lower < rows.upper)
        stale = stale & limits & others.paired
        if not np.count_nonzero(stale):
            return stale, self.multipliers
        theirs = np.where(others.coarse, own, np.minimum(others.compliances, own))
        total = self.values + others.values
        y = (total - np.clip(total, rows.lower, rows.upper)) / (own + theirs + self._softness)
        return stale & (y * self.prices >= 0) & (abs(y) > abs(self.prices)), y

    def _adapt(self, active: Mask, others: Others) -> None:
        if self.motion < _SETTLED:
            self._penalties.rest()
            return
        mean = (others.compliances + self._softness) / others.counts
        energy = self._penalties.adapt(self.shares, self.prices, active, mean)
        moved, self._adapted_at = self.x - self._adapted_at, self.x
        self._stale |= self._proximal.adapt(moved, energy + float(moved @ self.part.Q @ moved))

    def _compare(self, others: Others) -> tuple[Vector, Vector, Vector]:
        """Each row's multiplier, how far the price is from it, and how far V is from a bound."""
        rows = self.part.coupled.rows
        total, give = self.values + others.values, self.compliances + others.compliances
        above, below = total - rows.upper, total - rows.lower
        y = np.minimum(np.maximum(above, 0.0), below) / (soft_give := give + self._softness)
        effect = np.maximum(give / (1 + size(self.shares)), 1 / (self._unit + abs(y)))
        noise = _NOISE * abs(self.values) / soft_give
        return y, np.maximum(abs(self.prices - y) - noise, 0.0) * effect, np.minimum(below, -above)

    def _take(self, part: Subproblem, kept: Indices | None) -> None:
        """Keep each row's price. So a target moves with the share that the same x now has."""
        side = part.coupled
        self._penalties.change(part, self._scaling, self._cost, kept)
        self.prices = carried(self.prices, kept, 0.0)
        self.multipliers = carried(self.multipliers, kept, 0.0)
        self._errors = carried(self._errors, kept, 0.0)
        self._dormant = carried(self._dormant, kept, False)
        self.shares = side.rows.A.dot(self.x) + side.offset
        self._retarget()
        self._softness, self._slopes = 1 / side.rows.weight, 1 + abs(part.r)
        self._room, self.coarse = np.zeros(len(self.shares)), np.zeros(len(self.shares), bool)
        self._motion = np.inf

    def _take_coefficients(self) -> None:
        self._unit = 1 / abs(self.part.coupled.rows.A).max(axis=1, initial=1e-100)
        self._stale = True

    def _use(self, penalties: Penalties) -> None:
        penalties.take_over(self._penalties, self.part, self._scaling, self._cost)
        self._penalties = penalties

    def _follow_trend(self, shares: Vector) -> None:
        active = self.multipliers != 0
        step = self._trend.next_step(shares, self.prices, self.compliances, active)
        if step.any():
            self.shares = np.where(active, shares + step[0], self.shares)
            self.prices = self.prices + step[1]
            self._retarget()

    def _predict(self, expected: Vector) -> None:
        """Guess the best block at the present prices, and of those the nearest in its shares."""
        side, rho = self.part.coupled, IDLE * ~self._dormant / self.compliances
        self._set_hessian(rho)
        self._stale = True
        forces = self.prices + rho * (side.offset - expected)
        linear = self.part.r + forces @ side.rows.A - self._proximal.weights * self.x
        if self.part.ball:
            linear -= self._ball_penalty * self._ball_target
        if (solution := self._qp.solve(linear)) is not None and in_range(solution.x):
            self.x = self._adapted_at = solution.x
            self.shares = side.rows.A @ self.x + side.offset
        self._retarget()

    def _zero(self, rows: Mask) -> None:
        self.prices, self.multipliers, self._errors = (
            np.where(rows, 0.0, each) for each in (self.prices, self.multipliers, self._errors)
        )

    def _retarget(self) -> None:
        """Set z and v so that the present shares have the present prices."""
        pull = self.prices * self.compliances
        self._targets, self.values = self.shares - pull, self.shares + pull
        self._awake = len(pull) - int(np.count_nonzero(self._dormant))

    def _rescale(self) -> None:
        self._scaling = Scaling.of(self.part)
        self._cost = self._scaling.cost(self.part.r)
        metric = self._cost / self._scaling.units**2
        self._proximal, self._qp = Proximal(metric), LocalQp(self._scaling.units)
        self._ball_target, self._ball_penalty = self.x, float(metric.mean())
        self._qp.set_limits(self.part.box, self.part.constraints)
        self._stale = True

    def _factorize(self) -> None:
        self._rho = ~self._dormant / self.compliances
        self._set_hessian(self._rho)
        self._stale, self._factorized_for = False, self.compliances

    def _set_hessian(self, rho: Vector) -> None:
        weighted = np.sqrt(rho)[:, None] * self.part.coupled.rows.A
        hessian = weighted.T.dot(weighted)  # BLAS knows that this is symmetric
        hessian += self.part.Q
        shift = self.alpha + (self._ball_penalty if self.part.ball else 0.0)
        hessian.flat[:: len(hessian) + 1] += self._proximal.weights + shift
        self._qp.set_hessian(hessian)

    def _reflect_in_ball(self) -> None:
        """A ball is no linear constraint, so it is a coupling of the agent with itself."""
        assert self.part.ball is not None
        gap = self.part.ball.project(2 * self.x - self._ball_target) - self.x
        self._ball_target = self._ball_target + 2 * RELAXATION * gap
        self._motion = max(self._motion, max(1.0, self._ball_penalty) * float(abs(gap).max()))


def _kept_rows(old: Subproblem, new: Subproblem, shift: Mapping[str, int]) -> Indices:
    kept: list[int] = []
    for name, span in new.spans.items():
        before, count = old.spans.get(name), span.stop - span.start
        if before and before.stop - before.start == count:
            moved = min(shift.get(name, 0), count)
            kept += [*range(before.start + moved, before.stop), *[before.stop - 1] * moved]
        else:
            kept += [-1] * count
    return np.array(kept, np.intp)
