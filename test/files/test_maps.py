"""Nav2 maps, against what the map server publishes for them."""

import math
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from blockqp_ros.core.errors import InputError
from blockqp_ros.files.scenarios.map_file import read_map
from blockqp_ros.robots.maps.geometry import Obstacles

SHADES = np.array([[0, 100, 205], [206, 254, 255]], dtype=np.uint8)
FREE = [[False, False, False], [True, True, True]]
P5 = b"P5\n# CREATOR: a test\n3 2\n255\n" + SHADES.tobytes()


def read(folder, image=P5, **changes):
    if isinstance(image, bytes):
        (folder / "image").write_bytes(image)
    else:
        image.save(folder / "image", "PNG")
    keys = {"image": "image", "resolution": 0.5, "origin": [0, 0, 0], "negate": 0}
    keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196, "saved_by": "a test", **changes}
    lines = [f"{key}: {value}\n" for key, value in keys.items() if value is not None]
    (folder / "map.yaml").write_text("".join(lines))
    return read_map(folder / "map.yaml")


def as_seen(grid):
    return grid.free[::-1].tolist()


@pytest.mark.parametrize(
    "image",
    [
        P5,
        b"P2 3 #wide\r\n2 255\n0 100 205 # a row\n206 254\n255",
        b"P2 3 2 15\n0 6 12 13 14 15\n",
        b"P5 3 2 65535\n" + (SHADES.astype(int) * 257).astype(">u2").tobytes(),
        Image.fromarray(SHADES.astype(np.uint16) * 257),
        *(Image.fromarray(SHADES).convert(mode) for mode in ["L", "LA", "P", "RGB", "RGBA"]),
    ],
    ids=range(10),
)
def test_every_format_gives_the_same_cells(tmp_path, image):
    assert as_seen(read(tmp_path, image)) == FREE


def test_a_first_pixel_that_looks_like_a_space_is_a_pixel(tmp_path):
    assert as_seen(read(tmp_path, b"P5 3 1 255\n\n#\xff")) == [[False, False, True]]


@pytest.mark.parametrize(
    ("changes", "free"),
    [
        ({"free_thresh": 0.25}, [[False, False, True], [True] * 3]),
        ({"negate": 1}, [[True, False, False], [False] * 3]),
        ({"negate": "true"}, [[True, False, False], [False] * 3]),
        ({"mode": "Raw", "negate": 1}, [[True, False, False], [False] * 3]),
        ({"mode": "scale"}, [[False, False, True], [True] * 3]),  # 205 rounds to 0%
        ({"free_thresh": 0}, [[False] * 3, [False, False, True]]),
    ],
)
def test_modes_and_thresholds(tmp_path, changes, free):
    assert as_seen(read(tmp_path, **changes)) == free


def test_colour_counts_by_its_luma_and_transparent_is_unknown(tmp_path):
    pixels = np.array([[[255, 255, 0, 255], [255, 0, 255, 255], [255, 255, 255, 254]]], np.uint8)
    assert as_seen(read(tmp_path, Image.fromarray(pixels))) == [[True, False, False]]


def test_the_origin_places_and_turns_the_lower_left_corner(tmp_path):
    obstacles = Obstacles([read(tmp_path, origin=[10, 20, math.pi / 2])])
    # The free bottom row now runs north from (10, 20), and is 0.5 wide towards the west.
    gaps = obstacles.clearance([[9.75, 20.75], [9.9, 21], [9.25, 20.75], [10.25, 20.75]])
    assert gaps == pytest.approx([0.25, 0.1, -0.25, -0.25])


@pytest.mark.parametrize(
    ("image", "changes", "words"),
    [
        (P5, {"resolution": None}, "map.yaml: resolution: this key is missing"),
        (P5, {"resolution": 0}, "map.yaml:2: resolution"),
        (P5, {"origin": [0, 0]}, r"Write \[x, y, yaw\]"),
        (P5, {"mode": "trinery"}, "Did you mean 'trinary'"),
        (P5, {"free_thresh": -1}, "no cell of the map is free"),
        (P5[:-1], {}, "map.yaml:1: image: .*cut short"),
        (b"P2 2 1 255 0 x", {}, "damaged"),
        (b"P2 2 1 9 0 10", {}, "damaged"),
        (b"P5 0 0 255 ", {}, "damaged"),
        (b"P5 90000 90000 255 ", {}, "past the limit"),
        (b"hello", {}, "not an image"),
    ],
    ids=range(11),
)
def test_a_bad_map_is_named(tmp_path, image, changes, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, image, **changes)


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        ({"free_thresh": 0.25}, "those 0.25 square metres, write free_thresh: 0.196"),
        ({"origin": [0, 0, -0.5]}, "-0.5 rad, which AMCL and Nav2's costmaps ignore"),
    ],
)
def test_a_map_that_may_mislead_gets_a_notice(tmp_path, caplog, changes, notice):
    read(tmp_path)
    read(tmp_path, b"P2 2 1 255 0 254", free_thresh=0.25)
    assert not caplog.messages
    read(tmp_path, **changes)
    assert [notice in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("yaw", ["nan", "-nan", ".NaN"])
def test_a_yaw_that_is_no_number_is_zero(tmp_path, caplog, yaw):
    assert read(tmp_path, origin=f"[1, 2, {yaw}]").origin == (1, 2, 0)
    assert "is read as 0" in caplog.text
    with pytest.raises(InputError, match=r"origin\.0"):
        read(tmp_path, origin=f"[{yaw}, 2, 0]")


@pytest.mark.parametrize("folder", ["/home/else/maps/", "C:\\maps\\", "../maps/"])
def test_an_image_that_is_not_at_its_path_is_found_beside_the_file(tmp_path, caplog, folder):
    read(tmp_path)
    path, inputs = tmp_path / "map.yaml", []
    path.write_text(path.read_text().replace("image: ", f"image: {folder}"))
    assert as_seen(read_map(path, inputs)) == FREE
    assert inputs == [tmp_path / "image"]
    assert "is read in its place" in caplog.text
    (tmp_path / "image").unlink()
    with pytest.raises(InputError, match="maps"):
        read_map(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("side", [8_001, 10_000, 14_000])
def test_a_large_image_is_called_too_large(tmp_path, side):
    header = b"IHDR" + struct.pack(">IIBBBBB", side, side, 1, 0, 0, 0, 0)
    chunks = header, b"IDAT" + zlib.compress(bytes(side * (1 + math.ceil(side / 8)))), b"IEND"
    png = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each))
        for each in chunks
    )
    with pytest.raises(InputError, match=r"too large: .* past the limit of 64,000,000\. Crop"):
        read(tmp_path, png)
