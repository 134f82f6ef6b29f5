"""Hands runs to worker processes, and replaces a worker that dies.

The standard library's pools fit badly. To fork is unsafe in a notebook or a node, which have
threads. To spawn runs the caller's script again unless it has a main guard. And one dead worker
breaks the whole pool. So each worker is a plain new interpreter, with one run at a time.
"""

from __future__ import annotations

import logging
import os
import signal
import subprocess
import sys
from collections.abc import Generator, Iterable
from contextlib import suppress
from multiprocessing.connection import Pipe, wait
from typing import Generic, TypeVar, cast

from ..core.wire.trace import Trace
from ..report.sweep_summary import RunRecord
from ..ros.main import ONE_THREAD
from .case import SweepCase
from .parcels import Packer

Tag = TypeVar("Tag")

_PROGRAM = f"import sys; del sys.path[0]; from {__package__}.worker import serve; serve({{}})"
_POLL = 0.2
_PATIENCE = 10.0
"""Seconds for a worker to end the nodes of its run."""
_DOMAINS = 102
"""So many ROS domains have ports that Linux does not hand out to others."""

_log = logging.getLogger(__name__)


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    runs: Iterable[tuple[Tag, SweepCase, int]], workers: int
) -> Generator[tuple[Tag, RunRecord] | None, None, None]:
    """Each run's tag and record as it ends, and None five times a second while none does.

    Closing the iterator ends the workers.
    """
    waiting = iter(runs)
    pool: list[_Worker[Tag]] = []
    try:
        for slot, run in zip(range(workers), waiting, strict=False):
            pool.append(_Worker(slot))
            pool[-1].begin(*run)
        while busy := [worker for worker in pool if worker.busy]:
            if not (ready := wait([worker.line for worker in busy], _POLL)):
                yield None
            for worker in (each for each in busy if each.line in ready):
                ended = worker.tag, worker.collect()
                if following := next(waiting, None):
                    worker.begin(*following)
                yield ended
    finally:
        for worker in pool:
            worker.process.terminate()
        for worker in pool:
            worker.close()


class _Worker(Generic[Tag]):
    """One process. It has a session of its own, so that Ctrl-C reaches only the sweep."""

    tag: Tag

    def __init__(self, slot: int) -> None:
        self._slot, self.busy = slot, False
        self._start()

    def begin(self, tag: Tag, case: SweepCase, seed: int) -> None:
        if self.process.poll() is not None:
            self.close()
            self._start()
        self.tag, self.busy = tag, True
        with suppress(ConnectionError):  # collect finds out why
            self.line.send(Packer(self._traces).pack((case, seed)))

    def collect(self) -> RunRecord:
        self.busy = False
        try:
            record, notices = cast("tuple[RunRecord, list[str]]", self.line.recv())
        except (EOFError, OSError):
            code = self.close()
            how = f"was ended ({signal.strsignal(-code)})" if code < 0 else f"exited with {code}"
            return RunRecord("failed", reason=f"its process {how}")
        for notice in notices:
            _log.warning("%s", notice)
        return record

    def close(self) -> int:
        self.line.close()
        try:
            return self.process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()

    def _start(self) -> None:
        environment = {**os.environ, **ONE_THREAD}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        domain = environment.get("ROS_DOMAIN_ID") or "0"
        if self._slot and domain.isdecimal():  # teams in one domain would discover each other
            environment["ROS_DOMAIN_ID"] = str((int(domain) + self._slot) % _DOMAINS)
        self._traces: dict[int, Trace] = {}
        self.line, far_end = Pipe()
        with far_end:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM.format(far_end.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                env=environment,
                start_new_session=True,
            )
