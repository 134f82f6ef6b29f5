"""A sweep's plot: one key along x, a colour for each value of another, and panels for the rest."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from matplotlib.transforms import ScaledTranslation

from .drawing import COLORS, plain_axes, render
from .sweep_summary import Axis, Combination, Standing, SweepSummary

_MOST_PANELS = 12
_MOST_TICKS = 12
_WIDE = 30
"""Values that span more than this factor get a logarithmic scale."""
_MARKERS = "osD^v"


def sweep_plot(summary: SweepSummary) -> bytes:
    """The median time with its spread, as a PNG."""
    along, colored, rest = _roles(summary)
    standings = summary.standings()
    panels: dict[Combination, list[Standing]] = {}
    for each in standings:
        panels.setdefault(tuple(each.combination[k] for k in rest), []).append(each)
    shown = [group for _, group in sorted(panels.items())][:_MOST_PANELS]
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    size = (7.2, 4.2) if len(shown) == 1 else (3.4 * columns + 1.6, 3.1 * rows + 0.5)
    figure, first = Figure(figsize=size, constrained_layout=True), None
    for number, group in enumerate(shown):
        axes = plain_axes(figure.add_subplot(rows, columns, number + 1, sharey=first))
        first = first or axes
        _panel(axes, summary, group, along, colored)
        axes.set_title(_wrapped(summary.name(group[0].combination, rest), 36), size=10, pad=12)
        if number % columns == 0:
            axes.set_ylabel("makespan (s)" if summary.measure == "makespan" else "seconds")
    _scale_times(first, [time for each in standings for time in each.time if time < math.inf])

    title = "Median, and quickest to slowest seed"
    if any(each.converged < each.runs for each in standings):
        title += ".  ×: not all converged"
    if len(shown) < len(panels):
        title += f".  The first {len(shown)} of {len(panels)} panels"
    figure.suptitle(title, size=10, color="#555")
    if colored is not None:
        axis = summary.axes[colored]
        figure.axes[columns - 1].legend(
            [Line2D([], [], **_style(k)) for k in range(len(axis.labels))],
            [_wrapped(label, 24) for label in axis.labels],
            title=axis.key,
            frameon=False,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            ncol=math.ceil(len(axis.labels) / 12),
        )
    return render(first)


def _roles(summary: SweepSummary) -> tuple[int | None, int | None, list[int]]:
    """The axis along x, the one that is coloured, and the others. Numbers go along x if any can."""
    axes, free = summary.axes, [*summary.conditions, *summary.choices]
    if not free:
        return (0 if axes else None), None, []
    along = max(free, key=lambda k: (k in summary.conditions, bool(_numbers(axes[k]))))
    free.remove(along)
    colored = max(free, key=lambda k: k in summary.choices, default=None)
    return along, colored, [k for k in free if k != colored]


def _panel(
    axes: Any,
    summary: SweepSummary,
    standings: Sequence[Standing],
    along: int | None,
    colored: int | None,
) -> None:
    axis = Axis("", [None], [summary.title], False) if along is None else summary.axes[along]
    numbers = _numbers(axis)
    places = _lay_out_x(axes, axis, numbers)
    colors = 1 if colored is None else len(summary.axes[colored].values)

    def color(each: Standing) -> int:
        return 0 if colored is None else each.combination[colored]

    def place(each: Standing) -> float:
        return places[0 if along is None else each.combination[along]]

    for number, group in itertools.groupby(sorted(standings, key=color), color):
        line, style = sorted(group, key=place), _style(number)
        aside = (number - (colors - 1) / 2) * min(5, 30 / colors) / 72  # inches, so none hides one
        shift = ScaledTranslation(aside, 0, axes.figure.dpi_scale_trans)
        medians = [each.time.median if each.time.median < math.inf else math.nan for each in line]
        marks = axes.plot(list(map(place, line)), medians, ls="-" if numbers else "", **style)
        for each in line:
            x, ends = place(each), [time for time in each.time if time < math.inf]
            if ends:
                marks += axes.plot([x, x], [min(ends), max(ends)], "_-", color=style["color"], lw=1)
            if each.converged < each.runs:
                top = axes.get_xaxis_transform() + shift
                axes.text(x, 1, "×", color=style["color"], size=15, ha="center", transform=top)
        for mark in marks:
            mark.set_transform(axes.transData + shift)


def _lay_out_x(axes: Any, axis: Axis, numbers: Sequence[float]) -> Sequence[float]:
    """Label the x axis, and return the place of each value."""
    places = numbers or range(len(axis.labels))
    low, high = min(places), max(places)
    if numbers and high > _WIDE * low > 0:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        axes.set_xlim(low / (high / low) ** 0.08, high * (high / low) ** 0.08)
    else:
        room = 0.08 * (high - low) if numbers else 0.5
        axes.set_xlim(low - room, high + room)
    if not numbers or len(numbers) <= _MOST_TICKS:
        slanted = not numbers and len(places) > 2 and sum(map(len, axis.labels)) > 30
        slant = {"rotation": 30, "ha": "right"} if slanted else {}
        axes.set_xticks(list(places))
        axes.set_xticklabels([_wrapped(label, 22) for label in axis.labels], **slant)
    axes.set_xlabel(axis.key)
    return places


def _scale_times(axes: Any, times: Sequence[float]) -> None:
    if times and max(times) > _WIDE * min(times) > 0:
        axes.set_yscale("log")
        axes.set_ylim(min(times) / 1.3, max(times) * 1.3)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(0, 1.08 * max(times, default=0) or 1)


def _numbers(axis: Axis) -> list[float]:
    """Its values, if they are several finite numbers. Otherwise none."""
    try:
        numbers = list(map(float, axis.labels))
    except ValueError:
        return []
    return numbers if len(set(numbers)) > 1 and all(map(math.isfinite, numbers)) else []


def _style(number: int) -> dict[str, Any]:
    marker = _MARKERS[number % len(_MARKERS)]
    return {"color": COLORS[number % len(COLORS)], "marker": marker, "markersize": 5}


def _wrapped(text: str, width: int) -> str:
    """Lines that fit. A dollar would start a formula."""
    return textwrap.fill(text, width, max_lines=3, placeholder="…").replace("$", r"\$")
