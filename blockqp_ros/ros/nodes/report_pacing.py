"""When an agent reports to its monitors."""

from __future__ import annotations

from ...core.agent.agent import Agent

REPORT_PERIOD = 0.25
_PERIOD_AT_REST = 1.0
_PROMPT_REPORTS = 3
"""Reports that go out without a pause at the start, and when the agent settles or moves again."""


class ReportPacing:
    """A resting agent reports seldom. So does a busy one whose reports outweigh its messages."""

    def __init__(self, agent: Agent) -> None:
        self._agent, spec = agent, agent.spec
        # After so long a silence, a monitor stops relying on the agent.
        patience = min(spec.team_settings.stale_after, spec.settings.forget_after)
        self._ticks_per_report = max(1, int(min(_PERIOD_AT_REST, patience / 5) / REPORT_PERIOD))
        self._most_skipped = int(patience / 3 / REPORT_PERIOD) - 1
        self._ticks_at_rest = self._skipped = self._next_report = 0
        self._prompt = _PROMPT_REPORTS
        self._settled: tuple[int, list[str]] | None = None
        """The epoch and the peers with which the agent is within the tolerance, if it is."""

    def tick(self) -> bool:
        """Count one ``REPORT_PERIOD``, and say whether a report is due by the clock."""
        self._ticks_at_rest = self._ticks_at_rest + 1 if self._agent.quiet else 0
        return self._ticks_at_rest % self._ticks_per_report == 0

    def reports(self, due: bool) -> bool:
        """Whether one goes out at this tick, while a monitor listens."""
        agent = self._agent
        if not agent.bytes_per_reported:
            return due
        near = agent.residual <= agent.spec.team_settings.tolerance
        if (settled := (agent.epoch, agent.peers) if near else None) != self._settled:
            self._settled, self._prompt = settled, _PROMPT_REPORTS
        affordable = agent.quiet or agent.bytes >= self._next_report
        self._skipped += 1
        return bool(self._prompt) or (due and affordable) or self._skipped > self._most_skipped

    def note_sent(self, size: int) -> None:
        """A report of so many bytes has gone out."""
        self._skipped, self._prompt = 0, max(0, self._prompt - 1)
        self._next_report = self._agent.bytes + int(self._agent.bytes_per_reported * size)
