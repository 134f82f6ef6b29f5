"""The certificate of a monitor that has no Q, from the agents' reports alone."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..agent.reports import LinkReport, Report
from ..linalg import ROUNDING, norm
from ..problem.comparison import Comparison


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
    by_name = {report.name: (index, report) for index, report in enumerate(reports)}
    residuals = np.array([report.residual for report in reports])
    norms = sparse.lil_matrix((len(reports), len(reports)))
    for index, report in enumerate(reports):
        for link in report.links:
            peer, sender = by_name[link.peer]
            residuals[index] += staleness(link, sender)
            norms[index, peer] = link.norm
    curvatures = [r.spectrum.smallest - r.spectrum.rounding + r.final_alpha for r in reports]
    comparison = Comparison(np.array(curvatures), norms.tocsr().maximum(norms.T.tocsr()))
    if not comparison.definite:
        return math.inf
    return float(comparison.errors(residuals).max()) * (1 + ROUNDING)
