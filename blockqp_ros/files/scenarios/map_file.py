"""A Nav2 map: a YAML file and its image, read by the rules of ``nav2_map_server``.

A cell is free where the server would publish 0. Its older releases differ in three things, in
which this follows the newer: a colour counts by its luma, a pixel that is at all transparent is
unknown, and a shade right on ``free_thresh`` is free.
"""

from __future__ import annotations

import io
import logging
import math
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.linalg import Mask
from ...robots.maps.shapes import OccupancyGrid
from ...robots.motion import Pose
from ..reading import limits
from ..reading.document import Document
from ..reading.schema import Choice, FileName, Flag, ListOf, Number, Section
from ..reading.text import parse_number, read_bytes

Shades = NDArray[np.uint8]

_log = logging.getLogger(__name__)

_UNKNOWN = 205
"""The shade with which ``map_saver`` marks the cells that were never seen."""
_THRESHOLD = Number()
_KEYS = Section(
    {
        "image": (FileName(), "the picture of the map"),
        "resolution": (Number(1e-4, 1000, "[]"), "the side of a pixel, in metres"),
        "origin": (
            ListOf(Number(-1e7, 1e7, "[]"), 3, "[x, y, yaw]"),
            "the pose of the image's lower left corner",
        ),
        "negate": (Flag(), "1 if black is free, and 0 if white is"),
        "free_thresh": (_THRESHOLD, "the occupancy up to which a cell is free, such as 0.196"),
        "occupied_thresh": (_THRESHOLD, "the occupancy from which it is occupied, such as 0.65"),
        "mode": (Choice("trinary", "scale", "raw"), "how shades become occupancies"),
    },
    required=["image", "resolution", "origin", "negate", "free_thresh", "occupied_thresh"],
)
_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_PGM = re.compile(rb"P([25])" + (_GAP + rb"(\d{1,9})") * 3 + rb"\s")


def read_map(path: Path, inputs: list[Path] | None = None) -> OccupancyGrid:
    """The map in this YAML file. The image's path is added to ``inputs``."""
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError("this is a map's image", "Name the YAML file that goes with it.")
    document = Document.read(path)
    with document.blame():
        keys = _KEYS.read(_with_a_yaw(_as_the_server_reads(document.data), path), "")
        with document.blame("image"):
            image = _find_image(document.locate(keys["image"]), path)
            shades, opaque = _read_image(image)
        free = _free_cells(shades, opaque, keys)
        if not free.any():
            raise InputError("no cell of the map is free", "Check negate, mode and free_thresh.")
    _note_unknown_cells(int((shades[free] == _UNKNOWN).sum()), keys, path)
    if yaw := keys["origin"][2]:
        _log.warning(
            "%s: the map is turned by the yaw of its origin, %g rad, which AMCL and Nav2's "
            "costmaps ignore. If the robots localise with those, set the yaw to 0.",
            path,
            yaw,
        )
    if inputs is not None:
        inputs.append(image)
    return OccupancyGrid(free[::-1], keys["resolution"], Pose(*keys["origin"]))


def _as_the_server_reads(data: Any) -> Any:
    """It ignores other keys, and takes a whole number for a flag."""
    if not isinstance(data, Mapping):
        return data
    known = {key: value for key, value in data.items() if key in _KEYS.keys}
    if re.fullmatch(r"[-+]?\d{1,9}", str(known.get("negate"))):
        known["negate"] = bool(int(known["negate"]))
    return known


def _with_a_yaw(data: Any, path: Path) -> Any:
    """Some mappers save the yaw of a map that is not turned as NaN."""
    match data:
        case {"origin": [x, y, str(yaw)]} if math.isnan(parse_number(yaw) or 0.0):
            _log.warning("%s: the yaw of the origin is %s, and is read as 0", path, yaw)
            return {**data, "origin": [x, y, 0.0]}
    return data


def _find_image(named: Path, path: Path) -> Path:
    """The image that the map's file names, or failing that, the one of that name beside it."""
    beside = path.parent / PureWindowsPath(named).name  # which splits at either kind of slash
    if os.path.exists(named) or not os.path.isfile(beside):
        return named
    _log.warning("%s: there is no image %s, so %s is read in its place", path, named, beside)
    return beside


def _note_unknown_cells(count: int, keys: Mapping[str, Any], path: Path) -> None:
    """Give notice of so many free cells that have the shade of unmapped space."""
    if not count or keys["negate"]:
        return
    # In the mode scale that shade is an occupancy like any other, and unknown is transparent.
    if keys.get("mode", "trinary") == "trinary":
        _log.warning(
            "%s: with free_thresh: %g, the gray that marks unknown cells is free, as in Nav2. "
            "To keep the robots out of those %.3g square metres, write free_thresh: 0.196.",
            path,
            keys["free_thresh"],
            count * keys["resolution"] ** 2,
        )


def _free_cells(shades: Shades, opaque: Mask, keys: Mapping[str, Any]) -> Mask:
    if keys.get("mode") == "raw":
        return np.asarray(shades == 0)
    # The server divides in single precision, which decides a shade that is on a threshold.
    brightness = np.arange(256, dtype=np.float32) / np.float32(255)
    occupancy = brightness if keys["negate"] else 1 - brightness
    lower, upper = np.float32(keys["free_thresh"]), np.float32(keys["occupied_thresh"])
    free = occupancy <= lower
    if keys.get("mode") == "scale":  # it rounds to whole percent between the thresholds
        free |= 200 * (occupancy - lower) < upper - lower
    return np.asarray(free[shades] & opaque)


def _read_image(path: Path) -> tuple[Shades, Mask]:
    """Each pixel's shade from 0 to 255, and whether it is opaque, with the top row first."""
    try:
        data = read_bytes(path, limits.FILE_BYTES)
        if data[:2] in (b"P2", b"P5"):
            shades = _read_pgm(data)
            return shades, np.ones(shades.shape, dtype=bool)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="PIL")  # of sizes and of metadata
            return _read_with_pillow(data)
    except InputError as error:
        raise InputError(f"{path}: {error.cause}", error.remedy) from None


def _read_pgm(data: bytes) -> Shades:
    """Pillow 9.0 reads neither the plain format nor every depth."""
    damaged = InputError("the PGM image is damaged or cut short", "Save the map again.")
    if not (header := _PGM.match(data)):
        raise damaged
    kind, width, height, white = map(int, header.groups())
    if width * height > limits.MAP_CELLS:
        raise _too_large(f"{width:,} by {height:,} pixels")
    body = data[header.end() :]
    try:
        if kind == 5:
            values = np.frombuffer(body, ">u2" if white > 255 else "u1", width * height)
        else:
            words = re.sub(rb"#[^\r\n]*", b"", body).split()[: width * height]
            values = np.array([int(word) for word in words], dtype=np.int32)
        if not 0 < white < 65536 or values.min() < 0 or values.max() > white:
            raise ValueError
        return _to_shades(values.reshape(height, width), white)
    except (ValueError, OverflowError):
        raise damaged from None


def _read_with_pillow(data: bytes) -> tuple[Shades, Mask]:
    from PIL import Image

    try:
        image = Image.open(io.BytesIO(data), formats=["PNG", "BMP", "PPM", "JPEG", "TIFF", "GIF"])
        if image.width * image.height > limits.MAP_CELLS:
            raise _too_large(f"{image.width:,} by {image.height:,} pixels")
        if image.mode.startswith("I"):  # 16 bits, which a conversion would clip
            values = np.asarray(image)
            return _to_shades(values, 65535), values != image.info.get("transparency", -1)
        pixels = np.asarray(image.convert("RGBA").convert("LA"))
    except InputError:
        raise
    except Image.DecompressionBombError:  # Pillow refuses to open it, and so to tell its size
        raise _too_large(f"more than {2 * (Image.MAX_IMAGE_PIXELS or 0):,} pixels") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError("this is not an image, or is damaged", "Give a PGM or PNG file.") from None
    return pixels[..., 0], pixels[..., 1] == 255


def _too_large(size: str) -> InputError:
    cause = f"the image is too large: {size} is past the limit of {limits.MAP_CELLS:,}"
    return InputError(cause, "Crop the map, or save it at a coarser resolution.")


def _to_shades(values: NDArray[Any], white: int) -> Shades:
    return np.asarray(np.round(np.arange(white + 1) * 255 / white).astype(np.uint8)[values])
