"""Every key of a scenario."""

from __future__ import annotations

import math

from ...robots.formations import GRAPHS, SHAPES
from ...robots.planning.registry import PLANNERS
from ..reading import limits
from ..reading.schema import (
    NOT_NEGATIVE,
    ByName,
    Choice,
    FileName,
    Flag,
    FrameName,
    ListOf,
    Name,
    Number,
    Section,
)
from ..teams.keys import SETTINGS, TEAM_KEYS, VERSION_KEY, Keys

_PLACE = Number(-1e7, 1e7, "[]")
_SIZE = Number(0.001, 1000, "[]")
_POINT = ListOf(_PLACE, 2, "[x, y]")
_RANGE = ListOf(_PLACE, 2, "[least, greatest]")

BODY: Keys = {
    "drive": (Choice("differential", "holonomic"), "how the robots move"),
    "radius": (_SIZE, "of a circle that holds a robot, in metres"),
    "max_speed": (_SIZE, "in metres a second"),
    "max_turn_rate": (_SIZE, "in radians a second"),
    "margin": (NOT_NEGATIVE, "metres kept free between bodies, for braking and pose errors"),
    "latency": (NOT_NEGATIVE, "seconds that the quickest pose takes to reach another robot"),
    "odometry": (Choice("world", "start"), "whether odom is in the world's frame or starts at 0"),
    "command": (Choice("twist", "stamped"), "whether cmd_vel is a Twist or a TwistStamped"),
    "command_timeout": (_SIZE, "seconds without a command after which a simulated base stops"),
    "odometry_timeout": (_SIZE, "seconds without odometry after which a robot stops"),
    "forget_after": (Number(0, math.inf, "(]"), "seconds until the team goes round a silent robot"),
    "leash": (_SIZE, "with forget_after, metres that a robot drives beyond a confirmed pose"),
    "radio_range": (Number(0, math.inf, "(]"), "metres beyond which robots do not hear each other"),
}

_ROBOTS: Keys = {
    "count": (Number(1, limits.ROBOTS, "[]", whole=True), "how many robots there are"),
    "names": (ListOf(Name()), "their names"),
    "starts": (ListOf(ListOf(_PLACE, 3, "[x, y, yaw]")), "each one's start pose, as [x, y, yaw]"),
    **BODY,
}
_FORMATION: Keys = {
    "shape": (Choice(*SHAPES), "a shape that faces +x"),
    "spacing": (_SIZE, "metres between neighbours in that shape"),
    "offsets": (ListOf(_POINT), "in place of a shape: each robot's [x, y] from the goal"),
    "graph": (Choice(*GRAPHS), "which robots are neighbours"),
    "edges": (ListOf(ListOf(Name(), 2)), "in place of a graph: pairs of names"),
    "leader": (Name(), "the only robot that knows the goal; by default all do"),
    "assign": (Flag(), "whether the robots choose their slots, for the least squared distances"),
    "turn": (Flag(), "whether the formation faces the way that its goal goes"),
}
_ARENA: Keys = {"x": (_RANGE, "[least, greatest]"), "y": (_RANGE, "[least, greatest]")}
_CIRCLE: Keys = {"center": (_POINT, "[x, y]"), "radius": (_SIZE, "in metres")}
_OBSTACLE: Keys = {
    "circle": (Section(_CIRCLE, ["center", "radius"]), "a round obstacle"),
    "polygon": (ListOf(_POINT), "the corners of an obstacle, in their order round it"),
}
_GOAL: Keys = {
    "path": (ListOf(_POINT), "the points that the goal passes; one for a goal at rest"),
    "speed": (_SIZE, "of the goal, in metres a second"),
}
_TRAJECTORY: Keys = {
    "waypoints": (Number(2, 100, "[]", whole=True), "how many each robot plans"),
    "step": (Number(0.2, 10, "[]"), "seconds between them"),
    "smoothness": (Number(0, 1e4), "the weight of bends, against 1 for a neighbour"),
}
_EVENT: Keys = {
    "at": (NOT_NEGATIVE, "seconds from the start"),
    "stop": (Name(), "the robot whose computer is switched off"),
    "start": (Name(), "the robot whose computer is switched on again"),
}

SCENARIO = Section(
    {
        **VERSION_KEY,
        "robots": (Section(_ROBOTS, shorthand="count"), "the robots"),
        "formation": (Section(_FORMATION, shorthand="shape"), "the shape that they hold"),
        "arena": (Section(_ARENA, ["x", "y"]), "the rectangle that they stay in"),
        "map": (FileName(), "a Nav2 map's YAML file; the arena is then optional"),
        "obstacles": (ListOf(Section(_OBSTACLE)), "circles and polygons that they keep off"),
        "goal": (Section(_GOAL, ["path"]), "where the formation should be"),
        "planner": (Choice(*PLANNERS), "by default mpc under admm, and otherwise formation"),
        "trajectory": (Section(_TRAJECTORY), "plan waypoints over a horizon, not one target"),
        "events": (ListOf(Section(_EVENT, ["at"])), "robots that a simulator stops and starts"),
        "duration": (
            Number(0, 1e5, "(]"),
            "seconds that blockqp drive simulates, or else until the team arrives or is stuck",
        ),
        "frame": (FrameName(), "the world's frame"),
        **TEAM_KEYS,
        "agents": (ByName(Section(SETTINGS)), "settings of single robots, by name"),
    },
    required=["version", "robots", "formation"],
)
