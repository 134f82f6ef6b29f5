"""YAML as plain lists, mappings and strings, with the line of every key.

Every scalar stays text until the schema says what it should be. So ``1e-6`` can be a number and
``no`` a name, and no tag ever builds an object.
"""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from ...core.errors import InputError
from . import limits
from .text import decode, read_bytes

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

_INVISIBLE = "\u200b\u2060\ufeff"
_ODD_SPACES = f"\u00a0\u2000-\u200a\u202f\u205f\u3000{_INVISIBLE}"
_SPACES = re.compile(f"[ {_ODD_SPACES}]+")
_LOOKALIKES = re.compile("^[^#\n]*?([‘’“”„：，［］｛｝•]|[–—−](?= ))", re.M)


@dataclass
class Document:
    """One YAML file, or data that stands in for one."""

    data: Any
    path: Path | None = None
    lines: dict[str, int] = field(default_factory=dict)
    """By dotted key."""
    inputs: list[Path] = field(default_factory=list)
    """This file and those that it led to."""
    sealed: bool = False
    """Whether it came over the network, and so may name no file."""
    tally: limits.MatrixBudget = field(default_factory=limits.MatrixBudget)

    @classmethod
    def read(cls, path: Path) -> Document:
        """Parse a file."""
        document = cls(None, path, inputs=[path])
        with document.blame():
            text = decode(read_bytes(path, limits.YAML_BYTES))
            document.data = parse_yaml(text, document.lines)
        return document

    def recounted(self) -> Document:
        """The same document with an empty tally, for one reading of its matrices."""
        return replace(self, tally=limits.MatrixBudget())

    def locate(self, name: str) -> Path:
        """The file that this one names, noted as an input."""
        if self.sealed:
            raise InputError("it names a file", "Give the numbers themselves.")
        path = (self.path.parent if self.path else Path()) / os.path.expanduser(name)
        if "\\" in name and not os.path.exists(path):  # written on Windows
            path = Path(str(path).replace("\\", "/"))
        self.inputs.append(path)
        return path

    @contextmanager
    def blame(self, key: str = "") -> Iterator[None]:
        """Complete any ``InputError`` inside with this file, the key and its line."""
        try:
            yield
        except InputError as error:
            error.key = error.key or key
            if f"agents.{error.agent}.{error.key}" in self.lines:
                error.key = f"agents.{error.agent}.{error.key}"
            if not error.file and self.path:
                error.file, known = str(self.path), error.key
                while known and known not in self.lines:
                    known = known.rpartition(".")[0]
                error.line = error.line or self.lines.get(known)
            raise


def parse_yaml(text: str, lines: dict[str, int] | None = None) -> Any:
    """Parse one YAML document, and note in ``lines`` where each key stands."""
    try:
        return _Builder(_plain_spaces(text), {} if lines is None else lines).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        if odd := _LOOKALIKES.search("\n".join(text.split("\n")[:line])):
            raise InputError(
                f"this is not valid YAML, and has a {unicodedata.name(odd[1]).lower()} ({odd[1]})",
                "Type the plain ASCII character in its place.",
                line=text.count("\n", 0, odd.end()) + 1,
            ) from None
        raise InputError(
            f"this is not valid YAML ({error.problem})",
            "Check the brackets and quotes, and indent with spaces.",
            line=line,
        ) from None
    except yaml.YAMLError:
        raise InputError("it holds a control character", "Save the file as UTF-8 text.") from None


def _plain_spaces(text: str) -> str:
    """Text with plain spaces for those that web pages and word processors leave in YAML's layout.

    One between two words stays, as it may be part of a file's name.
    """

    def plain(run: re.Match[str]) -> str:
        before, after = text[run.start() - 1 : run.start()], text[run.end() : run.end() + 1]
        if before not in "\n:,-[{" and after not in "\n:,]}#":
            return run[0]
        return " " * sum(space not in _INVISIBLE for space in run[0])

    return _SPACES.sub(plain, text) if re.search(f"[{_ODD_SPACES}]", text) else text


def dump_yaml(data: Any) -> str:
    """YAML that reads back to the same numbers, with its innermost lists on one line."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


class _Builder:
    """Builds values from the parser's events, counting as it goes."""

    def __init__(self, text: str, lines: dict[str, int]) -> None:
        self._events = yaml.parse(text, _LOADER)
        self._lines = lines
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliased = 0

    def document(self) -> Any:
        found = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                if (value := self._value(event, "", 0)) is not None:
                    found.append(value)
                if len(found) > 1:
                    raise _fault(event, "the file holds a second document", "Remove the --- line.")
        return found[0] if found else None

    def _value(self, event: Any, key: str, depth: int) -> Any:
        limits.require_within(depth, limits.YAML_DEPTH, "levels of nesting")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag:
            raise _fault(event, f"the tag {event.tag} is not allowed", "Write a plain value.", key)
        before = self._values + self._aliased
        self._values += 1
        limits.require_within(self._values, limits.YAML_VALUES, "values")

        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.value in ("", "~") and not event.style else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [
                self._value(item, f"{key}.{k}", depth + 1) for k, item in enumerate(self._items())
            ]
        else:
            value = self._mapping(key, depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values + self._aliased - before
        return value

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise _fault(event, f"*{event.anchor} has no anchor before it", "Define it first.")
        value, size = self._anchors[event.anchor]
        self._aliased += size
        limits.require_within(self._aliased, limits.YAML_ALIASED_VALUES, "values from aliases")
        return value

    def _mapping(self, parent: str, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._items():
            if not isinstance(event, yaml.ScalarEvent):
                raise _fault(
                    event, "a key must be a word", "Check the colons and brackets.", parent
                )
            key = f"{parent}.{event.value}" if parent else event.value
            if event.value in mapping:
                cause = f"this key stands twice, first on line {self._lines[key]}"
                raise _fault(event, cause, "Keep one of the two.", key)
            self._lines[key] = _line(event)
            mapping[event.value] = self._value(next(self._events), key, depth + 1)
        if isinstance(mapping.get("<<"), dict):
            return {**mapping.pop("<<"), **mapping}
        return mapping


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _fault(event: Any, cause: str, remedy: str, key: str = "") -> InputError:
    return InputError(cause, remedy, key=key, line=_line(event))
