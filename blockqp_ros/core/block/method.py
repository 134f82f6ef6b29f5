"""The paper's method: each agent holds its rows of Q, and updates its own block."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..agent.judge import Run
from ..agent.method import FRAME, MOST_LISTED, Method, Paragraph
from ..blocks import row_range
from ..errors import listing
from ..theory.estimate import spectral_radius
from ..theory.guarantee import UPDATES_ALLOWED, Guarantee
from ..theory.settings import cut_link
from ..theory.tuning import TUNING_HEADINGS, optimal_contraction, stiffness
from .agent import BlockAgent, BlockSpec
from .bottleneck import bottleneck
from .certificate import Certificate
from .judge import BlockJudge
from .monitor import BlockMonitor
from .objection import objection
from .regularization import Magnitudes, magnitudes_of, minimizer_radius, regularization_bounds
from .report import Report
from .reports_bound import bound_from_reports


@dataclass(eq=False)
class BlockMethod(Method):
    """Each agent's own constraints are folded into its set in ``problem``."""

    guarantee: Guarantee

    proof = "distance"
    forms_multipliers = False

    def spec(self, index: int) -> BlockSpec:
        """One agent's rows, with the partitions as faults of its links."""
        rows, settings = self.problem.rows(index), self.settings[index]
        team_settings = self.team_settings
        link_from = {}
        for peer in rows.peers:
            model = settings.link_from.get(peer.name, settings.link)
            model = cut_link(model, team_settings.partitions, peer.name, rows.name)
            if model != settings.link:
                link_from[peer.name] = model
        return BlockSpec(
            rows,
            self.problem.fingerprint,
            len(self.problem.names),
            self.guarantee.name,
            replace(settings, link_from=link_from),
            replace(team_settings, partitions=()),
        )

    def monitor(self, expected: Sequence[str] = (), *, moving: bool = False) -> BlockMonitor:
        """It waits for every agent of the problem."""
        return BlockMonitor(self.team_settings, self.problem)

    def judge(self, run: Run) -> BlockJudge:
        tolerance, proved = self.team_settings.tolerance, not self.objection
        return BlockJudge(run, self.problem, self.certificate, tolerance, proved=proved)

    def certify(self, reports: Sequence[Report]) -> tuple[float, Callable[[], str]]:
        """The distance to the optimum. The block of an agent that has no report is a constant."""
        names = {report.name for report in reports}
        among = [
            report._replace(links=tuple(link for link in report.links if link.peer in names))
            for report in reports
        ]
        return bound_from_reports(among), partial(bottleneck, among)

    def bounds(self, error: float, agents: Sequence[BlockAgent]) -> dict[str, float]:
        sizes = [Magnitudes.of(agent.r, agent.set) for agent in agents]
        gap = regularization_bounds(self.problem.spectra, sizes, self.alpha).state
        return {"error_bound": error, "regularization_bound": gap}

    def links(self) -> list[tuple[int, int]]:
        """One for each block of Q off the diagonal."""
        receivers = range(len(self.problem.names))
        return [(sender, each) for each in receivers for sender in self.problem.peers(each)]

    @cached_property
    def certificate(self) -> Certificate:
        """Bounds the error of any point."""
        return Certificate(self.problem, self.alpha, self.guarantee)

    @cached_property
    def objection(self) -> str | None:
        """None if the problem's class covers what every agent has chosen."""
        return objection(self.problem, self.guarantee.name, self.tunings, self.alpha)

    @property
    def best_rate(self) -> float:
        """With the optimal stepsize."""
        return max(optimal_contraction(spectrum, 0.0) for spectrum in self.problem.spectra)

    @cached_property
    def rounds(self) -> int | None:
        """Until the certificate meets the tolerance, if each agent steps once in each round.

        A link that loses the share p of its messages needs ``1/(1 − p)`` rounds to deliver one.
        """
        pace = min((1 - own.link.mean_loss) * own.compute_chance for own in self.settings)
        if self.objection or pace == 0:
            return None
        problem, tunings = self.problem, self.tunings
        start = self.certificate.bound(problem.project(0 * problem.r), problem.r)
        steps = np.array([1 / t.gamma if t.update == "gradient" else 0.0 for t in tunings])
        rate = spectral_radius(problem, self.alpha, steps) or max(tuning.q for tuning in tunings)
        if rate >= 1 or start == math.inf:
            return None
        digits = math.log(max(start / self.team_settings.tolerance, 1.0))
        return max(1, math.ceil(digits / -math.log(max(rate, 1e-16)) / pace))

    def describe(self, choice: str) -> Iterator[Paragraph]:
        """Each agent's tuning, and what the problem's class allows."""
        problem, guarantee = self.problem, self.guarantee.name
        count = len(problem.names)
        yield self._heading(problem.norms.nnz)

        tunings, shown = self.tunings, list(range(count))
        if count > MOST_LISTED:
            shown = sorted(shown, key=lambda index: -tunings[index].q)[:20]
            yield f"The {len(shown)} agents with the largest q (--json lists all):"
        rows = [["agent", "rows", *TUNING_HEADINGS, ""]]
        for index in shown:
            own, tuning, note = problem.blocks[index], tunings[index], ""
            margin, rounding = tuning.delta + tuning.alpha, problem.spectra[index].rounding
            if margin <= rounding:
                note = (
                    f"not dominant, by {-margin:.4g}"
                    if margin < -rounding
                    else "not strictly dominant"
                )
            rows.append([problem.names[index], row_range(own), *tuning.cells(), note])
        yield rows

        lines = [f"Guarantee: {guarantee}."]
        if guarantee != "none":
            lines[0] += f" Under any loss and delay it converges with {UPDATES_ALLOWED[guarantee]}."
        if choice:
            lines.append(f"Update: {choice}")
        min_sum = any(tuning.update == "min-sum" for tuning in tunings)
        if guarantee == "dominant" and not min_sum:
            q = max(tuning.q for tuning in tunings)
            lines.append(
                f"Each communication cycle shrinks the error to at most q = {q:.4f} of itself."
            )
        if self.rounds:
            about = float(f"{self.rounds:.2g}")
            ending = " with the exact update. Min-sum mostly needs far fewer." if min_sum else "."
            lines.append(f"Expect about {about:.0f} rounds to the tolerance{ending}")
        if min_sum:
            lines.append(
                "That min-sum converges is tested, not proved. Its answer is certified all the "
                "same, and --update exact has the proof."
            )
        yield "\n".join(lines)

    def advice(self) -> Iterator[str]:
        """On stiff blocks, missed targets, large messages and the radius."""
        problem = self.problem
        agents = list(zip(problem.names, self.settings, self.tunings, strict=True))
        stepping = [k for k, tuning in enumerate(self.tunings) if tuning.update == "gradient"]
        if stepping and self.guarantee.name == "dominant":
            spectra = [problem.spectra[k] for k in stepping]
            if cause := stiffness(spectra, self.alpha[stepping].tolist()):
                yield f"Try --update exact: {cause}."
        if problem.constrained and any(own.regularization.cost_error for _, own, _ in agents):
            yield "A cost error holds only without sets. Its root still bounds the state error."
        if slow := [
            n for n, own, t in agents if t.q > (own.regularization.target_rate or math.inf) + 1e-9
        ]:
            yield (
                f"The target rate is missed by {listing(slow)}: it needs the optimal stepsize, and "
                "no error budget in its way."
            )
        if large := [
            problem.names[i] for i in np.flatnonzero(8 * problem.blocks.sizes > FRAME - 68)
        ]:
            yield (
                f"The messages of {listing(large)} need more than one frame, and one lost frame "
                "loses the message. More agents make the blocks smaller."
            )
        unbounded = not problem.constrained and self.team_settings.radius == math.inf
        if unbounded and self.guarantee.name == "dominant" and not self.alpha.any():
            radius = minimizer_radius(problem.spectra, magnitudes_of(problem))
            yield (
                f"With radius: {1.01 * radius or 1:.3g}, which holds for this r, each robot could "
                "bound its own error with no monitor."
            )
