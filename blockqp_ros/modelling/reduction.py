"""CVXPY's reduction of a problem to ``min ½zᵀPz + qᵀz`` with ``Az + b`` zero or at least zero.

If the problem follows CVXPY's rules for parameters (DPP), every entry of P, q, A and b is an affine
function of the parameters. CVXPY works these functions out once, and a tick only evaluates them.
This is the one module that reads CVXPY's compiled form.
"""

from __future__ import annotations

import logging
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..core.errors import InputError
from ..core.linalg import Vector
from .refusals import innermost, require_values, shown

_LOG = logging.getLogger("blockqp_ros")


class Entries:
    """The entries of a matrix that are not zero for all parameters, and their present values."""

    def __init__(self, tensor: Any, places: Any, shape: tuple[int, int]) -> None:
        """Row k of the tensor takes the parameters and a one to the entry ``places[k]``."""
        self._tensor, self.shape = tensor, shape
        self.columns, self.rows = np.divmod(places, max(shape[0], 1))
        self.fixed = tensor[:, :-1].getnnz(axis=1) == 0
        self.values: Vector = np.full(len(places), np.nan)

    @classmethod
    def split(cls, tensor: Any, height: int, width: int) -> tuple[Entries, Entries]:
        """A matrix and the column beside it, from a tensor for both, stacked column by column."""
        found = sparse.coo_matrix(tensor)
        found.eliminate_zeros()
        places, rows = np.unique(found.row, return_inverse=True)
        short = sparse.csr_matrix((found.data, (rows, found.col)), (len(places), found.shape[1]))
        cut = int(np.searchsorted(places, height * width))
        return (
            cls(short[:cut], places[:cut], (height, width)),
            cls(short[cut:], places[cut:] - height * width, (height, 1)),
        )

    def evaluate(self, parameters: Vector) -> bool:
        """Take these parameters, and say whether that has changed an entry."""
        before, self.values = self.values, self._tensor @ parameters
        return not np.array_equal(before, self.values)

    def sparse(self) -> Any:
        """The matrix."""
        return sparse.csr_matrix((self.values, (self.rows, self.columns)), self.shape)

    def dense(self) -> Vector:
        """The matrix."""
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = self.values
        return matrix


class Reduction:
    """P, q, A and b for the parameters' present values. The first rows are the equalities.

    Args:
        x: The problem's only variable. The rest of z is what CVXPY adds.
        source: What the user wrote, for a notice.
        key: Where the user gave it.
    """

    def __init__(self, problem: Any, x: Any, source: Any, key: str) -> None:
        self._problem, self._x, self._key = problem, x, key
        self._parameters = problem.parameters()
        require_values(self._parameters, key)
        self._compiled_for: list[Any] | None = None
        """The parameters' values, if the problem is not DPP."""
        self._applied = np.zeros(0)
        self.structures = self.matrices = self.versions = 0
        """These count the reductions, the changes of P or A, and all changes."""
        try:
            self._compile(enforce_dpp=True)
        except cp.error.DPPError:
            _LOG.warning(
                "%s: %s does not follow CVXPY's rules for parameters (DPP), so it is reduced anew "
                "whenever a parameter changes, which is slow. Let one parameter hold "
                "each product or quotient of parameters.",
                key,
                shown(_not_dpp(source)),
            )
            self._compiled_for = []

    def refresh(self) -> None:
        """Follow the parameters."""
        require_values(self._parameters, self._key)
        if self._compiled_for is not None:
            values = [_flat(parameter.value).copy() for parameter in self._parameters]
            if not self._compiled_for or not all(map(np.array_equal, values, self._compiled_for)):
                self._compile(ignore_dpp=True)
                self._compiled_for = values
        for step in self._steps:  # CVXPY 1.9 keeps a packed copy of a symmetric parameter
            step.update_parameters(self._problem)
        vector = np.ones(self._program.total_param_size + 1)
        for parameter in self._program.parameters:
            start = self._program.param_id_to_col[parameter.id]
            vector[start : start + parameter.size] = _flat(parameter.value)
        if not np.array_equal(vector, self._applied):
            changed = [entries.evaluate(vector) for entries in (self.P, self.A, self.q, self.b)]
            self.matrices += any(changed[:2]) or not len(self._applied)
            self.versions += 1
            self._applied = vector

    def _compile(self, **options: bool) -> None:
        try:
            data, chain, _ = self._problem.get_problem_data(cp.OSQP, **options)
        except (cp.error.SolverError, cp.error.DCPError, ValueError) as error:
            cause = f"CVXPY cannot reduce it to a QP: {shown(error).rstrip('.')}"
            raise InputError(cause, "Check that OSQP solves it.", key=self._key) from error
        self._program = program = data[cp.settings.PARAM_PROB]
        self._steps = [step for step in chain.reductions if hasattr(step, "update_parameters")]
        size, self.equalities = program.x.size, data["n_eq"]
        self.own = program.var_id_to_col[self._x.id] + np.arange(self._x.size)
        """The places of x in z."""
        nothing = sparse.coo_matrix((1, program.total_param_size + 1))
        P, A = (nothing if tensor is None else tensor for tensor in (program.P, program.A))
        self.P, _ = Entries.split(P, size, size)
        self.q, _ = Entries.split(program.q, 1, size)
        self.A, self.b = Entries.split(A, self.equalities + data["n_ineq"], size)
        self.structures += 1
        self._applied = np.zeros(0)


def _flat(value: Any) -> Vector:
    return np.ravel(value.toarray() if sparse.issparse(value) else value, order="F")


def _not_dpp(source: Any) -> Any:
    pieces = [source.objective, *source.constraints] if isinstance(source, cp.Problem) else [source]
    unfit = next((piece for piece in pieces if not piece.is_dpp()), source)
    return unfit if unfit is source and pieces[1:] else innermost(unfit, lambda it: it.is_dpp())
