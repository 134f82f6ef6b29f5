"""The key ``trace``: a recording's file, or the samples themselves, as robots' files hold them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.wire.trace import Sample, Trace
from ..reading import limits
from ..reading.document import Document
from ..reading.examples import config_folder
from ..reading.schema import CHANCE, NOT_NEGATIVE, POSITIVE, FileName, Flag, Kind, ListOf, Section
from ..reading.text import decode, read_bytes
from .one_way import one_way
from .ping import is_ping, read_pings
from .table import read_table

NONE = "none"
SHIPPED = "sample_ping"

_INLINE = Section(
    {
        "period": (POSITIVE, "seconds after which it starts again"),
        "staggered": (Flag(), "whether each pair of robots starts at a point of its own"),
        "time": (ListOf(NOT_NEGATIVE), "when each sample begins, in seconds from 0"),
        "loss": (ListOf(CHANCE), "each sample's chance that a message is lost"),
        "delay": (ListOf(NOT_NEGATIVE), "each sample's delay in seconds"),
        "duplicate": (ListOf(CHANCE), "each sample's chance that a message arrives twice"),
    },
    required=["period", "time", "loss", "delay"],
)


class TraceKind(Kind):
    """Reads the file at once, so a layer of settings holds the ``Trace``, or None for ``none``."""

    def read(self, value: Any, key: str) -> Trace | None:
        if isinstance(value, Trace):
            return value
        if isinstance(value, Mapping):
            return _from_keys(_INLINE.read(value, key), key)
        name = FileName().read(value, key)
        if name == NONE:
            return None
        path = config_folder() / f"{name}.txt" if name == SHIPPED else os.path.expanduser(name)
        try:
            return read_trace(Path(path))
        except InputError as error:
            error.file, error.key = str(path), key
            raise

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [FileName().json_schema(), _INLINE.json_schema()]}


def read_trace(path: Path) -> Trace:
    """The trace in a file of either kind."""
    text = decode(read_bytes(path, limits.TEXT_BYTES))
    trace = one_way(read_pings(text, str(path))) if is_ping(text) else read_table(text)
    return replace(trace, file=str(path.absolute()))


def trace_keys(trace: Trace) -> dict[str, Any]:
    """The value that reads back to this trace, with no other file."""
    columns = dict(zip(Sample._fields, map(list, zip(*trace.samples, strict=True)), strict=True))
    if not any(columns["duplicate"]):
        del columns["duplicate"]
    return {"period": trace.period, "staggered": trace.staggered, **columns}


def with_traces_located(document: Document) -> Any:
    """A document's data, with each trace's file named as from the document's folder."""

    def within(data: Any, place: list[str]) -> Any:
        if not place:
            named = isinstance(data, str) and data not in ("", NONE, SHIPPED)
            return document.locate(data) if named else data
        if not isinstance(data, Mapping):
            return data
        return {k: within(v, place[1:]) if place[0] in (k, "*") else v for k, v in data.items()}

    data = document.data
    for owner in [], ["agents", "*"]:
        for link in ["link"], ["link_from", "*"]:
            data = within(data, [*owner, *link, "trace"])
    return data


def _from_keys(keys: dict[str, Any], key: str) -> Trace:
    columns, times = [keys[name] for name in Sample._fields if name in keys], keys["time"]
    if any(len(column) != len(times) for column in columns):
        raise InputError("its lists differ in length", "Give one number for each time.", key=key)
    if times[:1] != [0] or any(a >= b for a, b in pairwise([*times, keys["period"]])):
        remedy = "Let them rise from 0, and stay below the period."
        raise InputError("the times are out of order", remedy, key=f"{key}.time")
    return Trace(tuple(map(Sample, *columns)), keys["period"], keys.get("staggered", False))
