"""The planners that a scenario can name."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from .planner import Planner

PLANNERS = {
    "formation": "formation.FormationPlanner",
    "mpc": "mpc.planner.MpcPlanner",
}
"""Each one's module in this folder, and its class."""


def planner_class(name: str) -> type[Planner[Any]]:
    """The planner of this name. Only its own module is imported."""
    module, _, attribute = PLANNERS[name].rpartition(".")
    found: type[Planner[Any]] = getattr(import_module(f".{module}", __package__), attribute)
    return found
