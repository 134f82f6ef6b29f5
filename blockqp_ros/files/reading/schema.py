"""Describes a value once, both to check it and to write its JSON Schema.

Values come as text (files, flags, launch arguments) or already typed (Python, ROS parameters),
and ``read`` takes either. The ``jsonschema`` library could neither convert them nor say what to
do about a fault.
"""

from __future__ import annotations

import logging
import math
import numbers
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import PurePath
from typing import Any

import numpy as np
from scipy import sparse

from ...core.errors import InputError, listing, nearest
from .formats.objects import is_list
from .text import parse_number

_log = logging.getLogger(__name__)


class Kind(ABC):
    """What a key may hold."""

    @abstractmethod
    def read(self, value: Any, key: str) -> Any:
        """The typed value, or an ``InputError`` that names the key."""

    @abstractmethod
    def json_schema(self) -> dict[str, Any]:
        """The same rule, for editors."""


def is_mapping(value: Any) -> bool:
    """Whether a value has keys. SciPy's DOK matrix is a ``dict`` too, and does not count."""
    return isinstance(value, Mapping) and not sparse.issparse(value)


def _refuse(value: Any, key: str, remedy: str) -> InputError:
    shapes = {type(None): "an empty value", list: "a list", dict: "a mapping"}
    return InputError(
        f"{shapes.get(type(value)) or repr(value)[:60]} is not allowed", remedy, key=key
    )


@dataclass(frozen=True)
class Number(Kind):
    """A number in a range. ``ends`` has the brackets of the interval, such as ``(]``."""

    low: float = -math.inf
    high: float = math.inf
    ends: str = "[)"
    whole: bool = False

    def read(self, value: Any, key: str) -> float:
        number = parse_number(value) if isinstance(value, str) else value
        if isinstance(number, np.ndarray) and number.size == 1 and not np.ma.is_masked(number):
            number = number.item()  # as loadmat gives a scalar
        if isinstance(number, numbers.Real | Decimal) and not isinstance(number, bool):
            number = float(number)
            above = number >= self.low if self.ends[0] == "[" else number > self.low
            below = number <= self.high if self.ends[1] == "]" else number < self.high
            if above and below and (not self.whole or number.is_integer()):
                return int(number) if self.whole else number
        raise _refuse(value, key, f"Use {self}.")

    def __str__(self) -> str:
        limits = []
        if self.low > -math.inf:
            limits.append(f"{'at least' if self.ends[0] == '[' else 'above'} {self.low:.10g}")
        if self.high < math.inf:
            limits.append(f"{'at most' if self.ends[1] == ']' else 'below'} {self.high:.10g}")
        noun = "a whole number" if self.whole else "a number"
        return f"{noun}, {' and '.join(limits)}" if limits else noun

    def json_schema(self) -> dict[str, Any]:
        schema: dict[str, Any] = {"type": "integer" if self.whole else "number"}
        if self.low > -math.inf:
            schema["minimum" if self.ends[0] == "[" else "exclusiveMinimum"] = self.low
        if self.high < math.inf:
            schema["maximum" if self.ends[1] == "]" else "exclusiveMaximum"] = self.high
        elif self.ends[1] == "]":
            return {"anyOf": [schema, {"const": "inf"}]}
        return schema


POSITIVE = Number(0, ends="()")
NOT_NEGATIVE = Number(0)
CHANCE = Number(0, 1, "[]")
SOME_CHANCE = Number(0, 1, "(]")
COUNT = Number(1, whole=True)


class Choice(Kind):
    """One of some words in any letter case, or else a number if ``number`` is given."""

    def __init__(self, *words: str, number: Number | None = None) -> None:
        self.words = words
        self.number = number

    def read(self, value: Any, key: str) -> Any:
        for word in self.words:
            if isinstance(value, str) and value.lower() == word.lower():
                return word
        if self.number and not (isinstance(value, str) and parse_number(value) is None):
            return self.number.read(value, key)
        remedy = nearest(str(value)[:60], self.words)
        raise _refuse(value, key, f"{remedy[:-1]}, or a number." if self.number else remedy)

    def json_schema(self) -> dict[str, Any]:
        words = {"enum": list(self.words)}
        return {"anyOf": [words, self.number.json_schema()]} if self.number else words


class Flag(Kind):
    """True or false."""

    def read(self, value: Any, key: str) -> bool:
        word = str(value).lower()
        if word not in ("true", "yes", "on", "false", "no", "off"):
            raise _refuse(value, key, "Use true or false.")
        return word in ("true", "yes", "on")

    def json_schema(self) -> dict[str, Any]:
        return {"type": "boolean"}


class Name(Kind):
    """A word that ROS takes as part of a topic's name, and that is safe as a file's name."""

    LONGEST = 206
    """ROS allows 247 characters, and the services of a robot's node add 41 to its name."""
    PATTERN = f"^[A-Za-z_][A-Za-z0-9_]{{0,{LONGEST - 1}}}$"

    def read(self, value: Any, key: str) -> str:
        if value is None:
            raise _refuse(value, key, "Give a name.")
        if not isinstance(value, str) or not re.fullmatch(self.PATTERN, value):
            raise InputError(
                f"ROS would refuse the name {repr(value)[:70]}",
                f"Use up to {self.LONGEST} letters, digits and underscores, with no digit first.",
                key=key,
            )
        return str(value)

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "pattern": self.PATTERN}


def note_hidden(names: Iterable[str]) -> None:
    """Give notice of the names whose topics ROS's tools leave out of their lists."""
    if hidden := [name for name in dict.fromkeys(names) if name.startswith("_")]:
        _log.warning(
            "ROS hides names that begin with an underscore, so ros2 topic list shows the topics "
            "of %s only with --include-hidden-topics",
            listing(hidden),
        )


class FrameName(Kind):
    """A tf2 frame, such as ``tb1/map``. As in tf2, a slash in front is dropped."""

    PATTERN = r"^/?[^\s/]\S{0,254}$"

    def read(self, value: Any, key: str) -> str:
        if not (
            isinstance(value, str) and value.isprintable() and re.fullmatch(self.PATTERN, value)
        ):
            raise InputError(
                f"{repr(value)[:70]} is not the name of a frame",
                "Give one without spaces, such as map or tb1/map.",
                key=key,
            )
        return value.removeprefix("/")

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "pattern": self.PATTERN}


class FileName(Kind):
    """The path of a file."""

    def read(self, value: Any, key: str) -> str:
        if not isinstance(value, str | PurePath) or not value:
            raise _refuse(value, key, "Give a file's name.")
        return str(value)

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "minLength": 1}


@dataclass(frozen=True)
class Numbers(Kind):
    """A matrix or vector, inline or as a file's name. ``arrays`` reads it."""

    nullable: bool = False

    def read(self, value: Any, key: str) -> Any:
        if is_mapping(value) or isinstance(value, bool) or (value is None and not self.nullable):
            raise _refuse(value, key, "Give a file's name, or the numbers in a list.")
        return value

    def json_schema(self) -> dict[str, Any]:
        types = ["string", "number", "array"]
        return {"type": [*types, "null"] if self.nullable else types}


@dataclass(frozen=True)
class NumbersOr(Kind):
    """``Numbers``, or else a mapping of another kind."""

    other: Kind

    def read(self, value: Any, key: str) -> Any:
        return (self.other if is_mapping(value) else Numbers()).read(value, key)

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [Numbers().json_schema(), self.other.json_schema()]}


@dataclass(frozen=True)
class ListOf(Kind):
    """Any number of one kind, or exactly ``length``."""

    item: Kind
    length: int | None = None
    form: str = "a list, such as [a, b]"

    def read(self, value: Any, key: str) -> list[Any]:
        if not is_list(value):
            raise _refuse(value, key, f"Write {self.form}.")
        if getattr(value, "ndim", 1) > 1:
            value = np.asarray(value)
            if 1 in value.shape and isinstance(self.item, Number | Name):
                value = value.ravel()
        value = list(value)
        if self.length not in (None, len(value)):
            cause = f"it has {len(value)} entries, not {self.length}"
            raise InputError(cause, f"Write {self.form}.", key=key)
        return [self.item.read(item, f"{key}.{k}") for k, item in enumerate(value)]

    def json_schema(self) -> dict[str, Any]:
        length = {"minItems": self.length, "maxItems": self.length} if self.length else {}
        return {"type": "array", "items": self.item.json_schema(), **length}


@dataclass(frozen=True)
class ByName(Kind):
    """One kind of value under each of some names."""

    item: Kind
    named: str = "agents"

    def read(self, value: Any, key: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            remedy = f"Write the {self.named}' names as keys, each with its settings."
            raise _refuse(value, key, remedy)
        return {
            Name().read(name, f"{key}.{name}"): self.item.read(item, f"{key}.{name}")
            for name, item in value.items()
        }

    def json_schema(self) -> dict[str, Any]:
        names = {"propertyNames": Name().json_schema()}
        return {"type": "object", **names, "additionalProperties": self.item.json_schema()}


@dataclass(frozen=True)
class Section(Kind):
    """A mapping with known keys. A bare value is short for ``{shorthand: value}``."""

    keys: Mapping[str, tuple[Kind, str]]
    """Each key's kind and meaning."""
    required: Sequence[str] = ()
    shorthand: str | None = None

    def read(self, value: Any, key: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            if self.shorthand:
                return {self.shorthand: self.keys[self.shorthand][0].read(value, key)}
            raise _refuse(value, key, f"Write keys with values: {', '.join(self.keys)}.")
        prefix = f"{key}." if key else ""
        for name in value:
            if name not in self.keys:
                raise InputError("unknown key", self._remedy(str(name)), key=f"{prefix}{name}")
        for name in self.required:
            if name not in value:
                remedy = f"Add it: {self.keys[name][1]}."
                raise InputError("this key is missing", remedy, key=prefix + name)
        return {name: self.keys[name][0].read(item, prefix + name) for name, item in value.items()}

    def _remedy(self, unknown: str) -> str:
        for name, (kind, _) in self.keys.items():
            if isinstance(kind, Section) and unknown in kind.keys:
                return f"It belongs under {name}."
        return nearest(unknown, self.keys)

    def at(self, dotted: str) -> tuple[Kind, str]:
        """The kind and meaning of a key below this section."""
        name, _, rest = dotted.partition(".")
        kind, meaning = self.keys[name]
        return kind.at(rest) if rest and isinstance(kind, Section) else (kind, meaning)

    def json_schema(self) -> dict[str, Any]:
        schema: dict[str, Any] = {"type": "object", "additionalProperties": False}
        schema["properties"] = {
            name: {"description": meaning, **kind.json_schema()}
            for name, (kind, meaning) in self.keys.items()
        }
        if self.required:
            schema["required"] = list(self.required)
        if self.shorthand:
            return {"anyOf": [self.keys[self.shorthand][0].json_schema(), schema]}
        return schema
