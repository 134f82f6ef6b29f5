"""The slow report from each agent to whatever monitor listens. On the wire it is JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from ..errors import MessageError
from ..linalg import Indices, Vector
from ..problem.rows import Spectrum
from ..theory.regularization import Magnitudes
from ..theory.tuning import Tuning
from ..wire.messages import LARGEST, require_finite


class LinkReport(NamedTuple):
    """What an agent holds from one peer, and how the link fares."""

    peer: str
    norm: float
    columns: Indices
    view: Vector
    """The peer's block at ``columns``, as the residual used it."""
    age: float
    """Seconds since that came; infinite if nothing has."""
    loss: float
    dropped: dict[str, int]
    """Bad messages, by kind."""
    deadlines_missed: int = 0
    alive: bool = True
    incompatible: str = ""
    """The QoS policy in which the two ends do not match."""
    checksum: int = 0
    """Of Qᵢⱼ, and the same at both ends. 0 from an agent too old to send one."""


class Report(NamedTuple):
    """One agent at one instant."""

    team: int
    team_size: int
    guarantee: str
    name: str
    index_in_team: int
    session: int
    sequence: int
    spectrum: Spectrum
    tuning: Tuning
    final_alpha: float
    """The α of the problem that the team ends at: 0 if α vanishes."""
    extent: Magnitudes
    x: Vector
    r: Vector
    own_set: bool
    """Whether the agent has replaced the set that it started with."""
    residual: float
    bound: float
    epoch: int
    cycles: int
    diverged: bool
    messages: int
    bytes: int
    rejected_terms: int
    """Bad linear terms that were dropped."""
    links: tuple[LinkReport, ...]
    checksum: int = 0
    """Of Qᵢᵢ and the set that the agent started with. 0 from an agent too old to send one."""

    def encode(self) -> str:
        """The report as JSON, with null for an infinite number."""
        return json.dumps(_plain(self), separators=(",", ":"))

    @classmethod
    def decode(cls, text: str) -> Report:
        """Read a report. Unknown keys are ignored, and those with a default may be missing.

        Raises:
            MessageError: It must be dropped.
        """
        try:
            report: Report = _reader(Report)(json.loads(text))
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
            raise MessageError("malformed", f"not a report ({str(error)[:80]})") from None
        if not 0 < len(report.x) == len(report.r) or any(
            len(link.columns) != len(link.view) for link in report.links
        ):
            raise MessageError("wrong_size", "its arrays do not fit each other")
        sizes = [*report.spectrum, report.final_alpha, *(link.norm for link in report.links)]
        require_finite(np.array(sizes))
        least = min(*sizes, *report.extent, report.residual, report.bound)
        if least < 0 or report.spectrum.largest == 0 or report.index_in_team >= report.team_size:
            raise MessageError("malformed", "it holds a number out of range")
        return report


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if abs(value) <= LARGEST else None
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, tuple):
        items = [_plain(item) for item in value]
        return dict(zip(value._fields, items, strict=True)) if hasattr(value, "_fields") else items
    return value


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    """A function that checks parsed JSON against an annotation, and builds that type."""
    if hasattr(kind, "_fields"):
        fields = {name: _reader(hint) for name, hint in get_type_hints(kind).items()}
        return lambda value: kind(
            **{
                name: fields[name](item)
                for name, item in _only(dict, value).items()
                if name in fields
            }
        )
    if kind == Vector:
        return _vector
    if kind == Indices:
        return lambda value: np.array([_count(item) for item in _only(list, value)], dtype=np.intp)
    if get_origin(kind) is tuple:
        read = _reader(get_args(kind)[0])
        return lambda value: tuple(map(read, _only(list, value)))
    if get_origin(kind) is dict:
        return lambda value: {_only(str, key): _count(n) for key, n in _only(dict, value).items()}
    if kind is float:
        return _number
    return _count if kind is int else lambda value: _only(kind, value)


def _only(kind: Any, value: Any) -> Any:
    if type(value) is not kind or (kind is str and not value.isprintable()):
        raise TypeError(f"expected {kind.__name__}")
    return value


def _count(value: Any) -> int:
    if not 0 <= _only(int, value) < 2**53:
        raise ValueError("expected a count")
    return int(value)


def _number(value: Any) -> float:
    if value is None:
        return math.inf
    if type(value) not in (int, float) or not abs(value) <= LARGEST:
        raise ValueError("expected a number")
    return float(value)


def _vector(value: Any) -> Vector:
    vector = np.array([_number(item) for item in _only(list, value)])
    require_finite(vector)
    return vector
