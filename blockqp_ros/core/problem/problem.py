"""The whole problem: minimise ``½xᵀQx + rᵀx`` within each block's set and some constraints."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..blocks import Blocks
from ..linalg import Indices, Matrix, Vector
from .constraints import LinearConstraints
from .polytope import Polytope
from .rows import PeerBlock, Rows, Spectrum, checksum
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
        constraints: Rows on any of the variables, with a sparse A.
    """

    def __init__(
        self,
        Q: Matrix,
        r: Vector,
        sizes: Sequence[int],
        names: Sequence[str],
        box: Box | None = None,
        shapes: Mapping[int, Ball | Polytope] | None = None,
        constraints: LinearConstraints | None = None,
    ) -> None:
        self.Q = sparse.csr_matrix(Q, dtype=float, copy=True)
        self.Q.sum_duplicates()
        self.Q.eliminate_zeros()
        self.r = r
        self.names = tuple(names)
        self.blocks = Blocks(sizes)
        self.box = box or Box.everywhere(len(r))
        self.shapes = dict(shapes or {})
        rows = constraints or LinearConstraints.none(len(r))
        self.constraints = replace(rows, A=sparse.csr_matrix(rows.A, dtype=float, copy=True))
        self.constraints.A.sum_duplicates()
        self.constraints.A.eliminate_zeros()

        smallest, largest, self.norms = self.blocks.measure(self.Q)
        """``‖Qᵢⱼ‖₂`` for i ≠ j, sparse. Its pattern is the team's graph."""
        coupling = self.norms @ np.ones(len(self.names))
        self.spectra = list(map(Spectrum, smallest.tolist(), largest.tolist(), coupling.tolist()))
        for index, spectrum in enumerate(self.spectra):
            if spectrum.stiff and spectrum.largest > 0:
                own = self.blocks[index]
                self.spectra[index] = spectrum.refined(self.Q[own, own])

    @cached_property
    def balls(self) -> dict[int, Ball]:
        """The shapes that are no linear constraints."""
        return {index: shape for index, shape in self.shapes.items() if isinstance(shape, Ball)}

    @cached_property
    def all_constraints(self) -> LinearConstraints:
        """The rows of ``constraints``, and after them the faces of every polytope."""
        pieces = [self.constraints]
        for index, shape in sorted(self.shapes.items()):
            if isinstance(shape, Polytope):
                faces = sparse.coo_matrix(shape.A)
                places = faces.row, faces.col + self.blocks[index].start
                A = sparse.csr_matrix((faces.data, places), (len(shape.b), len(self.r)))
                pieces.append(LinearConstraints.hard(A, np.full(len(shape.b), -math.inf), shape.b))
        return LinearConstraints.stack(pieces)

    def objective(self, x: Vector, r: Vector | None = None) -> float:
        """``½xᵀQx + rᵀx``, with the cost of any soft rows."""
        rows = self.constraints
        linear = self.r if r is None else r
        return float(x @ (self.Q @ x / 2 + linear)) + rows.soft_cost(rows.A @ x)

    @cached_property
    def constrained(self) -> bool:
        """Whether any agent has a set."""
        return bool(self.shapes) or bool(np.isfinite([self.box.lower, self.box.upper]).any())

    @cached_property
    def link_widths(self) -> tuple[Indices, Indices, Indices]:
        """For each link: an agent, its peer, and how many of the peer's entries it uses."""
        entries, owners = self.Q.tocoo(), self.blocks.owners
        across = owners[entries.row] != owners[entries.col]
        used = np.unique(owners[entries.row[across]] * len(owners) + entries.col[across])
        holders, columns = np.divmod(used, len(owners))
        links, counts = np.unique(holders * len(self.names) + owners[columns], return_counts=True)
        return links // len(self.names), links % len(self.names), counts

    @property
    def widest_link(self) -> int:
        """The most entries that any agent uses of one peer's block."""
        return int(self.link_widths[2].max(initial=0))

    @cached_property
    def fingerprint(self) -> int:
        """48 bits that tell this problem from any other, and fit in a double."""
        arrays = [self.Q.indptr, self.Q.indices, self.Q.data, self.r, self.blocks.sizes]
        arrays += [self.box.lower, self.box.upper]
        for index, shape in sorted(self.shapes.items()):
            parts = (shape.center, shape.radius) if isinstance(shape, Ball) else (shape.A, shape.b)
            arrays += [index, *parts]
        if rows := self.constraints:
            arrays += [rows.A.indptr, rows.A.indices, rows.A.data, rows.lower, rows.upper]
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
        peers = tuple(
            PeerBlock(self.names[j], j, band[:, self.blocks[j]]) for j in self.peers(index)
        )
        return Rows(
            self.names[index], index, band[:, own], peers, self.r[own].copy(), self.set(index)
        )

    def project(self, x: Vector) -> Vector:
        """Each block's nearest point in its set."""
        nearest = self.box.project(x)
        for index, shape in self.shapes.items():
            nearest[self.blocks[index]] = shape.project(x[self.blocks[index]])
        return nearest
