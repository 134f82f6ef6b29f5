"""Lays checked keys over settings, and turns settings back into keys.

The layers are, from the bottom: the defaults, the file's top level, its entry for one agent, and
then flags, launch arguments or ROS parameters.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from ...core.errors import InputError, nearest
from ...core.problem.problem import Problem
from ...core.team.team import Team
from ...core.theory.settings import Partition, Regularization, Settings, TeamSettings
from ...core.wire.links import LINK_PRESETS, LinkModel, Outage, Range
from ...core.wire.qos import QOS_PRESETS, Qos
from ..traces.trace_key import NONE, trace_keys
from .keys import SETTINGS, TEAM_SETTINGS

Layer = Mapping[str, Any]

_RULES = ("target_rate", "cost_error", "state_error")


def assemble(problem: Problem, layers: Sequence[Layer]) -> Team:
    """A team for this problem. Agents that no layer names share one settings object."""
    names, team_settings, shared = problem.names, TeamSettings(), Settings()
    named: dict[str, Settings] = {}
    for number, layer in enumerate(layers):
        team_settings = apply_team_settings(team_settings, layer)
        require_fitting(layer, names, with_sets=number == 0)
        shared = apply_settings(shared, layer)
        named = {name: apply_settings(own, layer) for name, own in named.items()}
        for name, own in layer.get("agents", {}).items():
            named[name] = apply_settings(named.get(name, shared), own)
    return Team(problem, [named.get(name, shared) for name in names], team_settings)


def require_fitting(layer: Layer, names: Sequence[str], *, with_sets: bool = False) -> None:
    """Refuse a layer that names a stranger, or that gives a set where only settings may stand."""
    require_known(layer.get("link_from", {}), names, "link_from.{}")
    require_known(layer.get("agents", {}), names, "agents.{}")
    for name, own in layer.get("agents", {}).items():
        if "set" in own and not with_sets:
            raise InputError("a set cannot be overridden", "Edit the file.", key=f"agents.{name}")
        require_known(own.get("link_from", {}), names, f"agents.{name}.link_from.{{}}")
    for number, partition in enumerate(layer.get("partitions", ())):
        require_known(partition["agents"], names, f"partitions.{number}.agents")


def require_known(used: Iterable[str], names: Iterable[str], key: str) -> None:
    """Refuse a name that no agent has. ``{}`` in the key stands for that name."""
    if (wanted := set(used)) and (unknown := sorted(wanted.difference(names))):
        name = unknown[0]
        raise InputError(f"no agent is called {name}", nearest(name, names), key=key.format(name))


def apply_settings(settings: Settings, layer: Layer) -> Settings:
    """The settings with what the layer says of them."""
    changes = {key: layer[key] for key in SETTINGS if key in layer}
    if not changes:
        return settings
    link = layer.get("link", {})
    changes["link"] = _apply_link(settings.link, link)
    link_from = {peer: _apply_link(model, link) for peer, model in settings.link_from.items()}
    for peer, own in layer.get("link_from", {}).items():
        link_from[peer] = _apply_link(link_from.get(peer, changes["link"]), own)
    changes["link_from"] = link_from
    changes["qos"] = _apply_qos(settings.qos, layer.get("qos", {}))
    changes["regularization"] = _apply_rules(
        settings.regularization, layer.get("regularization", {})
    )
    return replace(settings, **changes)


def apply_team_settings(team_settings: TeamSettings, layer: Layer) -> TeamSettings:
    """The team's settings with what the layer says of them."""
    changes = {key: layer[key] for key in TEAM_SETTINGS if key in layer}
    if "partitions" in layer:
        changes["partitions"] = tuple(
            Partition(frozenset(cut["agents"]), Outage(cut["start"], cut["duration"]))
            for cut in layer["partitions"]
        )
    return replace(team_settings, **changes)


def settings_keys(settings: Settings, base: Settings | None = None) -> dict[str, Any]:
    """The layer that turns the defaults, or a base that has another ``link``, into these."""
    base = base or Settings()
    keys = _differences(settings, base)
    if "regularization" in keys:
        keys["regularization"] = _differences(settings.regularization, Regularization())
    if "qos" in keys:
        keys["qos"] = _differences(settings.qos, Qos())
    if "link" in keys:
        keys["link"] = _link_keys(settings.link, base.link)
    if "link_from" in keys:
        links = settings.link_from.items()
        keys["link_from"] = {peer: _link_keys(model, settings.link) for peer, model in links}
    return keys


def team_settings_keys(team_settings: TeamSettings) -> dict[str, Any]:
    """The layer that turns the defaults into these settings of the team."""
    keys = {"tolerance": team_settings.tolerance, **_differences(team_settings, TeamSettings())}
    if team_settings.partitions:
        keys["partitions"] = [
            {"agents": sorted(agents), **outage._asdict()}
            for agents, outage in team_settings.partitions
        ]
    return keys


def _apply_link(model: LinkModel, layer: Layer) -> LinkModel:
    """A preset replaces the faults that chance drives. Outages and range stay until named."""
    changes = dict(layer)
    if "preset" in changes:
        preset = LINK_PRESETS[changes.pop("preset")]
        model = replace(preset, outages=model.outages, range=model.range)
    if "range" in changes:
        changes["range"] = _apply_range(model.range, changes["range"])
    if "outages" in changes:
        changes["outages"] = tuple(Outage(**outage) for outage in changes["outages"])
    return replace(model, **changes)


def _apply_range(below: Range | None, layer: Layer) -> Range | None:
    """A layer without keys removes the range."""
    if not layer:
        return None
    keys = {**(below._asdict() if below else {}), **layer}
    if len(keys) < len(Range._fields):
        raise InputError("it needs both distances", "Write {full: 10, none: 25}.", key="link.range")
    if keys["full"] > keys["none"]:
        cause = f"full, {keys['full']:g} m, lies beyond none, {keys['none']:g} m"
        raise InputError(cause, "Give full the shorter distance.", key="link.range")
    return Range(**keys)


def _apply_qos(qos: Qos, layer: Layer) -> Qos:
    changes = dict(layer)
    return replace(QOS_PRESETS[changes.pop("preset")] if "preset" in changes else qos, **changes)


def _apply_rules(rules: Regularization, layer: Layer) -> Regularization:
    """A number for α replaces the rules of the layers below, and a rule replaces their number."""
    changes, named = dict(layer), [rule for rule in _RULES if rule in layer]
    if "alpha" in layer:
        if named:
            raise InputError(
                f"alpha and {named[0]} both set α", "Keep one of the two.", key="regularization"
            )
        changes.update(
            dict.fromkeys(_RULES), alpha=0.0 if layer["alpha"] == "none" else layer["alpha"]
        )
    elif named:
        changes["alpha"] = None
    return replace(rules, **changes)


def _link_keys(model: LinkModel, base: LinkModel) -> dict[str, Any]:
    keys = _differences(model, base)
    if "outages" in keys:
        keys["outages"] = [outage._asdict() for outage in model.outages]
    if "trace" in keys:
        keys["trace"] = trace_keys(model.trace) if model.trace else NONE
    if "range" in keys:
        keys["range"] = model.range._asdict() if model.range else NONE
    return keys


def _differences(value: Any, base: Any) -> dict[str, Any]:
    pairs = ((field.name, getattr(value, field.name)) for field in fields(value))
    return {name: item for name, item in pairs if item != getattr(base, name)}
