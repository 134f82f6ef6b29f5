"""NumPy's ``.npy`` and ``.npz``, and the ``.npz`` of SciPy's ``save_npz``."""

from __future__ import annotations

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from ....core.errors import InputError
from ....core.linalg import Matrix
from .. import limits
from .packing import damaged
from .wanted import Wanted


def read_npy(data: bytes) -> Any:
    """One array. Its header must promise exactly the bytes that follow."""
    stream, formats = io.BytesIO(data), np.lib.format
    with _as_damage():
        old = formats.read_magic(stream) == (1, 0)
        read_header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
        shape, by_column, kind = read_header(stream)
        if kind.hasobject:
            raise InputError(
                "it holds pickled objects, which could run code",
                "Save an array with numpy.save, or a sparse matrix with scipy.sparse.save_npz.",
            )
        limits.require_shape(shape, dense=True)
        if math.prod(shape) * kind.itemsize != len(data) - stream.tell():
            raise ValueError("its length is not what its header says")
        flat = np.frombuffer(data, kind, offset=stream.tell())
        return flat.reshape(shape, order="F" if by_column else "C")


def read_npz(data: bytes, wanted: Wanted) -> Matrix:
    """A sparse matrix, or one of some arrays."""
    with _as_damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {info.filename: info for info in archive.infolist()}
        names = [name.removesuffix(".npy") for name in members if name.endswith(".npy")]
        if not names:
            raise InputError("it is a workbook or an archive", "Save the numbers as CSV.")
        size = sum(info.file_size for info in members.values())
        limits.require_within(size, limits.FILE_BYTES, "bytes after decompression")

        def read(name: str) -> Any:
            with archive.open(info := members[f"{name}.npy"]) as member:
                return read_npy(member.read(info.file_size))

        if not {"format", "shape", "data"} <= set(names):
            return read(wanted.choose(names))
        parts = {name: read(name) for name in names}  # now load_npz can trust their headers
        limits.require_shape(parts["shape"].tolist(), dense=False)
        matrix = sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # or a wild index would crash SciPy's C code
        return matrix.toarray() if len(matrix.shape) == 1 else sparse.coo_matrix(matrix)


@contextmanager
def _as_damage() -> Iterator[None]:
    """Zip, the parser of headers and SciPy raise a dozen kinds of error for a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise damaged(error) from None
