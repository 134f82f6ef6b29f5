"""Nav2 maps, against what the map server publishes for them."""

import math

import numpy as np
import pytest
from PIL import Image

from blockqp_ros.core.errors import InputError
from blockqp_ros.files.map_file import read_map
from blockqp_ros.robots.obstacles.geometry import Obstacles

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
