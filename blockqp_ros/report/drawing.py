"""Figures that need no display, and leave pyplot's global state alone."""

from __future__ import annotations

import io
from typing import Any

from matplotlib.figure import Figure

COLORS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555"]
"""Okabe and Ito's, which stay apart for the colour-blind."""


def new_axes(width: float = 6.4, height: float = 4.0) -> Any:
    """The single axes of a new figure."""
    return plain_axes(Figure(figsize=(width, height), constrained_layout=True).add_subplot())


def plain_axes(axes: Any) -> Any:
    """These axes, with the package's colours, a faint grid and no frame."""
    axes.set_prop_cycle(color=COLORS)
    axes.grid(alpha=0.25)
    for side in "top", "right":
        axes.spines[side].set_visible(False)
    return axes


def render(axes: Any) -> bytes:
    """The figure as a PNG."""
    buffer = io.BytesIO()
    axes.figure.savefig(buffer, format="png", dpi=120)
    return buffer.getvalue()
