"""ROS parameters that mirror the team file's keys. One that is not set leaves the file's value.

All are dynamically typed and checked by the file's schema, so ``1``, ``1.0`` and ``"1"`` agree.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ...core.errors import InputError, closest
from ...files.document import parse_yaml
from ...files.keys import LINK, TEAM
from ...files.options import OPTIONS, put, read_value


def declare(node: Node, name: str, meaning: str, *, live: bool = False) -> Any:
    """Declare a parameter with no default, and return its value or ``None``."""
    descriptor = ParameterDescriptor(description=meaning, dynamic_typing=True, read_only=not live)
    return node.declare_parameter(name, None, descriptor).value


def declare_text(node: Node, name: str, meaning: str) -> str:
    """Likewise for a name or a path, which is empty if it is not set."""
    value = declare(node, name, meaning)
    if not isinstance(value, str | None):
        cause = f"ROS has read this as {value!r}, not as text"
        raise InputError(cause, f"""Quote it twice: -p {name}:="'…'".""", key=f"parameter {name}")
    return value or ""


def declare_keys(node: Node, keys: Iterable[str], *, live: bool = False) -> dict[str, Any]:
    """Declare a parameter for each dotted key, and return their values."""
    return {key: declare(node, key, TEAM.at(key)[1], live=live) for key in keys}


def warn_of_unknown(node: Node) -> None:
    """Name the parameters that were given and never declared, which ROS drops in silence.

    They are no error, as one file of parameters may serve several nodes. rclpy lists them only
    in a private attribute, so without that nothing is said.
    """
    declared = node.get_parameters_by_prefix("")
    for name in getattr(node, "_parameter_overrides", {}).keys() - declared.keys():
        meant = OPTIONS[name] if OPTIONS.get(name) in declared else closest(name, declared)
        guess = f" Did you mean '{meant}'?" if meant else ""
        node.get_logger().warning(f"the parameter {name} is unknown, and is ignored.{guess}")


def layer(values: Mapping[str, Any]) -> dict[str, Any]:
    """Check the parameters that are set, and nest them as a team file would."""
    nested: dict[str, Any] = {}
    for key, value in values.items():
        if value is None or value == "":
            continue
        if key.startswith("link_from."):
            put(nested, key, _read_link(value, f"parameter {key}"))
        else:
            put(nested, key, read_value(key, value, f"parameter {key}"))
    return nested


def _read_link(value: Any, label: str) -> dict[str, Any]:
    """A preset's name, or a link's keys as YAML text."""
    try:
        keys = parse_yaml(str(value))
    except InputError as error:
        raise InputError(error.cause, error.remedy, key=label) from None
    return LINK.read(keys, label)
