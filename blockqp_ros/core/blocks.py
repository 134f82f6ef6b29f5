"""The partition of x into consecutive blocks, and block-wise sums over a whole team at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .linalg import (
    TINY_SQUARE,
    Matrix,
    Vector,
    largest_eigenvalue,
    smallest_eigenvalue,
    spectral_norm,
)

_STACKED_SIZE = 24
"""Sub-blocks up to this size are stacked densely, and LAPACK takes a whole stack in one call."""
_STACKED_ENTRIES = 1 << 20


def even_sizes(variables: int, agents: int) -> list[int]:
    """Near-equal sizes, the larger ones first."""
    size, larger = divmod(variables, agents)
    return [size + 1] * larger + [size] * (agents - larger)


class Blocks:
    """Which variables belong to which agent."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = np.asarray(sizes, dtype=np.intp)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.owners = np.repeat(np.arange(len(self.sizes)), self.sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, index: int) -> slice:
        start = int(self.starts[index])
        return slice(start, start + int(self.sizes[index]))

    def norms(self, x: Vector) -> Vector:
        """The 2-norm of each block. The largest is the norm that every bound is stated in."""
        squares = np.bincount(self.owners, x * x)
        if squares.min() < TINY_SQUARE:
            return np.asarray(np.hypot.reduceat(abs(x), self.starts))
        return np.sqrt(squares)

    def diagonal_part(self, Q: Matrix) -> Matrix:
        """Q with only its diagonal blocks."""
        entries = Q.tocoo()
        own = self.owners[entries.row] == self.owners[entries.col]
        return sparse.csr_matrix((entries.data[own], (entries.row[own], entries.col[own])), Q.shape)

    def touched(self, A: Matrix) -> Matrix:
        """A sparse table with an entry, in order, for each agent that a row of A involves."""
        rows, columns = A.nonzero()
        table = sparse.csr_matrix(
            (np.ones(len(rows)), (rows, self.owners[columns])), (A.shape[0], len(self))
        )
        table.sum_duplicates()
        return table

    def measure(self, Q: Matrix) -> tuple[Vector, Vector, Matrix]:
        """Every λᵢ, every Λᵢ, and the sparse matrix of ``‖Qᵢⱼ‖₂`` for i ≠ j."""
        count = len(self)
        entries = Q.tocoo()
        upper = self.owners[entries.row] <= self.owners[entries.col]
        rows, columns = entries.row[upper], entries.col[upper]
        pairs, pair_of = np.unique(
            self.owners[rows].astype(np.int64) * count + self.owners[columns], return_inverse=True
        )
        left, right = np.divmod(pairs, count)
        heights, widths = self.sizes[left], self.sizes[right]
        local = (rows - self.starts[left[pair_of]]) * widths[pair_of]
        local += columns - self.starts[right[pair_of]]
        flat = sparse.csr_matrix(  # one row for each sub-block
            (entries.data[upper], (pair_of, local)), (len(pairs), int(self.sizes.max()) ** 2)
        )

        low, high = np.zeros(len(pairs)), np.zeros(len(pairs))
        small = np.maximum(heights, widths) <= _STACKED_SIZE
        kinds = (heights * (_STACKED_SIZE + 1) + widths) * 2 + (left == right)
        for kind in np.unique(kinds[small]):
            alike = np.flatnonzero(small & (kinds == kind))
            height, width = heights[alike[0]], widths[alike[0]]
            for some in np.array_split(alike, 1 + len(alike) * height * width // _STACKED_ENTRIES):
                stack = flat[some][:, : height * width].toarray().reshape(-1, height, width)
                if kind % 2:
                    low[some], high[some] = np.linalg.eigvalsh(stack)[:, [0, -1]].T
                else:
                    high[some] = np.linalg.svd(stack, compute_uv=False)[:, 0]
        for k in np.flatnonzero(~small):
            block = Q[self[left[k]], self[right[k]]]
            if left[k] == right[k]:
                low[k], high[k] = smallest_eigenvalue(block), largest_eigenvalue(block)
            else:
                high[k] = spectral_norm(block)

        own = left == right
        smallest, largest = np.zeros(count), np.zeros(count)
        smallest[left[own]], largest[left[own]] = low[own], high[own]
        norms = sparse.csr_matrix((high[~own], (left[~own], right[~own])), (count, count))
        return smallest, largest, (norms + norms.T).tocsr()


def row_range(block: slice) -> str:
    """The rows of Q that a block covers, counted from 1."""
    return f"{block.start + 1}–{block.stop}" if block.stop - block.start > 1 else str(block.stop)
