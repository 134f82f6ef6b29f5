"""Tells a file's format from its first bytes, since the endings of names often lie."""

from __future__ import annotations

from pathlib import Path

from ....core.errors import InputError
from .. import limits
from ..labels import LabelledMatrix
from ..text import decode, read_bytes
from .delimited import read_delimited
from .matlab import read_mat
from .matrix_market import read_matrix_market
from .numpy_files import read_npy, read_npz
from .packing import inflate
from .wanted import Wanted


def read_numbers(path: Path, wanted: Wanted) -> LabelledMatrix:
    """The array or sparse matrix in a file, with any labels."""
    data = read_bytes(path, limits.FILE_BYTES)
    if data.startswith(b"\x1f\x8b"):
        data = inflate(data)
    if data.startswith(b"PK"):
        return LabelledMatrix(read_npz(data, wanted))
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError("it is an HDF5 file", "Save it in MATLAB with save(…, '-v7').")
    if data.startswith(b"MATLAB 5.0"):
        return LabelledMatrix(read_mat(data, wanted))
    if wanted.chosen:
        raise InputError("it holds no named arrays", f"Leave out :{wanted.name}.")
    if data.startswith(b"\x93NUMPY"):
        return LabelledMatrix(read_npy(data))

    text = decode(data)
    if text.lstrip()[:14].lower() == "%%matrixmarket":
        return LabelledMatrix(read_matrix_market(text))
    if ".mtx" in path.suffixes:
        raise InputError("its first line is missing", "Start it with %%MatrixMarket matrix …")
    return read_delimited(text, wanted)
