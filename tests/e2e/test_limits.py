"""Input past each limit is refused within a cap on memory and processor time."""

import os
import resource

import pytest

from harness import ddsync, write_scenario
from scenario_cases import FULL, edited

pytestmark = pytest.mark.skipif(
    "DDSYNC_SANITIZED" in os.environ, reason="AddressSanitizer cannot run under a memory cap")

START = "steps: 1\nexosystem: {S: 1, R: 1}\nplants: {p: {A: 0.5, B: 1, C: 1}}\n"


def capped(*arguments, code=2):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    return ddsync(*arguments, code=code, preexec_fn=cap).stderr


def fleet(followers):
    return (f"{START}topology: {{kind: star}}\nagents:\n- {{name: a, role: leader, plant: p}}\n"
            f"- {{name: f, count: {followers}, plant: p}}\n")


def square(states):
    rows = [[0] * states] * states
    return edited("  tank:", f"  big: {{A: {rows}, B: {rows[0]}, C: {rows[0]}}}\n  tank:")


def aliases(pattern):
    lines = [f"a{i}: &a{i} " + pattern.format(", ".join([f"*a{i - 1}"] * 10)) for i in range(1, 30)]
    return "a0: &a0 {x: 1}\n" + "\n".join(lines)


PAST = {
    "nested lists": (lambda: "steps: " + "[" * 1_000_000, "32 levels"),
    "nested maps": (lambda: "".join(" " * i + "a:\n" for i in range(33)), "32 levels"),
    "nested blocks": (lambda: "- " * 1_000_000, "32 levels"),
    "aliases": (lambda: aliases("[{}]"), "50 million values"),
    "merge keys": (lambda: aliases("{{<<: [{}]}}"), "50 million values"),
    "states": (lambda: square(501), "limit of 500"),
    "pasted states": (lambda: edited("[[-0.5]]", "[" + "0 " * 500_000 + "]"), "limit of 500"),
    "frequencies": (
        lambda: f"steps: 1\nagents: [a]\nexosystem: {{signal: {{frequencies: "
                f"{[i / 100 for i in range(1, 252)]}}}}}", "limit of 500"),
    "count": (lambda: fleet(10**12), "limit of 1000000"),
    "agents": (lambda: fleet(10**6), "limit of 1000000"),
    "links": (lambda: fleet(10**5).replace("star", "complete"), "links"),
    "delay": (lambda: edited("{uniform: [0, 2]}", "100001"), "limit of 100000"),
    "uniform delay": (lambda: edited("[0, 2]", "[0, 1e9]"), "limit of 100000"),
    "Pareto delay": (lambda: edited("max: 4", "max: 1e300"), "limit of 100000"),
    "steps": (lambda: edited("steps: 300", "steps: 1e300"), "limit"),
}


@pytest.mark.parametrize("case", PAST)
def test_past_a_limit(tmp_path, case):
    make, words = PAST[case]
    path = write_scenario(tmp_path, make())
    message = capped("run", path, "--engine", "inline", "--out", tmp_path / "out")
    assert f"{path}:" in message and words in message


@pytest.mark.parametrize("which", ["input.yaml", "g.csv"])
def test_a_file_past_its_limit(tmp_path, which):
    path = write_scenario(tmp_path, edited("plant: tank", "data: g.csv"))
    with open(tmp_path / which, "ab") as file:
        file.truncate(256 * 2**20 + 1)
    message = capped("check", path)
    assert which in message and "256 MiB" in message


def test_too_many_processes_point_to_the_inline_engine(tmp_path):
    message = capped("run", write_scenario(tmp_path, fleet(2000)), "--out", tmp_path / "out")
    assert "2000" in message.replace(",", "") and "inline" in message


def test_the_limits_themselves_are_allowed(tmp_path):
    capped("check", write_scenario(tmp_path, square(500)), code=0)
    capped("check", write_scenario(tmp_path, FULL), "--delay", 100000, code=0)
    capped("check", write_scenario(tmp_path, fleet(10**6 - 1)), code=0)


def test_a_rule_for_each_link_of_a_large_graph_costs_no_square(tmp_path):
    forms = ["[[a, f{}]]", "{{to: f{}}}", "{{from: f{}}}"]
    rules = [f"- {{links: {forms[i % 3].format(i)}, drop: 0.1}}\n" for i in range(1, 150_001)]
    path = write_scenario(tmp_path, fleet(150_000) + "faults:\n" + "".join(rules))
    capped("check", path, "--set", "topology.directed=false", code=0)
