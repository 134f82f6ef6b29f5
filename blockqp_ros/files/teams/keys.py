"""Every key of a team file, a part and a robot's file: its kind, its range and its meaning."""

from __future__ import annotations

import math
from typing import Any

from ...core.block.agent import UPDATES
from ...core.errors import InputError
from ...core.theory.guarantee import UPDATES_ALLOWED
from ...core.wire.links import LINK_PRESETS
from ...core.wire.qos import QOS_PRESETS
from ..reading import limits
from ..reading.schema import (
    CHANCE,
    COUNT,
    NOT_NEGATIVE,
    POSITIVE,
    SOME_CHANCE,
    ByName,
    Choice,
    Flag,
    Kind,
    ListOf,
    Name,
    Number,
    Numbers,
    NumbersOr,
    Section,
)
from ..traces.trace_key import NONE, TraceKind

Keys = dict[str, tuple[Kind, str]]

VERSION = 1

_SHARE = Number(0, 1, "()")
_PERIOD = Number(0.001, math.inf, "[]")
_AGENT_COUNT = Number(1, limits.AGENTS, "[]", whole=True)
_INDEX = Number(0, limits.AGENTS, whole=True)
_SIZE = Number(1, limits.VARIABLES, "[]", whole=True)


class _Version(Kind):
    def read(self, value: Any, key: str) -> int:
        if (version := COUNT.read(value, key)) > VERSION:
            raise InputError(
                f"version {version} is newer than this package reads",
                f"Upgrade blockqp_ros, or write version: {VERSION}.",
                key=key,
            )
        return VERSION

    def json_schema(self) -> dict[str, Any]:
        return {"const": VERSION}


VERSION_KEY: Keys = {"version": (_Version(), f"the version of the format, {VERSION}")}

_OUTAGE: Keys = {
    "start": (NOT_NEGATIVE, "seconds after the receiver starts"),
    "duration": (Number(0, math.inf, "(]"), "seconds that it lasts"),
}


class _Range(Section):
    def read(self, value: Any, key: str) -> dict[str, Any]:
        return {} if isinstance(value, str) and value == NONE else super().read(value, key)

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [{"const": NONE}, super().json_schema()]}


_RANGE: Keys = {
    "full": (NOT_NEGATIVE, "metres up to which distance costs no message"),
    "none": (POSITIVE, "metres from which no message gets through"),
}

LINK = Section(
    {
        "preset": (Choice(*LINK_PRESETS), "a named set of link faults"),
        "loss": (CHANCE, "the share of messages that a link loses"),
        "burst": (Number(1), "the mean length of a run of losses"),
        "delay": (NOT_NEGATIVE, "seconds that a message takes"),
        "jitter": (NOT_NEGATIVE, "seconds by which the delay varies either way"),
        "tail": (NOT_NEGATIVE, "the scale in seconds of a further delay with no bound"),
        "duplicate": (CHANCE, "the chance that a message arrives twice"),
        "outages": (ListOf(Section(_OUTAGE, list(_OUTAGE))), "times when nothing gets through"),
        "trace": (TraceKind(), "a file to replay: what ping printed, or a CSV of time,loss,delay"),
        "range": (_Range(_RANGE), "the metres between which moving robots' loss rises to all"),
    },
    shorthand="preset",
)

_QOS = Section(
    {
        "preset": (Choice(*QOS_PRESETS), "a named set of QoS policies"),
        "reliability": (Choice("best_effort", "reliable"), "whether DDS resends a lost message"),
        "depth": (Number(1, 5000, "[]", whole=True), "how many messages each queue keeps"),
        "durability": (
            Choice("volatile", "transient_local"),
            "whether late peers get old messages",
        ),
        "lifespan": (_PERIOD, "seconds after which DDS discards a message"),
        "deadline": (_PERIOD, "the longest expected gap between messages, in seconds"),
        "liveliness": (Choice("automatic", "manual_by_topic"), "what shows that a sender lives"),
        "lease": (_PERIOD, "seconds without a sign of life until liveliness is lost"),
    },
    shorthand="preset",
)

_REGULARIZATION = Section(
    {
        "alpha": (Choice("none", number=NOT_NEGATIVE), "the regularization α as a number"),
        "target_rate": (_SHARE, "regularize until q is at most this"),
        "cost_error": (_SHARE, "regularize within this relative error in the cost"),
        "state_error": (_SHARE, "regularize within this relative error in x"),
        "prefer": (Choice("speed", "accuracy"), "what wins if rate and error budget conflict"),
        "halve_every": (COUNT, "halve α after this many steps, until it vanishes"),
    },
    shorthand="alpha",
)

SETTINGS: Keys = {
    "update": (Choice("auto", *UPDATES, "admm"), "how an agent computes its next block"),
    "stepsize": (Choice("optimal", "safe", "random", number=POSITIVE), "the rule for γ, or γ"),
    "regularization": (_REGULARIZATION, "the rule for α, or α"),
    "rate": (Number(0.001, 10_000, "[]"), "steps a second"),
    "compute_chance": (SOME_CHANCE, "the chance that a step updates the block"),
    "send": (Choice("on_change", "always"), "whether a settled agent keeps only a heartbeat"),
    "qos": (_QOS, "the QoS of state messages"),
    "link": (LINK, "faults emulated on every link into an agent"),
    "link_from": (ByName(LINK), "faults emulated on the links from single peers"),
    "forget_after": (
        Number(0, math.inf, "(]"),
        "seconds of silence after which a robot with its own part goes on without a peer",
    ),
}

TEAM_SETTINGS: Keys = {
    "tolerance": (POSITIVE, "the certified error at which the team has converged"),
    "seed": (Number(0, 1e15, whole=True), "of random stepsizes, skipped steps and link faults"),
    "radius": (POSITIVE, "a promise that no block of the minimiser is longer"),
    "stale_after": (POSITIVE, "seconds of silence after which the monitor distrusts a report"),
    "allow_unproven": (Flag(), "run without a convergence guarantee"),
}

_BOUNDS: Keys = {
    "lower": (Numbers(nullable=True), "lower bounds: a file, a list or one number"),
    "upper": (Numbers(nullable=True), "upper bounds: a file, a list or one number"),
}
_BALL: Keys = {
    "center": (Numbers(), "its centre; the origin by default"),
    "radius": (NOT_NEGATIVE, "its radius"),
}
_POLYTOPE: Keys = {
    "A": (Numbers(), "one row for each constraint"),
    "b": (Numbers(), "one number for each constraint"),
}
SET = Section(
    {
        "box": (Section(_BOUNDS), "lower ≤ x ≤ upper"),
        "ball": (Section(_BALL, ["radius"]), "‖x − center‖ ≤ radius"),
        "polytope": (Section(_POLYTOPE, ["A", "b"]), "Ax ≤ b"),
    }
)
_SET: Keys = {"set": (SET, "the set that an agent's block must stay in")}

_TRIANGLE = Choice("mirror", "halve"), "what to do with a Q that fills only one triangle"
_ROW_BOUNDS: Keys = {
    "lower": (Numbers(nullable=True), "the least that each row may be: a file, a list or a number"),
    "upper": (Numbers(nullable=True), "the most that each row may be: a file, a list or a number"),
}

_PROBLEM = Section(
    {
        "Q": (Numbers(), "the matrix, as a file relative to this one or as rows"),
        "r": (Numbers(), "the linear term, as a file relative to this one or as a list"),
        "sizes": (ListOf(_SIZE), "the length of each agent's block"),
        "agents": (_AGENT_COUNT, "cut the problem into this many near-equal blocks"),
        "names": (ListOf(Name()), "the agents' names"),
        **_BOUNDS,
        "constraints": (
            Section({"A": (Numbers(), "one row for each constraint"), **_ROW_BOUNDS}, ["A"]),
            "lower ≤ Ax ≤ upper, on any variables",
        ),
        "triangle": _TRIANGLE,
    },
    required=["Q", "r"],
)

_PARTITION = Section(
    {"agents": (ListOf(Name()), "the agents that are cut off from the rest"), **_OUTAGE},
    required=["agents", *_OUTAGE],
)

TEAM_KEYS: Keys = {
    **TEAM_SETTINGS,
    **SETTINGS,
    "partitions": (ListOf(_PARTITION), "times when the team is cut in two"),
}

TEAM = Section(
    {
        **VERSION_KEY,
        "problem": (_PROBLEM, "Q, r, the constraints and the blocks"),
        **TEAM_KEYS,
        **_SET,
        "agents": (ByName(Section({**SETTINGS, **_SET})), "settings of single agents, by name"),
    },
    required=["version", "problem"],
)

_ENTRIES = Numbers(), "as [row, column, value], counted from 0 within the block"
_PEER: Keys = {
    "index": (_INDEX, "its place in the team"),
    "size": (_SIZE, "the length of its block"),
    "Q": _ENTRIES,
}
_PLACE: Keys = {
    "index": (_INDEX, "its place in the team"),
    "team": (Number(0, 2**48, whole=True), "the fingerprint of the whole problem"),
    "team_size": (_AGENT_COUNT, "the number of agents"),
}
_ROWS: Keys = {
    "name": (Name(), "the agent's name"),
    **_PLACE,
    "guarantee": (Choice(*UPDATES_ALLOWED), "the class of the whole problem"),
    "r": (Numbers(), "its part of the linear term"),
    "Q": _ENTRIES,
    "peers": (ByName(Section(_PEER, list(_PEER))), "the agents that its rows couple to"),
}

ROBOT = Section(
    {
        **VERSION_KEY,
        "robot": (Section(_ROWS, list(_ROWS)), "the agent's own rows"),
        **TEAM_SETTINGS,
        **SETTINGS,
        **_SET,
    },
    required=["version", "robot"],
)

_ROW_NUMBER = Number(0, limits.VARIABLES, "[]", whole=True)
_SPARSE: Keys = {"rows": (_ROW_NUMBER, "how many rows it has"), "entries": _ENTRIES}
_MATRIX = NumbersOr(Section(_SPARSE, list(_SPARSE)))
_NUMBERS = (
    ListOf(Number(-1, limits.VARIABLES, "[]", whole=True)),
    "from split: which rows of the whole problem these are",
)
_COUPLING: Keys = {
    "A": (_MATRIX, "this robot's share of each row is Ax + offset"),
    "offset": (Numbers(), "added to its share; 0 by default"),
    **_ROW_BOUNDS,
    "weight": (Numbers(), "makes it soft: it costs half this times the squared violation"),
    "quota": (Numbers(), "what this robot may take of upper without asking, at any instant"),
    "needs": (ListOf(Name()), "the robots without which it is not in force"),
    "parties": (ListOf(Name()), "all its parties, if they are fixed and need not be discovered"),
    "numbers": _NUMBERS,
}
_ORIGIN: Keys = {
    **_PLACE,
    "row_count": (_ROW_NUMBER, "the rows of the whole problem's A"),
    "numbers": _NUMBERS,
    "split_errors": (Numbers(), "by how much rounding has changed each of its rows of Q"),
}
PART_DATA: Keys = {
    "Q": (_MATRIX, "the matrix of its own cost; zero by default"),
    "r": (Numbers(), "the linear term of its own cost; zero by default"),
    **_BOUNDS,
    "constraints": (
        Section({"A": (_MATRIX, "one row for each constraint"), **_ROW_BOUNDS}, ["A"]),
        "lower ≤ Ax ≤ upper, on its own variables",
    ),
    "couplings": (
        ByName(Section(_COUPLING, ["A"]), "couplings"),
        "its side of each coupling, by name",
    ),
}
_PART: Keys = {
    "name": (Name(), "the robot's name"),
    **PART_DATA,
    "ball": (Section(_BALL, ["radius"]), "‖x − center‖ ≤ radius, in place of lower and upper"),
    "triangle": _TRIANGLE,
    "origin": (Section(_ORIGIN, list(_ORIGIN)), "from split: its place in the whole problem"),
}

PART = Section(
    {
        **VERSION_KEY,
        "part": (Section(_PART, ["name"]), "the robot's own cost, constraints and couplings"),
        **TEAM_SETTINGS,
        **SETTINGS,
    },
    required=["version", "part"],
)
