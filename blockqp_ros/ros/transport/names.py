"""Where a team's nodes and topics live."""

from __future__ import annotations

import re

from ...core.errors import InputError
from ...files.reading.schema import Name, note_hidden

STATE = "blockqp/state"
SHARES = "blockqp/shares"
COUPLINGS = "blockqp/couplings"
BROADCASTS = "blockqp/broadcasts"
PARTS = "blockqp/parts"
LINK_FROM = "blockqp/link_from"
TUNE = "blockqp/tune"
TUNED = "blockqp/tuned"
BLOCK = "blockqp/block"
SAFE_BLOCK = "blockqp/safe_block"
LINEAR_TERM = "blockqp/linear_term"
ERROR_BOUND = "blockqp/error_bound"
REPORTS = "blockqp/reports"
POSES = "blockqp/poses"
SLOTS = "blockqp/slots"
MARKERS = "blockqp/markers"
ODOMETRY = "odom"
COMMAND = "cmd_vel"
GOAL = "goal_pose"
DIAGNOSTICS = "/diagnostics"
CLOCK = "/clock"

_LONGEST = 247
"""Of the full name of a topic or a service, by rmw."""
_LONGEST_SERVICE = "set_parameters_atomically"


def join(*parts: str) -> str:
    """An absolute name.

    Raises:
        InputError: It is too long for ROS.
    """
    name = "/" + "/".join(filter(None, (part.strip("/") for part in parts)))
    if len(name) > _LONGEST:
        raise InputError(
            f"{name[:30]}...{name[-50:]} has {len(name)} characters, and ROS allows {_LONGEST}",
            "Shorten the namespace, or the name of the robot or coupling.",
        )
    return name


def is_name(text: str, namespace: str) -> bool:
    """Whether a robot of the team in this namespace can be called so."""
    fits = len(f"{namespace.rstrip('/')}/{text}/{SHARES}") <= _LONGEST
    return fits and re.fullmatch(Name.PATTERN, text) is not None


def is_topic(relative: str, namespace: str) -> bool:
    """Whether ROS takes this name in that namespace."""
    fits = len(f"{namespace.rstrip('/')}/{relative}") <= _LONGEST
    return fits and all(re.fullmatch(Name.PATTERN, part) for part in relative.split("/"))


def is_remappable(name: str) -> bool:
    """Whether a name can stand in a rule such as ``-r __ns:=NAME``.

    ROS allows two underscores in a row in every name, but rcl's parser of these rules does not.
    """
    return "__" not in name


def require_remappable(name: str, label: str = "") -> None:
    """Refuse a name that a node cannot be given when it is started."""
    if not is_remappable(name):
        cause = (
            f"ROS cannot pass {name} to a node, as a remapping takes no two underscores in a row"
        )
        raise InputError(cause, "Use single underscores.", key=label)


def require_node_fits(namespace: str, node: str) -> None:
    """Refuse a node whose services would have names that are too long."""
    join(namespace, node, _LONGEST_SERVICE)


def read_namespace(text: str, label: str) -> str:
    """Check a namespace or a topic that a user gave, and make it absolute."""
    parts = text.strip("/").split("/") if text.strip("/") else []
    namespace = join(*(Name().read(part, label) for part in parts))
    require_remappable(namespace, label)
    note_hidden(parts)
    return namespace


def team_namespace(node_namespace: str, agent: str) -> str:
    """A node may stand in its robot's namespace or in the team's: the topics are the same."""
    parent, _, last = node_namespace.rpartition("/")
    return join(parent if last == agent else node_namespace)
