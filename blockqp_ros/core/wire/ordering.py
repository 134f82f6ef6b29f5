"""Tells a sender's newest message from a late one, across its restarts.

Within a session, the sequence number decides. A session is the sender's start time on its own
clock, and is compared only with that sender's other sessions:

* A new session with a later start is a restart, and is heard at once.
* A new session with an earlier start is a straggler from an unheard life, or a restart on a
  clock that was set back. It is heard if the current one has fallen silent, as it has after any
  real restart.
* A session that was replaced is ignored, unless it alone keeps talking. So a wrong guess above
  cannot make the receiver deaf for good.

Nor can a stray sequence number. If nothing newer comes, while messages that were never heard
keep coming from behind it, the count starts again from those.
"""

from __future__ import annotations

_SILENCE = 0.5
"""Seconds."""
_COMEBACK_SILENCE = 5.0
_COMEBACK_MESSAGES = 10
_STRAY_MESSAGES = 3
"""So many suffice from farther behind than any late message is."""
_REMEMBERED_SESSIONS = 16
_WINDOW = 1000
"""The loss is measured over this many of the sender's latest messages."""
_WINDOW_MASK = (1 << _WINDOW) - 1


class Ordering:
    """One receiver's record of one sender."""

    def __init__(self) -> None:
        self.session: int | None = None
        self.heard_at: float | None = None
        """When the newest message came."""
        self._sequence = 0
        self._first = 0
        self._arrived = 0  # bit k: whether message ``_sequence − k`` has come
        self._replaced: dict[int, int] = {}
        self._comeback = 0
        self._behind: set[int] = set()

    @property
    def loss(self) -> float | None:
        """The share of the sender's latest messages that never came."""
        if self.session is None:
            return None
        return 1 - self._arrived.bit_count() / min(self._sequence - self._first + 1, _WINDOW)

    def admit(self, session: int, sequence: int, now: float) -> bool:
        """Record a message, and say whether it is the newest so far."""
        if session == self.session:
            ahead = sequence - self._sequence
            if ahead > 0:
                self._arrived = (self._arrived << min(ahead, _WINDOW) | 1) & _WINDOW_MASK
            elif self._was_misled(sequence, now):
                self._first, self._arrived = sequence, 1
            else:
                if -ahead < _WINDOW:
                    self._arrived |= 1 << -ahead
                    self._first = min(self._first, sequence)
                return False
        elif self._takes_over(session, sequence, now):
            self._replaced.pop(session, None)
            if self.session is not None:
                self._replaced[self.session] = self._sequence
            if len(self._replaced) > _REMEMBERED_SESSIONS:
                del self._replaced[next(iter(self._replaced))]
            self.session, self._first, self._arrived = session, sequence, 1
        else:
            return False
        self._sequence, self.heard_at, self._comeback = sequence, now, 0
        self._behind.clear()
        return True

    def _was_misled(self, sequence: int, now: float) -> bool:
        """Take a message from behind the newest, and say whether that newest was a stray."""
        lag, silence = self._sequence - sequence, now - (self.heard_at or 0.0)
        if lag < _WINDOW and self._arrived >> lag & 1:
            return False
        if len(self._behind) < _COMEBACK_MESSAGES:
            self._behind.add(sequence)
        if lag >= _WINDOW:
            return len(self._behind) >= _STRAY_MESSAGES and silence >= _SILENCE
        return len(self._behind) >= _COMEBACK_MESSAGES and silence >= _COMEBACK_SILENCE

    def _takes_over(self, session: int, sequence: int, now: float) -> bool:
        if self.session is None or self.heard_at is None:
            return True
        silence = now - self.heard_at
        if session not in self._replaced:
            return session > self.session or silence >= _SILENCE
        if 0 <= self._replaced[session] - sequence < _WINDOW:
            return False
        self._replaced[session] = sequence
        self._comeback += 1
        return self._comeback >= _COMEBACK_MESSAGES and silence >= _COMEBACK_SILENCE
