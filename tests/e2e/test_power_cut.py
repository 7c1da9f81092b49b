"""Results reach the disk in an order that survives a power cut, and a failure keeps the old."""

import errno
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from harness import PAPER, ddsync, paper, write_scenario

RUN = ("run", PAPER, "--engine", "inline", "--steps", 200)
SWEEP = ("sweep", PAPER, "--vary", "drop=0,0.1", "--jobs", 1)


@pytest.fixture(name="on_disk", scope="module")
def fixture_on_disk(tmp_path_factory):
    """Runs ddsync on the disk of disk.c, and adds `calls`, the log's lines, to the result."""
    folder = tmp_path_factory.mktemp("disk")
    library, log = folder / "disk.so", folder / "log"
    subprocess.run(["cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-o", library,
                    Path(__file__).with_name("disk.c")], check=True)
    asan = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"

    def on_disk(*arguments, fault="", code=0):
        log.write_text("")
        done = ddsync(*arguments, code=code, env=dict(
            os.environ, LD_PRELOAD=library, DISK_LOG=log, DISK_FAULT=fault, ASAN_OPTIONS=asan))
        done.calls = [(call, *map(Path, paths)) for call, *paths in
                      (line.split("\t") for line in log.read_text().splitlines())]
        return done

    return on_disk


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes()
            for path in folder.rglob("*") if not path.name.startswith(".ddsync-sweep-")}


def assert_synced_in_order(calls, out):
    """Returns the files that arrived in `out`."""
    arrived = set()
    for index, (call, *paths) in enumerate(calls):
        if call != "rename" or ".ddsync-staging-" in str(paths[1]):
            continue
        source, target = paths
        before, after = calls[:index], calls[index:]
        for file in list(target.iterdir()) if target.is_dir() else [target]:
            assert ("fsync", source / file.relative_to(target)) in before
            assert ("fsync", file.parent) in after
            arrived.add(file)
        assert ("fsync", target.parent) in after
        if target.name == "summary.json":
            assert before[-1] == ("fsync", out) and after[1:] == [("fsync", out)]
    return arrived


@pytest.mark.parametrize("command", [
    (*RUN, "--record", "full"), ("run", PAPER), ("synth", PAPER, "--emit", "c"), SWEEP],
    ids=["inline", "process", "synth", "sweep"])
def test_files_are_synced_before_they_move_and_folders_after(tmp_path, on_disk, command):
    out = tmp_path.resolve() / "new" / "out"
    first = on_disk(*command, "--out", out).calls
    assert first[:2] == [("fsync", out.parent.parent), ("fsync", out.parent)]
    assert assert_synced_in_order(first, out) == set(filter(Path.is_file, out.rglob("*")))
    again = on_disk(*command, "--out", out).calls
    assert assert_synced_in_order(again, out) == set(filter(Path.is_file, out.rglob("*")))


@pytest.mark.parametrize("command", [RUN, SWEEP], ids=["run", "sweep"])
def test_a_page_that_is_drawn_again_is_synced_and_never_missing(tmp_path, on_disk, command):
    out = tmp_path.resolve()
    on_disk(*command, "--out", out)
    calls = on_disk("report", out).calls
    assert out / "report.html" in assert_synced_in_order(calls, out)
    assert not [paths for call, *paths in calls if call == "rename" and paths[0].parent == out]


def test_a_sweep_syncs_no_more_often_for_more_runs(tmp_path, on_disk):
    few, many = (on_disk(*SWEEP, "--seeds", seeds, "--out", tmp_path / str(seeds)).calls
                 for seeds in (1, 100))
    assert len(few) == len(many)


def test_every_one_of_many_files_is_synced_or_fails_the_run(tmp_path, on_disk):
    fleet = paper()
    fleet["agents"] = [fleet["agents"][0], {**fleet["agents"][-1], "name": "f", "count": 100}]
    fleet["topology"] = {"kind": "star"}
    out = tmp_path.resolve() / "out"
    command = ("synth", write_scenario(tmp_path, fleet), "--out", out)
    assert len(assert_synced_in_order(on_disk(*command).calls, out)) == 101 + 3
    before = contents(out)
    done = on_disk(*command, "--seed", 2, fault=f"fsync 50 {errno.EIO}", code=4)
    assert ".csv: Input/output error" in done.stderr and contents(out) == before


@pytest.fixture(name="old")
def fixture_old(tmp_path, on_disk):
    """The results of a small run, one of them edited, beside a file of the user's."""
    fleet = paper()
    fleet["agents"], fleet["topology"] = fleet["agents"][:1], {"kind": "star"}
    out = tmp_path / "old"
    on_disk("run", write_scenario(tmp_path, fleet), *RUN[2:], "--out", out)
    (out / "scenario.yaml").write_text("edited")
    (out / "data" / "rig.csv").write_text("mine")
    return out


def at_each_call(on_disk, old, command, call, cause, code):
    """Runs the command on copies of `old`, with a fault at the first such call, then the second."""
    def attempt(number, code):
        out = shutil.copytree(old, old.with_name(f"copy-{number}"))
        arguments = ("report", out) if command == "report" else (
            command, old.with_name("input.yaml"), "--engine", "inline", "--seed", 2, "--out", out)
        return out, on_disk(*arguments, fault=f"{call} {number} {cause}", code=code)

    count = [made[0] for made in attempt(1000, 0)[1].calls].count(call)
    assert count >= 2
    return (attempt(number, code) for number in range(1, count + 1))


@pytest.mark.parametrize("call", ["fsync", "rename"])
@pytest.mark.parametrize("command", ["run", "report"])
def test_any_failed_call_is_exit_4_and_keeps_the_old_results(on_disk, old, command, call):
    for out, done in at_each_call(on_disk, old, command, call, errno.EIO, 4):
        assert "Input/output error" in done.stderr and "kept as" not in done.stderr
        assert str(out) in done.stderr and str(out) not in done.stdout
        assert contents(out) == contents(old)


def test_a_kill_at_any_move_loses_nothing_and_the_next_run_recovers(on_disk, old):
    for out, _ in at_each_call(on_disk, old, "run", "rename", 0, -signal.SIGKILL):
        assert set(contents(old).values()) <= set(contents(out).values())
        if (out / "summary.json").exists():
            assert contents(old).items() <= contents(out).items()
        on_disk(*RUN, "--record", "summary", "--out", out)
        assert (out / "scenario.kept.yaml").read_text() == "edited"
        assert sorted(map(str, contents(out))) == [
            ".ddsync-files", "data", "data/rig.csv", "gains.json", "report.html", "report.json",
            "scenario.kept.yaml", "scenario.yaml", "summary.json"]


def test_old_results_that_cannot_be_put_back_stay_where_the_message_says(on_disk, old):
    summary = (old / "summary.json").read_bytes()
    done = on_disk(*RUN, "--out", old, fault=f"rename -2 {errno.EROFS}", code=4)
    backup, = old.glob(".ddsync-staging-*/.previous")
    assert str(backup) in done.stderr and (backup / "summary.json").read_bytes() == summary


@pytest.mark.parametrize("cause", [errno.EINVAL, errno.ENOTSUP])
def test_a_file_system_that_cannot_sync_folders_works(tmp_path, on_disk, cause):
    done = on_disk(*RUN, "--out", tmp_path / "out", fault=f"folder -1 {cause}")
    assert done.stderr == "" and (tmp_path / "out" / "summary.json").exists()
    assert "summary.json" in [paths[0].name for call, *paths in done.calls if call == "fsync"]
