"""What an agent can prove with no monitor: a bound on its own error, and the cycles behind it.

Both travel with each block. The bound is ``bᵢ = (gᵢ + Σ‖Qᵢⱼ‖bⱼ) / (λᵢ + αᵢ)``, with the bⱼ that
came with the values held. A block has ``c + 1`` cycles behind it if all that it was computed
from had ``c``, and then its error is at most ``q^(c+1)·D₀``.

A new r or set anywhere moves every optimum, so both numbers belong to an *epoch*. The agent that
changes opens a higher epoch, and all who hear of it join. No agent's data changes within an
epoch, so an epoch names one problem. Numbers from any other epoch count as unknown.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..problem.rows import Rows
from ..wire.messages import State

_OPENERS = 1 << 20
"""An epoch is ``count·2²⁰ + index`` of its opener, so no two agents open the same one."""
_LAST_EPOCH = 1 << 52
"""Only junk gets this far. Following it would push the agent's own messages out of range."""
_LEAP = 1 << 40
"""An epoch this far ahead is followed only once a second message bears it out."""


class Progress:
    """One agent's epoch, cycles and bound. Epoch 0 is the problem as its files state it."""

    def __init__(self, rows: Rows, alpha: float) -> None:
        self._rows = rows
        self._curvature = rows.spectrum.smallest - rows.spectrum.rounding + alpha
        self.epoch = 0
        self.cycles = 0
        self.bound = math.inf

    def open_epoch(self) -> None:
        """The problem has changed: forget what was proved."""
        self._join((self.epoch // _OPENERS + 1) * _OPENERS + self._rows.index % _OPENERS)

    def hear(self, epoch: int, first: bool, before: int = 0) -> None:
        """Follow a peer's epoch. ``first`` marks the first word between two lives.

        ``before`` is the epoch of that peer's previous message.

        A restart takes an agent back to its file's r, which is a change if r had moved. So no
        agent trusts the first epoch that it finds, nor the one in which it meets a peer: either
        of them may have been in it before, with other data.
        """
        suspect = first or self.epoch == 0
        if self.epoch < epoch < min(max(self.epoch, before) + _LEAP, _LAST_EPOCH):
            suspect |= epoch >= self.epoch + _LEAP  # its first word was passed over
            self._join(epoch)
        if suspect and self.epoch:
            self.open_epoch()

    def count_step(self, held: Sequence[State | None]) -> None:
        """A new block was computed from these messages."""
        self.cycles = 1 + min(self.cycles, self.held_cycles(held))

    def held_cycles(self, held: Sequence[State | None]) -> int:
        """The fewest cycles behind any value on board."""
        counts = (s.cycles if s is not None and s.epoch == self.epoch else 0 for s in held)
        return min(counts, default=self.cycles)

    def inherited(self, held: Sequence[State | None]) -> float:
        """``Σ‖Qᵢⱼ‖bⱼ``; infinite while any peer's bound is unknown."""
        total = 0.0
        for peer, state in zip(self._rows.peers, held, strict=True):
            if state is None or state.epoch != self.epoch or state.bound == math.inf:
                return math.inf
            total += peer.norm * state.bound
        return total

    def prove(self, farthest: float, slack: float) -> None:
        """Set the bound from the farthest that the optimum can be, and ``gᵢ + Σ‖Qᵢⱼ‖bⱼ``."""
        derived = slack / self._curvature if self._curvature > 0 else math.inf
        self.bound = min(farthest, derived) * (1 + 1e-14)

    def _join(self, epoch: int) -> None:
        self.epoch, self.cycles, self.bound = epoch, 0, math.inf
