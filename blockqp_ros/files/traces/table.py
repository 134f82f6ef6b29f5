"""Reads a table with the columns ``time``, ``loss`` and ``delay``, as spreadsheets write it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...core.errors import InputError
from ...core.wire.trace import Sample, Trace
from ..reading import limits
from ..reading.formats.cells import Dialect, dialects, is_comment, is_placeholder

_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_SHARES = {"": 1.0, "%": 100.0, "pct": 100.0, "percent": 100.0}
_UNITS = {"time": _SECONDS, "loss": _SHARES, "delay": _SECONDS}
"""For each column, how many of each unit make 1."""
_TITLE = re.compile(r"(time|loss|delay)[\s_(\[/]*([a-z%]*)[)\]]?")

_Lines = Sequence[tuple[int, str]]


class _Column(NamedTuple):
    name: str
    place: int
    unit: str = ""


def read_table(text: str) -> Trace:
    """Each row holds until the next, and the last for as long as the one before it."""
    numbered = enumerate(text.rstrip("\x1a").split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip().strip(' \t,;"')]
    limits.require_within(len(lines), limits.TRACE_SAMPLES, "lines")
    readings, faults = [], []
    for dialect in dialects([line for _, line in lines if not is_comment(line)]):
        try:
            readings.append(_samples(lines, dialect))
        except InputError as error:
            faults.append(error)
    if not readings:
        raise max(faults, key=lambda fault: fault.line or 0)  # that of the reading which got on
    if any(other != readings[0] for other in readings):
        raise InputError("its commas can be read in two ways", "Use decimal points.")
    samples = [row._replace(time=row.time - readings[0][0].time) for row in readings[0]]
    period = 2 * samples[-1].time - samples[-2].time if len(samples) > 1 else 1.0
    return Trace(tuple(samples), period)


def _samples(lines: _Lines, dialect: Dialect) -> list[Sample]:
    columns, width, body = _layout(lines, dialect)
    samples: list[Sample] = []
    for number, line in body:
        try:
            samples.append(sample := _sample(dialect.split(line), columns, width, dialect))
            if len(samples) > 1 and sample.time <= samples[-2].time:
                raise InputError("this time is not later than the one above", "Sort the rows.")
        except InputError as error:
            error.line = number
            raise
    return samples


def _layout(lines: _Lines, dialect: Dialect) -> tuple[list[_Column], int, _Lines]:
    """The three columns, the number of all columns, and the rows below any heading."""
    for start, (number, line) in enumerate(lines):
        cells = dialect.split(line.lower().removeprefix("#"))
        titles = ((place, _TITLE.fullmatch(cell)) for place, cell in enumerate(cells))
        found = {m[1]: _Column(m[1], place, m[2]) for place, m in titles if m}
        if len(found) == len(_UNITS):
            body = [row for row in lines[start + 1 :] if not is_comment(row[1])]
            if not body:
                raise InputError("no row follows the heading", "Add some.", line=number)
            for name, _, unit in found.values():
                if unit not in _UNITS[name]:
                    cause = f"'{unit}' is no unit of {name}"
                    raise InputError(cause, f"Call the column {name}.", line=number)
            return [found[name] for name in _UNITS], len(cells), body
    body = [row for row in lines if not is_comment(row[1])]
    first = [dialect.number(cell) for cell in dialect.split(body[0][1])] if body else []
    if len(first) != len(_UNITS) or None in first:
        raise InputError(
            "this is neither the output of ping on Linux or macOS, nor a table of a link",
            "A table begins with the line time,loss,delay.",
            line=body[0][0] if body else 1,
        )
    return [_Column(name, place) for place, name in enumerate(_UNITS)], len(first), body


def _sample(cells: list[str], columns: list[_Column], width: int, dialect: Dialect) -> Sample:
    if any(cells[width:]):
        raise InputError("this row has more cells than the first", "Use decimal points.")
    cells = cells + [""] * width
    time, loss = (_value(cells[column.place], column, dialect) for column in columns[:2])
    if loss > 1:
        raise InputError(f"a loss of {loss:g} is more than all", "Write 20% as 0.2, or as 20%.")
    cell = cells[columns[2].place]
    unmeasured = loss == 1 and (cell.lower() in ("", "nan", "inf") or is_placeholder(cell))
    return Sample(time, loss, 0.0 if unmeasured else _value(cell, columns[2], dialect))


def _value(cell: str, column: _Column, dialect: Dialect) -> float:
    """In seconds or as a share. A unit in the cell counts before that of its column."""
    units = _UNITS[column.name]
    unit = max((unit for unit in units if cell.endswith(unit)), key=len)
    value = dialect.number(cell.removesuffix(unit).strip())
    if value is None or not 0 <= value < math.inf:
        cause = f"'{cell[:40]}' is no {column.name}" if cell else f"the {column.name} is missing"
        raise InputError(cause, "Give a number that is not negative. Times are in seconds.")
    return value / units[unit or column.unit]
