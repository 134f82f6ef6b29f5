"""The options that override a file. Command-line flags and launch arguments share this table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...core.errors import InputError
from ..reading.document import parse_yaml
from ..reading.schema import ByName, Choice, ListOf, Section
from .keys import TEAM

OPTIONS = {
    "agents": "problem.agents",
    "update": "update",
    "stepsize": "stepsize",
    "alpha": "regularization.alpha",
    "target_rate": "regularization.target_rate",
    "cost_error": "regularization.cost_error",
    "state_error": "regularization.state_error",
    "prefer": "regularization.prefer",
    "halve_every": "regularization.halve_every",
    "rate": "rate",
    "compute_chance": "compute_chance",
    "send": "send",
    "forget_after": "forget_after",
    "tolerance": "tolerance",
    "seed": "seed",
    "allow_unproven": "allow_unproven",
    "link": "link.preset",
    "loss": "link.loss",
    "burst": "link.burst",
    "delay": "link.delay",
    "jitter": "link.jitter",
    "tail": "link.tail",
    "duplicate": "link.duplicate",
    "outages": "link.outages",
    "trace": "link.trace",
    "range": "link.range",
    "qos": "qos.preset",
    "reliability": "qos.reliability",
    "depth": "qos.depth",
    "durability": "qos.durability",
    "lifespan": "qos.lifespan",
    "deadline": "qos.deadline",
    "liveliness": "qos.liveliness",
    "lease": "qos.lease",
    "per_agent": "agents",
}
"""Each option's key in the team file."""

AGENT_OPTIONS = [option for option in OPTIONS if option not in ("agents", "per_agent")]
"""Those that make sense for a single agent."""

FAULT_OPTIONS = [
    *(option for option, key in OPTIONS.items() if key.startswith("link.")),
    "compute_chance",
]
"""Those that emulate faults, and may change while an agent runs."""

_EXAMPLES = {
    "outages": "[{start: 5, duration: 2}]",
    "range": "{full: 10, none: 25}",
    "per_agent": "{robot_1: {qos: reliable, link: wifi}}",
}


def describe(option: str) -> str:
    """What an option does, and its choices."""
    kind, meaning = TEAM.at(OPTIONS[option])
    if isinstance(kind, Choice):
        choices = [*kind.words, "a number"] if kind.number else kind.words
        return f"{meaning} ({', '.join(choices)})"
    return f"{meaning}, as YAML: {_EXAMPLES[option]}" if option in _EXAMPLES else meaning


def read_options(given: Mapping[str, Any], spelling: str) -> dict[str, Any]:
    """Check the options that were given, and nest them as a team file would.

    Args:
        spelling: How the user writes an option, for errors: ``--{}`` or ``{}:=``.
    """
    overrides: dict[str, Any] = {}
    for option, key in OPTIONS.items():
        if given.get(option) not in (None, ""):
            name = option.replace("_", "-") if spelling.startswith("-") else option
            put(overrides, key, read_value(key, given[option], spelling.format(name)))
    return overrides


def read_value(key: str, value: Any, label: str) -> Any:
    """Check one value for a key of the team file. A list or mapping may come as YAML text."""
    kind = TEAM.at(key)[0]
    nested = isinstance(kind, ByName | ListOf) or (isinstance(kind, Section) and not kind.shorthand)
    if nested and isinstance(value, str):
        try:
            value = parse_yaml(value.strip("'"))  # as a parameter shows a mapping
        except InputError as error:
            raise InputError(error.cause, error.remedy, key=label) from None
    return kind.read(value, label)


def put(nested: dict[str, Any], key: str, value: Any) -> None:
    """Store a value under a dotted key."""
    *parents, last = key.split(".")
    for parent in parents:
        nested = nested.setdefault(parent, {})
    nested[last] = value
