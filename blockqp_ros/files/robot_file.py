"""A robot's file: one agent's rows and settings, complete in itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..core.agent.agent import AgentSpec
from ..core.errors import InputError
from ..core.linalg import Matrix, dense
from ..core.problem.rows import Peer, Rows
from ..core.team.choice import decide
from ..core.team.team import Team
from ..core.theory.settings import Settings, TeamSettings
from .arrays import read_matrix, read_vector
from .document import Document, dump_yaml
from .keys import ROBOT, VERSION
from .layers import (
    Layer,
    apply_settings,
    apply_team_settings,
    require_known,
    settings_keys,
    team_settings_keys,
)
from .output import write_files
from .set_keys import read_set, set_keys
from .team_file import is_robot_file, read_team

_HEADING = "# One robot's rows, from `blockqp split`. An entry of Q is [row, column, value].\n"


def split(team: Team, folder: Path, inputs: Sequence[Path] = ()) -> list[Path]:
    """Write ``<agent>.yaml`` for each agent."""
    names = team.problem.names
    files = {f"{name}.yaml": _text(team.spec(index)) for index, name in enumerate(names)}
    return write_files(folder, files, inputs)


def read_agent(document: Document, name: str | None, overrides: Layer | None = None) -> AgentSpec:
    """One agent's spec, from its robot's file or from the whole team's."""
    overrides = overrides or {}
    with document.blame():
        if not is_robot_file(document):
            if not name:
                raise InputError(
                    "this describes a whole team", "Say which agent to start.", key="agent"
                )
            own = {key: value for key, value in overrides.items() if key != "link_from"}
            links = {name: {"link_from": overrides.get("link_from", {})}}
            team = read_team(document, {**own, "agents": links})
            team.require_guarantee()
            return team.spec(team.problem.names.index(name))

        spec = _read_robot(document)
        if name and name != spec.rows.name:
            cause = f"this is the file of {spec.rows.name}, not of {name}"
            raise InputError(cause, f"Use {name}.yaml.", key="robot.name")
        return override(spec, overrides)


def override(spec: AgentSpec, layer: Layer) -> AgentSpec:
    """Lay settings over one agent's. ``auto`` keeps what was decided for the team."""
    require_known(layer.get("link_from", {}), [p.name for p in spec.rows.peers], "link_from.{}")
    settings = apply_settings(spec.settings, layer)
    if settings.update == "auto":
        settings = replace(settings, update=spec.settings.update)
    return replace(
        spec, settings=settings, team_settings=apply_team_settings(spec.team_settings, layer)
    )


def _read_robot(document: Document) -> AgentSpec:
    data = ROBOT.read(document.data, "")
    keys = data["robot"]
    with document.blame("robot.r"):
        r = read_vector(keys["r"], document, "r", None)
    with document.blame("robot.Q"):
        diagonal = _read_entries(keys["Q"], document, (len(r), len(r)))
        if (diagonal != diagonal.T).nnz:
            raise InputError("the block is not symmetric", "Run blockqp split again.")
    peers = []
    for name, peer in keys["peers"].items():
        with document.blame(f"robot.peers.{name}.Q"):
            coupling = _read_entries(peer["Q"], document, (len(r), peer["size"]))
        peers.append(Peer(name, peer["index"], coupling))
    allowed = read_set(data.get("set", {}), document, "set", len(r))
    rows = Rows(keys["name"], keys["index"], diagonal, tuple(peers), r, allowed)
    rows.spectrum.require_definite(rows.name, "robot.Q")
    settings = decide(Settings(), keys["guarantee"])
    spec = AgentSpec(
        rows, keys["team"], keys["team_size"], keys["guarantee"], settings, TeamSettings()
    )
    return override(spec, data)


def _read_entries(value: Any, document: Document, shape: tuple[int, int]) -> Matrix:
    table = dense(read_matrix(value, document, "Q", 3))
    places = table[:, :2]
    if (places % 1).any() or (places < 0).any() or (places >= shape).any():
        cause = f"these are not entries of a {shape[0]} × {shape[1]} block"
        raise InputError(cause, "Write each as [row, column, value], or run blockqp split again.")
    matrix = sparse.csr_matrix((table[:, 2], tuple(places.T.astype(np.intp))), shape)
    matrix.eliminate_zeros()
    if not matrix.nnz:
        raise InputError("the block is zero", "Run blockqp split again.")
    return matrix


def _text(spec: AgentSpec) -> str:
    rows = spec.rows
    robot = {
        "name": rows.name,
        "index": rows.index,
        "team": spec.team,
        "team_size": spec.team_size,
        "guarantee": spec.guarantee,
        "r": rows.r.tolist(),
        "Q": _entries(rows.diagonal),
        "peers": {
            peer.name: {"index": peer.index, "size": peer.size, "Q": _entries(peer.coupling)}
            for peer in rows.peers
        },
    }
    data = {
        "version": VERSION,
        **team_settings_keys(spec.team_settings),
        **settings_keys(spec.settings),
    }
    if allowed := set_keys(rows.set):
        data["set"] = allowed
    return _HEADING + dump_yaml({**data, "robot": robot})


def _entries(matrix: Matrix) -> list[list[float]]:
    entries = matrix.tocoo()
    columns = entries.row.tolist(), entries.col.tolist(), entries.data.tolist()
    return [list(entry) for entry in zip(*columns, strict=True)]
