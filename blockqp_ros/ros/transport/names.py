"""Where a team's nodes and topics live."""

from __future__ import annotations

import re

from ...files.schema import Name

STATE = "blockqp/state"
SHARES = "blockqp/shares"
COUPLINGS = "blockqp/couplings"
PARTS = "blockqp/parts"
BLOCK = "blockqp/block"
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


def join(*parts: str) -> str:
    """An absolute name."""
    return "/" + "/".join(filter(None, (part.strip("/") for part in parts)))


def is_name(text: str) -> bool:
    """Whether a robot can be called so."""
    return re.fullmatch(Name.PATTERN, text) is not None


def read_namespace(text: str, label: str) -> str:
    """Check a namespace that a user gave, and make it absolute."""
    parts = text.strip("/").split("/") if text.strip("/") else []
    return join(*(Name().read(part, label) for part in parts))


def team_namespace(node_namespace: str, agent: str) -> str:
    """A node may stand in its robot's namespace or in the team's: the topics are the same."""
    parent, _, last = node_namespace.rpartition("/")
    return join(parent if last == agent else node_namespace)
