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

A message that never came is *lost*, which is the link's fault. One that came, but gave way to a
newer one before the receiver's next step, is *overwritten*, which costs nothing.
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
        self._overwritten = 0  # likewise
        self._step: int | None = None
        self._overflowed = False
        self._replaced: dict[int, int] = {}
        self._comeback = 0
        self._behind: set[int] = set()

    @property
    def loss(self) -> float | None:
        """The share of the sender's latest messages that never came."""
        if self.session is None:
            return None
        return 1 - self._share(self._arrived)

    @property
    def overwritten(self) -> float:
        """The share of them that came, and that no step used because a newer one came too."""
        return self._share(self._overwritten)

    def note_overflow(self) -> None:
        """The receiver's queue was full, so it has pushed out those before the next message."""
        self._overflowed = True

    def admit(self, session: int, sequence: int, now: float, step: int | None = None) -> bool:
        """Record a message, and say whether it is the newest so far.

        Args:
            step: The number of the receiver's next step, if it works in steps.
        """
        if session == self.session:
            ahead = sequence - self._sequence
            if ahead > 0:
                self._advance(min(ahead, _WINDOW), unused=step is not None and step == self._step)
            elif self._was_misled(sequence, now):
                self._count_from(sequence)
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
            self.session = session
            self._count_from(sequence)
        else:
            return False
        self._sequence, self.heard_at, self._comeback = sequence, now, 0
        self._step, self._overflowed = step, False
        self._behind.clear()
        return True

    def _share(self, messages: int) -> float:
        return messages.bit_count() / min(self._sequence - self._first + 1, _WINDOW)

    def _count_from(self, sequence: int) -> None:
        self._first, self._arrived, self._overwritten = sequence, 1, 0

    def _advance(self, ahead: int, *, unused: bool) -> None:
        """Move the window on. ``unused`` says that no step has seen the last newest message."""
        pushed_out = (1 << ahead) - 2 if self._overflowed else 0
        self._arrived = (self._arrived << ahead | pushed_out | 1) & _WINDOW_MASK
        self._overwritten = ((self._overwritten | unused) << ahead | pushed_out) & _WINDOW_MASK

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
