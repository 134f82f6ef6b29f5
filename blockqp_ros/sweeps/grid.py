"""The varied keys and their values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..core.errors import InputError
from ..files.reading.document import parse_yaml
from ..files.reading.schema import is_mapping
from ..files.variants import full_key
from ..report.sweep_summary import Axis

_CONDITIONS = {
    *("link", "link_from", "partitions", "compute_chance", "tolerance", "problem", "set"),
    *("arena", "map", "obstacles", "goal", "events", "duration", "count", "radio_range"),
}
"""Keys that say what a team is up against, where the others say how it goes about it."""


def parse_vary(texts: Iterable[str]) -> list[tuple[str, list[Any]]]:
    """Each ``KEY=A,B`` of a command line. A value is YAML, so a list's own commas split nothing."""
    varied = []
    for text in texts:
        key, equals, values = text.partition("=")
        if not (equals and key.strip()):
            remedy = "Write KEY=A,B, as in link.loss=0,0.3."
            raise InputError(f"{text!r} is no key with values", remedy, key="--vary")
        try:
            listed = parse_yaml(f"[{values}]")
        except InputError as error:
            remedy = "Put one comma between two values, and close every bracket."
            raise InputError(error.cause, remedy, key=key) from None
        varied.append((key.strip(), listed))
    return varied


def read_axes(varied: Iterable[tuple[str, Any]]) -> list[Axis]:
    """Refuse a key or a value that stands twice, and a key without values."""
    axes: dict[str, Axis] = {}
    for key, given in varied:
        if not isinstance(key, str):
            raise InputError(f"{key!r} is no key", "Write one such as link.loss.", key="vary")
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise InputError("its values are no list", "Write them as [a, b].", key=key)
        if not (values := list(given)):
            raise InputError("it has no values", "Give at least one.", key=key)
        if (full := full_key(key)) in axes:
            raise InputError("this key is varied twice", "Give all its values at once.", key=key)
        labels = list(map(_label, values))
        if len(set(labels)) < len(labels):
            twice = max(labels, key=labels.count)
            raise InputError(f"{twice} stands twice", "For more runs, add seeds.", key=key)
        path = full.split(".")
        named = path[2:] if path[0] == "agents" else path
        axes[full] = Axis(key, values, labels, not _CONDITIONS.isdisjoint(named))
    return list(axes.values())


def _label(value: Any) -> str:
    """A value as one would type it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if is_mapping(value):
        return "{" + ", ".join(f"{key}: {_label(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_label, value))}]"
    return f"{value:.15g}" if isinstance(value, float) else str(value)
