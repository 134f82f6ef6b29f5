"""Runs a planned sweep, and keeps whatever has finished."""

from __future__ import annotations

import csv
import io
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ..files.output import prepare, write_files
from ..report.status_line import StatusLine
from ..report.sweep_summary import Combination, RunRecord, SweepSummary
from .notices import each_notice_once
from .plan import SweepPlan
from .pool import run_all, usable_cores

_TABLE, _PLOT, _PAGE = "sweep.csv", "sweep.png", "sweep.html"


class SweepFolder:
    """Where a sweep's files go. Each row is written as its run ends, so a crash loses none."""

    def __init__(self, path: Path, inputs: Sequence[Path]) -> None:
        prepare(path, [_TABLE, _PLOT, _PAGE], inputs)
        self._path, self._begun = path, False

    def add(self, summary: SweepSummary, combination: Combination, seed: int) -> None:
        """Append one run's row. The first replaces the files of an earlier sweep."""
        with suppress(OSError):  # save reports it, and the sweep's table is still printed
            if not self._begun:
                for name in _TABLE, _PLOT, _PAGE:
                    (self._path / name).unlink(missing_ok=True)
            heading = [] if self._begun else [summary.columns]
            with (self._path / _TABLE).open("a", encoding="utf-8") as file:
                file.write(_csv([*heading, summary.row(combination, seed)]))
            self._begun = True

    def save(self, summary: SweepSummary) -> None:
        """Put the rows in order, and draw. The numbers go first, so a fault there loses none."""
        if not summary.done:
            return
        rows = (summary.row(*run) for run in summary.runs())
        write_files(self._path, {_TABLE: _csv([summary.columns]) + _csv(rows)})

        from ..report.sweep_page import sweep_page
        from ..report.sweep_plot import sweep_plot

        plot = sweep_plot(summary)
        write_files(self._path, {_PLOT: plot, _PAGE: sweep_page(summary, plot)})


def run_sweep(
    plan: SweepPlan,
    title: str,
    *,
    folder: SweepFolder | None,
    workers: int | None,
    progress: bool = True,
    going: Callable[[], bool] = lambda: True,
) -> SweepSummary:
    """Make every run, unless ``going`` says no or a ``KeyboardInterrupt`` comes."""
    cases = list(plan.cases.values())
    moving, dds = cases[0].scenario is not None, cases[0].dds
    summary = SweepSummary(title, plan.axes, plan.seeds, moving=moving, dds=dds)
    for combination, reason in plan.refusals.items():
        for seed in plan.seeds:
            summary.add(combination, seed, RunRecord("refused", reason=reason))
    if workers is None:  # a run over DDS keeps real time, so each of its nodes needs a core
        share = max(len(case.settings) + 1 for case in cases) if dds else 1
        workers = max(1, usable_cores() // share)

    started, refused = time.monotonic(), summary.done
    with (
        suppress(KeyboardInterrupt),
        each_notice_once(),
        StatusLine() as line,
        closing(run_all(plan.runs(), workers)) as endings,
    ):
        for ending in endings:
            if ending:
                (combination, seed), record = ending
                summary.add(combination, seed, record)
                if folder:
                    folder.add(summary, combination, seed)
            if not going():
                break
            if progress and line.is_due(seconds := time.monotonic() - started):
                line.show(seconds, _progress(summary, summary.done - refused, seconds))
    return summary


def _progress(summary: SweepSummary, made: int, seconds: float) -> str:
    left = f", about {seconds / made * (summary.total - summary.done):.0f} s left" if made else ""
    return f"{summary.done} of {summary.total} runs{left}"


def _csv(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
