"""These tests start real nodes, through the testbed that they share with the benchmarks."""

from contextlib import ExitStack

import pytest

from testbed.dds.coupled_rigs import PartRig
from testbed.dds.rig import Rig


@pytest.fixture
def staged():
    """Takes rigs that end with the test, in which no process may print a traceback."""
    with ExitStack() as stack:

        def enter(rig):
            stack.enter_context(rig)
            stack.callback(rig.require_no_traceback)
            return rig

        yield enter


@pytest.fixture
def make_rig(staged):
    return lambda problem, **keys: staged(Rig(problem, **keys))


@pytest.fixture
def make_part_rig(staged):
    return lambda **settings: staged(PartRig(**settings))
