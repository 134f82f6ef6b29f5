"""All that one agent knows of the problem: its rows of Q and r, and its set."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..linalg import (
    ROUNDING,
    Indices,
    Matrix,
    Vector,
    compact,
    eigenvalue_floor,
    largest_eigenvalue,
    smallest_eigenvalue,
    spectral_norm,
)
from .sets import ConvexSet

_SMALLEST_BLOCK = 1e-300
"""Not far below this, a stepsize would overflow."""
_STIFF = 1e6
"""From this ratio of Λ to λ on, the allowance for rounding in λ is worth narrowing."""


class Spectrum(NamedTuple):
    """The numbers that an agent tunes itself from."""

    smallest: float
    """λ, the smallest eigenvalue of Qᵢᵢ."""
    largest: float
    """Λ, the largest."""
    coupling: float
    """S, the sum of ``‖Qᵢⱼ‖₂`` over the peers."""
    floor: float = 0.0
    """A proved lower bound on λ for a stiff block, or 0."""

    @property
    def delta(self) -> float:
        """δ = λ − S, the margin by which the rows are dominant."""
        return self.smallest - self.coupling

    @property
    def rounding(self) -> float:
        """How much of δ may be rounding error."""
        own = ROUNDING * self.largest
        if self.floor:
            own = min(own, self.smallest - self.floor)
        return own + ROUNDING * self.coupling

    @property
    def stiff(self) -> bool:
        """Whether λ is so far below Λ that it needs ``refined``."""
        return self.smallest * _STIFF <= self.largest

    def refined(self, diagonal: Matrix) -> Spectrum:
        """With a floor from the block itself, which stands in for a λ that is lost in rounding."""
        if not (floor := eigenvalue_floor(diagonal)):
            return self
        lost = self.smallest <= ROUNDING * self.largest
        return self._replace(smallest=floor if lost else max(floor, self.smallest), floor=floor)

    @property
    def definite(self) -> bool:
        """Whether Qᵢᵢ is proved positive definite, as the paper's updates need."""
        return self.smallest > ROUNDING * self.largest or self.floor > 0

    def require_definite(self, agent: str, key: str) -> None:
        """Refuse a block that is not positive definite, which dominance alone would let pass."""
        if 0 < self.largest < _SMALLEST_BLOCK:
            cause = f"the diagonal block of {agent} is only {self.largest:.3g}, lost in rounding"
            raise InputError(cause, "Multiply Q and r by the same large number.", key=key)
        if not self.definite:
            lost = ", which rounding cannot tell from 0" if self.smallest > 0 else ""
            raise InputError(
                f"the diagonal block of {agent} is not positive definite: its smallest "
                f"eigenvalue is {self.smallest:.3g}{lost}",
                "Give each variable a cost of its own, or let the team use update: admm.",
                key=key,
            )


@dataclass(frozen=True, eq=False)
class PeerBlock:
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
    peers: tuple[PeerBlock, ...]
    r: Vector
    set: ConvexSet

    @cached_property
    def spectrum(self) -> Spectrum:
        """λ, Λ and S."""
        spectrum = Spectrum(
            smallest_eigenvalue(self.diagonal),
            largest_eigenvalue(self.diagonal),
            sum(peer.norm for peer in self.peers),
        )
        return spectrum.refined(self.diagonal) if spectrum.stiff else spectrum

    @cached_property
    def couplings(self) -> Matrix:
        """The used columns of every Qᵢⱼ side by side. It multiplies the agent's *view*."""
        used = [peer.coupling[:, peer.columns] for peer in self.peers]
        return compact(sparse.hstack(used)) if used else np.zeros((len(self.r), 0))

    @cached_property
    def checksum(self) -> int:
        """Tells this Qᵢᵢ and set from any other."""
        return checksum([*_entries(self.diagonal), *self.set.data])

    @cached_property
    def link_checksums(self) -> tuple[int, ...]:
        """One for each peer's Qᵢⱼ. The peer has the same for its Qⱼᵢ, if that is the transpose."""
        return tuple(
            checksum(_entries(peer.coupling if self.name < peer.name else peer.coupling.T))
            for peer in self.peers
        )

    @cached_property
    def places(self) -> tuple[slice, ...]:
        """Where each peer's entries stand in the view."""
        ends = np.cumsum([len(peer.columns) for peer in self.peers]).tolist()
        return tuple(map(slice, [0, *ends], ends))


def checksum(arrays: Iterable[Any], prefix: str = "") -> int:
    """48 bits that tell these numbers from any others, and fit in a double."""
    digest = hashlib.blake2b(prefix.encode(), digest_size=6)
    for array in arrays:
        digest.update((np.asarray(array, dtype="<f8") + 0.0).tobytes())  # −0 becomes 0
    return int.from_bytes(digest.digest(), "big")


def _entries(matrix: Matrix) -> list[Any]:
    rows = sparse.csr_matrix(matrix, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return [rows.shape, rows.indptr, rows.indices, rows.data]
