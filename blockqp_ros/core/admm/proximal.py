"""The pull ``½p‖x − x_before‖²``, which makes an agent's step unique where its cost is linear.

Too strong a pull holds the agent back, and with too weak a one the local solver fails. So p follows
a hundredth of the curvature that the agent has met along its way, and rises after a failure.
"""

from __future__ import annotations

import math

from ..linalg import Vector

_FIRST, _LEAST, _MOST = 2.0**-13, 2.0**-36, 1.0
"""Of the agent's cost scale."""
_SHARE = 0.01
_STRIDE = 4.0


class Proximal:
    """The weight p of each variable.

    Args:
        metric: For each variable, the agent's cost scale over the square of its unit.
    """

    def __init__(self, metric: Vector) -> None:
        self._metric, self._strength = metric, _FIRST
        self.weights = _FIRST * metric

    def restart(self) -> bool:
        """Go back to the first weights. Like the other methods, say whether they have changed."""
        return self._set(_FIRST)

    def stiffen(self) -> bool:
        """The local solver has failed."""
        return self._set(self._strength * _STRIDE)

    def adapt(self, moved: Vector, energy: float) -> bool:
        """Take a change of x, and what the cost and the penalties have charged for it."""
        if not (length := float(self._metric @ moved**2)):
            return False
        wanted = min(_SHARE * energy / length, self._strength * _STRIDE)
        return self._set(max(wanted, self._strength / _STRIDE))

    def _set(self, strength: float) -> bool:
        """A power of two changes seldom, and each change costs a factorisation."""
        strength = 2.0 ** round(math.log2(min(max(strength, _LEAST), _MOST)))
        if changed := strength != self._strength:
            self._strength, self.weights = strength, strength * self._metric
        return changed
