"""Fixtures that several test files share."""

import contextlib

import pytest


@pytest.fixture
def stack():
    """Closes what a test has opened and kills what it has started, however it ends."""
    with contextlib.ExitStack() as opened:
        yield opened
