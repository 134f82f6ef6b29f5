"""The peers' blocks, for an agent whose messages do not carry them."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

import numpy as np
from std_msgs.msg import Float64MultiArray

from ...core.linalg import Vector
from ...core.wire.qos import Qos
from ..transport import names
from ..transport.qos import profile
from ..transport.subscriptions import Subscriptions


class PeerBlocks:
    """Listens to a peer's state topic from the first time that its block is asked for."""

    def __init__(self, subscriptions: Subscriptions, team_namespace: str) -> None:
        self._subscriptions, self._namespace = subscriptions, team_namespace
        self._blocks: dict[str, Vector | None] = {}

    def of(self, peers: Collection[str]) -> dict[str, Vector]:
        """The newest block of each of these that has been heard, in order. Others are dropped."""
        for peer in self._blocks.keys() - set(peers):
            self._subscriptions.unsubscribe(self._topic(peer))
            del self._blocks[peer]
        for peer in set(peers) - self._blocks.keys():
            self._blocks[peer], keep = None, partial(self._keep, peer)
            self._subscriptions.subscribe(
                Float64MultiArray, self._topic(peer), keep, profile(Qos())
            )
        return {peer: block for peer in peers if (block := self._blocks[peer]) is not None}

    def _topic(self, peer: str) -> str:
        return names.join(self._namespace, peer, names.STATE)

    def _keep(self, peer: str, message: Float64MultiArray) -> None:
        if peer in self._blocks:
            self._blocks[peer] = np.array(message.data[message.layout.data_offset :])
