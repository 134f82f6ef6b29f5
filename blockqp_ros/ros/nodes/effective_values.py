"""An agent's settings as values of its parameters. Given back, they yield the same settings."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

from ...core.agent.agent import AgentSpec
from ...core.theory.settings import DEFAULT_RATE, Settings
from ...core.wire.links import LINK_PRESETS
from ...core.wire.qos import QOS_PRESETS
from ...files.teams.keys import TEAM_SETTINGS
from ...files.teams.layers import settings_keys


def effective_values(
    spec: AgentSpec, keys: Iterable[str], given: Mapping[str, Any]
) -> dict[str, Any]:
    """The value of each dotted key, or empty text where it has none.

    Args:
        given: What the user has set. A preset keeps its name when single keys amend it, and a
            whole number stays one.
    """
    values = {key: _value(spec, key) for key in keys}
    for key in values.keys() & given.keys():
        if key.endswith(".preset") or given[key] == values[key]:
            values[key] = given[key]
    return {key: "" if value is None else value for key, value in values.items()}


def _value(spec: AgentSpec, key: str) -> Any:
    settings, rules = spec.settings, spec.settings.regularization
    match key.split("."):
        case ["rate"]:
            return settings.rate or DEFAULT_RATE
        case ["regularization", "alpha"]:  # a number beside a rule would be refused
            by_rule = rules.target_rate or rules.cost_error or rules.state_error
            return rules.alpha if by_rule else rules.alpha or 0.0
        case ["forget_after"]:
            return None if settings.forget_after == math.inf else settings.forget_after
        case ["qos", "preset"]:
            return _preset(settings.qos, QOS_PRESETS)
        case ["link", "preset"]:
            return _preset(replace(settings.link, outages=(), range=None), LINK_PRESETS)
        case ["link", "outages"]:
            return _yaml([outage._asdict() for outage in settings.link.outages])
        case ["link", "trace"]:
            return settings.link.trace.file if settings.link.trace else None
        case ["link", "range"]:
            return f"'{_yaml(settings.link.range._asdict())}'" if settings.link.range else None
        case ["link_from", peer]:
            return _link_from(settings, peer)
        case [name] if name in TEAM_SETTINGS:
            value = getattr(spec.team_settings, name)
            return None if value == math.inf else value
        case path:
            return reduce(getattr, path, settings)


def _link_from(settings: Settings, peer: str) -> str | None:
    """How this link differs from the others.

    ``ros2 param load`` parses text as YAML once more and fails on a mapping, hence the quotes.
    """
    if not (keys := settings_keys(settings).get("link_from", {}).get(peer)):
        return None
    model = replace(settings.link_from[peer], outages=(), range=None)
    if "trace" in keys and model.trace and model.trace.file:
        keys["trace"] = json.dumps(model.trace.file, ensure_ascii=False).replace("'", r"\x27")
    preset = None if keys.keys() & {"outages", "range"} else _preset(model, LINK_PRESETS)
    return preset or f"'{_yaml(keys)}'"


def _preset(value: object, presets: Mapping[str, object]) -> str | None:
    return next((name for name, preset in presets.items() if preset == value), None)


def _yaml(numbers: object) -> str:
    """Lists and mappings of numbers on one line."""
    return repr(numbers).replace("'", "").replace("\\\\", "\\")
