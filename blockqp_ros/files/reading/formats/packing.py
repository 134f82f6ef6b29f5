"""Decompression that measures first, so that a small file cannot fill the memory."""

from __future__ import annotations

import gzip
import io
import zlib
from collections.abc import Iterator

from ....core.errors import InputError
from .. import limits

_CHUNK = 1 << 20


def damaged(detail: object) -> InputError:
    """The error for a binary file that does not hold what it says."""
    return InputError(f"the file is damaged ({str(detail)[:100]})", "Save or copy it again.")


def inflate(data: bytes) -> bytes:
    """The contents of a gzip file or a zlib stream."""
    try:
        size = 0
        for chunk in _chunks(data):
            size += len(chunk)
            limits.require_within(size, limits.FILE_BYTES, "bytes after decompression")
        return b"".join(_chunks(data))
    except (OSError, EOFError, zlib.error) as error:
        raise damaged(error) from None


def _chunks(data: bytes) -> Iterator[bytes]:
    if data.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(data)) as stream:
            yield from iter(lambda: stream.read(_CHUNK), b"")
        return
    engine = zlib.decompressobj()
    while chunk := engine.decompress(data, _CHUNK):
        yield chunk
        data = engine.unconsumed_tail
    if not engine.eof:
        raise EOFError("it ends too early")
