"""What ``sweep`` returns to Python."""

from __future__ import annotations

from typing import Any

from ..report.sweep_summary import SweepSummary
from ..report.sweep_text import sweep_text


class SweepResult:
    """A sweep's runs. It prints as the command's table, and a notebook shows its plot too."""

    def __init__(self, summary: SweepSummary) -> None:
        self._summary = summary

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of ``sweep.csv``, with the values as they were given and None for a blank."""
        summary = self._summary
        return [
            dict(zip(summary.columns, summary.row(combination, seed), strict=True))
            | summary.values(combination)
            for combination, seed in summary.runs()
        ]

    @property
    def best(self) -> list[dict[str, Any]]:
        """The varied keys' values that did best, for each condition in which any run converged."""
        summary = self._summary
        leaders = (ranking[0] for ranking in summary.rankings())
        return [summary.values(each.combination) for each in leaders if each.converged]

    @property
    def interrupted(self) -> bool:
        """Whether some runs were not made."""
        return self._summary.done < self._summary.total

    def __repr__(self) -> str:
        return sweep_text(self._summary)

    def _repr_html_(self) -> str | None:
        from ..report.sweep_page import sweep_sections
        from ..report.sweep_plot import sweep_plot

        summary = self._summary
        return "\n".join(sweep_sections(summary, sweep_plot(summary))) if summary.done else None
