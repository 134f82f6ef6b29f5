"""Pickles runs for one worker. A trace may be long and never changes, so it is sent only once.

All else is sent anew, so that nothing that one run leaves behind can reach the next.
"""

from __future__ import annotations

import io
import pickle
from typing import Any

from ..core.wire.trace import Trace


class Packer(pickle.Pickler):
    """The sweep's end, for one value. ``sent`` has the traces that the worker has, and grows."""

    def __init__(self, sent: dict[int, Trace]) -> None:
        self._buffer, self._sent = io.BytesIO(), sent
        self._new: dict[int, Trace] = {}
        super().__init__(self._buffer)

    def pack(self, value: object) -> tuple[bytes, dict[int, Trace]]:
        """The value without its traces, and those of them that are new to the worker."""
        self.dump(value)
        return self._buffer.getvalue(), self._new

    def persistent_id(self, item: object) -> int | None:
        """The number that stands for a trace."""
        if not isinstance(item, Trace):
            return None
        if id(item) not in self._sent:
            self._sent[id(item)] = self._new[id(item)] = item
        return id(item)


class Unpacker(pickle.Unpickler):
    """The worker's end, for one value. ``traces`` are all that it has been sent."""

    def __init__(self, data: bytes, traces: dict[int, Trace]) -> None:
        super().__init__(io.BytesIO(data))
        self._traces = traces

    def persistent_load(self, number: Any) -> Trace:
        """The trace that was left out."""
        return self._traces[number]
