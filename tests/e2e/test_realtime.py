"""Real time: the clock paces the steps, real delays have their effect, and a replay repeats it."""

import shutil
import signal
import statistics
import subprocess
import time

import pytest

from harness import BUILD, Run
from live import BY_HAND, FOREVER, TIMEOUT_S, Job, Relay, chain, freeze, until

CYCLE = {"edges": [["head", "middle"], ["middle", "tail"], ["tail", "middle"], ["tail", "head"]]}


def delays(job, sender, receiver):
    """By the step of sending; None for a lost message."""
    return [int(row["arrived"]) - int(row["sent"]) if row["arrived"] else None
            for row in job.rows("messages.csv") if (row["from"], row["to"]) == (sender, receiver)]


def typical(values):
    return statistics.median(value for value in values if value is not None)


def assert_replays(job):
    steps = job.summary["steps"]
    assert sorted({int(row["step"]) for row in job.rows("trace.csv")}) == list(range(steps))
    for engine in ("inline", "process"):
        again = Run(job.out / "scenario.yaml", job.out.parent / engine, "--engine", engine,
                    "--record", "full", code=None)
        assert again.code in (0, 1), again.stderr
        for name in ("trace.csv", "messages.csv"):
            assert again.bytes(name) == job.bytes(name)


def test_the_clock_paces_the_steps_and_a_healthy_link_has_no_delay(tmp_path, stack):
    started = time.monotonic()
    job = Job(stack, tmp_path, chain(20, topology=CYCLE), "--realtime", "100ms")
    job.wait(1)
    assert time.monotonic() - started >= 1.95
    for edge in CYCLE["edges"] + [["exosystem", "head"]]:
        assert len(delays(job, *edge)) == 20 and typical(delays(job, *edge)) == 0
    assert_replays(job)


def test_a_delaying_relay_has_its_true_effect(tmp_path, stack):
    job = Job(stack, tmp_path, chain(80), *BY_HAND, "--realtime", "20ms")
    link = Relay(stack)
    link.delay_s = 0.1
    job.start("head", *link.flags)
    job.start_rest()
    job.wait((0, 1))
    late = delays(job, "head", "middle")
    assert typical(late) >= 5 and late[-1] is None
    assert typical(delays(job, "middle", "tail")) < typical(late)
    job.assert_released()
    assert_replays(job)


@pytest.mark.parametrize("control", [{"compensation": "predict"},
                                     {"compensation": "hold", "observer": "state"}])
def test_simulated_faults_come_on_top_of_real_ones(tmp_path, stack, control):
    faults = [
        {"links": "all", "delay": {"uniform": [1, 4]}, "drop": 0.2, "duplicate": 0.5, "noise": 0.1},
        {"links": [["exosystem", "head"]], "delay": {"uniform": [0, 1]}, "drop": 0.2},
        {"agent": "middle", "down": {"from": 10, "to": 13, "every": 11}},
        {"agent": "head", "down": {"from": 50, "to": 70}},
    ]
    job = Job(stack, tmp_path, chain(300, topology=CYCLE, faults=faults, control=control), *BY_HAND,
              "--realtime", "2ms")
    link = Relay(stack)
    link.delay_s = 0.012
    job.start("tail", *link.flags)
    job.start_rest()
    job.wait(1)
    assert typical(delays(job, "tail", "middle")) >= 6
    assert_replays(job)


def test_a_paused_process_catches_up_while_the_others_go_on(tmp_path, stack):
    job = Job(stack, tmp_path, chain(400), *BY_HAND, "--realtime", "5ms")
    link = Relay(stack)
    job.start("head", *link.flags)
    job.start_rest()
    link.await_values(5)
    freeze(job.by_hand["middle"].pid)
    link.await_values(link.values + 60)
    job.by_hand["middle"].send_signal(signal.SIGCONT)
    job.wait((0, 1))
    assert job.summary["steps"] == 400
    assert job.summary["agents"][1]["overruns"] >= 30
    assert max(filter(None, delays(job, "middle", "tail"))) >= 30
    assert_replays(job)


def test_a_period_too_short_to_keep_skips_no_step(tmp_path, stack):
    job = Job(stack, tmp_path, chain(3000, topology=CYCLE), "--realtime", "1us")
    job.wait((0, 1))
    assert all(agent["overruns"] > 0 for agent in job.summary["agents"])
    assert_replays(job)


def test_a_link_that_breaks_or_stays_dead_only_loses_messages(tmp_path, stack):
    job = Job(stack, tmp_path, chain(FOREVER), *BY_HAND, "--realtime", "2ms",
              "--timeout", TIMEOUT_S)
    link = Relay(stack)
    job.start("head", *link.flags)
    job.start_rest()
    link.await_values(5)
    link.losing = True
    until(lambda: link.lost > 300)
    link.breaking = True
    link.await_values(link.values + 50)
    link.losing = True
    job.await_steps(beyond=job.trace_bytes + 100000)
    job.process.terminate()
    job.wait(143)
    lost = "".join("x" if delay is None else "." for delay in delays(job, "head", "middle"))
    assert ".xxxxx" in lost and "x...." in lost and lost.endswith("x" * 100)
    assert_replays(job)


def test_only_silence_ends_the_run_and_what_it_had_replays(tmp_path, stack):
    job = Job(stack, tmp_path, chain(FOREVER), "--realtime", "2ms", "--timeout", TIMEOUT_S)
    job.await_steps()
    children = job.children()
    freeze(children["middle"])
    assert "agent 'middle' has been silent" in job.wait(4)
    job.assert_clean(children)
    assert_replays(job)


def test_clocks_need_not_agree(tmp_path, stack):
    shifted = ["unshare", "--time", "--monotonic", "5000", "--fork", "--kill-child"]
    if not shutil.which("unshare") or subprocess.run(
            [*shifted, "true"], capture_output=True, check=False).returncode != 0:
        pytest.skip("this user cannot make a time namespace")
    job = Job(stack, tmp_path, chain(20), *BY_HAND, "--realtime", "100ms")
    job.launch([*shifted, BUILD / "ddsync-agent", "--name", "middle", "--coordinator", job.address])
    job.start_rest(but=["middle"])
    job.wait(1)
    assert typical(delays(job, "head", "middle")) == typical(delays(job, "middle", "tail")) == 0
