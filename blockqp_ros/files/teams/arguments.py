"""The mappings that the Python API takes for rows. Their keys are those of the files."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypedDict

from numpy.typing import ArrayLike

from ...core.linalg import Matrix


class _Rows(TypedDict):
    A: Matrix


class Constraints(_Rows, total=False):
    """``lower ≤ Ax ≤ upper``. Either side may be left out, and one number serves for all rows."""

    lower: ArrayLike
    upper: ArrayLike


class Coupling(Constraints, total=False):
    """One robot's side of a coupling: its share of each row is ``Ax + offset``.

    The sum of all parties' shares must lie between ``lower`` and ``upper``. With a ``weight`` it
    need not, and costs half that times the squared violation. With ``needs`` the coupling is in
    force only while those robots are present. A ``quota`` is what this robot may take of ``upper``
    without asking, and gives it a ``safe_block``.
    """

    offset: ArrayLike
    weight: ArrayLike
    quota: ArrayLike
    needs: Sequence[str]


def given(**arguments: Any) -> dict[str, Any]:
    """The keyword arguments that are not None."""
    return {key: value for key, value in arguments.items() if value is not None}
