"""Bytes from disk, and text and numbers from bytes: the one place where each is decoded."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ...core.errors import InputError
from .limits import require_within

_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)", re.I | re.ASCII)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of an ordinary file of at most ``limit`` bytes."""
    try:
        if not path.is_file():
            cause = "is not an ordinary file" if path.exists() else "does not exist"
            raise InputError(f"the file {cause}", "Check the path.")
        require_within(path.stat().st_size, limit, "bytes")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"the file cannot be read ({error})", "Check the path and its rights."
        ) from None


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with its line ends made ``\\n``.

    Anything else is read as Windows-1252. Numbers and keys are ASCII in every legacy code page,
    so that can garble only comments and headings.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("this is not a text file", "Check the file, and the ending of its name.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_number(text: str) -> float | None:
    """The number that a word spells, as C, YAML or a word processor write it."""
    if text.isascii() and "_" not in text:  # Python alone allows other digits and underscores
        try:
            return float(text)
        except ValueError:
            pass
    word = text.strip().replace("−", "-").replace("–", "-").replace("∞", "inf")
    if word.lower().endswith((".inf", ".nan")):
        word = word[:-4] + word[-3:]
    return float(word) if _NUMBER.fullmatch(word) else None
