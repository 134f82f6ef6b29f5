"""Splits text into cells, and cells into numbers, in one of the ways that it might be meant."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..text import parse_number

_GAPS = " \u00a0\u202f'’"
"""Between groups of digits, these mean nothing else."""
_GROUPED = {
    ".": re.compile(rf"[-+−]?[1-9]\d{{0,2}}([,{_GAPS}]\d{{3}})+(\.\d+)?"),
    # A lone point before three digits is more likely a stray decimal point, and is refused.
    ",": re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?!\.\d+$)([.{_GAPS}]\d{{3}})+(,\d+)?"),
}
_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_SPREADSHEET_ERROR = r"#(N/A|NV|DIV/0!|NUM!|REF!|NULL!|VALUE!|WERT!|NAME\?)"
_PLACEHOLDER = re.compile(rf"{_SPREADSHEET_ERROR}|Err:\d+|NA|[Nn]/[Aa]|<NA>|null|NULL|None")
_COMMENT = re.compile(rf"\s*(%|(?!{_SPREADSHEET_ERROR})#)")


@dataclass(frozen=True)
class Dialect:
    """A delimiter and a decimal mark."""

    delimiter: str
    decimal: str

    def __str__(self) -> str:
        return (
            "decimal commas"
            if self.decimal == ","
            else f"{_NAMES[self.delimiter]} and decimal points"
        )

    def split(self, line: str) -> list[str]:
        """The cells of a line, without their quotes and padding."""
        if self.delimiter == " " and '"' not in line:
            return line.split()
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.delimiter)]
        line = line.strip() if self.delimiter == " " else line
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The cell's value, if it is a number in this dialect."""
        if self.decimal == "." and (value := parse_number(cell)) is not None:
            return value
        if _GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub(f"[{_GAPS}{'.' if self.decimal == ',' else ','}]", "", cell)
        elif self.decimal == "." or "." in cell or cell.endswith(",") or cell.startswith(","):
            return None
        return parse_number(cell.replace(",", "."))


def is_comment(line: str) -> bool:
    """Whether the line starts with ``%``, or with a ``#`` that is no spreadsheet's ``#N/A``."""
    return bool(_COMMENT.match(line))


def is_placeholder(cell: str) -> bool:
    """Whether this is what a program writes where it has no number."""
    return bool(_PLACEHOLDER.fullmatch(cell))


def dialects(lines: Sequence[str]) -> Iterator[Dialect]:
    """Those that are worth trying on these lines, the likeliest first."""
    commas = any("," in line for line in lines)
    for delimiter in ";\t|, ":
        if delimiter != " " and not any(delimiter in line for line in lines[-2:]):
            continue
        if delimiter == ";" and commas and not any("." in line for line in lines[-2:]):
            yield Dialect(";", ",")  # beside semicolons, 1,234 is never a thousand
            continue
        yield Dialect(delimiter, ".")
        if commas and (delimiter != "," or any('"' in line for line in lines)):
            yield Dialect(delimiter, ",")
