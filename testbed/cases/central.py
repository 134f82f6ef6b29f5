"""Central answers to problems with constraints, by SciPy alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import nnls

from blockqp_ros.core.linalg import Vector

Keys = Mapping[str, Any]
"""What stands under ``part`` in a robot's file, with every matrix as a list."""


def minimise(Q: Vector, r: Vector, A: Vector, lower: Vector, upper: Vector) -> Vector:
    """For a positive definite Q, as a least distance problem (Lawson and Hanson, chapter 23)."""
    G, h = np.vstack([A, -A]), np.concatenate([lower, -upper])
    G, h = G[np.isfinite(h)], h[np.isfinite(h)]
    free, stretch = np.linalg.solve(Q, -r), np.linalg.inv(np.linalg.cholesky(Q)).T
    E, last = np.vstack([(G @ stretch).T, h - G @ free]), np.eye(1, len(r) + 1, len(r))[0]
    rest = E @ nnls(E, last, maxiter=100 * len(h))[0] - last
    return np.asarray(free - stretch @ rest[:-1] / rest[-1])


def solve_parts(parts: Sequence[Keys]) -> dict[str, Vector]:
    """Each robot's block. A soft coupling's violation is one more variable for each row."""
    names, sizes = [part["name"] for part in parts], [len(part["r"]) for part in parts]
    ends = np.cumsum(sizes)
    picks = np.split(np.identity(ends[-1]), ends[:-1])
    rows, sides = [], dict[str, list[tuple[Keys, Vector]]]()
    for part, pick in zip(parts, picks, strict=True):
        rows.append(_rows(part, pick))
        if own := part.get("constraints"):
            rows.append(_rows(own, own["A"] @ pick))
        for name, side in part.get("couplings", {}).items():
            sides.setdefault(name, []).append((side, side["A"] @ pick))
    for parties in sides.values():
        if all(set(side.get("needs", ())) <= set(names) for side, _ in parties):
            offset = sum(np.asarray(side.get("offset", 0.0)) for side, _ in parties)
            rows.append(_rows(parties[0][0], np.sum([A for _, A in parties], axis=0), offset))

    A, lower, upper, weight = (np.concatenate(each) for each in zip(*rows, strict=True))
    soft = np.isfinite(weight)
    Q = block_diag(*(part["Q"] for part in parts), np.diag(weight[soft]))
    r = np.concatenate([*(part["r"] for part in parts), np.zeros(soft.sum())])
    x = minimise(Q, r, np.hstack([A, np.identity(len(A))[:, soft]]), lower, upper)
    return {name: pick @ x[: ends[-1]] for name, pick in zip(names, picks, strict=True)}


def _rows(keys: Keys, A: Vector, offset: Any = 0.0) -> tuple[Vector, ...]:
    lower, upper = keys.get("lower", -np.inf), keys.get("upper", np.inf)
    values = np.subtract(lower, offset), np.subtract(upper, offset), keys.get("weight", np.inf)
    return A, *(np.broadcast_to(value, len(A)) for value in values)
