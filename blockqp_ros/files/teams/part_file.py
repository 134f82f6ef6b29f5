"""A part's file: one robot's own cost, constraints and couplings, with its settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ...core.admm.agent import PartSpec
from ...core.errors import InputError
from ...core.team.choice import STATED_PARTS, admm_reason
from ...core.team.team import require_no_range, require_usable
from ...core.theory.settings import Settings, TeamSettings
from ..reading.document import Document, dump_yaml
from ..traces.trace_key import with_traces_located
from .keys import PART, SETTINGS, TEAM_SETTINGS, VERSION
from .layers import Layer, apply_settings, apply_team_settings, settings_keys, team_settings_keys
from .part_keys import part_keys, read_part

_SPLIT_HEADING = "# One robot's share of a whole problem, from `blockqp split`.\n"


def is_part_file(document: Document) -> bool:
    """Whether this holds one robot's part, be it the user's own or one that ``split`` wrote."""
    return isinstance(document.data, Mapping) and "part" in document.data


def read_part_spec(document: Document, overrides: Layer | None = None) -> PartSpec:
    """The part of a document, with checked ``overrides`` laid over its settings."""
    with document.blame():
        _require_settings_beside(document.data)
        data = PART.read(with_traces_located(document), "")
        spec = PartSpec(read_part(data["part"], document), Settings(), TeamSettings())
        return override_part(override_part(spec, data), overrides or {})


def override_part(spec: PartSpec, layer: Layer) -> PartSpec:
    """Lay settings over one robot's."""
    settings = apply_settings(spec.settings, layer)
    why_admm = "this agent's file was split for admm" if spec.part.origin else STATED_PARTS
    admm_reason([settings], why_admm)
    require_usable(settings, why_admm)
    if not spec.part.origin:
        require_no_range(settings)
    shared = apply_team_settings(spec.team_settings, layer)
    return PartSpec(spec.part, replace(settings, update="admm"), shared)


def part_text(spec: PartSpec) -> str:
    """A file that reads back to this part and these settings."""
    settings = settings_keys(replace(spec.settings, update="auto"))
    data = {"version": VERSION, **team_settings_keys(spec.team_settings), **settings}
    heading = _SPLIT_HEADING if spec.part.origin else ""
    return heading + dump_yaml({**data, "part": part_keys(spec.part)})


def _require_settings_beside(data: object) -> None:
    part = data.get("part") if isinstance(data, Mapping) else None
    for key in [*SETTINGS, *TEAM_SETTINGS]:
        if isinstance(part, Mapping) and key in part:
            raise InputError("unknown key", "It belongs beside part, not in it.", key=f"part.{key}")
