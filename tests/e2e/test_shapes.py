"""Every size of plant and exosystem for which ddsync has code of its own, against the oracle.

ddsync steps four agents of one role and size at a time, and takes another path for each of: certain
small sizes, four agents that are listed in a row, a perfect network, delays of up to 7 steps, and
`--record full`. The fleets here are built to take every combination of these paths.
"""

import itertools

import numpy as np
import pytest

import oracle
from harness import Run, read_csv, write_scenario
from sweeps import sweep

INLINE = ("--engine", "inline")
FULL = ("--record", "full")
ROLES = ("leader", "follower")

# (n, m). With n0 = 2 and p = 1, all but the last two have code of their own.
SIZES = [(1, 1), (2, 1), (2, 2), (3, 1), (3, 2), (3, 3), (4, 1), (4, 2), (2, 3), (5, 1)]
OUTAGES = {"a1": (3, 6), "a6": (0, 4), "a8": (5, 9), "a11": (7, 8)}


def in_blocks(sizes):
    """Of each role and size: four agents in a row, four that are apart, and one to three more."""
    kinds = [(role, n, m) for n, m in sizes for role in ROLES]
    in_a_row = [kind for kind in kinds for _ in range(4)]
    return in_a_row + 5 * kinds + [kind for i, kind in enumerate(kinds)
                                   for _ in range((i + sum(kind[1:])) % 3)]


def is_down(name, step):
    return step in range(*OUTAGES.get(name, (0, 0)))


def outage_rules():
    return [{"agent": name, "down": {"from": start, "to": end}}
            for name, (start, end) in OUTAGES.items()]


def link_rules(longest):
    return [{"links": links, "delay": {"uniform": [0, longest]}, "drop": 0.2, "duplicate": 0.2}
            for links in ("all", {"from": "exosystem"})]


def assert_follows_the_equations(folder, scenario, process=False, **network):
    path = write_scenario(folder, scenario)
    run = Run(path, folder / "full", *INLINE, *FULL, code=1)
    messages = run.rows("messages.csv") if scenario.get("faults") else None
    fleet = oracle.Fleet(scenario, run.gains, messages, **network)
    oracle.assert_states_match(run, oracle.assert_trace_matches(run, fleet, scenario["steps"]))
    for flags in [INLINE, (), FULL] if process else [INLINE]:
        other = Run(path, folder / "other", *flags, code=1)
        assert other.bytes("trace.csv") == run.bytes("trace.csv")


@pytest.mark.parametrize("outages", [False, True], ids=["perfect", "outages"])
@pytest.mark.parametrize("n0, p, sizes", [
    *((2, 1, [size]) for size in SIZES), (2, 1, SIZES), (2, 2, [(2, 2), (4, 2)]),
    (3, 1, [(2, 1), (6, 2)]), (4, 3, [(5, 5)]),
], ids=lambda value: "+".join(f"{n}x{m}" for n, m in value) if isinstance(value, list) else None)
def test_plants_of_every_size(tmp_path, n0, p, sizes, outages):
    scenario = oracle.random_fleet(1, 12, n0, p, in_blocks(sizes))
    scenario["faults"] = outage_rules() if outages else []
    assert_follows_the_equations(tmp_path, scenario, down=is_down if outages else None)


def test_plants_of_every_size_as_processes(tmp_path):
    shapes = [(role, n, m) for role in ROLES for n, m in SIZES]
    scenario = oracle.random_fleet(2, 12, 2, 1, shapes) | {"faults": outage_rules()}
    assert_follows_the_equations(tmp_path, scenario, process=True, down=is_down)


@pytest.mark.parametrize("longest, compensation", [
    (None, "predict"), (7, "predict"), (8, "predict"), (2, "hold"), (35, "hold"), (3, "skip")])
@pytest.mark.parametrize("observer", ["output", "state"])
@pytest.mark.parametrize("n0, p", [(1, 1), (2, 1), (2, 2), (3, 1)])
def test_observers_of_every_size(tmp_path, n0, p, observer, longest, compensation):
    scenario = oracle.random_fleet(3, 30, n0, p, in_blocks([(2, 2)]))
    scenario["control"] = {"observer": observer, "compensation": compensation}
    scenario["tolerance"] = 1e-300
    if longest is None:
        assert_follows_the_equations(tmp_path, scenario)
        return
    coarse = [("a2", "a3"), ("a3", "a4"), ("exosystem", "a0")]
    scenario["faults"] = [*link_rules(longest), *outage_rules(), {"links": coarse, "quantize": 0.3}]
    assert_follows_the_equations(
        tmp_path, scenario, process=(n0, longest) == (2, 7), down=is_down,
        distort=lambda link, value: 0.3 * np.round(value / 0.3) if link in coarse else value)


@pytest.mark.parametrize("n, m", SIZES)
def test_plants_of_every_size_diverge_at_the_right_step(tmp_path, n, m):
    """Two agents get the gains of their plant as it was, and then a far larger A."""
    scenario = oracle.random_fleet(4, 30, 2, 1, in_blocks([(n, m)]))
    Run(write_scenario(tmp_path, scenario), tmp_path / "sound", *INLINE, code=None)
    for index in (n + m) % 4, 4 + n % 4:
        agent = scenario["agents"][index]
        agent["data"] = f"sound/data/{agent['name']}.csv"
        scenario["plants"][agent["plant"]]["A"] = (1e9 * np.eye(n)).tolist()
    run = Run(write_scenario(tmp_path, scenario), tmp_path / "out", *INLINE, code=1)

    fleet = oracle.Fleet(scenario, run.gains)
    step, name = next((step, name) for step in range(30) for name, own in fleet.step(step).items()
                      if max(np.abs(own[letter]).max() for letter in "xuyz") > 1e100)
    summary = run.summary
    assert (summary["verdict"], summary["steps"], summary["diverged_agent"]) == (
        "diverged", step, name)
    oracle.assert_trace_matches(run, oracle.Fleet(scenario, run.gains), step)


@pytest.mark.parametrize("n0, p, observer", [(2, 1, "output"), (2, 1, "state"), (3, 2, "output")])
def test_the_runs_of_a_sweep_side_by_side(tmp_path, n0, p, observer):
    """Runs with one seed are stepped as one fleet, so a block holds agents of several runs."""
    shapes = [("leader", 2, p), ("leader", 3, 3), *3 * [("follower", 2, 2)], ("follower", 5, 2)]
    scenario = oracle.random_fleet(5, 40, n0, p, shapes) | {
        "control": {"observer": observer},
        "faults": [{"links": "all", "drop": 0}, {"agent": "a3", "down": {"from": 5, "to": 6}}]}
    path = write_scenario(tmp_path, scenario)
    axes = {"faults.0.drop": [0, 0.3], "faults.0.delay": [0, 3, 9], "faults.1.down.to": [6, 20]}
    sweep(tmp_path / "sweep", "--jobs", 1, *(f"--vary={key}={','.join(map(str, values))}"
                                             for key, values in axes.items()), scenario=path)
    rows = read_csv(tmp_path / "sweep/sweep.csv")
    for row, values in zip(rows, itertools.product(*axes.values()), strict=True):
        run = Run(path, tmp_path / "run", *INLINE, *FULL,
                  *(f"--set={key}={value}" for key, value in zip(axes, values)), code=None)
        fleet = oracle.Fleet(scenario, run.gains, run.rows("messages.csv"),
                             lambda name, step: name == "a3" and 5 <= step < values[2])
        errors = [max(np.abs(own["e"]).max() for own in fleet.step(step).values())
                  for step in range(40)]
        found = [float(row["max_error"]), float(row["peak_error"])]
        assert found == pytest.approx([max(errors[-10:]), max(errors)], abs=1e-9 * max(errors))
        assert found == [run.summary["max_error"], run.summary["peak_error"]]


def test_a_run_that_diverges_does_not_stop_the_runs_beside_it(tmp_path):
    scenario = oracle.random_fleet(5, 40, 2, 1) | {"faults": [{"links": "all", "noise": 0}]}
    path = write_scenario(tmp_path, scenario)
    sweep(tmp_path / "sweep", "--jobs", 1, "--vary", "faults.0.noise=0,1e105,1", scenario=path)
    first, second, third = read_csv(tmp_path / "sweep/sweep.csv")
    assert second["verdict"] == "diverged"
    for row, noise in (first, 0), (third, 1):
        alone = Run(path, tmp_path / "run", *INLINE, f"--set=faults.0.noise={noise}", code=None)
        assert (row["verdict"], float(row["max_error"])) == (
            alone.summary["verdict"], alone.summary["max_error"])
