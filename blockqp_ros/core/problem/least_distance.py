"""Which constraints hold the nearest point of a polytope.

Lawson and Hanson's least-distance method finds their multipliers by non-negative least squares,
in finitely many steps, whether or not the constraints are independent.
"""

from __future__ import annotations

import numpy as np

from ..linalg import EPSILON, Mask, Vector, norm


def active_rows(rows: Vector, excess: Vector) -> Mask:
    """The constraints with a positive multiplier in ``min ‖z‖`` subject to ``rows·z ≥ excess``."""
    if not (excess > 0).any():
        return np.zeros(len(excess), dtype=bool)

    system = np.vstack([rows.T / abs(rows).max(), excess / excess.max()])
    return _nonnegative_fit(system / np.linalg.norm(system, axis=0)) > 0


def _nonnegative_fit(columns: Vector) -> Vector:
    """The weights, none negative, that bring these unit columns nearest to the last axis.

    SciPy's ``nnls`` would do, but that of 1.12 to 1.14 fails on dependent columns.
    """
    # The violated constraints are often the active ones, and starting there saves most steps.
    used = columns[-1] > 0
    while (fitted := _fit(columns, used)) is None or (fitted[0][used] <= 0).any():
        used &= False if fitted is None else fitted[0] > 0
    weights, gains = fitted

    for _ in range(50 * len(weights)):
        best = int(gains.argmax())
        if gains[best] <= EPSILON:
            break
        used = weights > 0
        used[best] = True
        fitted = _fit(columns, used)
        if fitted is None or fitted[0][best] <= 0:  # the gain was only rounding
            gains[best] = 0
            continue
        while fitted is not None and (blocked := np.flatnonzero(fitted[0] < 0)).size:
            shares = weights[blocked] / (weights - fitted[0])[blocked]
            weights = np.maximum(weights + shares.min() * (fitted[0] - weights), 0)
            used[blocked[shares.argmin()]] = False
            fitted = _fit(columns, used)
        assert fitted is not None, "fewer columns are no less independent"
        weights, gains = fitted
    return weights


def _fit(columns: Vector, used: Mask) -> tuple[Vector, Vector] | None:
    """The least-squares weights of the used columns, and what each other column would gain.

    Returns:
        None if the used columns are dependent.
    """
    weights = np.zeros(len(used))
    if not used.any():
        return weights, columns[-1].copy()
    basis, triangle = np.linalg.qr(columns[:, used])
    if used.sum() > len(columns) or abs(triangle.diagonal()).min() < 50 * EPSILON:
        return None
    weights[used] = np.linalg.solve(triangle, basis[-1])
    rest = -basis @ basis[-1]
    rest[-1] += 1
    rest -= basis @ (rest @ basis)  # twice, or rounding would swamp a small rest
    return weights, np.where(used, 0.0, rest @ columns / max(norm(rest), EPSILON))
