"""The best block that takes no more of each shared limit than the robot holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...linalg import Vector
from ...problem.constraints import LinearConstraints
from ...problem.local_qp import LocalQp
from ...problem.sets import Box
from ..iterate import Admm

_SHAVE = 1e-9
"""Of a holding: what is left unused, if the local solver's rounding would exceed it."""
_REFINEMENTS = 3
"""The pull toward the last block picks among equally good ones. Each solve weakens its bias."""
_SLACK = 10
"""Times the tolerance, by which the robot's own limits may give. The solve that settles the
holdings is no more exact, so they may leave a robot that much short of what it must have."""


def best_within(admm: Admm, held: Mapping[str, Vector], tolerance: float) -> Vector | None:
    """The block whose share of each of these couplings is at most that, or None if there is none.

    The other couplings pull on it as they do on the agent's own block.
    """
    part, limits = admm.part, []
    others = np.ones(len(part.coupled.offset), bool)
    for name, most in held.items():
        term = part.couplings[name]
        assert term.quota is not None
        others[part.spans[name]] = False
        limits.append((term.rows.A, term.quota.offset, most))
    A, offset, most = map(np.concatenate, zip(*limits, strict=True))
    hessian, linear = admm.cost_with(others)
    qp = LocalQp(admm.units)
    qp.set_hessian(hessian + np.diag(admm.pull))

    for slack in 0.0, _SLACK * tolerance:
        box = Box(*_widened(part.box, slack))
        lower, upper = _widened(part.constraints, slack)
        own = replace(part.constraints, lower=lower, upper=upper)
        for shave in 0.0, _SHAVE:
            room = most - offset - shave * (1 + most) * A.any(axis=1)
            rows = LinearConstraints.hard(A, np.full(len(room), -np.inf), room)
            qp.set_limits(box, LinearConstraints.stack([own, rows]))
            x = _solve(qp, linear, admm.pull, admm.x)
            if x is None:
                break
            if (A @ x + offset <= most).all():
                return x
    return None


def _solve(qp: LocalQp, linear: Vector, pull: Vector, x: Vector) -> Vector | None:
    for _ in range(_REFINEMENTS):
        if (solution := qp.solve(linear - pull * x)) is None:
            return None
        x = solution.x
    return x


def _widened(limits: Box | LinearConstraints, slack: float) -> tuple[Vector, Vector]:
    lower, upper = limits.lower, limits.upper
    if not slack:
        return lower, upper
    return lower - slack * (1 + abs(lower)), upper + slack * (1 + abs(upper))
