"""A review and a result as text for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ..core.agent.verdict import rounded_up
from ..core.errors import counted, listing
from ..core.problem.problem import Problem
from ..core.team.result import Result
from ..core.team.review import Review, TradeOff
from ..core.team.team import Team
from ..simulation.drive import Drive

_MOST_SHOWN_VALUES = 24
_MOST_SHOWN_ROWS = 8


def table(rows: Sequence[Sequence[str]]) -> str:
    """Columns padded to their widest cell: the first to the left, the others to the right."""
    if len(rows[-1]) < len(rows[0]):
        return f"{table(rows[:-1])}\n  {rows[-1][0]}"
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join("  " + "  ".join(line).rstrip() for line in lines)


def review_text(review: Review, team: Team) -> str:
    """What ``check`` prints."""
    paragraphs = team.method.describe(review.choice)
    first = (each if isinstance(each, str) else table(each) for each in paragraphs)
    return "\n\n".join([*first, *_closing_paragraphs(review, team.problem)])


def _closing_paragraphs(review: Review, problem: Problem) -> Iterator[str]:
    if review.regularization.state:
        meanings = ["‖x̂ − x̂_A‖", "as a share of ‖x̂‖", "|f(x̂) − f(x̂_A)|", "as a share of |f(x̂)|"]
        bounds = [
            f"≤ {rounded_up(b, 4):.4g}" if b < math.inf else "unknown"
            for b in review.regularization
        ]
        pairs = zip(meanings, bounds, strict=True)
        yield "Regularization moves the answer:\n" + "\n".join(f"  {a} {b}" for a, b in pairs)
    if review.rate_costs:
        free = not problem.constrained
        yield "What a target rate costs:\n" + _trade_offs(review.rate_costs, free)
        yield "What an error budget buys:\n" + _trade_offs(review.budget_rates, free)
    if review.advice:
        yield "\n".join(f"Advice: {advice}" for advice in review.advice)


def _trade_offs(points: Sequence[TradeOff], with_cost: bool) -> str:
    rows = [["q", "state error", "cost error"]]
    rows += [[f"{q:.4f}", f"≤ {eta:.2%}", f"≤ {eta**2:.2%}"] for q, eta in points]
    return table([row if with_cost else row[:2] for row in rows])


def result_text(result: Result) -> str:
    """What ``run`` and ``simulate`` print: a small answer in full, and then the verdict."""
    lines = []
    solvable = result.status not in ("infeasible", "unbounded")
    if len(result.x) <= _MOST_SHOWN_VALUES and solvable:
        width = max(map(len, result.agents), default=0)
        for name, block in result.blocks.items():
            values = "".join(f"{round(value, 6) + 0.0:10.6f} " for value in block.tolist())
            lines.append(f"  {name:{width}} {values}".rstrip())
    if result.active and solvable:
        active = [f"{row.name} ({row.multiplier:.4g})" for row in result.active]
        lines.append(
            f"Active between robots, with multipliers: {listing(active, _MOST_SHOWN_ROWS)}."
        )
    lines.append(result.verdict)
    how = "over DDS" if result.rounds is None else f"simulated for {result.rounds} rounds"
    cycles = "" if result.guarantee == "convex" else f"{result.cycles} cycles, "
    lines.append(
        f"{counted(len(result.agents), 'agent')} {how}: {result.messages} messages, "
        f"{result.bytes / 1000:.0f} kB, {cycles}{result.seconds:.1f} s."
    )
    return "\n".join(lines)


def drive_text(drive: Drive) -> str:
    """What ``drive`` prints."""
    result = drive.result
    when = f"after {drive.frames[-1].time:.0f} s"
    if result.status == "converged":
        near = f"within {100 * drive.formation_error:.1f} cm"
        place, ended = "optimal place", "arrived"
        if drive.substitutes:
            place, ended = "place, or of a substitute for it", "got as far as they can"
        lines = [f"In formation {when}: every robot is {near} of its {place}."]
        if drive.makespan is not None:
            lines.append(f"All had {ended} by {drive.makespan:.1f} s.")
    else:
        lines = [f"Not in formation {when}: {result.reason}."]
    for robot, asked, given, distance in drive.substitutes:
        old, new = (f"[{x:.2f}, {y:.2f}]" for x, y in (asked, given))
        lines.append(
            f"{robot} was sent to a substitute at {new}, {distance:.2f} m from its place at {old}."
        )
    for robot, steps in drive.planner_failures.items():
        lines.append(f"{robot} stood for {steps} of its steps, as its planner's numbers failed.")
    if drive.min_clearance < math.inf:
        lines.append(f"The least gap between two robots was {100 * drive.min_clearance:.1f} cm.")
    if (gap := drive.min_obstacle_clearance) < math.inf:
        lines.append(f"The least gap to an obstacle was {100 * gap:.1f} cm.")
    return "\n".join(lines)
