"""The whole problem: minimise ``½xᵀQx + rᵀx`` with each block in its own set."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ..blocks import Blocks
from ..linalg import Matrix, Vector
from .polytope import Polytope
from .rows import Peer, Rows, Spectrum, checksum
from .sets import Ball, Box, ConvexSet, Everywhere


class Problem:
    """A quadratic program, cut into one block for each agent.

    Args:
        Q: Symmetric, with finite entries.
        r: The linear term.
        sizes: The length of each block, in the order of Q's rows.
        names: The agent of each block.
        box: Bounds on all of x, infinite where there are none.
        shapes: The set of each agent, by index, whose set is more than its part of the box.

    Raises:
        InputError: A diagonal block is not positive definite.
    """

    def __init__(
        self,
        Q: Matrix,
        r: Vector,
        sizes: Sequence[int],
        names: Sequence[str],
        box: Box | None = None,
        shapes: Mapping[int, Ball | Polytope] | None = None,
    ) -> None:
        self.Q = sparse.csr_matrix(Q, dtype=float, copy=True)
        self.Q.sum_duplicates()
        self.Q.eliminate_zeros()
        self.r = r
        self.names = tuple(names)
        self.blocks = Blocks(sizes)
        self.box = box or Box(np.full(len(r), -math.inf), np.full(len(r), math.inf))
        self.shapes = dict(shapes or {})

        smallest, largest, self.norms = self.blocks.measure(self.Q)
        """``‖Qᵢⱼ‖₂`` for i ≠ j, sparse. Its pattern is the team's graph."""
        coupling = self.norms @ np.ones(len(self.names))
        self.spectra = list(map(Spectrum, smallest.tolist(), largest.tolist(), coupling.tolist()))
        for index, name in enumerate(self.names):
            if self.spectra[index].stiff:
                own = self.blocks[index]
                self.spectra[index] = self.spectra[index].refined(self.Q[own, own])
            self.spectra[index].require_definite(name, "problem.Q")

    @cached_property
    def constrained(self) -> bool:
        """Whether any agent has a set."""
        return bool(self.shapes) or bool(np.isfinite([self.box.lower, self.box.upper]).any())

    @cached_property
    def widest_link(self) -> int:
        """The most entries that any agent uses of one peer's block."""
        entries, owners = self.Q.tocoo(), self.blocks.owners
        across = owners[entries.row] != owners[entries.col]
        used = np.unique(owners[entries.row[across]] * len(owners) + entries.col[across])
        holders, columns = np.divmod(used, len(owners))
        counts = np.unique(holders * len(self.names) + owners[columns], return_counts=True)[1]
        return int(counts.max(initial=0))

    @cached_property
    def fingerprint(self) -> int:
        """48 bits that tell this problem from any other, and fit in a double."""
        arrays = [self.Q.indptr, self.Q.indices, self.Q.data, self.r, self.blocks.sizes]
        arrays += [self.box.lower, self.box.upper]
        for index, shape in sorted(self.shapes.items()):
            parts = (shape.center, shape.radius) if isinstance(shape, Ball) else (shape.A, shape.b)
            arrays += [index, *parts]
        return checksum(arrays, " ".join(self.names))

    def peers(self, index: int) -> list[int]:
        """The agents that this one's rows couple to."""
        start, end = self.norms.indptr[index : index + 2]
        return sorted(self.norms.indices[start:end].tolist())

    def set(self, index: int) -> ConvexSet:
        """One agent's set."""
        if index in self.shapes:
            return self.shapes[index]
        own = self.blocks[index]
        lower, upper = self.box.lower[own].copy(), self.box.upper[own].copy()
        return Box(lower, upper) if np.isfinite([lower, upper]).any() else Everywhere()

    def rows(self, index: int) -> Rows:
        """One agent's share, which keeps none of the rest alive."""
        own = self.blocks[index]
        band = self.Q[own]
        peers = tuple(Peer(self.names[j], j, band[:, self.blocks[j]]) for j in self.peers(index))
        return Rows(
            self.names[index], index, band[:, own], peers, self.r[own].copy(), self.set(index)
        )

    def project(self, x: Vector) -> Vector:
        """Each block's nearest point in its set."""
        nearest = self.box.project(x)
        for index, shape in self.shapes.items():
            nearest[self.blocks[index]] = shape.project(x[self.blocks[index]])
        return nearest
