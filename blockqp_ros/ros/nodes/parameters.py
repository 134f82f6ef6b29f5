"""ROS parameters that mirror the team file's keys. One that is not given leaves the file's value.

All are dynamically typed and checked by the file's schema, so ``1``, ``1.0`` and ``"1"`` agree.
Each shows the value in force. Empty text stands for none, because ROS cannot load a dump that
holds a parameter without a value.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ...core.errors import InputError, closest
from ...files.reading.document import parse_yaml
from ...files.teams.keys import LINK, TEAM
from ...files.teams.options import OPTIONS, put, read_value

_LINK_FROM = "link_from."


def given(node: Node, name: str) -> Any:
    """The value with which the node was started, or ``None``. ``show`` declares it later."""
    if not node.has_parameter(name):  # a user's node may declare all that it was started with
        node.declare_parameter(name, None, ParameterDescriptor(dynamic_typing=True))
    value = node.get_parameter_or(name).value
    node.undeclare_parameter(name)
    return None if value == "" else value


def given_text(node: Node, name: str) -> str:
    """Likewise for a name or a path, which is empty if it is not given."""
    value = given(node, name)
    if not isinstance(value, str | None):
        cause = f"ROS has read this as {value!r}, not as text"
        raise InputError(cause, f"""Quote it twice: -p {name}:="'…'".""", key=f"parameter {name}")
    return value or ""


def given_keys(node: Node, keys: Iterable[str], prefix: str = "") -> dict[str, Any]:
    """Those of the dotted keys with which the node was started, and their values."""
    return {key: value for key in keys if (value := given(node, prefix + key)) is not None}


def show(node: Node, name: str, meaning: str, value: Any, *, live: bool = False) -> None:
    """Declare a parameter with the value in force. It is read-only unless it is ``live``."""
    descriptor = ParameterDescriptor(description=meaning, dynamic_typing=True, read_only=not live)
    node.declare_parameter(name, "" if value is None else value, descriptor, ignore_override=True)


def show_keys(
    node: Node, values: Mapping[str, Any], *, live: bool = False, prefix: str = ""
) -> None:
    """Likewise for dotted keys of the team file."""
    for key, value in values.items():
        per_link = key.startswith(_LINK_FROM)
        meaning = "this link's faults: a preset, or YAML" if per_link else TEAM.at(key)[1]
        show(node, prefix + key, meaning, value, live=live)


def declare(node: Node, name: str, meaning: str, default: Any = None) -> Any:
    """Declare a parameter that is in force as it is given, and return its value."""
    if (value := given(node, name)) is None:
        value = default
    show(node, name, meaning, value)
    return value


def declare_text(node: Node, name: str, meaning: str) -> str:
    """Likewise for a name or a path, which is empty if it is not given."""
    show(node, name, meaning, text := given_text(node, name))
    return text


def given_names(node: Node) -> Collection[str]:
    """All parameters with which the node was started. rclpy lists them only in private."""
    return list(getattr(node, "_parameter_overrides", ()))


def warn_of_unknown(node: Node) -> None:
    """Name the parameters that were given and never declared, which ROS drops in silence.

    They are no error, as one file of parameters may serve several nodes.
    """
    declared = node.get_parameters_by_prefix("")
    for name in set(given_names(node)) - declared.keys():
        meant = OPTIONS[name] if OPTIONS.get(name) in declared else closest(name, declared)
        guess = f" Did you mean '{meant}'?" if meant else ""
        node.get_logger().warning(f"the parameter {name} is unknown, and is ignored.{guess}")


def layer(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Check the parameters' values, and nest them as a team file would."""
    nested: dict[str, Any] = {}
    for key, value in values.items():
        if key.startswith(_LINK_FROM):
            put(nested, key, _read_link(value, f"parameter {prefix}{key}"))
        else:
            put(nested, key, read_value(key, value, f"parameter {prefix}{key}"))
    return nested


def _read_link(value: Any, label: str) -> dict[str, Any]:
    """A preset's name, or a link's keys as YAML text, which may stand in quotes of its own."""
    try:
        keys = parse_yaml(str(value).strip("'"))
    except InputError as error:
        raise InputError(error.cause, error.remedy, key=label) from None
    return LINK.read(keys, label)
