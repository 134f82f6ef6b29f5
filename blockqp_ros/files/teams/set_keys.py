"""An agent's ``set`` key, read and written."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.linalg import Vector, dense
from ...core.problem.constraints import NO_BOUND
from ...core.problem.polytope import Polytope
from ...core.problem.sets import Ball, Box, ConvexSet, Everywhere
from ..reading import limits
from ..reading.arrays import read_matrix, read_vector
from ..reading.document import Document
from ..reading.labels import LabelOrder


def read_box(
    keys: Mapping[str, Any],
    document: Document,
    key: str,
    size: int,
    order: LabelOrder | None = None,
) -> Box:
    """The box of the keys ``lower`` and ``upper``; a missing one is infinite."""
    bounds = []
    for side, no_bound in ("lower", -math.inf), ("upper", math.inf):
        with document.blame(f"{key}.{side}"):
            bounds.append(_read_bound(keys.get(side), document, side, size, no_bound, order))
    with document.blame(f"{key}.{'lower' if 'lower' in keys else 'upper'}"):
        return Box(*bounds)


def read_set(
    keys: Mapping[str, Any],
    document: Document,
    key: str,
    size: int,
    within: Box | None = None,
    order: LabelOrder | None = None,
) -> ConvexSet:
    """The points that lie in all the sets named, and ``within`` the problem's own bounds."""
    box = read_box(keys.get("box", {}), document, f"{key}.box", size, order)
    if within:
        with document.blame(f"{key}.box"):
            box = Box(np.maximum(box.lower, within.lower), np.minimum(box.upper, within.upper))
    bounded = bool(np.isfinite([box.lower, box.upper]).any())

    if "ball" in keys:
        if (box.lower > -NO_BOUND).any() or (box.upper < NO_BOUND).any() or "polytope" in keys:
            raise InputError(
                "a ball cannot be combined with bounds or a polytope",
                "Give this agent one or the other.",
                key=f"{key}.ball",
            )
        with document.blame(f"{key}.ball.center"):
            given = keys["ball"].get("center", 0)
            center = read_vector(given, document, "center", size, fill=True, order=order)
        return Ball(center, keys["ball"]["radius"])

    if "polytope" in keys:
        faces, rows = keys["polytope"], LabelOrder()
        with document.blame(f"{key}.polytope.A"):
            A = read_matrix(faces["A"], document, "A", size, row_order=rows, column_order=order)
            limits.require_shape([A.shape[0] + 2 * size * bounded, size], dense=True)
            document.tally.add_entries((A.shape[0] + 2 * size * bounded) * size - A.nnz)
        with document.blame(f"{key}.polytope.b"):
            b = _read_bound(faces["b"], document, "b", A.shape[0], math.inf, rows)
        if len(b):
            with document.blame(f"{key}.polytope"):
                return Polytope(dense(A), b, box if bounded else None)
    return box if bounded else Everywhere()


def _read_bound(
    value: Any, document: Document, name: str, size: int, no_bound: float, order: LabelOrder | None
) -> Vector:
    """A bound of an agent's set. One such as 1e30 is kept, though no answer comes near it.

    It is part of the problem's fingerprint, which stored robot files carry. Were it made infinite,
    a monitor with the team file would take those robots for another team.
    """
    return read_vector(
        value,
        document,
        name,
        size,
        fill=name != "b",
        no_bound=no_bound,
        no_bound_from=math.inf,
        order=order,
    )


def set_keys(allowed: ConvexSet | None) -> dict[str, Any]:
    """The keys that ``read_set`` turns into this set."""
    if isinstance(allowed, Box):
        return {"box": {"lower": allowed.lower.tolist(), "upper": allowed.upper.tolist()}}
    if isinstance(allowed, Ball):
        return {"ball": {"center": allowed.center.tolist(), "radius": allowed.radius}}
    if isinstance(allowed, Polytope):
        faces = {"A": allowed.A.tolist(), "b": allowed.b.tolist()}
        return {"polytope": faces, **set_keys(allowed.box)}
    return {}
