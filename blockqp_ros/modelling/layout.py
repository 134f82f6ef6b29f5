"""Where a model's variables stand in the block: in the order of their making, each row by row."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap
from scipy import sparse

from ..core.errors import InputError
from ..core.linalg import Indices, Vector, dense


class VariableLayout:
    """States expressions in one plain vector ``x``, which is the head of the robot's block."""

    def __init__(self, variables: Iterable[Any]) -> None:
        by_age = {variable.id: variable for variable in variables}
        self.variables = [by_age[age] for age in sorted(by_age)]
        self._places, self.size = [], 0
        for variable in self.variables:
            places = _free_entries(variable)
            self._places.append(np.where(places < 0, -1, places + self.size))
            self.size += int(places.max()) + 1
        if not self.size:
            raise InputError("it has no variables", "Use a cp.Variable.", key="problem")
        self.x = cp.Variable(self.size)
        self._stand_ins = {
            id(variable): self._stand_in(variable, places)
            for variable, places in zip(self.variables, self._places, strict=True)
        }

    def __contains__(self, variable: Any) -> bool:
        return id(variable) in self._stand_ins

    def restated(self, statement: Any) -> Any:
        """An expression, a constraint or an objective, in terms of ``x``."""
        return statement.tree_copy(id_objects=self._stand_ins)

    def unpack(self, block: Vector) -> None:
        """Set each variable's value."""
        padded = np.append(block, 0.0)
        for variable, places in zip(self.variables, self._places, strict=True):
            variable.save_value(np.asarray(padded[places]))

    def pack(self, block: Vector) -> Vector:
        """The block, with the values of those variables that have one."""
        padded = np.append(block, 0.0)
        for variable, places in zip(self.variables, self._places, strict=True):
            if (value := variable.value) is not None:
                padded[places] = dense(value) if sparse.issparse(value) else value
        return padded[:-1]

    def _stand_in(self, variable: Any, places: Indices) -> Any:
        columns = places.ravel(order="F")
        rows = np.flatnonzero(columns >= 0)
        shape = variable.size, self.size
        picking = sparse.csc_matrix((np.ones(len(rows)), (rows, columns[rows])), shape)
        entries = cp.reshape(cp.Constant(picking) @ self.x, variable.shape, order="F")
        if variable.is_nonneg():  # CVXPY may need the sign to see that an expression is convex
            return nonneg_wrap(entries)
        return nonpos_wrap(entries) if variable.is_nonpos() else entries


def _free_entries(variable: Any) -> Indices:
    """Numbers the entries. Those that are always equal share a number, and a fixed zero has −1."""
    free = np.ones(variable.shape, bool)
    if variable.attributes["symmetric"]:
        free = np.triu(free)
    elif variable.attributes["diag"]:
        free = np.identity(len(free), bool)
    elif variable.attributes["sparsity"]:
        free[...] = False
        free[tuple(variable.sparse_idx)] = True
    places = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
    return (
        np.maximum(places, places.swapaxes(-1, -2)) if variable.attributes["symmetric"] else places
    )
