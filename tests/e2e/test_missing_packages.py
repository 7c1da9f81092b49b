"""A test whose package is missing is skipped on a user's machine, and fails in CI."""

import pytest

from browser import Browser


@pytest.mark.parametrize("ci, outcome", [("true", pytest.fail), ("1", pytest.fail),
                                         ("false", pytest.skip), ("", pytest.skip)],
                         ids=["true", "1", "false", "empty"])
def test_without_chromium_a_browser_test_fails_only_in_ci(tmp_path, monkeypatch, ci, outcome):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CI", ci)
    # Both are caught, since a skip that escaped would skip this very test.
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception), match="chromium") as raised:
        Browser(tmp_path)
    assert raised.type is outcome.Exception
