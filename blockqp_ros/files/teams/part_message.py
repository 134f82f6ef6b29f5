"""A part as a JSON message, which a robot sends when a monitor asks for it."""

from __future__ import annotations

import json

from ...core.errors import MessageError
from ...core.problem.part import Subproblem
from ..reading.document import Document
from .keys import VERSION
from .part_file import read_part_spec
from .part_keys import part_keys


def part_message(part: Subproblem, session: int, epoch: int) -> str:
    """A part as JSON, for a monitor that asks."""
    return json.dumps({"session": session, "epoch": epoch, "part": part_keys(part)})


def read_part_message(text: str) -> tuple[Subproblem, int, int]:
    """What ``part_message`` was given.

    Raises:
        MessageError: It must be dropped.
    """
    try:
        data = json.loads(text)
        document = Document({"version": VERSION, "part": data["part"]}, sealed=True)
        return read_part_spec(document).part, int(data["session"]), int(data["epoch"])
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise MessageError("malformed", f"not a valid part ({error!s:.80})") from None
