"""The min-sum update: Gaussian belief propagation, with each agent as one node.

Agent i tells peer j the quadratic ``½zᵀPz + hᵀz`` in j's coupled variables z that remains when xᵢ
is minimised out of i's own terms, their coupling, and what i's other peers last told it. With A
and b the Hessian and linear term of all that but the coupling, ``P = −QⱼᵢA⁻¹Qᵢⱼ``.

P depends on Q alone and settles. It is announced again only when it has moved, and travels only
until the peer's payload shows that it holds it, which a restarted peer's does not. h is chosen
so that the quadratic has the true slope at j's latest block, whatever P is. So the minimiser is
the exact fixed point even with a P that has not quite settled. While a peer lacks the P that
belongs to an h, it uses the sender's block alone, as the exact update does.

The payload holds one section for each peer::

    peer's index, length of the rest, name of the P held from it, name of this P, h, [P's triangle]
"""

from __future__ import annotations

import zlib

import numpy as np
from scipy import sparse

from ...errors import InputError, MessageError
from ...linalg import Solve, Vector, compact, dense, factorize
from ...problem.rows import PeerBlock, Rows
from ...problem.sets import ConvexSet, Everywhere
from ...theory.tuning import Tuning
from .base import Update

_MOST_COUPLED = 500
"""Variables on one side of a link. P is dense in them."""
_MOVED = 0.002
"""The relative change of P that is worth announcing."""
_EAGER_SENDS = 4
"""A P that is still unconfirmed after this many sends goes with only one message in as many. It
may be what makes the messages too large to get through."""


class _Edge:
    """What one agent keeps for one peer."""

    def __init__(self, peer: PeerBlock) -> None:
        self.index = peer.index
        self.own = np.unique(peer.coupling.nonzero()[0])
        self.coupling = compact(peer.coupling[self.own][:, peer.columns])
        self.cavity: Solve | None = None

        self.told = np.zeros((len(peer.columns),) * 2)
        self.told_name = self.confirmed = 0.0
        self.told_slope = np.zeros(len(peer.columns))
        self.sends = 0

        self.heard = np.zeros((len(self.own),) * 2)
        self.heard_name = 0.0
        self.heard_slope: Vector | None = None
        """None while the peer's newest h does not belong to the P on board."""


class MinSum(Update):
    """For problems without sets."""

    def __init__(self, rows: Rows, tuning: Tuning) -> None:
        super().__init__(rows, tuning)
        widest = max((len(peer.columns) for peer in rows.peers), default=0)
        require_suitable(rows.name, not isinstance(rows.set, Everywhere), widest)
        self._edges = [_Edge(peer) for peer in rows.peers]
        self._factorized: list[float] | None = None
        self._belief = factorize(self._hessian)

    def step(self, x: Vector, r: Vector, view: Vector, allowed: ConvexSet) -> Vector:
        self._refactorize()
        held = [view[place] for place in self._rows.places]
        pulls = [edge.coupling @ z for edge, z in zip(self._edges, held, strict=True)]
        slopes = [
            pull if edge.heard_slope is None else edge.heard_slope
            for edge, pull in zip(self._edges, pulls, strict=True)
        ]
        total = r.copy()
        for edge, slope in zip(self._edges, slopes, strict=True):
            total[edge.own] += slope

        for edge, z, pull, slope in zip(self._edges, held, pulls, slopes, strict=True):
            assert edge.cavity is not None
            linear = total.copy()
            linear[edge.own] += pull - slope
            edge.told_slope = -(edge.coupling.T @ edge.cavity(linear)[edge.own]) - edge.told @ z
        return -self._belief(total)

    def payload(self) -> Vector:
        parts = [np.zeros(0)]
        for edge in self._edges:
            body = [np.array([edge.heard_name, edge.told_name]), edge.told_slope]
            if edge.confirmed != edge.told_name:
                edge.sends += 1
                if edge.sends <= _EAGER_SENDS or edge.sends % _EAGER_SENDS == 0:
                    body.append(edge.told[np.triu_indices(len(edge.told))])
            else:
                edge.sends = 0
            parts += [np.array([edge.index, sum(map(len, body))]), *body]
        return np.concatenate(parts)

    def read_payload(self, peer: int, payload: Vector) -> None:
        edge, body = self._edges[peer], _section(payload, self._rows.index)
        if body is None:
            edge.heard_slope = None
            return
        size = len(edge.own)
        if len(body) - 2 - size not in (0, size * (size + 1) // 2):
            raise MessageError("wrong_size", f"its min-sum note has {len(body)} numbers")
        edge.confirmed, name = body[:2].tolist()
        if len(body) > 2 + size and name != edge.heard_name:
            upper = np.triu_indices(size)
            edge.heard[upper] = edge.heard.T[upper] = body[2 + size :]
            edge.heard_name = name
        edge.heard_slope = body[2 : 2 + size] if name and name == edge.heard_name else None

    def _refactorize(self) -> None:
        """Only if the matrices in use have changed, which they soon stop doing."""
        in_use = [0.0 if edge.heard_slope is None else edge.heard_name for edge in self._edges]
        if in_use == self._factorized:
            return
        try:
            self._belief = self._factorize(without=None)
        except np.linalg.LinAlgError:  # outside the guaranteed classes
            for edge in self._edges:
                edge.heard_slope = None
            self._refactorize()
            return
        self._factorized = in_use
        for edge in self._edges:
            edge.cavity = self._factorize(without=edge)
            columns = np.zeros((len(self._rows.r), len(edge.told)))
            columns[edge.own] = dense(edge.coupling)
            matrix = -(edge.coupling.T @ edge.cavity(columns)[edge.own])
            if np.linalg.norm(matrix - edge.told) > _MOVED * np.linalg.norm(matrix):
                edge.told = (matrix + matrix.T) / 2
                edge.told_name, edge.sends = 1.0 + zlib.crc32(edge.told.tobytes()), 0

    def _factorize(self, without: _Edge | None) -> Solve:
        hessian = self._hessian.copy()
        for edge in self._edges:
            if edge is without or edge.heard_slope is None:
                continue
            if sparse.issparse(hessian):
                places = np.repeat(edge.own, len(edge.own)), np.tile(edge.own, len(edge.own))
                hessian = hessian + sparse.csr_matrix((edge.heard.ravel(), places), hessian.shape)
            else:
                hessian[np.ix_(edge.own, edge.own)] += edge.heard
        return factorize(hessian)


def require_suitable(agent: str, constrained: bool, coupled: int, vanishing: bool = False) -> None:
    """Refuse what min-sum cannot do. ``coupled`` is the most variables on one side of a link."""
    if constrained or vanishing or coupled > _MOST_COUPLED:
        raise InputError(
            f"min-sum takes no sets, no vanishing α, and up to {_MOST_COUPLED} variables on a link",
            "Use auto or exact.",
            key="update",
            agent=agent,
        )


def _section(payload: Vector, index: int) -> Vector | None:
    """The body of the section for this agent; ``None`` if the sender uses another update."""
    at = 0
    while at + 2 <= len(payload):
        addressee, length = payload[at : at + 2].tolist()
        if not (length.is_integer() and 0 <= length <= len(payload) - at - 2):
            raise MessageError("malformed", "its min-sum payload is cut short")
        at += 2 + int(length)
        if addressee == index:
            return payload[at - int(length) : at]
    return None
