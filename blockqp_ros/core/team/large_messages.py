"""What a team's own links make of messages that take several packets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..linalg import Vector
from ..problem.problem import Problem
from ..theory.settings import Settings
from ..wire.datagrams import ONE_PACKET, share_whole
from ..wire.messages import HEADER, Packet

_HARDLY = 0.02
"""With so few of its matrices arriving, min-sum is the exact update with longer messages."""


def share_arriving(receiver: Settings, sender: str, size: int) -> float:
    """How many messages of this size arrive, for each small one that does."""
    link = receiver.link_from.get(sender, receiver.link)
    return share_whole(link, size) if receiver.fragments else 1.0


def may_fragment(problem: Problem) -> bool:
    """Whether the messages of any update may take more than one packet."""
    return bool(_min_sum_sizes(problem).max() > ONE_PACKET)


def lost_matrices(problem: Problem, settings: Sequence[Settings]) -> str:
    """In words, a link that would lose nearly all of min-sum's matrices. Empty if there is none."""
    names, sizes = problem.names, _min_sum_sizes(problem)
    senders, receivers, _ = problem.link_widths
    large = sizes[senders] > ONE_PACKET
    for sender, receiver in zip(senders[large], receivers[large], strict=True):
        if share_arriving(settings[receiver], names[sender], int(sizes[sender])) < _HARDLY:
            return (
                f"min-sum's matrices take {sizes[sender] / 1000:.1f} kB on the link "
                f"{names[sender]} → {names[receiver]}, where one lost packet loses the message, "
                f"so that under {_HARDLY:.0%} would arrive"
            )
    return ""


def _min_sum_sizes(problem: Problem) -> Vector:
    """The bytes of each agent's message while it holds a matrix for every peer."""
    senders, _, widths = problem.link_widths
    sections = 4 + widths + widths * (widths + 1) // 2
    payloads = np.bincount(senders, sections, minlength=len(problem.names))
    sizes: Vector = Packet(np.zeros(HEADER), HEADER).size + 8.0 * (payloads + problem.blocks.sizes)
    return sizes
