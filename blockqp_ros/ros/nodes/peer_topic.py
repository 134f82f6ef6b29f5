"""An agent's publisher to its peers, which follows its QoS and names those who cannot hear it."""

from __future__ import annotations

import math
import time
from collections.abc import Collection
from functools import partial
from typing import Any

from rclpy.node import Node

from ...core.agent.agent import Agent
from ...core.wire.qos import Qos
from ..transport import names
from ..transport.qos import (
    GRACE,
    detach_events,
    profile,
    publisher_events,
    read_profile,
    with_events,
)
from .channels import Channel

_SEARCH = 5.0
"""Seconds for which the graph is read after the last sign of a mismatch."""
_SEARCH_PERIOD = 0.5


class PeerTopic:
    """DDS tells a publisher only that someone does not match, so this asks the ROS graph who.

    A peer requests what it offers on its own topic, and that topic has its name.
    """

    def __init__(self, node: Node, agent: Agent, channel: Channel, team_namespace: str) -> None:
        self._node, self._logger = node, node.get_logger()
        self._agent, self._name = agent, agent.name
        self._channel, self._namespace = channel, team_namespace
        self._next_search, self._until = math.inf, -math.inf
        self._deaf: dict[str, str] = {}
        """The policies in which each peer requests more than is offered."""
        self._strangers: set[str] = set()
        self._advertise()

    def check(self, peers: Collection[str] = ()) -> None:
        """Take on the agent's QoS if that is new, and log who has ceased or begun to match."""
        qos = self._agent.spec.settings.qos
        if qos is not self._qos and qos != self._qos:
            self.close()
            self._advertise()
        if (now := time.monotonic()) >= self._next_search:
            self._search(peers, qos, now)
            goes_on = self._deaf or now < self._until
            self._next_search = now + _SEARCH_PERIOD if goes_on else math.inf

    def close(self) -> None:
        """Take the publisher off the node."""
        self._node.destroy_publisher(detach_events(self._node, self.publisher))

    def _advertise(self) -> None:
        node, self._qos = self._node, self._agent.spec.settings.qos
        topic = names.join(self._namespace, self._name, self._channel.topic)
        create = partial(node.create_publisher, self._channel.kind, topic, profile(self._qos))
        self.publisher = with_events(node, create, publisher_events(self._suspect))

    def _topic_of(self, robot: str) -> str:
        topic = names.join(self._namespace, robot, self._channel.topic)
        return str(self._node.resolve_topic_name(topic))

    def _suspect(self) -> None:
        now = time.monotonic()
        self._next_search, self._until = min(self._next_search, now + GRACE), now + _SEARCH

    def _search(self, peers: Collection[str], offered: Qos, now: float) -> None:
        deaf, their_nodes = {}, set()
        for peer in peers:
            ends = self._node.get_publishers_info_by_topic(self._topic_of(peer))
            their_nodes |= set(map(_node_of, ends))
            unmet = [_unmet(end, offered) for end in ends]
            if any(unmet):  # a killed peer stays in the graph for a while, beside its new start
                self._until = now + _SEARCH
            if policies := min(unmet, default=self._deaf.get(peer)):
                deaf[peer] = policies
        for peer in self._deaf.keys() & set(peers) - deaf.keys():
            self._logger.info(f"the QoS matches again: {peer} hears {self._name}")
        for peer, policies in deaf.items() - self._deaf.items():
            self._logger.warning(
                f"incompatible QoS: {peer} hears nothing from {self._name}: it requests more "
                f"{policies} than this agent offers. Give both the same qos settings."
            )
        self._deaf = deaf
        self._check_strangers(their_nodes, offered)

    def _check_strangers(self, known: set[str], offered: Qos) -> None:
        topic = self._topic_of(self._name)
        warnings = {
            f"{_node_of(end)} hears nothing on {topic}: it requests more {policies} than the topic "
            "offers"
            for end in self._node.get_subscriptions_info_by_topic(topic)
            if _node_of(end) not in known and (policies := _unmet(end, offered))
        }
        for warning in warnings - self._strangers:
            self._logger.warning(warning)
        self._strangers = warnings


def _unmet(end: Any, offered: Qos) -> str:
    return " and ".join(read_profile(end.qos_profile).unmet_by(offered))


def _node_of(end: Any) -> str:
    return f"{end.node_namespace.rstrip('/')}/{end.node_name}"
