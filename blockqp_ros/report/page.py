"""The page that reports one solve."""

from __future__ import annotations

import math
from html import escape
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from ..core.agent.verdict import rounded_up
from ..core.blocks import Blocks, row_range
from ..core.errors import listing
from ..core.linalg import Vector
from ..core.team.result import Result
from ..core.theory.tuning import TUNING_HEADINGS
from .drawing import new_axes, render
from .markup import MOST_ROWS, folded, html_page, html_table, png_image

_MOST_DRAWN = 200
_MOST_LABELLED = 60
_OPEN_ROWS = 16
"""A longer table is folded away."""
_OPEN_VALUES = 10
"""Of one block. The rest are folded away."""
_MOST_VALUES = 20_000
"""On the whole page."""
_MOST_UNPLOTTED = 24


def result_page(result: Result, title: str) -> str:
    """The verdict, x by agent, the active constraints, the error over time, and the team."""
    gap = result.regularization_bound
    facts = {
        "objective": f"{result.objective:.9g}",
        "guarantee": result.guarantee,
        "transport": result.transport,
        "tolerance": f"{result.tolerance:g}",
        "regularization bound": f"{rounded_up(gap):.3g}" if gap < math.inf else "unknown",
        "communication cycles": result.cycles,
        "messages": result.messages,
        "bytes": result.bytes,
        "seconds": f"{result.seconds:.1f}",
    }
    if result.guarantee == "convex":
        del facts["communication cycles"]
    agents = [[name, *tuning.cells()] for name, tuning in result.agents.items()]
    worst = sorted(result.links, key=lambda link: -link.loss)
    links = [[f"{link.sender} → {link.receiver}", f"{link.loss:.1%}"] for link in worst]
    pieces = [
        f'<p class="verdict {escape(result.status)}">{escape(result.verdict)}</p>',
        *_answer(result, Blocks(result.sizes)),
        *_active(result),
        "<h2>Run</h2>",
        html_table([], [[key, str(value)] for key, value in facts.items()]),
        f"<h2>Certified {'KKT error' if result.proof == 'kkt' else 'error bound'}</h2>",
        _image(_bound_plot(result), "The bound over time")
        if result.history
        else "<p>None yet.</p>",
        "<h2>Links</h2>",
        _image(_graph(result), "The team's graph") if len(agents) <= _MOST_DRAWN else "",
        folded("Each link's measured loss, worst first", html_table(["link", "loss"], links)),
        "<h2>Agents</h2>",
        html_table(["agent", *TUNING_HEADINGS], agents),
    ]
    return html_page(title, pieces)


def _answer(result: Result, blocks: Blocks) -> list[str]:
    """Each agent's block of x, under a plot of it all if it is long."""
    names = list(result.agents)[:MOST_ROWS]
    rows = []
    for index, name in enumerate(names):
        own = blocks[index]
        values = _block(result.x[own], own.start + 1, _MOST_VALUES // len(names))
        rows.append(f"<tr><td>{escape(name)}</td><td>{row_range(own)}</td><td>{values}</td></tr>\n")
    table = f'<table class="answer"><tr><th>agent<th>rows<th>x</tr>{"".join(rows)}</table>'
    if len(blocks) > _OPEN_ROWS:
        which = "all" if len(names) == len(blocks) else f"the first {len(names)} of the"
        table = folded(f"The blocks of {which} {len(blocks)} agents", table)
    plotted = len(result.x) > _MOST_UNPLOTTED
    return [
        "<h2>Answer</h2>" if result.status == "converged" else "<h2>Best answer so far</h2>",
        _image(_answer_plot(result, blocks), "x by agent") if plotted else "",
        table,
        "<p>solution.csv has all of x, with every digit.</p>",
    ]


def _active(result: Result) -> list[str]:
    """The constraints between robots that hold the answer back."""
    if result.guarantee != "convex" or result.status in ("infeasible", "unbounded"):
        return []
    rows = [[row.name, listing(row.robots), f"{row.multiplier:.6g}"] for row in result.active]
    table = html_table(["constraint", "robots", "multiplier"], rows) if rows else ""
    meaning = (
        "A multiplier is the cost that one more unit of room would save. It is positive at an "
        "upper bound, and negative at a lower one."
    )
    return [
        "<h2>Active constraints between robots</h2>",
        f"<p>{meaning if rows else 'None holds the answer back.'}</p>",
        folded(f"All {len(rows)}, the largest first", table) if len(rows) > _OPEN_ROWS else table,
    ]


def _block(values: Vector, first_row: int, most: int) -> str:
    """The values in a grid. Pointing at one shows its row."""
    numbered = enumerate(values[:most].tolist(), first_row)
    cells = [f'<span title="row {row}">{value + 0.0:.6g}</span> ' for row, value in numbered]
    shown, rest = cells[:_OPEN_VALUES], cells[_OPEN_VALUES:]
    grid = '<div class="block">{}</div>'.format
    if not rest:
        return grid("".join(shown))
    summary = f"{len(rest)} more" + (f", of {len(values)} in all" if len(values) > most else "")
    return grid("".join(shown)) + folded(summary, grid("".join(rest)))


def _image(axes: Any, description: str) -> str:
    return png_image(render(axes), description)


def _answer_plot(result: Result, blocks: Blocks) -> Any:
    """x against its rows. Agents take turns in two colours, and some are named above."""
    axes = new_axes(6.6, 3.2)
    rows, size = np.arange(1, len(result.x) + 1), 6 if len(result.x) < 300 else 2
    for turn, color in enumerate(["#0072b2", "#e69f00"]):
        own = blocks.owners % 2 == turn
        axes.plot(rows[own], result.x[own], ".", color=color, markersize=size)
    axes.set(xlabel="row", ylabel="x")

    ticks: dict[float, str] = {}
    last = -math.inf
    for middle, name in zip(blocks.starts + (blocks.sizes + 1) / 2, result.agents, strict=True):
        if middle - last >= len(rows) / 20:
            ticks[middle], last = name[:16], middle
    above = axes.secondary_xaxis("top")
    above.set_xticks(list(ticks))
    above.set_xticklabels(ticks.values(), rotation=45, ha="left", rotation_mode="anchor", size=8)
    return axes


def _bound_plot(result: Result) -> Any:
    axes = new_axes(6.6, 3.2)
    times, bounds = np.array(result.history).T
    axes.semilogy(
        times, np.maximum(bounds, 1e-18), marker="." if len(times) < 40 else "", label="bound"
    )
    axes.axhline(result.tolerance, color="gray", linestyle="--", label="tolerance")
    measure = "KKT error" if result.proof == "kkt" else "largest block error"
    axes.set(xlabel="seconds" if result.rounds is None else "rounds", ylabel=measure)
    axes.legend(frameon=False)
    return axes


def _graph(result: Result) -> Any:
    """Agents on a circle. The half of a line nearer an agent has the loss of the link into it."""
    names = list(result.agents)
    angles = math.pi / 2 - 2 * math.pi * np.arange(len(names)) / len(names)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    places = dict(zip(names, points, strict=True))
    links = [link for link in result.links if link.sender in places]
    halves = [[(places[a] + places[b]) / 2, places[b]] for a, b, _ in links]
    scale = ScalarMappable(Normalize(0, 100), "turbo")
    colors = scale.to_rgba(np.array([100 * link.loss for link in links]))

    axes = new_axes(6.6, 5.4)
    axes.add_collection(
        LineCollection(halves, colors=colors, linewidths=3 if len(links) < 60 else 1.2)
    )
    axes.scatter(*points.T, s=min(120, 1500 / len(names)), color="#333", zorder=2)
    labelled = places if len(names) <= _MOST_LABELLED else {}
    for name, place in labelled.items():
        side = "left" if place[0] > -1e-9 else "right"
        slant = math.degrees(math.atan(place[1] / (place[0] or 1e-12))) if len(names) > 12 else 0
        options = {"rotation": slant, "rotation_mode": "anchor", "va": "center", "fontsize": 9}
        axes.text(*1.07 * place, name[:16], ha=side, **options)
    axes.set(xlim=(-1.45, 1.45), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_axis_off()
    axes.figure.colorbar(scale, ax=axes, shrink=0.7, label="loss into the nearer agent (%)")
    return axes
