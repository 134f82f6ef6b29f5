"""The certificate of a monitor that has no Q, from the agents' reports alone."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..agent.mailbox import LinkReport
from ..linalg import ROUNDING, Vector, norm
from ..problem.comparison import Comparison
from .report import Report


def staleness(link: LinkReport, sender: Report) -> float:
    """``‖Qᵢⱼ‖‖viewⱼ − sⱼ‖``: what an old view adds to its holder's residual."""
    return link.norm * norm(link.view - sender.x[link.columns])


def bound_from_reports(reports: Sequence[Report]) -> float:
    """The bound on the reported blocks that needs neither Q nor a common clock.

    Args:
        reports: One from each agent of the team.

    Returns:
        Infinite outside the classes ``dominant`` and ``weighted``.
    """
    by_name = {report.name: report for report in reports}
    residuals = [
        report.residual + sum(staleness(link, by_name[link.peer]) for link in report.links)
        for report in reports
    ]
    return _distance(reports, np.array([r.final_alpha for r in reports]), np.array(residuals))


def gap_from_reports(reports: Sequence[Report], error: float) -> float:
    """At least ``‖x̂ − x̂_A‖``, if the reported blocks are within ``error`` of x̂_A."""
    if error == math.inf:
        return math.inf
    residuals = np.array([report.final_alpha * (norm(report.x) + error) for report in reports])
    return _distance(reports, np.zeros(len(reports)), residuals)


def _distance(reports: Sequence[Report], alpha: Vector, residuals: Vector) -> float:
    places = {report.name: index for index, report in enumerate(reports)}
    norms: dict[tuple[int, int], float] = {}
    for index, report in enumerate(reports):
        for link in report.links:
            peer = places[link.peer]
            norms[index, peer] = norms[peer, index] = max(link.norm, norms.get((index, peer), 0.0))
    ends = tuple(np.array(list(norms), dtype=np.intp).reshape(-1, 2).T)
    couplings = sparse.csr_matrix((list(norms.values()), ends), (len(reports),) * 2, dtype=float)
    curvatures = np.array([r.spectrum.smallest - r.spectrum.rounding for r in reports])
    comparison = Comparison(curvatures + alpha, couplings)
    if not comparison.definite:
        return math.inf
    return float(comparison.errors(residuals).max()) * (1 + ROUNDING)
