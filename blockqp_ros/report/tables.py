"""A review and a result as text for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ..core.admm.division import Division
from ..core.errors import counted, listing
from ..core.problem.assembly import declarations
from ..core.problem.problem import Problem
from ..core.team.result import Result
from ..core.team.review import Review, TradeOff
from ..core.team.team import Team
from ..core.team.verdict import rounded_up
from ..core.theory.guarantee import UPDATES_ALLOWED
from ..core.theory.tuning import Tuning
from ..simulation.drive import Drive

_MOST_AGENTS = 200
_MOST_SHOWN_VALUES = 24
_MOST_SHOWN_ROWS = 8
_CONVEX = """\
Guarantee: convex. The team uses admm, which solves any convex problem that has a solution.
That is proved for fixed penalties, and for links that lose messages at random.
It is only tested under delay, and with the penalties that each agent adapts for itself.
Either way, an answer is checked before it is called converged."""

TUNING_HEADINGS = ["update", "γ", "α", "q", "δ"]


def table(rows: Sequence[Sequence[str]]) -> str:
    """Columns padded to their widest cell: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join("  " + "  ".join(line).rstrip() for line in lines)


def row_range(block: slice) -> str:
    """The rows of Q that a block covers, counted from 1."""
    return f"{block.start + 1}–{block.stop}" if block.stop - block.start > 1 else str(block.stop)


def tuning_cells(tuning: Tuning) -> list[str]:
    """One agent's numbers, under ``TUNING_HEADINGS``. Only gradient steps use γ."""
    if tuning.update == "admm":
        return ["admm", "–", f"{tuning.alpha:.4g}", "–", "–"]
    gamma = f"{tuning.gamma:.4g}" if tuning.update == "gradient" else "–"
    return [tuning.update, gamma, f"{tuning.alpha:.4g}", f"{tuning.q:.4f}", f"{tuning.delta:.4g}"]


def review_text(review: Review, team: Team) -> str:
    """What ``check`` prints."""
    problem, division = team.problem, team.division
    first = _admm_paragraphs(review, division) if division else _paper_paragraphs(review, problem)
    return "\n\n".join([*first, *_closing_paragraphs(review, problem)])


def _heading(agents: int, variables: int, links: int) -> str:
    sizes = (agents, "agent"), (variables, "variable"), (links, "directed link")
    return ", ".join(counted(*size) for size in sizes)


def _admm_paragraphs(review: Review, division: Division) -> Iterator[str]:
    parts = division.parts
    variables = sum(len(part.r) for part in parts)
    yield _heading(len(parts), variables, len(division.links))

    rows = [["agent", "variables", "own constraints", "shared rows", "α"]]
    for part in parts[:_MOST_AGENTS]:
        counts = len(part.r), len(part.constraints), len(part.coupled.offset)
        rows.append([part.name, *map(str, counts), f"{review.agents[part.name].alpha:.4g}"])
    rest = "\n  … (--json lists all)" if len(parts) > _MOST_AGENTS else ""
    yield table(rows) + rest
    if division.stated and (couplings := declarations(parts)):
        rows = [["coupling", "rows", "kind", "parties"]]
        for name, parties in list(couplings.items())[:_MOST_AGENTS]:
            own, robots = parties[0].rows, listing([party.robot for party in parties])
            kind = "soft" if min(own.weight) < math.inf else "hard"
            rows.append([name, str(len(own)), kind, robots])
        yield table(rows)
    yield f"{_CONVEX}\nUpdate: {review.choice}" if review.choice else _CONVEX


def _paper_paragraphs(review: Review, problem: Problem) -> Iterator[str]:
    count = len(problem.names)
    yield _heading(count, len(problem.r), problem.norms.nnz)

    tunings, shown = list(review.agents.values()), list(range(count))
    if count > _MOST_AGENTS:
        shown = sorted(shown, key=lambda index: -tunings[index].q)[:20]
        yield f"The {len(shown)} agents with the largest q (--json lists all):"
    rows = [["agent", "rows", *TUNING_HEADINGS, ""]]
    for index in shown:
        own, tuning, note = problem.blocks[index], tunings[index], ""
        margin, rounding = tuning.delta + tuning.alpha, problem.spectra[index].rounding
        if margin <= rounding:
            note = (
                f"not dominant, by {-margin:.4g}" if margin < -rounding else "not strictly dominant"
            )
        rows.append([problem.names[index], row_range(own), *tuning_cells(tuning), note])
    yield table(rows)

    lines = [f"Guarantee: {review.guarantee}."]
    if review.guarantee != "none":
        lines[0] += (
            f" Under any loss and delay it converges with {UPDATES_ALLOWED[review.guarantee]}."
        )
    if review.choice:
        lines.append(f"Update: {review.choice}")
    min_sum = any(tuning.update == "min-sum" for tuning in tunings)
    if review.guarantee == "dominant" and not min_sum:
        q = max(tuning.q for tuning in tunings)
        lines.append(
            f"Each communication cycle shrinks the error to at most q = {q:.4f} of itself."
        )
    if review.rounds:
        about = float(f"{review.rounds:.2g}")
        ending = " with the exact update. Min-sum needs far fewer." if min_sum else "."
        lines.append(f"Expect about {about:.0f} rounds to the tolerance{ending}")
    if min_sum:
        lines.append(
            "That min-sum converges is tested, not proved. Its answer is certified all the same, "
            "and --update exact has the proof."
        )
    yield "\n".join(lines)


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
