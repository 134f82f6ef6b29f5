"""OSQP, set to the accuracy that a team certifies."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from scipy import sparse

from testbed.cases.constrained import Program

_SETTINGS = {
    "eps_abs": 1e-6,
    "eps_rel": 1e-6,
    "polishing": False,
    "check_termination": 5,
    "adaptive_rho_interval": 25,
    "max_iter": 20_000,
    "verbose": False,
}


def osqp_solver(program: Program) -> Any:
    """Set up, and not yet run."""
    solver = import_module("osqp").OSQP()
    Q, A = sparse.triu(program.Q, format="csc"), sparse.csc_matrix(program.A)
    solver.setup(Q, program.r, A, program.lower, program.upper, **_SETTINGS)
    return solver


def osqp_iterations(program: Program) -> int | None:
    """From a cold start; None if it does not solve the problem."""
    info = osqp_solver(program).solve(raise_error=False).info
    return int(info.iter) if info.status == "solved" else None
