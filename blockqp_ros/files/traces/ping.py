"""Reads what ``ping`` printed: that of iputils, BusyBox or macOS, in one run or several.

A ping is lost if no reply carries its number, whatever else was said of it: a reply may still come
after "Request timeout" or "no answer yet". Words are relied on little, as iputils translates them.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ...core.errors import InputError
from ..reading import limits

_log = logging.getLogger(__name__)

_WRAP = 1 << 16
_LATEST = 4096
"""A number that is farther behind the highest is taken to have wrapped round."""
_DAY = 86_400

_HEADING = re.compile(r"\bPING6?[ (].*\d")
_COUNTS_FROM_ZERO = re.compile(r"PING6\(|\): \d+ data bytes")
_NUMBER = re.compile(r"\b(?:icmp_[sr]eq[= ]|seq=)(\d{1,10})\b")
_ROUND_TRIP = re.compile(r"[=<](\d{1,9}(?:[.,]\d+)?) ?(?:ms|мс|毫秒)")
_REPLY = re.compile(r"\b(?:ttl|hlim)=")
_STAMP = re.compile(r"\[(\d{1,12}\.\d+)\]|(\d\d):(\d\d):(\d\d\.\d+) ")
_TOTALS = re.compile(r"(?:^|\s)(\d{1,10}) [^\d,]+, (\d{1,10}) ([^\d,]+),.*%(?:.*?(\d{1,12}) ?ms)?")
_INTERVAL_FLAG = re.compile(r"\bping6? .*-[A-Za-z]*i ?(\d*\.?\d+)")
_REMARK = re.compile(
    r"^$|^#|^---|\bping6?: |\bfrom |^warning|^pattern|^wrong |^Vr HL|^[\da-f\s.:]+$|^\d+/\d+ ", re.I
)
"""Errors, dumps of packets and the like, which say nothing of any one ping."""


class Ping(NamedTuple):
    """One request, and what became of it."""

    interval: float
    """Seconds until the next."""
    round_trip: float | None
    """Seconds, or None if it was lost."""
    duplicated: bool


def is_ping(text: str) -> bool:
    """Whether ``ping`` seems to have written this."""
    return bool(_NUMBER.search(text) or re.search(r"^PING6?[ (].* bytes", text, re.M))


def read_pings(text: str, name: str) -> list[Ping]:
    """Every request in the order of sending. ``name`` is the file's, for notices."""
    runs, lines = [_Run()], text.split("\n")
    if not (_ROUND_TRIP.search(lines[-1]) or _TOTALS.search(lines[-1])):
        lines.pop()  # it is empty, or was cut off, perhaps within a number
    for number, raw in enumerate(lines, 1):
        line, run = raw.replace("^C", "").replace("\a", "").strip(), runs[-1]
        if _HEADING.search(line):
            first = 0 if _COUNTS_FROM_ZERO.search(line) else 1
            runs.append(_Run(first, first - 1, stated_interval=run.next_interval))
        elif flag := _INTERVAL_FLAG.search(line):  # the command, copied from a terminal
            run.next_interval = float(flag[1])
        else:
            if run.ended and _NUMBER.search(line):
                runs.append(run := _Run())
            try:
                run.read(line)
            except InputError as error:
                error.line = number
                raise
    pings: list[Ping] = []
    for run in runs:
        limits.require_within(len(pings) + run.count, limits.TRACE_SAMPLES, "pings")
        pings += run.pings()
    if not pings:
        raise InputError("it holds no ping", "Record for longer.", line=len(text.splitlines()))
    if any(run.count > 1 and not run.interval() for run in runs):
        _log.warning(
            "%s has no time stamps, so its pings are taken to be 1 s apart. If they were not, "
            "put the command, such as 'ping -i 0.2 HOST', on its first line.",
            name,
        )
    return pings


@dataclass
class _Run:
    """One call of ``ping``. Its numbers go on counting where those in the file wrap round."""

    first: int | None = None
    last: int = -1
    stated_interval: float = 0.0
    next_interval: float = 0.0
    """What a command that follows this run states for the next."""
    ended: bool = False
    round_trips: dict[int, float] = field(default_factory=dict)
    sent_at: dict[int, float] = field(default_factory=dict)
    duplicated: set[int] = field(default_factory=set)

    @property
    def count(self) -> int:
        return 0 if self.first is None else self.last + 1 - self.first

    def read(self, line: str) -> None:
        if found := _NUMBER.search(line):
            self._read_ping(int(found[1]), line)
        elif self.first is None or self.ended:
            return  # a title, or a shell's prompt
        elif totals := _TOTALS.search(line):
            self._read_totals(totals, self.first)
        elif not _REMARK.search(line):
            raise InputError("ping prints no such line", "Remove it, or put a # before it.")

    def interval(self) -> float:
        """Seconds between requests, or 0 if nothing tells. A median outlasts a clock's jump."""
        stamps = pairwise(sorted(self.sent_at.items()))
        gaps = [(later - time) % _DAY / (k - j) for (j, time), (k, later) in stamps]
        return round(median(gaps), 6) if gaps else self.stated_interval

    def pings(self) -> Iterator[Ping]:
        interval = self.interval() or 1.0
        for number in range(self.last + 1 - self.count, self.last + 1):
            yield Ping(interval, self.round_trips.get(number), number in self.duplicated)

    def _read_ping(self, shown: int, line: str) -> None:
        reply = _ROUND_TRIP.search(line)
        if not reply and (_REPLY.search(line) or re.search(r"\d bytes from .*=\d+\W*\w*$", line)):
            raise InputError(
                "this reply has no time in ms", "Remove the line, or ping with -s 16 or more."
            )
        if self.first is None:
            self.first = self.last = shown
        number = self.last - _LATEST + (shown - self.last + _LATEST) % _WRAP
        self.first, self.last = min(self.first, number), max(self.last, number)
        if not reply or "BAD CHECKSUM" in line:
            return
        if number in self.round_trips:
            self.duplicated.add(number)
            return
        self.round_trips[number] = seconds = float(reply[1].replace(",", ".")) / 1000
        if stamp := _STAMP.match(line):
            since_1970, hours, minutes, rest = (float(part or 0) for part in stamp.groups())
            self.sent_at[number] = since_1970 + 3600 * hours + 60 * minutes + rest - seconds

    def _read_totals(self, totals: re.Match[str], first: int) -> None:
        """They alone show the losses after the last reply. iputils adds the time of the run."""
        sent, received, milliseconds = int(totals[1]), int(totals[2]), totals[4]
        if received and not self.round_trips:
            raise InputError("its replies are only counted", "Record without -q and -f.")
        final = sent if milliseconds and first else sent - 1
        if first > 1:  # the file's head is missing, and with it perhaps some wraps
            final = self.last + (final - self.last + _LATEST) % _WRAP - _LATEST
        self.last, self.ended = max(self.last, final), True
        if milliseconds and sent > 1:
            self.stated_interval = round(int(milliseconds) / 1000 / (sent - 1), 6)
