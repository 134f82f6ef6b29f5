"""Labels on rows and columns, and the order that they put entries in.

Entries are matched by position, unless their labels show that to be wrong.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import NamedTuple

from ...core.errors import InputError, listing
from ...core.linalg import Matrix

_log = logging.getLogger(__name__)


class LabelledMatrix(NamedTuple):
    """Numbers, with the labels of their rows and columns if they came with any."""

    numbers: Matrix
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()


class LabelOrder:
    """The order of some entries, such as those of x, as the labels seen so far give it."""

    def __init__(self) -> None:
        self._known: dict[str, Sequence[str]] = {}
        """Labels in this order, by where they came from."""

    def part(self, entries: slice) -> LabelOrder:
        """The order of some of the entries."""
        part = LabelOrder()
        part._known = {source: labels[entries] for source, labels in self._known.items()}
        return part

    def require(self, labels: Sequence[str], source: str) -> None:
        """Note labels that cannot be moved, and refuse them if they are in another order."""
        if conflict := self._conflict(labels):
            raise self._refusal(labels, source, conflict)
        self._note(labels, source)

    def arrange(self, labels: Sequence[str], source: str) -> list[int] | None:
        """The indices that put these labels in order, or None if they are in it."""
        if not (conflict := self._conflict(labels)):
            self._note(labels, source)
            return None
        given, known = _comparable(labels, self._known[conflict])
        places = {label: index for index, label in enumerate(given)}
        if len(places) < len(given) or set(given) != set(known):
            raise self._refusal(labels, source, conflict)
        _log.warning(
            "%s are put in the order of %s (%s), as their labels say",
            source,
            conflict,
            listing(self._known[conflict]),
        )
        return [places[label] for label in known]

    def _conflict(self, labels: Sequence[str]) -> str | None:
        """The source that has some of these labels in another order."""
        for source, others in self._known.items():
            given, known = _comparable(labels, others)
            shared = set(given) & set(known)
            left, right = ([x for x in side if x in shared] for side in (given, known))
            if left != right and len(shared) > 1:
                return source
        return None

    def _note(self, labels: Sequence[str], source: str) -> None:
        if not labels or any(list(labels) == list(known) for known in self._known.values()):
            return
        self._known[source] = labels
        counts = [int(label) for label in labels if label.isdecimal() and len(label) < 10]
        if counts != sorted(counts) and sorted(counts) == list(range(len(labels))):
            _log.warning(
                "%s are taken as they stand, not in the order of their index (%s)",
                source,
                listing(labels),
            )

    def _refusal(self, labels: Sequence[str], source: str, conflict: str) -> InputError:
        return InputError(
            f"{source} ({listing(labels)}) are in another order than {conflict} "
            f"({listing(self._known[conflict])})",
            "Sort them alike.",
        )


def _comparable(first: Sequence[str], second: Sequence[str]) -> tuple[list[str], list[str]]:
    """Both in lower case, unless case is all that tells two labels of one of them apart."""
    left, right = ([label.casefold() for label in side] for side in (first, second))
    if len(set(left)) < len(set(first)) or len(set(right)) < len(set(second)):
        return list(first), list(second)
    return left, right
