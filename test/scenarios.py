"""Scenarios for tests, and the shipped wedge's resting places worked out by hand."""

import numpy as np

from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.reading.examples import find
from blockqp_ros.files.scenarios.scenario_file import read_scenario

BACK, ASIDE = 0.8 * np.cos(np.radians(36)), 0.8 * np.sin(np.radians(36))
WEDGE = np.array([[0, 0], [1, 1], [1, -1], [2, 2], [2, -2], [3, 3]]) * [-BACK, ASIDE] + [4, -0.6]


def scenario_data(**keys):
    arena = {"x": [-4, 4], "y": [-3, 3]}
    return {"version": 1, "robots": 4, "formation": "line", "arena": arena, **keys}


def make_scenario(**keys):
    return read_scenario(Document(scenario_data(**keys)))


def shipped(name, **overrides):
    return read_scenario(Document.read(find(name)), overrides)


def least_gap(points, radius=0.12):
    pairs = [(a, b) for k, a in enumerate(points) for b in points[:k]]
    return min(np.hypot(*np.subtract(a, b)) for a, b in pairs) - 2 * radius
