"""An agent's ``set`` key, read and written."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.linalg import dense
from ..core.problem.polytope import Polytope
from ..core.problem.sets import Ball, Box, ConvexSet, Everywhere
from . import limits
from .arrays import read_matrix, read_vector
from .document import Document


def read_box(keys: Mapping[str, Any], document: Document, key: str, size: int) -> Box:
    """The box of the keys ``lower`` and ``upper``; a missing one is infinite."""
    bounds = []
    for side, default in ("lower", -math.inf), ("upper", math.inf):
        with document.blame(f"{key}.{side}"):
            bounds.append(
                read_vector(keys.get(side, default), document, side, size, fill=True, infinite=True)
            )
    with document.blame(f"{key}.{'lower' if 'lower' in keys else 'upper'}"):
        return Box(*bounds)


def read_set(
    keys: Mapping[str, Any], document: Document, key: str, size: int, within: Box | None = None
) -> ConvexSet:
    """The points that lie in all the sets named, and ``within`` the problem's own bounds."""
    box = read_box(keys.get("box", {}), document, f"{key}.box", size)
    if within:
        with document.blame(f"{key}.box"):
            box = Box(np.maximum(box.lower, within.lower), np.minimum(box.upper, within.upper))
    bounded = bool(np.isfinite([box.lower, box.upper]).any())

    if "ball" in keys:
        if bounded or "polytope" in keys:
            raise InputError(
                "a ball cannot be combined with bounds or a polytope",
                "Give this agent one or the other.",
                key=f"{key}.ball",
            )
        with document.blame(f"{key}.ball.center"):
            center = read_vector(keys["ball"].get("center", 0), document, "center", size, fill=True)
        return Ball(center, keys["ball"]["radius"])

    if "polytope" in keys:
        with document.blame(f"{key}.polytope.A"):
            A = read_matrix(keys["polytope"]["A"], document, "A", size)
            limits.require_shape([A.shape[0] + 2 * size * bounded, size], dense=True)
        with document.blame(f"{key}.polytope.b"):
            b = read_vector(keys["polytope"]["b"], document, "b", A.shape[0], infinite=True)
        with document.blame(f"{key}.polytope"):
            return Polytope(dense(A), b, box if bounded else None)
    return box if bounded else Everywhere()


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
