"""Sweeps: their rows, searches, resuming and shards."""

import contextlib
import fcntl
import itertools
import json
import os
import pty
import re
import resource
import select
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from harness import (BUILD, DDSYNC, PAPER, PATIENCE_S, ROOT, Run, ddsync, paper, read_csv,
                     read_json, write_scenario)
from live import state_of, until
from scipy import stats

GRID = ["--vary", "drop=0.3:0.7:0.2", "--vary", "delay=0,{uniform: [0, 4]}", "--seeds", 30]

# The first three runs are short and make up shard 1/2. The other three outlast any test.
ENDLESS = ["--vary", "steps=200,1e13", "--vary", "drop=0,0.1,0.2"]


def sweep(out, *flags, scenario=PAPER, **options):
    return ddsync("sweep", scenario, "--out", out, *flags, **options)


def table(out):
    return (Path(out) / "sweep.csv").read_bytes()


def work_done(done):
    """The numbers of runs and of syntheses in the closing line."""
    return tuple(map(int, re.search(r"(\d+) runs? and (\d+) synthes", done.stdout).groups()))


def journals(out):
    return sorted(Path(out).glob(".ddsync-sweep-*"))


def assert_equals_run(row, summary):
    assert (int(row["seed"]), row["verdict"]) == (summary["seed"], summary["verdict"])
    for column in ("settled_at", "max_error", "peak_error"):
        assert (float(row[column]) if row[column] else None) == summary[column]


@pytest.fixture(name="grid", scope="module")
def fixture_grid(tmp_path_factory):
    out = tmp_path_factory.mktemp("grid")
    return out, sweep(out, *GRID, "--jobs", 1)


# Rows.


def test_rows_come_in_order_with_clean_values(grid):
    out, done = grid
    assert table(out).startswith(b"drop,delay,seed,verdict,settled_at,max_error,peak_error\n")
    assert [(row["drop"], row["delay"], int(row["seed"])) for row in read_csv(out / "sweep.csv")] \
        == list(itertools.product(["0.3", "0.5", "0.7"], ["0", "{uniform: [0, 4]}"], range(1, 31)))
    assert done.stderr == "" and "\r" not in done.stdout and not journals(out)


@pytest.mark.parametrize("jobs", [2, 7, 200])
def test_the_number_of_jobs_changes_no_byte(grid, tmp_path, jobs):
    sweep(tmp_path, *GRID, "--jobs", jobs)
    for name in ("sweep.csv", "sweep.json", "report.html"):
        assert (tmp_path / name).read_bytes() == (grid[0] / name).read_bytes()


@pytest.mark.parametrize("varied", [
    ["drop=0,0.6", "control.compensation=predict,hold"],
    ["topology=chain,random", "collection.samples=4,6"],
    ["control.weights.input=1,50", "control.observer=output,state"],
    ["plants.plant3.D=6,7", "exosystem.R=[[-1, 1]],[[2, 0]]"],
    ["collection.noise=0,1e-9,3", "agents.1.role=leader"],
])
def test_each_row_equals_its_single_run(tmp_path, varied):
    flags = [word for axis in varied for word in ("--vary", axis)]
    sweep(tmp_path / "sweep", *flags, "--seed", 11, "--seeds", 2, "--delay", 1, "--jobs", 1)
    rows = read_csv(tmp_path / "sweep" / "sweep.csv")
    assert len(rows) >= 6
    for row in rows:
        settings = [word for key in list(row)[:2] for word in ("--set", f"{key}={row[key]}")]
        run = Run(PAPER, tmp_path / "run", "--delay", 1, *settings, "--seed", row["seed"],
                  "--engine", "inline", "--record", "summary", code=None)
        assert (run.code == 3) == (row["verdict"] == "unsolvable")
        if run.code != 3:
            assert_equals_run(row, run.summary)


@pytest.mark.parametrize("varied", [
    ["faults=[],[{agent: 3, down: {from: 9, to: 120}}],[{links: all, noise: 0.1, delay: 20}]",
     "agents.4.z0=[0, 0],[3, 4]"],
    ["agents.4.x0=[1, 1, 1],[1e101, 0, 0],[0, 1, 0]", "drop=0,0.2"],
    ["exosystem.x0=[1, 0],[0, 9]", "tolerance=1e-3,1e-9"],
], ids=["outages", "one diverges", "they disagree"])
def test_runs_of_one_design_do_not_disturb_each_other(tmp_path, varied):
    sweep(tmp_path / "sweep", "--vary", varied[0], "--vary", varied[1], "--jobs", 1)
    rows = read_csv(tmp_path / "sweep" / "sweep.csv")
    assert len({row["settled_at"] for row in rows}) >= 3
    for row in rows:
        settings = [word for key in list(row)[:2] for word in (
            ("--drop", row[key]) if key == "drop" else ("--set", f"{key}={row[key]}"))]
        run = Run(PAPER, tmp_path / "run", *settings, "--engine", "inline", code=None)
        assert_equals_run(row, run.summary)


def test_the_pages_command_repeats_a_row_as_processes(tmp_path):
    scenario = write_scenario(tmp_path, paper(), "it's $HOME.yaml")
    sweep(tmp_path / "sweep", "--set", "topology.directed=true", "--set", "tolerance=1e-4",
          "--vary", "topology=ring", "--vary", "delay={uniform: [0, 3]}", "--seed", 5,
          scenario=scenario)
    page = (tmp_path / "sweep" / "report.html").read_text()
    data = json.loads(re.search(r'application/json"[^>]*>(.*?)</script>', page, re.S).group(1))
    words = shlex.split(" ".join([data["command"], *(key["flags"][0] for key in data["keys"])]))
    ddsync(*words[1:], "--seed", 5, "--out", tmp_path / "run", code=None)
    [row] = read_csv(tmp_path / "sweep" / "sweep.csv")
    assert_equals_run(row, read_json(tmp_path / "run" / "summary.json"))


def test_the_scenario_may_come_from_a_pipe(grid, tmp_path):
    sweep(tmp_path, *GRID, scenario="/dev/stdin", input=PAPER.read_text())
    assert table(tmp_path) == table(grid[0])


def test_a_path_in_a_legacy_encoding_leaves_valid_json(tmp_path):
    sweep(tmp_path, scenario=write_scenario(tmp_path, paper(), os.fsdecode(b"caf\xe9.yaml")))
    assert "caf" in read_json(tmp_path / "sweep.json")["scenario"]


def test_seeds_can_be_listed(tmp_path):
    sweep(tmp_path / "listed", "--vary", "seed=4,2")
    sweep(tmp_path / "counted", "--seeds", 4)
    counted = read_csv(tmp_path / "counted" / "sweep.csv")
    assert read_csv(tmp_path / "listed" / "sweep.csv") == [counted[3], counted[1]]


def test_synthesis_is_repeated_only_for_new_inputs(grid, tmp_path):
    assert work_done(grid[1]) == (180, 30)
    flags = ["--vary", "topology=ring,chain,star", "--vary", "collection.samples=6,8",
             "--seeds", 40]
    assert work_done(sweep(tmp_path, *flags, "--jobs", 1)) == (240, 80)
    assert 80 <= work_done(sweep(tmp_path, *flags, "--jobs", 2))[1] <= 82


def test_more_combinations_than_memory_holds_at_once(tmp_path):
    scenario = write_scenario(tmp_path, """
        {version: 1, steps: 30, exosystem: {S: 1, R: 1}, plants: {p: {A: 0.5, B: 1, C: 1}},
         agents: [{name: a, role: leader, plant: p}], topology: {kind: chain}}""")
    flags = ["--vary", "steps=1:1050", "--vary", "tolerance=1e-3,1e-6", "--jobs", 1]
    assert work_done(sweep(tmp_path / "all", *flags, scenario=scenario)) == (2100, 1)
    flags[1] = "steps=1,1024,1025,1050"
    sweep(tmp_path / "few", *flags, scenario=scenario)
    assert set(table(tmp_path / "few").splitlines()) < set(table(tmp_path / "all").splitlines())


def test_an_unsolvable_case_is_a_row_and_gets_its_reason(tmp_path):
    done = sweep(tmp_path, "--vary", "collection.samples=4,6")
    assert table(tmp_path).splitlines()[1] == b"4,1,unsolvable,,,"
    assert "collection.samples=4, seed 1: leader '1'" in done.stdout


def test_the_figures_match_an_independent_computation(grid):
    out, done = grid
    rows, cells = read_csv(out / "sweep.csv"), read_json(out / "sweep.json")["cells"]
    assert len(cells) == 6 and any(0 < cell["synchronized"] < 30 for cell in cells)
    for cell, line in zip(cells, done.stdout.splitlines()[1:]):
        settled = [int(row["settled_at"]) for row in rows
                   if [row["drop"], row["delay"]] == cell["values"]
                   and row["verdict"] == "synchronized"]
        interval = stats.binomtest(len(settled), 30).proportion_ci(method="wilson")
        assert cell["interval"] == pytest.approx(list(interval))
        assert [cell["settled_median"], cell["settled_p95"]] == \
            (pytest.approx(np.percentile(settled, [50, 95])) if settled else [None, None])
        assert f" {len(settled)}/30 " in line and f"{100 * interval.high:.1f}" in line


@pytest.mark.parametrize("flags, cause", [
    (["--vary", "stpes=1,2"], "did you mean 'steps'"),
    (["--vary", "drop=0,0.5,1.5"], "--vary drop=1.5"),
    (["--vary", "topology=ring,chian"], "'chain'"),
    (["--vary", "drop=0:1"] * 2, "varied twice"),
    (["--vary", "drop=0:1", "--drop", "0.1"], "both varied and set"),
    (["--vary", "topology.p=0.5", "--vary", "topology=random"], "vary it first"),
    (["--vary", "steps=1:1000", "--vary", "delay=1:1000"], "1000000 combinations"),
    (["--vary", "drop=0:1", "--seeds", "1e7"], "20000000 runs"),
    (["--seed", 2**63 - 1, "--seeds", 2], "largest seed"),
    (["--set", "agents.0={name: '1', role: leader, external: true}"], "external"),
    (["--vary", "agents.4.name=4,four"], "(with agents.4.name=four)"),
    (["--find", "delay"], "delay=FROM:TO"),
    (["--find", "drop=1:0"], "must rise"),
    (["--find", "drop=0:2"], "--find drop=2"),
    (["--find", "topology=ring,star"], "numbers"),
])
def test_a_bad_sweep_is_refused_before_any_work(tmp_path, flags, cause):
    assert cause in sweep(tmp_path / "out", *flags, code=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_users_file_is_never_overwritten(tmp_path):
    (tmp_path / "sweep.csv").write_text("mine")
    assert "sweep.csv" in sweep(tmp_path, *ENDLESS, code=2).stderr
    assert table(tmp_path) == b"mine"


# Searches.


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


# Interruptions.


@contextlib.contextmanager
def endless_sweep(out):
    """Yields the sweep and its three busy workers, once a short run is in the journal."""
    def three_workers():
        listed = subprocess.run(["pgrep", "-P", str(process.pid)], capture_output=True, check=False)
        pids = list(map(int, listed.stdout.split()))
        return pids if len(pids) == 3 else None

    with subprocess.Popen([DDSYNC, "sweep", PAPER, *ENDLESS, "--jobs", "3", "--out", out],
                          stderr=subprocess.PIPE, text=True) as process:
        try:
            until(lambda: any(journal.stat().st_size for journal in journals(out)))
            yield process, until(three_workers)
        finally:
            process.kill()


@pytest.mark.parametrize("victim, number, code, message", [
    ("sweep", signal.SIGINT, 130, "the same command resumes"),
    ("sweep", signal.SIGTERM, 143, "the same command resumes"),
    ("sweep", signal.SIGKILL, -9, ""),
    ("worker", signal.SIGKILL, 4, "died of signal 9"),
])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(tmp_path, victim, number, code, message):
    out = tmp_path / "out"
    with endless_sweep(out) as (process, workers):
        os.kill(process.pid if victim == "sweep" else workers[0], number)
        assert message in process.communicate(timeout=PATIENCE_S)[1]
        assert process.returncode == code
        until(lambda: all(state_of(pid) == "Z" for pid in workers))
    assert not (out / "sweep.csv").exists()
    assert "unfinished" in ddsync("report", out, code=2).stderr

    assert work_done(sweep(out, *ENDLESS, "--shard", "1/2"))[0] < 3
    sweep(tmp_path / "fresh", *ENDLESS, "--shard", "1/2")
    assert table(out) == table(tmp_path / "fresh")
    assert sorted(os.listdir(out)) == sorted(os.listdir(tmp_path / "fresh"))


def test_one_folder_takes_one_copy_of_a_sweep_at_a_time(tmp_path):
    with endless_sweep(tmp_path):
        assert "another sweep is writing" in sweep(tmp_path, *ENDLESS, code=2).stderr
        assert journals(tmp_path)


def sweep_until_the_disk_is_full(out, *flags, **options):
    """Leaves a journal that ends in a torn line, and returns it."""
    done = sweep(out, *flags, code=4, **options,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000)))
    assert "File too large" in done.stderr
    [journal] = journals(out)
    return journal


@pytest.mark.parametrize("flags", [GRID, ["--find", "drop"]])
def test_torn_damaged_and_doubled_lines_cost_only_themselves(tmp_path, flags):
    runs = work_done(sweep(tmp_path / "fresh", *flags))[0]
    journal = sweep_until_the_disk_is_full(tmp_path / "out", *flags)
    *lines, torn = journal.read_bytes().split(b"\n")
    run, _, rest = lines[3].split(b" ", 2)
    lines[3] = run + b" 3 " + rest
    journal.write_bytes(b"\n".join([*lines, lines[0], torn + b"1f"]))

    assert work_done(sweep(tmp_path / "out", *flags))[0] == runs - len(lines) + 1
    assert table(tmp_path / "out") == table(tmp_path / "fresh")
    assert not journals(tmp_path / "out")


@pytest.mark.parametrize("file, old, new", [
    ("input.yaml", '"steps": 200', '"steps": 201'),
    ("graph.txt", "3 5", "4 5"),
])
def test_a_change_is_noticed_and_the_earlier_runs_are_kept(tmp_path, file, old, new):
    (tmp_path / "graph.txt").write_text("1 2\n1 3\n2 4\n3 5\n")
    scenario = write_scenario(tmp_path, {**paper(), "topology": {"file": "graph.txt"}})
    out, original = tmp_path / "out", (tmp_path / file).read_text()
    sweep_until_the_disk_is_full(out, *GRID, scenario=scenario)

    (tmp_path / file).write_text(original.replace(old, new))
    changed = sweep(out, *GRID, scenario=scenario)
    assert "has changed" in changed.stderr and work_done(changed)[0] == 180

    (tmp_path / file).write_text(original)
    scenario.write_text("# A comment changes nothing.\n" + scenario.read_text())
    resumed = sweep(out, *GRID, scenario=scenario)
    assert "resuming" in resumed.stderr and "will be replaced" in resumed.stderr
    assert work_done(resumed)[0] < 180


def test_a_search_stops_if_a_file_changes_under_it(tmp_path):
    """The warning about the self-loop meets a full pipe, which holds the search before its work."""
    graph = tmp_path / "graph.txt"
    graph.write_text("1 1\n1 2\n1 3\n2 4\n3 5\n")
    scenario = write_scenario(tmp_path, {**paper(), "topology": {"file": graph.name}})
    ours, theirs = os.pipe()
    os.write(theirs, b" " * fcntl.fcntl(theirs, fcntl.F_GETPIPE_SZ))
    with subprocess.Popen([DDSYNC, "sweep", scenario, "--find", "drop", "--out", tmp_path / "out"],
                          stderr=theirs) as process, open(ours, encoding="utf-8") as messages:
        os.close(theirs)
        until(lambda: journals(tmp_path / "out"))
        graph.write_text("1 2\n1 3\n2 4\n4 5\n")
        assert "changed during the sweep" in messages.read()
    assert process.returncode == 2 and not (tmp_path / "out" / "sweep.csv").exists()


def test_a_terminal_shows_the_time_left(tmp_path):
    ours, theirs = pty.openpty()
    command = [DDSYNC, "sweep", PAPER, "--steps", "1e4", "--seeds", "1e6", "--jobs", "1"]
    with subprocess.Popen(command, stderr=theirs, cwd=tmp_path,
                          env={**os.environ, "TERM": "xterm"}) as process:
        ready = select.select([ours], [], [], PATIENCE_S)[0]
        process.terminate()
    assert ready and re.match(rb"\r\d+ of 1000000 runs .* left", os.read(ours, 4096))
    os.close(ours)
    os.close(theirs)


# Shards.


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
