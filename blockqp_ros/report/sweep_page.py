"""A sweep's page."""

from __future__ import annotations

from html import escape

from .markup import folded, html_page, html_table, png_image
from .sweep_summary import SweepSummary
from .sweep_text import extent, failures, findings, standings_table

_MOST_FAILURES = 200


def sweep_page(summary: SweepSummary, plot: bytes) -> str:
    """One HTML file that holds the plot."""
    return html_page(f"Sweep of {summary.title}", sweep_sections(summary, plot))


def sweep_sections(summary: SweepSummary, plot: bytes) -> list[str]:
    """What did best, the plot, the table, and the runs that did not converge."""
    headings, *rows = standings_table(summary)
    found = "<br>".join(map(escape, findings(summary)))
    good = summary.done == summary.total and any(each.converged for each in summary.standings())
    pieces = [
        f'<p class="verdict{" converged" * good}">{found}</p>' if found else "",
        f"<p>{escape(extent(summary))} A run that did not converge counts as never ending.</p>",
        png_image(plot, "The median time of each combination, with its spread"),
        html_table(headings, rows, "sweep.csv has the runs of"),
    ]
    if faults := failures(summary):
        items = "".join(f"<li>{escape(line)}</li>" for line in faults[:_MOST_FAILURES])
        pieces.append(folded("Why runs did not converge", f"<ul>{items}</ul>"))
    return pieces
