"""A part's file: one robot's own cost, constraints and couplings, with its settings."""

from __future__ import annotations

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..core.agent.part_agent import PartSpec
from ..core.errors import InputError, MessageError, listing
from ..core.problem.assembly import assemble_parts, declarations, in_force, lone_couplings
from ..core.problem.part import Part
from ..core.team.choice import STATED_PARTS, admm_reason
from ..core.team.team import Team, require_usable
from ..core.theory.settings import Settings, TeamSettings
from .document import Document, dump_yaml
from .keys import PART, TEAM_SETTINGS, VERSION
from .layers import (
    Layer,
    apply_settings,
    apply_team_settings,
    require_fitting,
    settings_keys,
    team_settings_keys,
)
from .part_keys import part_keys, read_part

_log = logging.getLogger(__name__)

_SPLIT_HEADING = "# One robot's share of a whole problem, from `blockqp split`.\n"


def is_part_file(document: Document) -> bool:
    """Whether this holds one robot's part, be it the user's own or one that ``split`` wrote."""
    return isinstance(document.data, Mapping) and "part" in document.data


def read_part_spec(document: Document, overrides: Layer | None = None) -> PartSpec:
    """The part of a document, with checked ``overrides`` laid over its settings."""
    with document.blame():
        data = PART.read(document.data, "")
        spec = PartSpec(read_part(data["part"], document), Settings(), TeamSettings())
        return override_part(override_part(spec, data), overrides or {})


def override_part(spec: PartSpec, layer: Layer) -> PartSpec:
    """Lay settings over one robot's."""
    settings = apply_settings(spec.settings, layer)
    obstacle = "this agent's file was split for admm" if spec.part.origin else STATED_PARTS
    admm_reason([settings], obstacle)
    require_usable(settings, obstacle)
    shared = apply_team_settings(spec.team_settings, layer)
    return PartSpec(spec.part, replace(settings, update="admm"), shared)


def team_of_parts(specs: Sequence[PartSpec], overrides: Layer | None = None) -> Team:
    """The team that these robots form. Of the values they state for a team's setting, the least
    holds.
    """
    overrides, names = overrides or {}, [spec.name for spec in specs]
    if not specs:
        raise InputError("there are no parts", "Give at least one.")
    if "problem" in overrides:
        raise InputError(
            "parts cannot be cut anew", "Leave the number of agents out.", key="agents"
        )
    if cut := [spec.name for spec in specs if spec.part.origin]:
        cause = f"the part of {listing(cut)} was split from a whole problem"
        raise InputError(cause, "Give the team file that it came from.")
    per_agent = overrides.get("agents", {})
    require_fitting(overrides, names)
    settings = [
        override_part(override_part(spec, overrides), per_agent.get(spec.name, {})).settings
        for spec in specs
    ]
    stated = {}
    for key in TEAM_SETTINGS:
        values = {getattr(spec.team_settings, key) for spec in specs}
        if values := values - {getattr(TeamSettings(), key)}:
            stated[key] = min(values)
    shared = apply_team_settings(TeamSettings(**stated), overrides)
    parts = [spec.part for spec in specs]
    return Team(assemble_parts(parts)[0], settings, shared, parts)


def note_idle_couplings(specs: Sequence[PartSpec]) -> None:
    """Give notice of each coupling that binds one robot or none, as that is often a typo."""
    couplings, names = declarations([spec.part for spec in specs]), {spec.name for spec in specs}
    for notice in lone_couplings(couplings, names):
        _log.warning("%s", notice)
    for name, parties in couplings.items():
        if not in_force(parties, names):
            absent = sorted({robot for party in parties for robot in party.needs} - names)
            _log.warning("the coupling %s is not in force without %s", name, listing(absent))


def part_text(spec: PartSpec) -> str:
    """A file that reads back to this part and these settings."""
    settings = settings_keys(replace(spec.settings, update="auto"))
    data = {"version": VERSION, **team_settings_keys(spec.team_settings), **settings}
    heading = _SPLIT_HEADING if spec.part.origin else ""
    return heading + dump_yaml({**data, "part": part_keys(spec.part)})


def part_message(part: Part, session: int, epoch: int) -> str:
    """A part as JSON, for a monitor that asks."""
    return json.dumps({"session": session, "epoch": epoch, "part": part_keys(part)})


def read_part_message(text: str) -> tuple[Part, int, int]:
    """What ``part_message`` was given.

    Raises:
        MessageError: It must be dropped.
    """
    try:
        data = json.loads(text)
        document = Document({"version": VERSION, "part": data["part"]}, sealed=True)
        return read_part_spec(document).part, int(data["session"]), int(data["epoch"])
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise MessageError("malformed", f"not a valid part ({error!s:.80})") from None
