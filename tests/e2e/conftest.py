"""Fixtures that several test files share."""

import contextlib

import pytest
from sweeps import GRID, sweep


@pytest.fixture
def stack():
    """Closes what a test has opened and kills what it has started, however it ends."""
    with contextlib.ExitStack() as opened:
        yield opened


@pytest.fixture(scope="session")
def grid(tmp_path_factory):
    """The folder and the output of one whole sweep, which tests only read."""
    out = tmp_path_factory.mktemp("grid")
    return out, sweep(out, *GRID, "--jobs", 1)
