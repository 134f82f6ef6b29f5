"""Cuts a whole problem into one part for each agent, joined by couplings."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..linalg import Indices, Matrix, Vector, dense
from .constraints import LinearConstraints
from .cost_split import split_cost
from .part import CouplingTerm, Origin, Subproblem, require_small
from .problem import Problem
from .sets import Box


class Splitting:
    """A row that touches one agent is that agent's own constraint, and any other is a coupling.

    Rows with the same parties form one coupling. Those of A and those of Q are kept apart.

    Raises:
        InputError: Some agent's part would be too large.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        for name, size in zip(problem.names, problem.blocks.sizes.tolist(), strict=True):
            require_small(name, size, 0)
        self.cost = split_cost(problem.Q, problem.blocks)

        shared, hard = self.cost.shared, problem.all_constraints
        zeros = np.zeros(shared.shape[0])
        self._rows = LinearConstraints.stack(
            [hard, LinearConstraints(shared, zeros, zeros, zeros + 1)]
        )
        self._hard_count = len(hard)
        self._own: dict[int, Indices] = {}
        self._couplings: list[list[tuple[str, tuple[int, ...], Indices]]] = [
            [] for _ in problem.names
        ]
        for number, (parties, rows) in enumerate(self._groups()):
            if len(parties) == 1:
                self._own[parties[0]] = rows
                continue
            name = f"{'rows' if rows[0] < self._hard_count else 'cost'}_{number}"
            for party in parties:
                self._couplings[party].append((name, parties, rows))
        for index, (name, couplings) in enumerate(zip(problem.names, self._couplings, strict=True)):
            count = len(self._own.get(index, ())) + sum(len(rows) for _, _, rows in couplings)
            require_small(name, int(problem.blocks.sizes[index]), count)

    def part(self, index: int) -> Subproblem:
        """One agent's part, which holds nobody else's coefficients."""
        problem, block = self._problem, self._problem.blocks[index]
        own = self._own.get(index, np.zeros(0, np.intp))
        couplings = {
            name: CouplingTerm(
                self._piece(rows, block),
                np.zeros(len(rows)),
                parties=tuple(problem.names[party] for party in parties),
                numbers=rows if rows[0] < self._hard_count else None,
            )
            for name, parties, rows in self._couplings[index]
        }
        counts = len(problem.names), len(problem.constraints)
        ball = problem.balls.get(index)
        return Subproblem(
            problem.names[index],
            dense(self.cost.own[block, block]),
            problem.r[block].copy(),
            Box(problem.box.lower[block].copy(), problem.box.upper[block].copy()),
            self._piece(own, block),
            couplings,
            ball,
            Origin(problem.fingerprint, index, *counts, own, self.cost.errors[block]),
        )

    @cached_property
    def parts(self) -> list[Subproblem]:
        """Every agent's part."""
        return [self.part(index) for index in range(len(self._problem.names))]

    def _groups(self) -> Iterator[tuple[tuple[int, ...], Indices]]:
        """Each set of parties with its rows. A row without entries or bounds binds nobody."""
        touched = self._problem.blocks.touched(self._rows.A)
        binding = np.isfinite(self._rows.lower) | np.isfinite(self._rows.upper)
        groups = defaultdict(list)
        for row, (start, end) in enumerate(pairwise(touched.indptr.tolist())):
            if start < end and binding[row]:
                parties = tuple(touched.indices[start:end].tolist())
                groups[parties, row < self._hard_count].append(row)
        for (parties, _), rows in groups.items():
            yield parties, np.array(rows, dtype=np.intp)

    def _piece(self, rows: Indices, block: slice) -> LinearConstraints:
        whole = self._rows
        bounds = whole.lower[rows], whole.upper[rows], whole.weight[rows]
        return LinearConstraints(_dense_block(whole.A, rows, block), *bounds)


def _dense_block(matrix: Matrix, rows: Indices, columns: slice) -> Vector:
    """``matrix[rows, columns]``, in a time that does not grow with the rest of the matrix."""
    block = np.zeros((len(rows), columns.stop - columns.start))
    for place, row in enumerate(rows.tolist()):
        entries = slice(*matrix.indptr[row : row + 2])
        at = matrix.indices[entries] - columns.start
        inside = (at >= 0) & (at < block.shape[1])
        block[place, at[inside]] = matrix.data[entries][inside]
    return block
