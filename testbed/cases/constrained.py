"""The public problems with constraints: as teams, and as plain arrays to judge an answer by."""

from __future__ import annotations

import csv
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from scipy import io, sparse

from blockqp_ros import Team, load_team
from blockqp_ros.core.linalg import Matrix, Vector

from .public import public_folder

FOLDERS = ("safety16", "safety49", "assign10", "assign20", "mpc9", "mpc9_leader", "opf24", "opf73")
_NO_BOUND = 1e20
_AGENTS = 4


class Program(NamedTuple):
    """``min ½xᵀQx + rᵀx`` with ``lower ≤ Ax ≤ upper``, read without this package's readers.

    The last rows of A are the bounds of the variables.
    """

    Q: Matrix
    r: Vector
    A: Matrix
    lower: Vector
    upper: Vector
    constant: float = 0.0

    def objective(self, x: Vector) -> float:
        """With the constant."""
        return float(x @ (self.Q @ x / 2 + self.r) + self.constant)

    def violation(self, x: Vector) -> float:
        """The largest of any row, over one plus the size of its terms."""
        excess = np.maximum(self.lower - self.A @ x, self.A @ x - self.upper)
        return float((excess / (1 + abs(self.A) @ abs(x))).max(initial=0.0))


class Case(NamedTuple):
    """One problem."""

    name: str
    path: Path
    """Its team file, or its ``.mat`` file."""
    program: Program
    optimum: float

    def team(self, **settings: Any) -> Team:
        """As a user would state it, with these top-level keys."""
        if self.path.suffix == ".yaml":
            return load_team(self.path, **settings)
        Q, r, A, lower, upper = (f"{self.path}:{key}" for key in "PqAlu")
        problem = {"Q": Q, "r": r, "agents": min(_AGENTS, len(self.program.r))}
        problem["constraints"] = {"A": A, "lower": lower, "upper": upper}
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "team.yaml")
            path.write_text(yaml.safe_dump({"version": 1, "problem": problem}))
            return load_team(path, **settings)

    def gap(self, x: Vector) -> float:
        """How far the objective is from the optimum, over one plus that."""
        return abs(self.program.objective(x) - self.optimum) / (1 + abs(self.optimum))


def constrained_folder() -> Path:
    """It stands beside the other public problems.

    Raises:
        FileNotFoundError: It is absent.
    """
    if not (folder := public_folder().parent / "constrained").is_dir():
        raise FileNotFoundError(f"the problems with constraints are not in {folder}")
    return folder


def folder_case(name: str) -> Case:
    """One of ``FOLDERS``, with the objective of its ``solution.csv``."""
    folder = constrained_folder() / name
    Q, A = (sparse.csc_matrix(io.mmread(str(folder / f"{key}.mtx"))) for key in "QA")
    r, *bounds, solution = (
        np.loadtxt(folder / f"{key}.csv") for key in ("r", "l", "lower", "u", "upper", "solution")
    )
    rows = sparse.vstack([A, sparse.identity(len(r))], format="csc")
    program = Program(Q, r, rows, np.concatenate(bounds[:2]), np.concatenate(bounds[2:]))
    return Case(name, folder / "team.yaml", program, program.objective(solution))


def maros_meszaros(folder: Path | None = None) -> dict[str, Case]:
    """The problems that the folder's ``optima.csv`` lists, by name."""
    folder = folder or constrained_folder() / "maros_meszaros"
    with (folder / "optima.csv").open() as file:
        optima = {row["name"]: float(row["published_optimum"]) for row in csv.DictReader(file)}
    paths = {name: folder / f"{name}.mat" for name in optima}
    return {name: Case(name, path, _program(path), optima[name]) for name, path in paths.items()}


def _program(path: Path) -> Program:
    data = io.loadmat(path)
    Q, A = (sparse.csc_matrix(data[key], dtype=float) for key in "PA")
    r, lower, upper, constant = (data[key].astype(float).ravel() for key in "qlur")
    lower[lower <= -_NO_BOUND], upper[upper >= _NO_BOUND] = -np.inf, np.inf
    return Program(Q, r, A, lower, upper, float(constant[0]))
