"""What can go wrong: the user's input, the problem's class, or a peer's message."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class BlockQPError(Exception):
    """Base of every error that this package raises on purpose."""

    exit_code = 2


class InputError(BlockQPError, ValueError):
    """Bad input, worded as ``file:line: key: cause. Remedy.``

    The layer that finds the fault knows the key; the one that opened the file adds the rest.
    ``agent`` says whose setting it is, in case that agent overrides the key.
    """

    def __init__(
        self,
        cause: str,
        remedy: str,
        *,
        key: str = "",
        agent: str = "",
        file: str = "",
        line: int | None = None,
    ) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy
        self.key = key
        self.agent = agent
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(filter(None, [place, self.key, f"{self.cause}. {self.remedy}"]))


class NoGuaranteeError(BlockQPError):
    """Nothing proves that this team converges, and the user has not asked to try anyway."""

    exit_code = 3


class MessageError(BlockQPError):
    """A message that must be dropped. The sender is at fault, never the caller.

    ``kind`` is one of ``malformed``, ``not_finite``, ``wrong_size``, ``other_team`` and ``twin``.
    """

    def __init__(self, kind: str, detail: str) -> None:
        super().__init__(f"{kind.replace('_', ' ')}: {detail}")
        self.kind = kind


def listing(items: Sequence[str], most: int = 5) -> str:
    """Join the first few items with commas, and count the rest."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def closest(word: str, valid: Iterable[str], likeness: float = 0.6) -> str | None:
    """The valid word that this one may be a misspelling of."""
    choices = {choice.lower(): choice for choice in valid}
    close = get_close_matches(word.lower(), choices, n=1, cutoff=likeness)
    return choices[close[0]] if close else None


def nearest(word: str, valid: Iterable[str]) -> str:
    """A remedy for a word that is not among the valid ones."""
    choices = list(valid)
    guess = f"Did you mean '{close}'? " if (close := closest(word, choices)) else ""
    return f"{guess}Use one of: {listing(choices, 24)}."


def plural(count: int, noun: str) -> str:
    """The noun for so many things: with an s, unless there is one."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "3 agents"."""
    return f"{count} {plural(count, noun)}"
