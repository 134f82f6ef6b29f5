"""A team of robots solves one quadratic program together, over a bad radio.

The names in ``__all__`` are the public API. Each is imported on first use, so that a node loads
only what it needs and nothing needs ROS until it is asked for.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import check, drive, load_team, make_team, save_team, simulate, sweep
    from .core.errors import BlockQPError, InputError, NoGuaranteeError
    from .core.team.result import Result
    from .core.team.review import Review
    from .core.team.team import Team
    from .modelling import from_cvxpy
    from .parts import Constraints, Coupling, Part, Simulation, load_part, make_part, save_part
    from .ros.nodes.embedded import EmbeddedAgent as EmbeddedAgent
    from .simulation.drive_result import DriveResult
    from .sweeps.result import SweepResult

__version__ = "0.2.0"

__all__ = [
    "BlockQPError",
    "Constraints",
    "Coupling",
    "DriveResult",
    "InputError",
    "NoGuaranteeError",
    "Part",
    "Result",
    "Review",
    "Simulation",
    "SweepResult",
    "Team",
    "check",
    "drive",
    "from_cvxpy",
    "load_part",
    "load_team",
    "make_part",
    "make_team",
    "save_part",
    "save_team",
    "simulate",
    "sweep",
]
"""And ``EmbeddedAgent``, which is left out so that ``import *`` works without ROS."""

_HOMES = {
    **dict.fromkeys(__all__, ".api"),
    **dict.fromkeys(["Constraints", "Coupling", "Part", "Simulation"], ".parts"),
    **dict.fromkeys(["load_part", "make_part", "save_part"], ".parts"),
    **dict.fromkeys(["BlockQPError", "InputError", "NoGuaranteeError"], ".core.errors"),
    "from_cvxpy": ".modelling",
    "EmbeddedAgent": ".ros.nodes.embedded",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
