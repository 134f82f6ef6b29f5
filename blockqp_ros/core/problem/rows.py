"""All that one agent knows of the problem: its rows of Q and r, and its set."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..linalg import (
    ROUNDING,
    Indices,
    Matrix,
    Vector,
    compact,
    largest_eigenvalue,
    smallest_eigenvalue,
    spectral_norm,
)
from .sets import ConvexSet


class Spectrum(NamedTuple):
    """The three numbers that an agent tunes itself from."""

    smallest: float
    """λ, the smallest eigenvalue of Qᵢᵢ."""
    largest: float
    """Λ, the largest."""
    coupling: float
    """S, the sum of ``‖Qᵢⱼ‖₂`` over the peers."""

    @property
    def delta(self) -> float:
        """δ = λ − S, the margin by which the rows are dominant."""
        return self.smallest - self.coupling

    @property
    def rounding(self) -> float:
        """How much of δ may be rounding error."""
        return ROUNDING * (self.largest + self.coupling)

    def require_definite(self, agent: str, key: str) -> None:
        """Dominance alone does not make Q positive definite: take Q = −I."""
        if self.smallest <= ROUNDING * self.largest:
            raise InputError(
                f"the diagonal block of {agent} is not positive definite: its smallest "
                f"eigenvalue is {self.smallest:.3g}",
                "Check the sign of Q, and give each variable a cost of its own.",
                key=key,
            )


@dataclass(frozen=True, eq=False)
class Peer:
    """Another agent that these rows couple to."""

    name: str
    index: int
    coupling: Matrix
    """Qᵢⱼ, sparse and not zero."""

    @property
    def size(self) -> int:
        """The length of the peer's block."""
        return int(self.coupling.shape[1])

    @cached_property
    def columns(self) -> Indices:
        """The entries of the peer's block that matter here."""
        return np.unique(self.coupling.nonzero()[1]).astype(np.intp)

    @cached_property
    def norm(self) -> float:
        """``‖Qᵢⱼ‖₂``."""
        return spectral_norm(self.coupling)


@dataclass(frozen=True, eq=False)
class Rows:
    """One agent's share of the problem."""

    name: str
    index: int
    diagonal: Matrix
    """Qᵢᵢ, sparse."""
    peers: tuple[Peer, ...]
    r: Vector
    set: ConvexSet

    @cached_property
    def spectrum(self) -> Spectrum:
        """λ, Λ and S."""
        return Spectrum(
            smallest_eigenvalue(self.diagonal),
            largest_eigenvalue(self.diagonal),
            sum(peer.norm for peer in self.peers),
        )

    @cached_property
    def couplings(self) -> Matrix:
        """The used columns of every Qᵢⱼ side by side. It multiplies the agent's *view*."""
        used = [peer.coupling[:, peer.columns] for peer in self.peers]
        return compact(sparse.hstack(used)) if used else np.zeros((len(self.r), 0))

    @cached_property
    def rounding_factor(self) -> float:
        """Bounds a product with these rows' rounding error, in units of ``ε‖Q‖‖x‖``.

        A sum of k terms errs by at most kε of their sizes, and ``‖|B|‖₂ ≤ √k‖B‖₂``.
        """
        blocks = [self.diagonal, *(peer.coupling for peer in self.peers)]
        terms = int(sparse.hstack(blocks).getnnz(axis=1).max())
        return (terms + 4) * math.sqrt(terms)

    @cached_property
    def places(self) -> tuple[slice, ...]:
        """Where each peer's entries stand in the view."""
        ends = np.cumsum([len(peer.columns) for peer in self.peers]).tolist()
        return tuple(map(slice, [0, *ends], ends))
