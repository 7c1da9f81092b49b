"""Delays, losses and outages: each law against the oracle, and each fault against its theory."""

import itertools

import numpy as np
import pytest
from scipy import stats

import oracle
from harness import PAPER, Run, paper, write_scenario

INLINE = ("--engine", "inline")
FULL = ("--record", "full")

ROUGH = [
    {"links": "all", "delay": {"uniform": [0, 6]}, "drop": 0.2, "duplicate": 0.2},
    {"links": {"to": "a3"}, "drop": {"burst": {"p": 0.2, "r": 0.4}}, "quantize": 0.125},
    {"links": [["exosystem", "a0"]], "delay": {"uniform": [0, 2]}, "drop": 0.3},
    {"links": [["exosystem", "a1"]], "quantize": 0.125},
    {"links": {"from": "a2"}, "delay": 9, "during": {"from": 20, "to": 40}},
    {"links": [["a0", "a2"]], "down": {"from": 5, "to": 12, "every": 30}},
    {"agent": "a4", "down": {"from": 30, "to": 45}},
    {"agent": "a1", "down": {"from": 60, "to": 64}},
]


def rough_outage(name, step):
    return (name == "a4" and 30 <= step < 45) or (name == "a1" and 60 <= step < 64)


def rough_distortion(link, value):
    coarse = link[1] == "a3" or link == ("exosystem", "a1")
    return 0.125 * np.round(value / 0.125) if coarse else value


@pytest.mark.parametrize("observer", ["output", "state"])
@pytest.mark.parametrize("compensation", ["predict", "skip", "hold"])
def test_each_law_follows_its_equation_on_both_engines(tmp_path, observer, compensation):
    scenario = oracle.random_fleet(5, steps=100)
    scenario |= {"faults": ROUGH, "control": {"observer": observer, "compensation": compensation}}
    path = write_scenario(tmp_path, scenario)
    run = Run(path, tmp_path / "inline", *INLINE, *FULL, code=1)
    fleet = oracle.Fleet(scenario, run.gains, run.rows("messages.csv"), rough_outage,
                         rough_distortion)
    oracle.assert_trace_matches(run, fleet, 100)
    for window in (1, 4, 1000):
        other = Run(path, tmp_path / "process", *FULL, "--window", window, code=1)
        for name in ("trace.csv", "messages.csv", "gains.json", "states/a4.csv"):
            assert other.bytes(name) == run.bytes(name)
        assert other.summary["links"] == run.summary["links"]


@pytest.mark.parametrize("longest", [1, 4, 7, 8])
def test_short_and_long_delays_follow_the_equations(tmp_path, longest):
    """The inline engine keeps delays of up to 7 in another form. Links fall silent for long."""
    faults = [{"links": "all", "delay": {"uniform": [0, longest]},
               "drop": {"burst": {"p": 0.1, "r": 0.08}}}]
    scenario = oracle.random_fleet(5, steps=150) | {"faults": faults}
    run = Run(write_scenario(tmp_path, scenario), tmp_path / "out", *INLINE, *FULL, code=1)
    oracle.assert_trace_matches(run, oracle.Fleet(scenario, run.gains, run.rows("messages.csv")),
                                150)


def paper_with(tmp_path, faults, *flags, code=0, **keys):
    path = write_scenario(tmp_path, paper() | {"faults": faults} | keys)
    return Run(path, tmp_path / "out", *flags, code=code)


@pytest.mark.parametrize("observer, compensation", itertools.product(
    ["output", "state"], ["predict", "skip", "hold"]))
def test_noisy_links_give_the_same_bytes_on_both_engines(tmp_path, observer, compensation):
    faults = [{"links": "all", "noise": 0.01, "drop": 0.3, "delay": {"uniform": [0, 3]}},
              {"links": [["exosystem", "1"]], "noise": 0.01, "drop": 0.3}]
    control = {"observer": observer, "compensation": compensation}
    traces = [paper_with(tmp_path, faults, *flags, code=1, control=control).bytes("trace.csv")
              for flags in (INLINE, ())]
    assert traces[0] == traces[1]


def fates(tmp_path, rule, steps=20000):
    """The delays of each message on one link: none if lost, two if duplicated."""
    run = paper_with(tmp_path, [{"links": [["1", "3"]]} | rule], *INLINE, *FULL, "--steps", steps,
                     code=None)
    delays = [[] for _ in range(steps)]
    for line in run.bytes("messages.csv").decode().splitlines():
        if line.startswith("1,3,") and not line.endswith(","):
            sent, arrived = map(int, line.split(",")[2:])
            delays[sent].append(arrived - sent)
    link = next(k for k in run.summary["links"] if (k["from"], k["to"]) == ("1", "3"))
    assert (link["sent"], link["dropped"]) == (steps, delays.count([]))
    assert link["duplicated"] == sum(len(copies) == 2 for copies in delays)
    assert link["mean_delay"] == pytest.approx(np.mean([min(d) for d in delays if d]))
    return delays


def assert_distributed(values, cdf):
    """Kolmogorov's bound at a level of 1e-6, on whole numbers."""
    grid = np.arange(-1, max(values) + 2)
    found = np.searchsorted(np.sort(values), grid, side="right") / len(values)
    assert np.all(np.abs(found - cdf(grid)) < 2.7 / np.sqrt(len(values)))


def run_lengths(flags, value):
    return [len(list(group)) for key, group in itertools.groupby(flags) if key == value]


def test_independent_losses_and_duplicates(tmp_path):
    delays = fates(tmp_path, {"drop": "30%", "duplicate": 0.1})
    lost = [not copies for copies in delays]
    assert_distributed(np.array(lost, int), stats.bernoulli(0.3).cdf)
    assert_distributed(run_lengths(lost, True), stats.geom(0.7).cdf)
    assert_distributed([len(copies) - 1 for copies in delays if copies], stats.bernoulli(0.1).cdf)


def test_bursts_and_the_gaps_between_them_are_geometric(tmp_path):
    lost = [not copies for copies in fates(tmp_path, {"drop": {"burst": {"p": 0.05, "r": 0.3}}})]
    assert_distributed(run_lengths(lost, True), stats.geom(0.3).cdf)
    assert_distributed(run_lengths(lost, False), stats.geom(0.05).cdf)


def test_each_state_of_a_burst_channel_has_its_own_loss(tmp_path):
    burst = {"p": 0.2, "r": 0.6, "loss_bad": 0.7, "loss_good": 0.1}
    lost = fates(tmp_path, {"drop": {"burst": burst}}).count([]) / 20000
    assert lost == pytest.approx(0.25 * 0.7 + 0.75 * 0.1, abs=0.02)


@pytest.mark.parametrize("delay, cdf", [
    ({"uniform": [2, 7]}, stats.randint(2, 8).cdf),
    ({"normal": {"mean": 3, "sd": 2}}, lambda k: stats.norm(3, 2).cdf(k + 0.5) * (k >= 0)),
    ({"pareto": {"min": 2, "shape": 1.2, "max": 20}},
     lambda k: np.where(k >= 20, 1, stats.pareto(1.2, scale=2).cdf(k + 1))),
], ids=["uniform", "normal", "pareto"])
def test_delays_follow_their_distribution(tmp_path, delay, cdf):
    assert_distributed([copies[0] for copies in fates(tmp_path, {"delay": delay})], cdf)


def test_noise_has_its_standard_deviation(tmp_path):
    run = paper_with(tmp_path, [{"links": [["1", "3"]], "noise": 0.25}], *INLINE, *FULL,
                     "--steps", 5000, code=1)
    S, R, H = (np.array(run.gains[key]) for key in "SRH")
    z = np.array([oracle.numbers(row, "z") for row in run.rows("states/3.csv")])
    y0 = np.array([float(r["y1"]) - float(r["e1"]) for r in run.rows("trace.csv")[::5]])
    heard = (2 * (z[1:] - z[:-1] @ S.T) @ np.linalg.pinv(H).T + z[:-1] @ R.T)[:, 0]
    assert stats.kstest(heard - y0[:-1], stats.norm(0, 0.25).cdf).pvalue > 1e-6


def test_listed_steps_spans_and_later_rules(tmp_path):
    link = [["1", "3"]]
    run = paper_with(tmp_path, [
        {"links": "all", "delay": 1, "drop": {"steps": [3, 4, 9]}},
        {"links": link, "delay": 5, "during": {"from": 6, "to": 11}},
        {"links": link, "drop": 0, "during": {"from": 4, "to": 5}},
        {"links": link, "down": {"from": 12, "to": 14, "every": 5}},
        {"links": link, "down": {"from": 0, "to": 1}},
    ], *INLINE, *FULL, "--steps", 20, code=1)
    rows = [r for r in run.rows("messages.csv") if (r["from"], r["to"]) == ("1", "3")]
    assert [int(r["arrived"]) - int(r["sent"]) if r["arrived"] else None for r in rows] == [
        None, 1, 1, None, 1, 1, 5, 5, 5, None, 5, 1, None, None, 1, 1, 1, None, None, 1]
    exosystem = [k for k in run.summary["links"] if k["from"] == "exosystem"]
    assert {(k["dropped"], k["mean_delay"]) for k in exosystem} == {(0, 0)}


def test_a_new_link_or_agent_changes_no_other_draws(tmp_path):
    scenario = paper() | {"faults": [ROUGH[0]]}
    before = Run(write_scenario(tmp_path, scenario), tmp_path / "a", *INLINE, *FULL, code=None)
    scenario["agents"].insert(0, {"name": "new", "plant": "plant3"})
    scenario["topology"]["edges"] += [["1", "new"], ["new", "3"]]
    after = Run(write_scenario(tmp_path, scenario), tmp_path / "b", *INLINE, *FULL, code=None)
    kept = [row for row in after.rows("messages.csv") if "new" not in (row["from"], row["to"])]
    assert kept == before.rows("messages.csv")
    assert after.gains["agents"][1:] == before.gains["agents"]


def test_replay_repeats_a_run_with_another_seed_of_faults(tmp_path):
    scenario = oracle.random_fleet(5, steps=100) | {"faults": ROUGH}
    first = Run(write_scenario(tmp_path, scenario), tmp_path / "first", *FULL, code=1)
    scenario["faults"] = ROUGH + [{"links": "all", "drop": 0.9}, {"replay": "first/messages.csv"}]
    for flags in (INLINE, ()):
        again = Run(write_scenario(tmp_path, scenario), tmp_path / "again", *FULL, *flags, code=1)
        assert again.bytes("trace.csv") == first.bytes("trace.csv")
        assert again.bytes("messages.csv") == first.bytes("messages.csv")


def test_a_delay_longer_than_the_run_delivers_nothing(tmp_path):
    late = Run(PAPER, tmp_path / "late", *INLINE, "--delay", 1024, code=1)
    lost = Run(PAPER, tmp_path / "lost", *INLINE, "--drop", 1, code=1)
    assert late.bytes("trace.csv") == lost.bytes("trace.csv")
    assert "cut off" in lost.stdout and "delay or outages slow" in late.stdout
