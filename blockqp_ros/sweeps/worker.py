"""A worker's process: it takes a case and a seed, and answers with a record."""

from __future__ import annotations

import logging
import os
import signal
import sys
from contextlib import suppress
from logging.handlers import BufferingHandler
from multiprocessing.connection import Connection

from ..core.wire.trace import Trace
from ..report.sweep_summary import RunRecord
from .case import SweepCase
from .parcels import Unpacker


def serve(descriptor: int) -> None:
    """Work until the sweep hangs up, ends this process, or is gone."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))  # ends a run's nodes
    parent, notices = os.getppid(), BufferingHandler(capacity=1000)
    logging.getLogger("blockqp_ros").addHandler(notices)
    traces: dict[int, Trace] = {}
    case: SweepCase
    with Connection(descriptor) as sweep, suppress(EOFError, ConnectionError):
        while True:
            data, new = sweep.recv()
            traces.update(new)
            case, seed = Unpacker(data, traces).load()
            try:
                record = case.run(seed, lambda *_: os.getppid() == parent)
            except Exception as error:  # whatever it is, the other runs go on
                record = RunRecord("failed", reason=f"{type(error).__name__}: {error}")
            sweep.send((record, [notice.getMessage() for notice in notices.buffer]))
            notices.flush()
