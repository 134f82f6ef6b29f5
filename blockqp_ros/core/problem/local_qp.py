"""One agent's small dense QP, solved again and again: ``min ½xᵀHx + fᵀx`` within its own limits.

DAQP solves it where that is installed, and a NumPy solver otherwise. Both are dual active-set
methods that start from the constraints that were active last time. Neither is trusted: each
answer is held to the KKT conditions before it is used.
"""

from __future__ import annotations

import math
import re
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..linalg import Vector
from .constraints import LinearConstraints
from .least_distance import active_rows
from .sets import Box

_OLDEST_DAQP = (0, 11)
"""Older ones give wrong answers from a warm start, as by ignoring a row that was once zero."""
_DAQP_SETTINGS = {"primal_tol": 1e-10, "eps_prox": 0.0}
_DAQP_EQUALITY = 5
_GUESSES = 6
"""Of the active set, each from the last one's faults, before the NumPy solver searches."""
_ACCURACY = 1e-6
"""To which a solution must meet the KKT conditions, in the units in which the QP is well scaled."""
_ROUNDING = 1e-10
"""Of the largest number in a solution: what an ill-conditioned solve may add to that."""


@cache
def has_daqp() -> bool:
    """Whether a DAQP that serves is installed."""
    from importlib.metadata import PackageNotFoundError, version

    try:
        return tuple(map(int, re.findall(r"\d+", version("daqp")))) >= _OLDEST_DAQP
    except PackageNotFoundError:
        return False


class Solution(NamedTuple):
    """The minimiser, and a multiplier for each row that is positive at an upper bound."""

    x: Vector
    y: Vector


class _Limits(NamedTuple):
    """Rows of unit length. The bounds of the variables stand before those of the rows."""

    A: Vector
    lower: Vector
    upper: Vector


class LocalQp:
    """The limits and the Hessian are set when they change, and the linear term at each solve.

    Args:
        scale: The unit of each variable in which the problem is well scaled.
    """

    def __init__(self, scale: Vector, *, daqp: bool = True) -> None:
        self._scale = scale
        self._method = _Daqp if daqp and has_daqp() else _LeastDistance
        self._solver = self._method()
        self._hessian = np.identity(len(scale))
        self._cost_scale, self._slope_scale = 1.0, scale
        self.set_limits(Box.everywhere(len(scale)), LinearConstraints.none(len(scale)))

    def set_limits(self, box: Box, constraints: LinearConstraints) -> None:
        """Keep x in this box and within these rows."""
        rows = constraints.A * self._scale
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        lengths[lengths == 0] = 1.0
        units = np.concatenate([self._scale, lengths])
        lower = np.concatenate([box.lower, constraints.lower]) / units
        upper = np.concatenate([box.upper, constraints.upper]) / units
        self._box, self._lengths = box, lengths
        self._limits = _Limits(rows / lengths[:, None], lower, upper)

    def set_hessian(self, hessian: Vector) -> None:
        """Take a positive definite H. The next solve factorises it."""
        self._cost_scale = float(hessian.diagonal().dot(self._scale**2)) / len(hessian)
        self._slope_scale = self._scale / self._cost_scale
        self._hessian = hessian * self._slope_scale
        self._hessian *= self._scale[:, None]

    def solve(self, linear: Vector) -> Solution | None:
        """The solution for this f, or None if the solver failed or no point is feasible."""
        scaled = linear * self._slope_scale
        found = self._solver.solve(self._hessian, scaled, self._limits)
        if found and not _is_optimal(found, self._hessian, scaled, self._limits):
            self._solver = self._method()  # what it kept from earlier solves may be at fault
            found = self._solver.solve(self._hessian, scaled, self._limits)
            if found and not _is_optimal(found, self._hessian, scaled, self._limits):
                return None
        if found is None:
            return None
        multipliers = found.y[len(linear) :] * self._cost_scale / self._lengths
        return Solution(self._box.project(found.x * self._scale), multipliers)


def _is_optimal(found: Solution, hessian: Vector, linear: Vector, limits: _Limits) -> bool:
    """Whether the slopes cancel, all limits hold, and only those that are reached push on x."""
    (x, y), (A, lower, upper) = found, limits
    values = np.concatenate((x, A.dot(x)))
    gaps = values - np.minimum(np.maximum(values + y, lower), upper)
    slopes = hessian.dot(x) + linear + y[: len(x)] + y[len(x) :].dot(A)
    if gaps.dot(gaps) + slopes.dot(slopes) <= _ACCURACY**2:  # nearly always, and quick to see
        return True
    size = max(abs(x).max(), abs(y).max(), abs(linear).max())
    feasible = abs(gaps).max() <= _ACCURACY + _ROUNDING * size
    return bool(feasible and abs(slopes).max() <= _ACCURACY * (1 + size) < math.inf)


class _Daqp:
    """Keeps DAQP's workspace, and tells it only what has changed."""

    def __init__(self) -> None:
        self._model: Any = None
        self._hessian = np.zeros(0)
        self._limits: _Limits | None = None

    def solve(self, hessian: Vector, linear: Vector, limits: _Limits) -> Solution | None:
        found = self._finish() if self._update(hessian, linear, limits) else None
        # Equalities that depend on each other can defeat DAQP unless it finds them by itself.
        for equality in _DAQP_EQUALITY, 0:
            if found is None and self._set_up(hessian, linear, limits, equality):
                found = self._finish()
        self._hessian, self._limits = hessian, limits if found else None
        return found

    def _update(self, hessian: Vector, linear: Vector, limits: _Limits) -> bool:
        changes, before = {"f": linear}, self._limits
        if before is None:
            return False
        if limits is not before:
            if len(limits.lower) != len(before.lower) or _kinds(limits) != _kinds(before):
                return False
            changes.update(blower=limits.lower, bupper=limits.upper)
            if not np.array_equal(limits.A, before.A):  # DAQP cannot update an A without rows
                changes["A"] = limits.A
        if hessian is not self._hessian:
            changes["H"] = hessian
        return bool(self._model.update(**changes) >= 0)

    def _set_up(self, hessian: Vector, linear: Vector, limits: _Limits, equality: int) -> bool:
        import daqp

        self._model = daqp.Model()
        self._model.settings = _DAQP_SETTINGS
        sense = np.where(limits.lower == limits.upper, equality, 0).astype(np.intc)
        flag, _ = self._model.setup(hessian, linear, limits.A, limits.upper, limits.lower, sense)
        return bool(flag >= 0)

    def _finish(self) -> Solution | None:
        x, cost, flag, details = self._model.solve()
        return Solution(x, details["lam"]) if flag > 0 and math.isfinite(cost) else None


def _kinds(limits: _Limits) -> bytes:
    """Which rows are equalities, and which sides are bounded. An active set holds for one kind."""
    lower, upper = limits.lower, limits.upper
    return np.concatenate([lower == upper, lower > -math.inf, upper < math.inf]).tobytes()


class _LeastDistance:
    """With ``H = LLᵀ`` and ``u = Lᵀx + L⁻¹f``, the QP asks for the shortest u in a polytope."""

    def __init__(self) -> None:
        self._hessian = np.zeros(0)
        self._limits: _Limits | None = None
        self._active = np.zeros(0, bool)

    def solve(self, hessian: Vector, linear: Vector, limits: _Limits) -> Solution | None:
        with suppress(np.linalg.LinAlgError):
            if hessian is not self._hessian or limits is not self._limits:
                self._prepare(hessian, limits)
            return self._solve(self._root @ linear)
        return None

    def _prepare(self, hessian: Vector, limits: _Limits) -> None:
        """Write each finite bound as ``nᵀ(u − L⁻¹f) ≥ offset``, with n of unit length."""
        self._root = np.linalg.inv(np.linalg.cholesky(hessian))
        rows = np.vstack([self._root.T, limits.A @ self._root.T])
        offsets = np.concatenate([limits.lower, -limits.upper])
        self._sides = np.flatnonzero(np.isfinite(offsets))
        normals = np.vstack([rows, -rows])[self._sides]
        self._lengths = np.linalg.norm(normals, axis=1)
        self._lengths[self._lengths == 0] = 1.0
        self._normals = normals / self._lengths[:, None]
        self._offsets = offsets[self._sides] / self._lengths
        self._hessian, self._limits, self._count = hessian, limits, len(rows)
        same = len(self._active) == len(self._sides)
        self._hold(self._active if same else np.zeros(len(self._sides), bool))

    def _solve(self, shift: Vector) -> Solution | None:
        needed = self._offsets + self._normals @ shift
        rounding = 1e-14 * (abs(self._offsets) + math.sqrt(shift @ shift))
        for attempt in range(_GUESSES + 2):
            u = self._inverse @ needed[self._active]
            weights = np.zeros(len(needed))
            weights[self._active] = u @ self._inverse
            shortfall = needed - self._normals @ u
            allowed = (1e4 if attempt > _GUESSES else 10) * rounding
            violated, loose = shortfall > allowed, self._active & (shortfall < -allowed)
            pulling = weights < -(1e-9 * abs(weights).max(initial=0) if attempt > _GUESSES else 0)
            if not (violated.any() or loose.any() or pulling.any()):
                y = np.zeros(2 * self._count)
                y[self._sides] = np.maximum(weights, 0) / self._lengths
                return Solution((u - shift) @ self._root, y[self._count :] - y[: self._count])
            if attempt < _GUESSES:
                self._hold((self._active | violated) & ~pulling & ~loose)
            elif attempt == _GUESSES:
                self._hold(active_rows(self._normals, needed - rounding))
        return None

    def _hold(self, active: Any) -> None:
        self._active = active
        held = self._normals[active]
        self._inverse = np.linalg.pinv(held, rcond=1e-13) if len(held) else held.T
