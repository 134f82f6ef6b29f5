"""The manual's examples run, its links lead somewhere, and it names every key."""

import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from commands import blockqp, team_file
from places import ROOT

from blockqp_ros.files.reading.schema import Section
from blockqp_ros.files.teams.keys import PART, TEAM
from blockqp_ros.ros.bringup.children import child_environment

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]\d+)?")


def examples(language, start=""):
    pattern = re.compile(f"^```{language}\n({start}.*?)^```", re.S | re.M)
    found = ((page, block) for page in PAGES for block in pattern.findall(page.read_text()))
    return [pytest.param(block, id=page.stem) for page, block in found]


def assert_shown(printed, shown):
    """The same words, and numbers within rounding. A line of "…" stands for any lines."""
    lines, skipping = iter(printed.splitlines()), False
    for expected in shown.splitlines():
        if expected != "…":
            candidates = lines if skipping else [next(lines, None)]
            assert any(alike(line, expected) for line in candidates), f"{expected}\n\n{printed}"
        skipping = expected == "…"
    assert skipping or next(lines, None) is None, printed


def alike(line, expected):
    def parsed(text):
        return NUMBER.sub(" # ", text).split(), list(map(float, NUMBER.findall(text)))

    (words, numbers), (wanted_words, wanted_numbers) = parsed(line or "#"), parsed(expected or "#")
    return words == wanted_words and numbers == pytest.approx(wanted_numbers, abs=1e-3)


def programs():
    """Each Python block, with the text block that follows it directly, which is its output."""
    pattern = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.S | re.M)
    found = ((page, blocks) for page in PAGES for blocks in pattern.findall(page.read_text()))
    return [pytest.param(*blocks, id=page.stem) for page, blocks in found]


@pytest.mark.parametrize(("program", "output"), programs())
def test_a_python_example_prints_what_the_manual_shows(program, output, tmp_path):
    if "import cvxpy" in program:
        pytest.importorskip("cvxpy")
    if "import rclpy" in program:
        pytest.importorskip("rclpy", reason="this example needs ROS")
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=child_environment(tmp_path, 1),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    assert_shown(done.stdout, output or "…")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```console" in page.read_text()], ids=lambda page: page.stem
)
def test_the_commands_of_a_page_print_what_it_shows(page, tmp_path, monkeypatch):
    """A YAML block that starts with a file's name is saved under that name."""
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    for name, content in re.findall(r"^```yaml\n# (\S+\.yaml)\n(.*?)^```", text, re.S | re.M):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content)
    for command, shown in re.findall(
        r"^```console\n\$ blockqp (.*?)\n(.*?)^```", text, re.S | re.M
    ):
        outcome = blockqp(*shlex.split(command))
        assert outcome.code == ("Infeasible" in shown), outcome.err
        assert_shown(outcome.out, shown)


def test_the_tutorials_new_wish_has_the_answer_that_it_names():
    x = np.linalg.solve([[2, -1, 0], [-1, 3, -1], [0, -1, 2]], [-2, 1, 10])
    assert "{:g}, {:g} and {:g}".format(*x) in (ROOT / "docs/tutorial.md").read_text()


@pytest.mark.parametrize("text", examples("yaml", "version: 1\nproblem:"))
def test_a_team_file_example_converges(text, tmp_path):
    outcome = blockqp("simulate", team_file(tmp_path, text))
    assert outcome.code == 0, outcome.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings_that_exist(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def keys(section):
    for name, (kind, _) in section.keys.items():
        yield name
        if isinstance(kind, Section):
            yield from keys(kind)


@pytest.mark.parametrize("section", [TEAM, PART], ids=["team", "part"])
def test_every_key_of_a_file_is_in_the_manual(section):
    manual = "".join(page.read_text() for page in PAGES)
    assert [key for key in keys(section) if not re.search(rf"`{key}`|\b{key}:", manual)] == []
