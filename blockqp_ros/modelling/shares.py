"""A coupling that is written as a CVXPY constraint, as the keys of a part's coupling."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.constraints import Equality, Inequality

from ..core.errors import InputError
from ..core.linalg import Vector, dense
from .elimination import Elimination
from .layout import VariableLayout
from .reduction import Reduction
from .refusals import require_linear, require_values, shown

_FROM_THE_CONSTRAINT = {"A", "offset", "lower", "upper"}


class Share:
    """One robot's side of a coupling. Its rows are the constraint's entries, row by row.

    Each share is reduced by itself, so couplings come and go without touching the robot's problem.
    """

    def __init__(self, name: str, given: Any) -> None:
        self._key = key = f"couplings.{name}"
        self._further = dict(given) if isinstance(given, Mapping) else {"constraint": given}
        self.on = bool(self._further.pop("on", True))
        constraint = self._further.pop("constraint", None)
        if not isinstance(constraint, Equality | Inequality):
            remedy = 'Write share <= bound, with >= or == if need be, or {"constraint": …}.'
            raise InputError(f"{shown(constraint)} is no comparison in CVXPY", remedy, key=key)
        if twice := sorted(self._further.keys() & _FROM_THE_CONSTRAINT):
            cause = "this follows from the constraint"
            raise InputError(cause, "Leave it out.", key=f"{key}.{twice[0]}")
        require_linear(constraint, key)
        self._shape = constraint.shape
        self.expression, self._bound, self._sides = _read_sides(constraint, key)
        self.variables = self.expression.variables()
        """The model's own, without any that stands for the share."""

        self.envelope: list[Any] = []
        """For a share such as ``norm1(x)``: own constraints on the variable that stands for it."""
        self._exact = share = self.expression
        if not share.is_affine():
            self.expression = cp.Variable(share.shape)
            above = "upper" in self._sides
            self.envelope = [share <= self.expression if above else share >= self.expression]
        zeros = {id(it): cp.Constant(np.zeros(it.shape)) for it in self.expression.variables()}
        self._offset = self.expression.tree_copy(id_objects=zeros)
        symbolic = [it for it in self._further.values() if isinstance(it, cp.Expression)]
        self._parameters = [p for it in (constraint, *symbolic) for p in it.parameters()]
        self._slopes: Elimination | None = None

    def keys(self, layout: VariableLayout, width: int) -> dict[str, Any]:
        """For the parameters' present values, and a block of this size."""
        require_values(self._parameters, self._key)
        if self._slopes is None:
            self._slopes = self._reduce(layout)
        slopes = self._slopes.qp().A
        A = np.zeros((len(slopes), width))
        A[:, : layout.size] = slopes
        keys = {"A": A, "offset": self._rows(self._offset)}
        keys |= dict.fromkeys(self._sides, self._rows(self._bound))
        for key, given in self._further.items():
            by_entry = isinstance(given, cp.Expression) or np.ndim(given) > 1
            keys[key] = self._rows(given, key) if by_entry else np.array(given).tolist()
        return keys

    def tighten(self) -> None:
        """Give the variable that stands for the share the share's value."""
        if self.envelope and (value := self._exact.value) is not None:
            self.expression.save_value(np.asarray(value))

    def _reduce(self, layout: VariableLayout) -> Elimination:
        linear = _without_constants(self.expression)
        spread = linear if linear.shape == self._shape else linear + np.zeros(self._shape)
        rows = cp.reshape(layout.restated(spread), (spread.size,), order="C")
        problem = cp.Problem(cp.Minimize(0), [rows >= 0])
        return Elimination(Reduction(problem, layout.x, linear, self._key))

    def _rows(self, given: Any, key: str = "") -> Vector:
        value = given.value if isinstance(given, cp.Expression) else given
        try:
            entries = dense(value) if hasattr(value, "toarray") else np.asarray(value, float)
            return np.broadcast_to(entries, self._shape).flatten()
        except (TypeError, ValueError):
            cause = f"these are no numbers that fit the constraint's shape {self._shape}"
            remedy = "Give one number, or one for each entry."
            raise InputError(cause, remedy, key=f"{self._key}.{key}") from None


def _read_sides(constraint: Any, key: str) -> tuple[Any, Any, tuple[str, ...]]:
    """The share, the bound and its keys. CVXPY stores ``a >= b`` as ``b <= a``."""
    small, large = constraint.args
    if bool(small.variables()) == bool(large.variables()):
        where = "both sides" if small.variables() else "neither side"
        cause = f"{shown(constraint)} has variables on {where}"
        remedy = "Put all of the robot's share on the left, and the bound on the sum on the right."
        raise InputError(cause, remedy, key=key)
    share, bound, side = (small, large, "upper") if small.variables() else (large, small, "lower")
    return share, bound, ("lower", "upper") if isinstance(constraint, Equality) else (side,)


def _without_constants(share: Any) -> Any:
    """An affine expression with the same slopes, and zero for each constant that it adds.

    So ``normal @ (x − point)`` is DPP, although it multiplies two parameters.
    """
    if not share.args or not share.variables():
        return share
    adds = isinstance(share, AddExpression)
    return share.copy(
        [
            cp.Constant(np.zeros(it.shape))
            if adds and not it.variables()
            else _without_constants(it)
            for it in share.args
        ]
    )
