"""Delimited text, as spreadsheets, pandas, MATLAB and people write it.

Such a file does not say what its commas mean, or whether its first column is data. So every
plausible reading is made, and those of the wrong shape are dropped. If the rest agree, that is the
answer. If they differ, the user is told so, and nothing is guessed.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ....core.errors import InputError
from ....core.linalg import Vector
from .. import limits
from ..labels import LabelledMatrix
from .cells import Dialect, dialects, is_comment, is_placeholder
from .headings import counts, doubtful_part, ends_in_cell, is_counting_heading, only_numbers
from .wanted import Wanted

_log = logging.getLogger(__name__)

_FILL = "Fill every cell with a plain number, zeros too."

Row = tuple[int, list[str]]
"""A line's number and its cells."""


class _UncutError(InputError):
    """A cell that holds several numbers, so that the delimiter is probably another."""


class _Reading(NamedTuple):
    table: Vector
    dialect: Dialect
    heading: list[str]
    headed: bool
    """Whether a heading as wide as the table bears the dialect out."""
    counters: str = ""
    """What was left out although it is numbers, for counting 0, 1, 2, …"""
    labels: Sequence[str] = ()
    """Of the rows."""
    body: Sequence[Row] = ()
    """The cells, if nothing shows that all of them are data."""

    def __str__(self) -> str:
        return f"{self.dialect}, without {self.counters}" if self.counters else str(self.dialect)


def read_delimited(text: str, wanted: Wanted) -> LabelledMatrix:
    """The table of numbers, apart from any title, heading row and index column."""
    limits.require_within(len(text), limits.TEXT_BYTES, "characters of text")
    if "# type: sparse" in text:
        raise InputError("it is a sparse matrix in Octave's text form", "Save it with save -v7.")
    numbered = list(enumerate(text.rstrip("\x1a").split("\n"), 1))
    lines = [(k, line) for k, line in numbered if _is_filled(line) and not is_comment(line)]
    if not lines and (wanted.size == 0 or wanted.kind == "columns"):
        return LabelledMatrix(np.empty((0, 0)))
    # This is how pandas writes a missing value in a single column.
    gaps = [k for k, line in numbered if line == '""' and lines and k > lines[0][0]]
    readings: list[_Reading] = []
    faults: list[InputError] = []
    for dialect in dialects([line for _, line in lines]):
        try:
            readings += _readings([(k, dialect.split(line)) for k, line in lines], dialect)
        except InputError as error:
            faults.append(error)

    fitting = [reading for reading in readings if wanted.fits(*reading.table.shape)]
    if not fitting:
        raise _missing(gaps[0]) if gaps and readings else _misfit(readings, faults, wanted)
    first, *others = [reading for reading in fitting if reading.headed] or fitting
    for other in others:
        if not np.array_equal(first.table, other.table, equal_nan=True):
            raise InputError(
                f"it can be read in two ways: with {first}, or with {other}",
                "Use decimal points, and put a line of names above the columns.",
            )
    if first.counters and not first.headed:
        _log.warning("the file of %s is read without %s", wanted.name, first.counters)
    if doubtful := doubtful_part([cells for _, cells in first.body]):
        if gaps:
            raise _missing(gaps[0])
        _log.warning(
            "the %s in the file of %s is read as data. If it is pandas' labels, numbers are "
            "missing. If not, a line of names above the columns ends this notice.",
            doubtful,
            wanted.name,
        )
    width = first.table.shape[1]
    labelled = len(first.heading) in (width, width + 1)
    return LabelledMatrix(first.table, first.labels, first.heading[-width:] if labelled else ())


def _is_filled(line: str) -> bool:
    return bool(line.strip().strip(' \t,;"'))


def _missing(line: int) -> InputError:
    return InputError("a number is missing", _FILL, line=line)


def _misfit(
    readings: Sequence[_Reading], faults: Sequence[InputError], wanted: Wanted
) -> InputError:
    if not readings:
        telling = [fault for fault in faults if fault.line and not isinstance(fault, _UncutError)]
        # That of the reading which got farthest.
        return max(telling or faults, key=lambda fault: fault.line or 0)
    rows, columns = readings[0].table.shape
    cause = f"it has {rows} × {columns} numbers"
    if heading := " ".join(readings[0].heading)[:40].strip():
        cause += f" below '{heading}', which is taken for a heading"
    return InputError(cause, f"Give {wanted}.")


def _readings(rows: list[Row], dialect: Dialect) -> Iterator[_Reading]:
    """The table as it stands, and without a first row or column that only counts."""
    heading, body = _part(rows, dialect)
    labels = [cells[0] for _, cells in body]
    width = len(body[0][1])
    headed = width > 1 and len(heading) == width
    if (
        width > 1
        and all(dialect.number(label) is None for label in labels)
        and (headed or _words(labels))
        and not all(map(ends_in_cell, labels))
    ):
        table = _numbers([(k, cells[1:]) for k, cells in body], dialect)
        yield _Reading(table, dialect, heading, True, labels=labels)
        return

    table = _numbers(body, dialect)
    indexed = width > 1 and (_counts(table[:, 0], 0) or _counts(table[:, 0], 1))
    if headed and not heading[0]:  # pandas leaves the corner above its index blank
        if not indexed and not _rises(labels):
            cause = "its first column is an index that does not count up"
            raise InputError(cause, "Sort the rows, or leave the index out.", line=body[0][0])
        yield _Reading(table[:, 1:], dialect, heading, True, labels=labels)
        return
    yield _Reading(table, dialect, heading, headed, body=() if heading else body)
    if indexed and len(table) > 1:
        yield _Reading(table[:, 1:], dialect, heading, headed, "the first column, as an index")
    if not heading and len(table) > 1 and counts(body[0][1]):
        yield _Reading(table[1:], dialect, heading, False, "the first row, as pandas' heading")


def _part(rows: list[Row], dialect: Dialect) -> tuple[list[str], list[Row]]:
    """The last line above the numbers, and the lines of numbers, without their empty columns."""
    width = _width(rows, dialect)
    start = next((k for k, row in enumerate(rows) if _is_data(row[1], width, dialect)), None)
    if start is None:
        raise InputError("it holds no table of numbers", "Part them with commas or semicolons.")
    above, body = rows[start - 1][1] if start else [], rows[start:]
    if dialect.delimiter == " " and is_counting_heading(["", *above], width):
        above = ["", *above]

    longest = max(len(cells) for _, cells in body)
    limits.require_shape([len(body), longest], dense=True)
    padded = [cells + [""] * (longest - len(cells)) for _, cells in body]
    used = [any(column) for column in zip(*padded, strict=True)]
    trimmed = [(k, list(compress(cells, used))) for (k, _), cells in zip(body, padded, strict=True)]
    return list(compress(above, used)) + [cell for cell in above[longest:] if cell], trimmed


def _width(rows: list[Row], dialect: Dialect) -> int:
    """The filled cells of the last row, or of a row above it if the last lacks some."""
    last = rows[-1][1] if rows else []
    alike = (cells for _, cells in rows if len(cells) == len(last))
    filled = ([cell for cell in cells if cell] for cells in alike)
    numeric = (len(cells) for cells in filled if cells and dialect.number(cells[-1]) is not None)
    return max(sum(map(bool, last)), 0 if all(last) else max(numeric, default=0))


def _is_data(cells: list[str], width: int, dialect: Dialect) -> bool:
    """Titles and headings are not. A row with a typing error is, and so gets its error."""
    cornered = ["", *cells] if dialect.delimiter == " " else cells
    if is_counting_heading(cornered, width):
        return False
    numeric = [dialect.number(cell) is not None for cell in cells if cell]
    words = [cell for cell in cells if cell and dialect.number(cell) is None]
    if only_numbers(cells) or (numeric and all(map(is_placeholder, words))):
        return True
    as_wide = len(numeric) == width or (len(cells) == width and bool(cells[0]))
    return as_wide and 2 * sum(numeric) >= width


def _words(labels: Sequence[str]) -> bool:
    return all(label[:1].isalpha() for label in labels)


def _rises(labels: Sequence[str]) -> bool:
    """Whether these are whole numbers in order, as the index of a filtered frame is."""
    return all(map(str.isdecimal, labels)) and labels == sorted(set(labels), key=float)


def _counts(column: Vector, first: int) -> bool:
    return bool((column == first + np.arange(len(column))).all())


def _numbers(rows: Sequence[Row], dialect: Dialect) -> Vector:
    table = np.empty((len(rows), len(rows[0][1])))
    for row, (line, cells) in enumerate(rows):
        values = [dialect.number(cell) for cell in cells]
        if None in values:
            cell = cells[values.index(None)]
            if not cell:
                raise _missing(line)
            kind = _UncutError if only_numbers([cell]) else InputError
            raise kind(f"'{cell[:40]}' is not a number", _FILL, line=line)
        table[row] = values
    return table
