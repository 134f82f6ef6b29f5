"""A robot's file: one agent's rows and settings, complete in itself."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from ..core.admm.agent import PartSpec
from ..core.agent.agent import AgentSpec
from ..core.block.agent import BlockSpec
from ..core.errors import InputError
from ..core.linalg import Matrix
from ..core.problem.rows import PeerBlock, Rows
from ..core.team.choice import decide
from ..core.team.team import Team, require_usable
from ..core.theory.settings import Settings, TeamSettings
from .output import write_files
from .reading import limits
from .reading.arrays import read_vector
from .reading.document import Document, dump_yaml
from .team_file import is_robot_file, read_team
from .teams.constraint_keys import entries, read_entries
from .teams.keys import ROBOT, VERSION
from .teams.layers import (
    Layer,
    apply_settings,
    apply_team_settings,
    require_known,
    settings_keys,
    team_settings_keys,
)
from .teams.part_file import is_part_file, override_part, part_text, read_part_spec
from .teams.set_keys import read_set, set_keys
from .traces.trace_key import with_traces_located

_HEADING = "# One robot's rows, from `blockqp split`. An entry of Q is [row, column, value].\n"

_log = logging.getLogger(__name__)


def split(team: Team, folder: Path, inputs: Sequence[Path] = ()) -> list[Path]:
    """Write ``<agent>.yaml`` for each agent."""
    files = {f"{name}.yaml": _spec_text(team.spec(k)) for k, name in enumerate(team.problem.names)}
    return write_files(folder, files, inputs)


def is_one_robot(document: Document) -> bool:
    """Whether this file describes one agent, and not a team."""
    return is_robot_file(document) or is_part_file(document)


def read_agent(document: Document, name: str | None, overrides: Layer | None = None) -> AgentSpec:
    """One agent's spec, from its robot's file or from the whole team's."""
    overrides = overrides or {}
    with document.blame():
        if not is_one_robot(document):
            if not name:
                remedy = "Say which agent to start, with agent:=NAME."
                raise InputError("this describes a whole team", remedy, key="agent")
            own = {key: value for key, value in overrides.items() if key != "link_from"}
            links = {name: {"link_from": overrides.get("link_from", {})}}
            team = read_team(document, {**own, "agents": links})
            team.require_guarantee()
            if notice := team.link_notice:
                _log.warning("%s", notice)
            return team.spec(team.problem.names.index(name))

        key = "part" if is_part_file(document) else "robot"
        spec = read_part_spec(document) if key == "part" else _read_robot(document)
        if name and name != spec.name:
            cause = f"this is the file of {spec.name}, not of {name}"
            raise InputError(cause, f"Use {name}.yaml.", key=f"{key}.name")
        return override(spec, overrides)


def override(spec: AgentSpec, layer: Layer) -> AgentSpec:
    """Lay settings over one agent's. ``auto`` keeps what was decided for the team."""
    if isinstance(spec, BlockSpec):
        return _override(spec, layer)
    return override_part(cast(PartSpec, spec), layer)


def _spec_text(spec: AgentSpec) -> str:
    return _text(spec) if isinstance(spec, BlockSpec) else part_text(cast(PartSpec, spec))


def _override(spec: BlockSpec, layer: Layer) -> BlockSpec:
    require_known(layer.get("link_from", {}), [p.name for p in spec.rows.peers], "link_from.{}")
    settings = apply_settings(spec.settings, layer)
    require_usable(settings, "")
    if settings.update == "admm":
        cause = "this file was split for the paper's updates"
        raise InputError(cause, "Run blockqp split with --update admm.", key="update")
    if settings.update == "auto":
        settings = replace(settings, update=spec.settings.update)
    return replace(
        spec, settings=settings, team_settings=apply_team_settings(spec.team_settings, layer)
    )


def _read_robot(document: Document) -> BlockSpec:
    data = ROBOT.read(with_traces_located(document), "")
    keys = data["robot"]
    with document.blame("robot.r"):
        r = read_vector(keys["r"], document, "r", None)
    with document.blame("robot.Q"):
        diagonal = _read_entries(keys["Q"], document, (len(r), len(r)))
        if (diagonal != diagonal.T).nnz:
            raise InputError("the block is not symmetric", "Run blockqp split again.")
    with document.blame("robot.peers"):
        known = sum(peer["size"] for peer in keys["peers"].values())
        limits.require_within(known, limits.VARIABLES, "variables of all peers together")
    peers = []
    for name, peer in keys["peers"].items():
        with document.blame(f"robot.peers.{name}.Q"):
            coupling = _read_entries(peer["Q"], document, (len(r), peer["size"]))
        peers.append(PeerBlock(name, peer["index"], coupling))
    allowed = read_set(data.get("set", {}), document, "set", len(r))
    rows = Rows(keys["name"], keys["index"], diagonal, tuple(peers), r, allowed)
    rows.spectrum.require_definite(rows.name, "robot.Q")
    settings = decide(Settings(), keys["guarantee"])
    spec = BlockSpec(
        rows, keys["team"], keys["team_size"], keys["guarantee"], settings, TeamSettings()
    )
    return _override(spec, data)


def _read_entries(value: Any, document: Document, shape: tuple[int, int]) -> Matrix:
    if not (matrix := read_entries(value, document, shape)).nnz:
        raise InputError("the block is zero", "Run blockqp split again.")
    return matrix


def _text(spec: BlockSpec) -> str:
    rows = spec.rows
    robot = {
        "name": rows.name,
        "index": rows.index,
        "team": spec.team,
        "team_size": spec.team_size,
        "guarantee": spec.guarantee,
        "r": rows.r.tolist(),
        "Q": entries(rows.diagonal),
        "peers": {
            peer.name: {"index": peer.index, "size": peer.size, "Q": entries(peer.coupling)}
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
