"""A notice that holds for a thousand runs is given once."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def each_notice_once() -> Iterator[None]:
    """Drop the repeats of this package's log messages."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = (message := record.getMessage()) not in seen
        seen.add(message)
        return new

    names = [name for name in logging.root.manager.loggerDict if name.startswith("blockqp_ros.")]
    loggers = list(map(logging.getLogger, names))  # a logger's filter skips its children's records
    for logger in loggers:
        logger.addFilter(is_new)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_new)
