"""The --out folder: nothing of the user's is lost, results never mix, and a full disk is told."""

import os
import resource
import shutil
import signal
import subprocess
import time

import pytest

from harness import DDSYNC, PAPER, PATIENCE_S, Run, ddsync, paper, read_csv, read_json
from harness import write_scenario
from live import FOREVER, Job, chain

INLINE = ("--engine", "inline")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes()
            for path in folder.rglob("*") if path.is_file()}


def start(out, *flags):
    return subprocess.Popen([DDSYNC, "run", PAPER, "--out", out, *INLINE, *map(str, flags)],
                            stdout=subprocess.DEVNULL)


def assert_failed_with_whole_rows(out):
    assert read_json(out / "summary.json")["verdict"] == "failed"
    assert (out / "trace.csv").read_bytes().endswith(b"\n")
    rows = read_csv(out / "trace.csv")
    assert rows and all(float(row["observer_error"]) >= 0 for row in rows)
    for path in out.glob("*.json"):
        read_json(path)
    assert not list(out.glob(".ddsync-staging-*"))


def test_old_results_go_and_the_users_files_stay(tmp_path):
    out, fresh = tmp_path / "out", tmp_path / "fresh"
    Run(PAPER, out, *INLINE, "--record", "full")
    for name in ("notes.txt", "data/rig.csv"):
        (out / name).write_text("mine")
    for folder in (out, fresh):
        Run(PAPER, folder, *INLINE, "--record", "summary")
    found = contents(out)
    assert found.pop("notes.txt") == found.pop("data/rig.csv") == b"mine"
    assert found.keys() == contents(fresh).keys()
    assert not (out / "states").exists()


@pytest.mark.parametrize("name", ["scenario.yaml", "summary.json", "report.html", "trace.csv",
                                  "data/3.csv", "data"])
def test_a_file_in_the_way_is_refused_and_kept(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    done = ddsync("run", PAPER, *INLINE, "--out", ".", cwd=tmp_path, code=2)
    assert name in done.stderr and "--out" in done.stderr
    assert contents(tmp_path) == {name: b"mine"}


def test_a_saved_scenario_runs_into_its_own_folder_and_edits_are_kept(tmp_path):
    saved = tmp_path / "scenario.yaml"
    trace = Run(PAPER, tmp_path, *INLINE).bytes("trace.csv")
    again = Run(saved, tmp_path, *INLINE)
    assert again.bytes("trace.csv") == trace and again.stderr == ""

    edited = saved.read_text() + "# my remark\n"
    saved.write_text(edited)
    assert "scenario.kept.yaml" in Run(saved, tmp_path, *INLINE).stderr
    assert (tmp_path / "scenario.kept.yaml").read_text() == edited


def test_a_copied_folder_is_still_ddsyncs(tmp_path):
    Run(PAPER, tmp_path / "a", *INLINE)
    shutil.copytree(tmp_path / "a", tmp_path / "b", copy_function=shutil.copyfile)
    assert Run(PAPER, tmp_path / "b", *INLINE).stderr == ""


def test_a_refused_run_leaves_the_old_results_alone(tmp_path):
    Run(PAPER, tmp_path, *INLINE)
    before = contents(tmp_path)
    Run(PAPER, tmp_path, *INLINE, "--set", "collection.samples=4", code=3)
    assert contents(tmp_path) == before


def test_runs_at_once_into_one_folder_all_finish_and_do_not_mix(tmp_path):
    out = tmp_path / "out"
    runs = [start(out, "--seed", seed, "--steps", 1000) for seed in range(1, 7)]
    assert [run.wait(PATIENCE_S) for run in runs] == [0] * 6
    seed = read_json(out / "summary.json")["seed"]
    Run(PAPER, tmp_path / "alone", *INLINE, "--seed", seed, "--steps", 1000)
    found, alone = contents(out), contents(tmp_path / "alone")
    assert found.keys() == alone.keys()
    for name in ("trace.csv", "gains.json", "scenario.yaml", "data/1.csv", "data/5.csv"):
        assert found[name] == alone[name]


def test_a_killed_run_shows_nothing_and_the_next_clears_its_remains(tmp_path):
    Run(PAPER, tmp_path, *INLINE)
    before = contents(tmp_path)
    run = start(tmp_path, "--steps", 10**12, "--record", "summary")
    try:
        deadline = time.monotonic() + PATIENCE_S
        while not list(tmp_path.glob(".ddsync-staging-*/gains.json")):
            assert run.poll() is None and time.monotonic() < deadline
            time.sleep(0.01)
    finally:
        run.kill()
        run.wait()
    assert before.items() < contents(tmp_path).items()
    Run(PAPER, tmp_path, *INLINE)
    assert contents(tmp_path).keys() == before.keys()


@pytest.mark.parametrize("engine, victim, number, code", [
    ("inline", None, signal.SIGINT, 130), ("process", None, signal.SIGINT, 130),
    ("process", None, signal.SIGTERM, 143), ("process", "tail", signal.SIGKILL, 4)])
def test_a_run_that_is_cut_short_replaces_the_old_results_like_any_other(
        tmp_path, stack, engine, victim, number, code):
    Run(PAPER, tmp_path / "used" / "out", *INLINE, "--record", "full")
    found = []
    for folder in ("used", "fresh"):
        job = Job(stack, tmp_path / folder, chain(FOREVER), "--engine", engine, "--window", 4)
        job.await_steps()
        os.kill(job.children()[victim] if victim else job.process.pid, number)
        job.wait(code)
        assert "warning" not in job.stderr
        found.append({path.relative_to(job.out) for path in job.out.rglob("*")})
    assert found[0] == found[1]
    assert Run(PAPER, tmp_path / "used" / "out", *INLINE, "--record", "full").stderr == ""


def test_any_name_gets_a_data_file_of_its_own_inside_the_folder(tmp_path):
    names = ["../up", "A", "a", ".", "é" * 120]
    fleet = paper()
    for agent, name in zip(fleet["agents"], names):
        agent["name"] = name
    fleet["topology"]["edges"] = [[names[int(end) - 1] for end in edge]
                                  for edge in fleet["topology"]["edges"]]
    Run(write_scenario(tmp_path, fleet), tmp_path / "out", *INLINE)
    assert len({path.name.lower() for path in (tmp_path / "out" / "data").glob("[!.]*.csv")}) == 5
    assert not list(tmp_path.rglob("up.csv"))


@pytest.mark.parametrize("engine", ["inline", "process"])
def test_a_file_size_limit_is_exit_4_with_whole_rows(tmp_path, engine):
    done = ddsync("run", PAPER, "--out", tmp_path, "--engine", engine, "--steps", 100_000, code=4,
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_001, 300_001)))
    assert "trace.csv: File too large" in done.stderr
    assert_failed_with_whole_rows(tmp_path)


def run_on_small_disk(folder, kibibytes, *flags):
    """Runs on a tmpfs that only this run sees, and copies what it leaves to folder/out."""
    disk = folder / "disk"
    disk.mkdir()
    script = ('mount -t tmpfs -o "size=$1k" small disk || exit 99; shift; "$@"; code=$?; '
              'cp -a disk out; exit $code')
    private = ["unshare", "--user", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"], check=False).returncode:
        pytest.skip("this system allows no private mounts")
    done = subprocess.run(
        [*private, "sh", "-c", script, "sh", str(kibibytes), DDSYNC, "run", PAPER, "--out", disk,
         "--steps", "100000", *flags],
        cwd=folder, capture_output=True, text=True, timeout=PATIENCE_S, check=False)
    if done.returncode == 99:
        pytest.skip("this system allows no private tmpfs")
    assert done.returncode == 4 and "the disk is full" in done.stderr, done.stderr
    return folder / "out"


@pytest.mark.parametrize("flags", [INLINE, ("--record", "full")], ids=" ".join)
def test_a_full_disk_is_exit_4_with_whole_rows_and_a_summary(tmp_path, flags):
    out = run_on_small_disk(tmp_path, 1024, *flags)
    assert_failed_with_whole_rows(out)
    assert all(path.read_bytes().endswith(b"\n") for path in out.rglob("*.csv"))


def test_a_disk_that_is_full_from_the_start_gets_nothing(tmp_path):
    assert contents(run_on_small_disk(tmp_path, 4, *INLINE)) == {}
