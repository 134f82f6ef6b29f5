"""Imports point only downwards, and each library stays in its layer."""

import ast
import re
from collections import Counter
from importlib.util import resolve_name

import pytest
from places import ROOT

import blockqp_ros

LAYERS = ["core", "robots", "files", "control", "simulation", "report", "ros", "sweeps", "cli"]
FOLDERS = {
    "core": ["problem", "wire", "theory", "agent", "block", "admm", "team"],
    "robots": ["maps", "safety", "planning"],
    "files": ["reading", "traces", "teams", "scenarios"],
    "ros": ["transport", "nodes", "bringup"],
}
PACKAGE = ROOT / "blockqp_ros"
HOMES = {
    "yaml": {"files"},
    "matplotlib": {"report"},
    "PIL": {"files", "report"},
    "cvxpy": set(),  # only modelling/, which stands above the layers
    "rclpy": {"ros"},
    "launch": {"ros"},
}
IMPURE = {"os", "sys", "time", "pathlib", "logging", "socket", "subprocess", "pickle"}
FAMILY_USERS = {
    # They choose the method.
    "core/team/team.py": {"block", "admm"},
    "core/team/monitors.py": {"block", "admm"},
    # They use a family's maths, which holds for any x.
    "core/team/result.py": {"admm"},
    "core/team/review.py": {"block"},
    # They read and write a family's files.
    "files/teams/keys.py": {"block"},
    "files/robot_file.py": {"block", "admm"},
    "files/teams/part_file.py": {"admm"},
    "files/teams/part_team.py": {"admm"},
    # They are made for one family.
    "parts.py": {"admm"},
    "simulation/changing.py": {"admm"},
    "robots/planning/formation.py": {"block"},
    "robots/planning/slots.py": {"admm"},
    "robots/planning/mpc/planner.py": {"admm"},
}


def imports(layer):
    place = PACKAGE / layer
    for path in [place] if place.is_file() else place.rglob("*.py"):
        package = ".".join(path.relative_to(ROOT).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield resolve_name("." * node.level + (node.module or ""), package).split(".")


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_uses_only_those_below_it(layer):
    used = {parts[1] for parts in imports(layer) if parts[0] == "blockqp_ros" and parts[1:]}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])
    assert all(layer in HOMES[parts[0]] for parts in imports(layer) if parts[0] in HOMES)


@pytest.mark.parametrize(
    ("layer", "folder"), [(layer, folder) for layer in FOLDERS for folder in FOLDERS[layer]]
)
def test_a_folder_uses_only_those_below_it(layer, folder):
    order = FOLDERS[layer]
    assert set(order) == {path.parent.name for path in PACKAGE.glob(f"{layer}/*/__init__.py")}
    inside = (parts for parts in imports(f"{layer}/{folder}") if parts[1:2] == [layer])
    used = {parts[2] for parts in inside if parts[2:]}
    assert not used & set(order[order.index(folder) + 1 :])


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("robots/maps", {"scenario", "pilot"}),
        ("robots/safety", {"scenario", "pilot"}),
        ("robots/planning", {"pilot"}),
    ],
)
def test_a_robots_layer_knows_nothing_of_who_uses_it(folder, barred):
    assert not barred & {parts[2] for parts in imports(folder) if parts[1:2] == ["robots"]}


def test_only_the_listed_modules_know_a_family_of_solvers():
    families, users = {"block", "admm"}, {}
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE).as_posix()
        used = {parts[2] for parts in imports(name) if parts[1:2] == ["core"] and parts[2:]}
        if used & families and not name.startswith(("core/block/", "core/admm/")):
            users[name] = used & families
    assert users == FAMILY_USERS


def test_a_class_name_has_one_meaning():
    sources = (path.read_text() for path in PACKAGE.rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"(?m)^class ([A-Z]\w*)", text))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("layer", ["core", "robots"])
def test_the_maths_has_no_io_and_no_clock(layer):
    assert not IMPURE & {parts[0] for parts in imports(layer)}


@pytest.mark.parametrize(
    ("folder", "barred"),
    [("test", "benchmarks"), ("testbed", "benchmarks"), ("blockqp_ros", "benchmarks|testbed")],
)
def test_what_tests_and_benchmarks_share_is_in_the_testbed(folder, barred):
    """A module's name in quotes counts too, as for ``python -m`` or a patch."""
    use = re.compile(rf"""(from|import|-m"?,?) "?({barred})\b|["']({barred})\.\w""")
    assert not [path for path in (ROOT / folder).rglob("*.py") if use.search(path.read_text())]


def test_the_version_is_the_same_everywhere():
    assert (
        re.search('version="(.*)"', (ROOT / "setup.py").read_text())[1] == blockqp_ros.__version__
    )
    assert f"<version>{blockqp_ros.__version__}<" in (ROOT / "package.xml").read_text()
