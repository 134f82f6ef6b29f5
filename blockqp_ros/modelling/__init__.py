"""Parts from CVXPY models. CVXPY is an extra, so it is imported only when a model is made."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .model import CvxpyModel


def from_cvxpy(
    name: str, problem: Any, couplings: Mapping[str, Any] | None = None, **settings: Any
) -> CvxpyModel:
    """One robot's part, from a ``cvxpy.Problem`` that CVXPY can reduce to a QP.

    Args:
        name: The robot's name.
        problem: Its own cost and constraints.
        couplings: By name, a constraint such as ``cp.sum(x) <= 9``: the robot's share on the left,
            and the bound on the sum on the right. Or a mapping with that as its ``constraint``,
            further keys of a coupling such as ``weight``, and ``on=False`` to start without it.
        settings: Any top-level key of a part's file, such as ``forget_after=3``.

    Raises:
        InputError: The model is no convex QP, or a parameter has no value.
        ImportError: CVXPY is not installed.
    """
    try:
        import cvxpy  # noqa: F401
    except ImportError as error:
        remedy = "Install it with: pip install cvxpy. It is also the extra blockqp_ros[cvxpy]."
        raise ImportError(f"from_cvxpy needs CVXPY. {remedy}", name="cvxpy") from error
    from .model import CvxpyModel

    return CvxpyModel(name, problem, {} if couplings is None else couplings, settings)
