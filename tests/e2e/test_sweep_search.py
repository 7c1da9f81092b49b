"""Searches for the value at which a fleet stops synchronizing."""

import re

import pytest
from harness import ddsync, read_json
from sweeps import sweep, table, work_done


@pytest.mark.parametrize("find, key, gap, words", [
    ("drop", "drop", 0.01, "falls below 80 %"),
    ("delay=0:200", "delay", 1, "falls below 80 %"),
    ("steps=10:400:7", "steps", -7, "rises to 80 %"),
])
def test_a_search_brackets_the_crossing(tmp_path, find, key, gap, words):
    done = sweep(tmp_path / "search", "--find", find, "--level", "80%", "--seeds", 10, "--jobs", 1)
    [bracket] = read_json(tmp_path / "search" / "sweep.json")["brackets"]
    assert bracket["fails"] - bracket["holds"] == pytest.approx(gap)
    assert words in done.stdout and f"{key}={bracket['fails']} " in done.stdout
    runs, syntheses = work_done(done)
    assert runs <= 100 and syntheses == 10

    ends = f"{key}={bracket['holds']},{bracket['fails']}"
    sweep(tmp_path / "ends", "--vary", ends, "--seeds", 10)
    holds, fails = read_json(tmp_path / "ends" / "sweep.json")["cells"]
    assert holds["synchronized"] >= 8 > fails["synchronized"]
    assert set(table(tmp_path / "ends").splitlines()) < set(table(tmp_path / "search").splitlines())


def test_a_search_takes_round_values_between_any_ends(tmp_path):
    sweep(tmp_path, "--find", "tolerance=1e-30:0.001234", "--seeds", 1)
    values = read_json(tmp_path / "sweep.json")["vary"][0]["values"]
    assert values[:3] + values[-2:] == ["1e-30", "1e-05", "2e-05", "0.00123", "0.001234"]


def test_a_search_says_where_the_range_has_no_crossing(tmp_path):
    done = sweep(tmp_path, "--find", "drop", "--vary", "drop=0.1,0.15,0.2",
                 "--vary", "control.compensation=predict,hold")
    assert read_json(tmp_path / "sweep.json")["brackets"] == [
        {"values": ["predict"], "holds": 0.2, "fails": None},
        {"values": ["hold"], "holds": None, "fails": 0.1},
    ]
    sentences = re.findall(r"^With .*", done.stdout, re.M)
    assert "is not below" in sentences[0] and "at both ends" in sentences[1]
    assert re.findall(r"^With .*", ddsync("report", tmp_path).stdout, re.M) == sentences
