"""A CVXPY model as one robot's part, which follows the model's parameters."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError, nearest
from ..core.linalg import Vector
from ..files.teams.revision import read_revision
from ..parts import Part, make_part
from .layout import VariableLayout
from .own_problem import OwnProblem
from .refusals import require_qp
from .shares import Share

_log = logging.getLogger(__name__)


class CvxpyModel:
    """What ``from_cvxpy`` returns.

    Attributes:
        part: The robot's part, as of the last ``changes``.
    """

    def __init__(
        self, name: str, problem: Any, couplings: Mapping[str, Any], settings: Mapping[str, Any]
    ) -> None:
        require_qp(problem)
        if not isinstance(couplings, Mapping):
            remedy = 'Name each one, as in {"budget": cp.sum(x) <= 9}.'
            raise InputError("they have no names", remedy, key="couplings")
        self._shares = {coupling: Share(coupling, given) for coupling, given in couplings.items()}
        shares = self._shares.values()
        envelopes = [constraint for share in shares for constraint in share.envelope]
        _note_strangers(name, problem, self._shares)
        problem = cp.Problem(problem.objective, [*problem.constraints, *envelopes])
        coupled = [variable for share in shares for variable in share.expression.variables()]
        self._layout = VariableLayout([*problem.variables(), *coupled])
        self._own = OwnProblem(problem, self._layout)
        self._stated = self._keys()
        self.part: Part = make_part(name, **self._stated[0], couplings=self._stated[1], **settings)
        self._block: Vector = np.zeros(len(self._stated[0]["r"]))

    def changes(self) -> dict[str, Any]:
        """The arguments of ``update`` for all that has changed since the last call.

        Raises:
            InputError: ``update`` would refuse them. The next call then includes them again.
        """
        (own, sides), (own_before, sides_before) = self._keys(), self._stated
        changes = _differing(own, own_before)
        removed = dict.fromkeys(name for name in sides_before if name not in sides)
        if couplings := _differing(sides, sides_before) | removed:
            changes["couplings"] = couplings
        if changes:
            revision = read_revision(self.part.part, changes, None, 0)
            self.part = replace(self.part, part=revision.part)
        self._stated = own, sides
        return deepcopy(changes)

    def unpack(self, block: ArrayLike) -> None:
        """Set the ``value`` of each variable from the robot's block."""
        try:
            values = np.array(block, float)
        except (TypeError, ValueError):
            cause = f"a {type(block).__name__} is no list of numbers"
            remedy = f'Give the robot\'s block, such as result.blocks["{self.part.name}"].'
            raise InputError(cause, remedy, key="block") from None
        if values.shape != self._block.shape:
            cause = f"its shape is {values.shape}, and the model's block has {self._block.shape}"
            raise InputError(cause, "Give the block of this model's robot.", key="block")
        self._block = values
        self._layout.unpack(values)

    def guess(self) -> Vector:
        """The block for the variables' present values. The rest is as last unpacked, or zero."""
        for share in self._shares.values():
            share.tighten()
        return self._layout.pack(self._block)

    def switch(self, name: str, on: bool) -> None:
        """Switch a coupling on or off, with the next ``changes``."""
        if name not in self._shares:
            remedy = nearest(name, self._shares) if self._shares else "Add it with couple."
            raise InputError(f"the model has no coupling {name}", remedy, key="couplings")
        self._shares[name].on = bool(on)

    def couple(self, name: str, coupling: Any) -> None:
        """Add or replace a coupling, with the next ``changes``. The block cannot grow for it."""
        share = Share(name, coupling)
        new = [it.name() for it in share.expression.variables() if it not in self._layout]
        if new:
            what = "a share that is not affine" if share.envelope else f"the variable {new[0]}"
            remedy = 'Give this coupling to from_cvxpy, with "on": False until it is needed.'
            raise InputError(f"the block has no room for {what}", remedy, key=f"couplings.{name}")
        self._shares[name] = share

    def _keys(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Those of the robot's own problem, and of each coupling that is on."""
        own, shares = self._own.keys(), self._shares.items()
        return own, {name: it.keys(self._layout, len(own["r"])) for name, it in shares if it.on}


def _note_strangers(robot: str, problem: Any, shares: Mapping[str, Share]) -> None:
    """A teammate's variable in a share would be this robot's own, and meet the bound for free."""
    own = {variable.id for variable in problem.variables()}
    for coupling, share in shares.items():
        for variable in share.variables:
            if variable.id not in own:
                _log.warning(
                    "couplings.%s: %s is in neither the cost nor the constraints of %s, which may "
                    "therefore move it at no cost. If it is a teammate's, leave it out: each robot "
                    "states only its own share.",
                    *(coupling, variable.name(), robot),
                )


def _differing(now: Mapping[str, Any], before: Mapping[str, Any]) -> dict[str, Any]:
    return {key: it for key, it in now.items() if key not in before or not _same(it, before[key])}


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, dict):
        return bool(one.keys() == other.keys() and not _differing(one, other))
    return one is other or np.array_equal(one, other)
