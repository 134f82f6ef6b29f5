"""A team or a scenario with some keys changed, each named by a dotted path such as ``link.loss``.

A setting is laid over the file as its flag would be, so it holds for every agent. Any other key,
such as ``goal.speed``, is changed in a copy of the file's data.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

from ..core.errors import InputError, counted, nearest
from ..core.problem.problem import Problem
from ..core.team.team import Team
from ..core.wire.trace import Trace
from ..robots.scenario import Scenario
from .reading.document import Document
from .reading.schema import ByName, Kind, ListOf, Section, is_mapping
from .scenarios.keys import SCENARIO
from .scenarios.scenario_file import is_scenario, read_scenario
from .sources import read_any_team
from .team_file import read_stated_problem
from .teams.keys import SETTINGS, TEAM, TEAM_KEYS
from .teams.layers import Layer, apply_settings, apply_team_settings, assemble, require_fitting
from .teams.options import OPTIONS
from .teams.part_file import is_part_file
from .traces.trace_key import TraceKind

_RECOUNT = OPTIONS["agents"]
_OVERRIDES = Section(
    {
        **TEAM_KEYS,
        "agents": (ByName(Section(SETTINGS)), "settings of single agents"),
        "problem": (Section({"agents": TEAM.at(_RECOUNT)}), "the number of agents"),
    }
)


class Variant(NamedTuple):
    """A team, with its scenario if its robots move."""

    team: Team
    scenario: Scenario | None = None


def full_key(key: str) -> str:
    """The file's key that this stands for, as a flag's name such as ``loss`` will do too."""
    first, dot, rest = key.partition(".")
    if first in TEAM_KEYS or (first == "agents" and rest):
        return key
    return OPTIONS.get(first.replace("-", "_"), first) + dot + rest


class Variants(ABC):
    """Makes variants of one team, and reads no more for each than it must."""

    _keys = _OVERRIDES

    def __init__(self, data: Any = None) -> None:
        self._data = data
        """What the file says."""
        self._traces: dict[str | PurePath, Trace | None] = {}

    def make(self, changes: Sequence[tuple[str, Any]], flags: Layer | None = None) -> Variant:
        """The variant with these keys and values, each laid over the last and over ``flags``."""
        settings: Any = {}
        edited = self._data
        for name, value in changes:
            path = full_key(name).split(".")
            if _is_setting(path):
                settings = self._changed(_OVERRIDES, settings, self._data, path, value)
            else:
                edited = self._changed(self._keys, edited, None, path, value)
        return self._variant(edited, _merged(flags or {}, _OVERRIDES.read(settings, "")))

    @abstractmethod
    def _variant(self, data: Any, overrides: Layer) -> Variant: ...

    def _changed(
        self, kind: Kind, data: Any, stated: Any, path: Sequence[str], value: Any, key: str = ""
    ) -> Any:
        """A copy of ``data`` with a value at ``path``. A mapping changes only its own keys.

        Args:
            stated: What the file has here. It completes a list or a section that must be whole.
            key: The path that led here.
        """
        if data is None and (isinstance(kind, ListOf) or getattr(kind, "required", None)):
            data = stated
        if not path:
            if isinstance(kind, Section) and kind.shorthand and not is_mapping(value):
                value = kind.read(value, key)
            if not (isinstance(kind, Section | ByName) and is_mapping(value) and value):
                return self._checked(kind, value, key)
            for name, item in value.items():
                data = self._changed(kind, data, stated, [str(name)], item, key)
            return data

        name, *rest = path
        below = f"{key}.{name}" if key else name
        if isinstance(kind, ListOf):
            items = list(data) if isinstance(data, list | tuple) else []
            if not name.isdecimal() or int(name) >= len(items):
                cause = f"there is no such item, as the list has {counted(len(items), 'item')}"
                raise InputError(cause, "Count from 0, or give whole lists as values.", key=below)
            items[int(name)] = self._changed(kind.item, items[int(name)], None, rest, value, below)
            return items
        if not isinstance(kind, Section | ByName):
            raise InputError("unknown key", f"{key} has no keys below it.", key=below)
        if isinstance(kind, Section) and name not in kind.keys:
            raise InputError("unknown key", nearest(name, kind.keys), key=below)
        item = kind.keys[name][0] if isinstance(kind, Section) else kind.item
        keys, stated = _spelt_out(kind, data), _spelt_out(kind, stated).get(name)
        return {**keys, name: self._changed(item, keys.get(name), stated, rest, value, below)}

    def _checked(self, kind: Kind, value: Any, key: str) -> Any:
        """The value as it was given, or for a trace's file the trace, which is read only once."""
        if not (isinstance(kind, TraceKind) and isinstance(value, str | PurePath)):
            kind.read(value, key)
            return value
        if value not in self._traces:
            self._traces[value] = kind.read(value, key)
        return self._traces[value] or value


class TeamVariants(Variants):
    """Of a team that is already made, of which only the settings can change."""

    def __init__(self, team: Team) -> None:
        super().__init__()
        self._team = team

    def _variant(self, data: Any, overrides: Layer) -> Variant:
        team, names = self._team, self._team.problem.names
        if "problem" in overrides:
            raise InputError("this team cannot be cut anew", "Give a team file.", key="agents")
        require_fitting(overrides, names)
        distinct = {id(own): own for own in team.requested}
        shared = {key: apply_settings(own, overrides) for key, own in distinct.items()}
        settings = [
            apply_settings(shared[id(own)], overrides.get("agents", {}).get(name, {}))
            for name, own in zip(names, team.requested, strict=True)
        ]
        team_settings = apply_team_settings(team.team_settings, overrides)
        return Variant(Team(team.stated, settings, team_settings, team.parts))


class FileVariants(Variants):
    """Of a team file. Those that differ only in their settings share one problem."""

    _keys = TEAM

    def __init__(self, document: Document) -> None:
        super().__init__(document.data)
        self._document = document
        self._problems: list[tuple[Any, int | None, tuple[Problem, Layer]]] = []

    def _variant(self, data: Any, overrides: Layer) -> Variant:
        problem, stated = self._read(data, overrides.get("problem", {}).get("agents"))
        with self._document.blame():
            return Variant(assemble(problem, [stated, overrides]))

    def _read(self, data: Any, agents: int | None) -> tuple[Problem, Layer]:
        for known, count, found in self._problems:
            if count == agents and _same(known, data):
                return found
        found = read_stated_problem(replace(self._document, data=data), agents)
        self._problems.append((data, agents, found))
        return found


class ScenarioVariants(Variants):
    """Of a scenario."""

    _keys = SCENARIO

    def __init__(self, document: Document) -> None:
        super().__init__(document.data)
        self._document = document

    def _variant(self, data: Any, overrides: Layer) -> Variant:
        scenario, team = read_scenario(replace(self._document, data=data), overrides)
        return Variant(team, scenario)


def variants_of(documents: Sequence[Document]) -> Variants:
    """The variants of one team file or scenario, or of any number of parts."""
    first = documents[0]
    if len(documents) > 1 or is_part_file(first):
        return TeamVariants(read_any_team(documents))
    return ScenarioVariants(first) if is_scenario(first) else FileVariants(first)


def _is_setting(path: Sequence[str]) -> bool:
    if path[0] == "agents":
        return path[2:3] != ["set"]
    return path[0] in TEAM_KEYS or ".".join(path) == _RECOUNT


def _spelt_out(kind: Kind, data: Any) -> Mapping[str, Any]:
    if isinstance(data, Mapping):
        return data
    shorthand = getattr(kind, "shorthand", None)
    return {shorthand: data} if shorthand and data is not None else {}


def _merged(below: Any, above: Any) -> Any:
    if not (is_mapping(below) and is_mapping(above)):
        return above
    return {**below, **{key: _merged(below.get(key), value) for key, value in above.items()}}


def _same(one: Any, other: Any) -> bool:
    """Whether two edits of one file put the very same values in the same places."""
    if one is other or not (is_mapping(one) and is_mapping(other)):
        return one is other
    return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
