"""Shards of a sweep, and merging them."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from harness import BUILD, PATIENCE_S, ROOT, ddsync
from sweeps import GRID, journals, sweep, table


@pytest.fixture(name="made_shards", scope="module")
def fixture_made_shards(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    for name, flags in {"1": ["1/3"], "2": ["2/3"], "3": ["3/3"], "half": ["2/2"],
                        "foreign": ["3/3", "--seed", 2]}.items():
        sweep(folder / name, *GRID, "--shard", *flags)
    return folder


@pytest.fixture(name="shards")
def fixture_shards(made_shards, tmp_path):
    return Path(shutil.copytree(made_shards, tmp_path / "shards"))


@pytest.mark.parametrize("out", ["merged", "2"])
def test_merged_shards_equal_the_whole_sweep(grid, shards, out):
    ddsync("report", "3", "1", "2", "--out", out, cwd=shards)
    for name in ("sweep.csv", "sweep.json", "report.html"):
        assert (shards / out / name).read_bytes() == (grid[0] / name).read_bytes()


def test_more_shards_than_runs_merge_too(tmp_path):
    for shard in "123":
        sweep(tmp_path / shard, "--shard", f"{shard}/3")
    sweep(tmp_path / "whole")
    ddsync("report", *"123", cwd=tmp_path)
    assert table(tmp_path / "results") == table(tmp_path / "whole")


def test_one_folder_is_drawn_again_as_it_was(shards):
    before = {path.name: path.read_bytes() for path in (shards / "1").glob("[!.]*")}
    (shards / "1" / "report.html").unlink()
    assert "only shard 1/3" in ddsync("report", shards / "1").stderr
    assert {path.name: path.read_bytes() for path in (shards / "1").glob("[!.]*")} == before


@pytest.mark.parametrize("folders, cause", [
    ("1 3", "shard 2/3 is missing"),
    ("1 2 3 ./1", "both shard 1/3"),
    ("1 2 foreign", "foreign is from another sweep"),
    ("1 half", "the same N"),
    ("1 2 absent", "no folder absent"),
    ("1 2 .", "holds no sweep.json"),
])
def test_a_wrong_set_of_shards_is_refused(shards, folders, cause):
    assert cause in ddsync("report", *folders.split(), code=2, cwd=shards).stderr
    assert not (shards / "results").exists()


@pytest.mark.parametrize("name, pattern, replacement, cause", [
    ("sweep.csv", r"\n.*\n$", "\n", "some runs are missing"),
    ("sweep.csv", r"\n(.*\n)$", r"\n\1\1", "twice"),
    ("sweep.csv", r"\n0.3,0,1,", "\n0.3,0,29,", "sweep.csv:2: column 3, 'seed'"),
    ("sweep.csv", r"^drop", "loss", "sweep.csv:1: column 1, 'drop'"),
    ("sweep.json", r'"shard": *1', '"shard": 9', "'shard'"),
    ("sweep.json", r'"vary"', '"varied"', "'vary'"),
    ("sweep.json", r'"version": *1', '"version": 2', "newer"),
])
def test_an_edited_shard_is_refused(shards, name, pattern, replacement, cause):
    path = shards / "1" / name
    path.write_text(re.sub(pattern, replacement, path.read_text()))
    assert cause in ddsync("report", "1", "2", "3", code=2, cwd=shards).stderr


def test_a_shard_that_a_spreadsheet_has_sorted_and_saved_still_merges(grid, shards):
    header, *rows = table(shards / "1").decode().splitlines()
    (shards / "1" / "sweep.csv").write_bytes("\r\n".join([header, *rows[::-1]]).encode("utf-8-sig"))
    ddsync("report", "1", "2", "3", cwd=shards)
    assert table(shards / "results") == table(grid[0])


def test_a_shard_does_not_replace_another(shards):
    before = table(shards / "1")
    assert "--out of its own" in sweep(shards / "1", *GRID, "--shard", "2/3", code=2).stderr
    assert table(shards / "1") == before and not journals(shards / "1")


def test_the_manuals_recipe_for_gnu_parallel(tmp_path):
    manual = (ROOT / "docs" / "sweeps.md").read_text()
    recipe = re.search(r"### GNU parallel\n\n```sh\n(.*?)```", manual, re.S).group(1)
    ddsync("init", cwd=tmp_path)
    environment = {**os.environ, "HOME": str(tmp_path), "PATH": f"{BUILD}:{os.environ['PATH']}"}
    subprocess.run(["sh", "-ec", recipe], cwd=tmp_path, timeout=PATIENCE_S, check=True,
                   stdin=subprocess.DEVNULL, env=environment)
    sweep(tmp_path / "whole", *re.search(r"--vary \S+ --seeds \d+", recipe).group().split())
    assert table(tmp_path / "merged") == table(tmp_path / "whole")
