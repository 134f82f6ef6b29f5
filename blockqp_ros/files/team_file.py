"""The team file: one problem, and the settings of all its agents."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..core.errors import InputError
from ..core.linalg import Matrix
from ..core.problem.problem import Problem
from ..core.team.team import Team
from ..core.theory.settings import Settings
from ..core.wire.links import LinkModel
from .output import column_text, write_files
from .reading.document import Document, dump_yaml
from .scenarios.scenario_file import is_scenario, read_scenario
from .teams.constraint_keys import entries
from .teams.keys import TEAM, VERSION
from .teams.layers import Layer, assemble, settings_keys, team_settings_keys
from .teams.part_file import is_part_file
from .teams.problem_keys import read_problem
from .teams.set_keys import set_keys
from .traces.trace_key import with_traces_located


def is_robot_file(document: Document) -> bool:
    """Whether this is one of the files that ``split`` writes."""
    return isinstance(document.data, Mapping) and "robot" in document.data


def read_team(document: Document, overrides: Layer | None = None) -> Team:
    """The team of a document, with checked ``overrides`` laid over it.

    A scenario stands for its team as it is at the start.
    """
    overrides = overrides or {}
    if is_scenario(document):
        return read_scenario(document, overrides)[1]
    problem, data = read_stated_problem(document, overrides.get("problem", {}).get("agents"))
    with document.blame():
        return assemble(problem, [data, overrides])


def read_stated_problem(document: Document, agents: int | None) -> tuple[Problem, Layer]:
    """A team file's problem, cut anew among ``agents`` if given, and the file's checked keys."""
    with document.blame():
        if is_robot_file(document):
            raise InputError("this holds one robot's rows", "Give the team file that it came from.")
        if is_part_file(document):
            raise InputError("this holds one robot's part", "Give a team file, or a scenario.")
        data = TEAM.read(with_traces_located(document), "")
        return read_problem(data, document, agents), data


def write_team(team: Team, path: Path) -> None:
    """Write a team file, with its matrix and vectors beside it, that reads back to this team."""
    problem, stem = team.stated, path.stem
    keys: dict[str, Any] = {"Q": f"{stem}_Q.mtx"}
    files = {keys["Q"]: _matrix_market(sparse.tril(problem.Q), "symmetric")}
    for key, vector in ("r", problem.r), ("lower", problem.box.lower), ("upper", problem.box.upper):
        if np.isfinite(vector).any():
            keys[key] = f"{stem}_{key}.csv"
            files[keys[key]] = column_text(vector)
    if rows := problem.constraints:
        names = f"{stem}_A.mtx", f"{stem}_A_lower.csv", f"{stem}_A_upper.csv"
        keys["constraints"] = dict(zip(("A", "lower", "upper"), names, strict=True))
        texts = _matrix_market(rows.A, "general"), column_text(rows.lower), column_text(rows.upper)
        files.update(zip(names, texts, strict=True))
    keys.update(sizes=problem.blocks.sizes.tolist(), names=list(problem.names))

    uniform = all(own == team.requested[0] for own in team.requested)
    # A trace is long, so the agents that have the first one's do not repeat it.
    shared = (
        team.requested[0]
        if uniform
        else Settings(link=LinkModel(trace=team.requested[0].link.trace))
    )
    named = () if uniform else zip(problem.names, team.requested, strict=True)
    agents = {name: settings_keys(own, shared) for name, own in named}
    for index, shape in problem.shapes.items():
        agents.setdefault(problem.names[index], {})["set"] = set_keys(shape)
    data = {"version": VERSION, "problem": keys, **team_settings_keys(team.team_settings)}
    data.update(settings_keys(shared))
    if agents:
        data["agents"] = {name: own for name, own in agents.items() if own}
    write_files(path.parent, {**files, path.name: dump_yaml(data)})


def _matrix_market(matrix: Matrix, symmetry: str) -> str:
    """Each number in its shortest exact form, which SciPy 1.8's writer does not keep."""
    lines = [f"%%MatrixMarket matrix coordinate real {symmetry}"]
    lines.append(f"{matrix.shape[0]} {matrix.shape[1]} {matrix.nnz}")
    lines += [f"{row + 1} {column + 1} {value!r}" for row, column, value in entries(matrix)]
    return "\n".join(lines) + "\n"
