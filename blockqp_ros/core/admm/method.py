"""The method ``admm``: each agent holds a part, and agrees with its parties on what they share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..agent.judge import Run
from ..agent.method import FRAME, MOST_LISTED, Method, Paragraph
from ..errors import listing
from ..problem.assembly import Declaration, declarations, total_quota
from ..problem.local_qp import has_daqp
from ..theory.settings import Regularization, partitioned
from ..wire.notes import note_bytes
from .agent import PartSpec
from .bottleneck import part_bottleneck
from .division import Division
from .joint_check import JointCheck
from .judge import AdmmJudge
from .monitor import AdmmMonitor
from .report import PartReport

_CONVEX = """\
Guarantee: convex. The team uses admm, which solves any convex problem that has a solution.
That is proved for fixed penalties, and for links that lose messages at random.
It is only tested under delay, and with the penalties that each agent adapts for itself.
Either way, an answer is checked before it is called converged."""


@dataclass(eq=False)
class AdmmMethod(Method):
    """It solves any convex problem, so it objects to none."""

    division: Division

    proof = "kkt"
    forms_multipliers = True

    def spec(self, index: int) -> PartSpec:
        """One agent's part, with its α decided and the partitions as faults of its links."""
        part, settings = self.division.parts[index], self.settings[index]
        rules = Regularization(self.tunings[index].alpha or None)
        rules = replace(rules, halve_every=settings.regularization.halve_every)
        settings = partitioned(part.name, settings, self.team_settings.partitions)
        shared = replace(self.team_settings, partitions=())
        return PartSpec(part, replace(settings, regularization=rules), shared)

    def monitor(self, expected: Sequence[str] = (), *, moving: bool = False) -> AdmmMonitor:
        """Robots with parts of their own may change them, so it takes only their names."""
        if moving:  # under MPC they state new parts, and not those of the file
            return AdmmMonitor(self.team_settings, expected=self.problem.names)
        if self.division.stated:
            return AdmmMonitor(self.team_settings, team=0, expected=expected or self.problem.names)
        return AdmmMonitor(self.team_settings, self.problem)

    def judge(self, run: Run) -> AdmmJudge:
        return AdmmJudge(run, self.problem, self.division, self.alpha, self.team_settings.tolerance)

    def certify(self, reports: Sequence[PartReport]) -> tuple[float, Callable[[], str]]:
        return JointCheck(reports).error(reports), partial(part_bottleneck, reports)

    def bounds(self, error: float, agents: Sequence[object]) -> dict[str, float]:
        return {"kkt_error": error}

    def links(self) -> list[tuple[int, int]]:
        """Both ways between a coupling's host and each guest."""
        return self.division.links

    def describe(self, choice: str) -> Iterator[Paragraph]:
        """The size of each part, and the couplings that the robots state."""
        division, parts = self.division, self.division.parts
        yield self._heading(len(division.links))

        rows = [["agent", "variables", "own constraints", "shared rows", "α"]]
        for part, tuning in zip(parts[:MOST_LISTED], self.tunings, strict=False):
            counts = len(part.r), len(part.constraints), len(part.coupled.offset)
            rows.append([part.name, *map(str, counts), f"{tuning.alpha:.4g}"])
        yield rows + [["… (--json lists all)"]] * (len(parts) > MOST_LISTED)
        if division.stated and (couplings := declarations(parts)):
            rows = [["coupling", "rows", "kind", "parties"]]
            for name, parties in list(couplings.items())[:MOST_LISTED]:
                own, robots = parties[0].rows, listing([party.robot for party in parties])
                kind = "soft" if min(own.weight) < math.inf else "hard"
                rows.append([name, str(len(own)), kind, robots])
            yield rows
            if lines := [_quota_line(*each) for each in couplings.items() if each[1][0].quota]:
                yield "\n".join(lines[:MOST_LISTED])
        yield f"{_CONVEX}\nUpdate: {choice}" if choice else _CONVEX

    def advice(self) -> Iterator[str]:
        """On the split of Q, ignored settings, large messages and the local solver."""
        division = self.division
        if division.by_cholesky:
            yield (
                "Q does not fall apart into convex terms between pairs of agents, so it is split "
                f"by a Cholesky factor. That takes {len(division.links)} directed links, where Q "
                f"itself has {self.problem.norms.nnz}."
            )
        if any(own.stepsize is not None for own in self.settings):
            yield "The stepsize is ignored, as admm has none."
        if large := [p.name for p in division.parts if 10 * len(p.coupled.offset) > 2 * FRAME]:
            yield (
                f"The messages of {listing(large)} may need several frames, and one lost frame "
                "loses the message. Each row that a robot shares takes up to 10 bytes."
            )
        for name, parties in declarations(division.parts).items() if division.stated else ():
            size = note_bytes(len(parties[0].rows), len(parties) - 1)
            if parties[0].quota and size > FRAME:
                yield (
                    f"The quotas of {name} add as much as {size:,} bytes to its host's messages, "
                    "and one lost frame loses the message. On a lossy link, give quotas only to "
                    "the rows that are acted on soon, as a coupling of their own."
                )
        if not has_daqp():
            yield (
                "Each agent solves its own QP with NumPy. `pip install -U daqp` makes that several "
                "times quicker, most of all while the active constraints change."
            )


def _quota_line(name: str, parties: Sequence[Declaration]) -> str:
    """Quotas that do not fit have been refused by now."""
    quota, total = parties[0].quota, total_quota(parties)
    assert quota is not None
    row = int((quota.limit - total).argmax())
    line = f"The quotas of {name} fit: they add up to {total[row]:g} of {quota.limit[row]:g}"
    if math.isclose(total[row], quota.limit[row]):
        return f"{line}." if len(total) == 1 else f"The quotas of {name} fit, and fill every row."
    return f"{line}{f' in row {row}' * (len(total) > 1)}. The rest stays unused."
