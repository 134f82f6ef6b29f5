"""The team that several parts form, for whoever checks or simulates them together."""

from __future__ import annotations

import logging
from collections.abc import Sequence

from ...core.admm.agent import PartSpec
from ...core.errors import InputError, listing
from ...core.problem.assembly import assemble_parts, declarations, in_force, lone_couplings
from ...core.team.team import Team
from ...core.theory.settings import TeamSettings
from .keys import TEAM_SETTINGS
from .layers import Layer, apply_team_settings, require_fitting
from .part_file import override_part

_log = logging.getLogger(__name__)


def team_of_parts(specs: Sequence[PartSpec], overrides: Layer | None = None) -> Team:
    """The team of these robots. Where they state a team's setting differently, the least holds."""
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
            notice = "the coupling %s is not in force without %s, which no part here is called"
            _log.warning(notice, name, listing(absent))
