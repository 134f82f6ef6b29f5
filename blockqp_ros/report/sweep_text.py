"""A sweep's table and its findings in words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ..core.errors import counted, listing
from .sweep_summary import Standing, SweepSummary
from .tables import table

_MOST_FAILURES = 5


def sweep_text(summary: SweepSummary) -> str:
    """What ``sweep`` prints."""
    if not summary.done:
        return extent(summary)
    faults = failures(summary)
    if len(faults) > _MOST_FAILURES:
        faults[_MOST_FAILURES:] = [f"And so for {len(faults) - _MOST_FAILURES} more combinations."]
    paragraphs = [table(standings_table(summary))], faults, [*findings(summary), extent(summary)]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def standings_table(summary: SweepSummary) -> list[list[str]]:
    """The headings, and a row for each combination."""
    last = ["least gap (m)"] if summary.moving else [] if summary.dds else ["rounds"]
    keys = [axis.key for axis in summary.axes]
    rows = [[*keys, "converged", summary.measure, "spread", "kB", *last]]
    for each in summary.standings():
        time = each.time
        spread = f"{_number(time.least)} to {_number(time.most, 'never')}"
        cells = [f"{each.converged}/{each.runs}", _number(time.median, "never")]
        cells += [spread if each.converged else "-", _number(each.bytes / 1000, digits=1)]
        if summary.moving:
            cells.append(_number(each.min_clearance, digits=3))
        elif not summary.dds:
            cells.append(_number(each.rounds, digits=0))
        rows.append([*summary.labels(each.combination), *cells])
    return rows


def findings(summary: SweepSummary) -> Iterator[str]:
    """Which choice did best, in each condition."""
    for ranking in summary.rankings() if summary.choices else ():
        best, *others = ranking
        where = summary.name(best.combination, summary.conditions)
        where = where and f" at {where}"
        if not best.converged:
            yield f"No run converged{where}."
            continue
        line = f"Best{where}: {summary.name(best.combination, summary.choices)}"
        if best.time.median < math.inf:
            line += f", in {_number(best.time.median)} s"
        if best.converged < best.runs:
            line += f", though only {best.converged} of its {best.runs} runs converged"
        yield f"{line}.{_rivals(summary, best, others)}"


def failures(summary: SweepSummary) -> list[str]:
    """For each combination with runs that did not converge, how the first of them ended."""
    lines = []
    for combination, records in summary.records.items():
        if seeds := [seed for seed, each in records.items() if each.status != "converged"]:
            first, name = records[min(seeds)], summary.name(combination, range(len(combination)))
            reason = first.reason and f" ({first.reason.rstrip('.')})"
            lines.append(f"{name} seed={min(seeds)}: {first.status}{reason}.".lstrip())
    return lines


def extent(summary: SweepSummary) -> str:
    """How much was run, and what its times mean."""
    runs = counted(summary.total, "run")
    if summary.done < summary.total:
        runs = f"Interrupted after {summary.done} of {runs}"
    clock = "on the wall over DDS, with the nodes' start" if summary.dds else "in simulated time"
    if len(summary.seeds) == 1:
        return f"{runs}, {clock}. One seed shows no spread, so add seeds before you choose."
    return f"{runs}, {clock}. Figures are medians over the seeds."


def _rivals(summary: SweepSummary, best: Standing, others: Sequence[Standing]) -> str:
    """Those that converged as often, with a median no longer than the best one's slowest run."""
    close = [
        summary.name(each.combination, summary.choices)
        for each in others
        if each.rank[0] == best.rank[0] and each.time.median <= best.time.most
    ]
    return f" Within its spread: {listing(close, 3)}." if close else ""


def _number(value: float, otherwise: str = "-", digits: int = 2) -> str:
    return f"{value:.{digits}f}" if value < math.inf else otherwise
