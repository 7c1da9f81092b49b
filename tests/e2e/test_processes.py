"""The process engine when all goes well: which processes there are, and how they meet."""

import os
import resource
import shutil
import signal
import socket
import stat
import struct
import subprocess
import tempfile
import time

import pytest

from harness import BUILD, DDSYNC, PAPER, PATIENCE_S, Run, ddsync, paper, write_scenario
from live import (BY_HAND, FINISH, FOREVER, PING, SETUP, TIMEOUT_S, VALUES, Job, Mock, Relay, chain,
                  ended, fleet, mute_coordinator, read_proc, until)


def sockets_of(pid):
    """How many sockets a process has open."""
    folder = f"/proc/{pid}/fd"
    return sum(os.readlink(f"{folder}/{name}").startswith("socket:") for name in os.listdir(folder))


def test_the_paper_runs_as_six_processes_with_a_connection_per_edge(tmp_path, stack):
    job = Job(stack, tmp_path, paper() | {"steps": FOREVER}, "--window", 8)
    job.await_steps()
    children = job.children(6)
    assert sorted(children) == ["1", "2", "3", "4", "5", "exosystem"]
    edges = paper()["topology"]["edges"] + [["exosystem", "1"], ["exosystem", "2"]]
    for name, pid in children.items():
        listener_and_control = 2
        assert sockets_of(pid) == listener_and_control + sum(name in edge for edge in edges)
        assert "blas" not in read_proc(pid, "maps")
    job.process.terminate()
    job.wait(143)
    job.assert_clean(children)


def test_neighbours_messages_go_peer_to_peer_and_never_through_the_coordinator(tmp_path, stack):
    job = Job(stack, tmp_path, chain(), *BY_HAND)
    control, link = Relay(stack, job.address), Relay(stack)
    job.start("middle", *link.flags, coordinator=control.address)
    job.start_rest()
    job.wait(0)
    job.assert_released()
    job.assert_equals_inline()
    mark = b"DS\x01" + bytes([VALUES])
    assert mark in link.carried and mark not in control.carried
    assert link.connections == 1


def test_an_agent_is_told_of_its_own_neighbours_only(tmp_path, stack):
    job = Job(stack, tmp_path, chain(external=["middle"]))
    mock = Mock(stack, job.address)
    assert "waiting for middle\n" in until(lambda: job.stderr.count("\n") == 2 and job.stderr)
    mock.join("middle")
    senders, subscribers = mock.wire()
    assert (list(senders), subscribers) == ([0], {2})
    mock.give_samples()
    assert struct.unpack_from("<2sBBIIq", mock.subscriber.recv()) == (b"DS", 1, VALUES, 0, 0, 0)


def test_two_runs_at_once_do_not_meet(tmp_path, stack):
    jobs = [Job(stack, tmp_path / str(seed), chain(2000, seed=seed), "--window", 2)
            for seed in (1, 2)]
    for job in jobs:
        job.wait(0)
        job.assert_equals_inline()
        assert job.stderr == "" and not list(job.temporary.iterdir())
    assert jobs[0].bytes("trace.csv") != jobs[1].bytes("trace.csv")


def test_local_sockets_are_for_their_own_user_only(tmp_path, stack):
    job = Job(stack, tmp_path, chain(), "--no-spawn")
    folder, = job.address and job.temporary.iterdir()
    assert job.address == f"ipc://{folder}/coordinator"
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    job.start_rest()
    job.wait(0)
    job.assert_released()
    job.assert_equals_inline()
    assert not folder.exists()


@pytest.mark.parametrize("name", ["x" * 150, "two words;*", "missing/folder", "relative"])
def test_any_tmpdir_will_do(tmp_path, name):
    folder = tmp_path / name
    if "/" not in name:
        folder.mkdir()
    ddsync("run", PAPER, "--out", tmp_path / "out", cwd=tmp_path,
           env=os.environ | {"TMPDIR": name if name == "relative" else str(folder)})
    assert not folder.exists() or not list(folder.iterdir())


def test_names_reach_their_processes_as_typed(tmp_path):
    names = ["--help", "é $(x) 'y'", "a=b/c"]
    scenario = chain(topology={"kind": "chain"})
    for agent, name in zip(scenario["agents"], names):
        agent["name"] = name
    run = Run(write_scenario(tmp_path, scenario), tmp_path / "out")
    assert [agent["name"] for agent in run.summary["agents"]] == names


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.mark.parametrize("listen", ["127.0.0.1:0", "localhost:*", "tcp://127.0.0.3:0", "[::1]:0"])
def test_local_processes_work_over_tcp(tmp_path, stack, listen):
    if "::" in listen and not has_ipv6():
        pytest.skip("this machine has no IPv6 loopback")
    job = Job(stack, tmp_path, chain(), "--listen", listen)
    job.wait(0)
    assert job.address.startswith("tcp://") and not job.address.endswith(":0")
    job.assert_equals_inline()


def test_processes_may_start_before_the_coordinator(tmp_path, stack):
    job = Job(stack, tmp_path, chain(), *BY_HAND)
    relay = Relay(stack, job.address)
    target, relay.target = relay.target, ("127.0.0.2", relay.listener.getsockname()[1])
    for name in ("exosystem", "head", "middle", "tail"):
        job.start(name, "--advertise", "localhost", coordinator=relay.address)
    until(lambda: relay.refused >= 8)
    relay.target = target
    job.wait(0)
    job.assert_released()


def test_a_process_on_the_coordinators_host_gets_an_address_that_peers_reach(tmp_path, stack):
    job = Job(stack, tmp_path, chain(external=["middle", "tail"]), "--listen", "127.0.0.1:0")
    middle, tail = Mock(stack, job.address), Mock(stack, job.address)
    reachable = middle.publisher.last_endpoint
    middle.join("middle", reachable.decode().replace("127.0.0.1", "0.0.0.0"))
    tail.join("tail")
    assert reachable in tail.expect(SETUP)


def test_results_are_on_disk_before_the_release_and_the_exit_code_stands(tmp_path, stack):
    job = Job(stack, tmp_path, chain(20), *BY_HAND)
    job.start_rest()
    until(lambda: any(process.poll() is not None for process in job.by_hand.values()))
    assert job.summary["verdict"] == "not_synchronized"
    job.process.terminate()
    job.wait(1)
    job.assert_released()


def test_pings_go_on_while_the_coordinator_is_busy(tmp_path, stack):
    """A full pipe holds the coordinator in its closing words for longer than the time-out."""
    reader, writer = os.pipe()
    stack.callback(os.close, reader)
    os.set_blocking(writer, False)
    with pytest.raises(BlockingIOError):
        while True:
            os.write(writer, bytes(4096))
    os.set_blocking(writer, True)
    job = Job(stack, tmp_path, chain(), *BY_HAND, "--timeout", TIMEOUT_S, stdout=writer)
    os.close(writer)
    job.start_rest()
    until((job.out / "summary.json").exists)
    with pytest.raises(subprocess.TimeoutExpired):
        job.by_hand["tail"].wait(1.5 * TIMEOUT_S)
    while os.read(reader, 1 << 16):
        pass
    job.wait(0)
    job.assert_released()


def test_an_experiment_may_outlast_the_timeout(tmp_path, stack):
    job = Job(stack, tmp_path, chain(external=["tail"]), "--timeout", TIMEOUT_S, command="synth")
    mock = Mock(stack, job.address)
    mock.join("tail")
    mock.wire()
    mock.give_samples(after_s=1.5 * TIMEOUT_S)
    assert mock.expect(FINISH) == bytes(4)
    job.wait(0)


def test_a_long_experiment_comes_in_several_messages(tmp_path, stack):
    job = Job(stack, tmp_path, chain(collection={"samples": 40000}))
    job.wait(0)
    job.assert_equals_inline()


def test_a_huge_window_is_capped(tmp_path, stack):
    faults = [{"links": "all", "delay": {"uniform": [0, 5000]}, "noise": 1e-9}]
    job = Job(stack, tmp_path, chain(40000, faults=faults), "--window", 10**9)
    job.wait((0, 1))
    job.assert_equals_inline()


def test_a_window_of_one_is_a_barrier(tmp_path, stack):
    job = Job(stack, tmp_path, chain(external=["tail"]), "--window", 1, "--timeout", TIMEOUT_S)
    mock = Mock(stack, job.address)
    assert mock.reach_grant("tail") == (0, 1)
    assert len(mock.subscriber.recv()) == 28
    assert mock.control.recv()[3] == PING
    assert not mock.subscriber.poll(0)


def test_delay_is_lookahead(tmp_path, stack):
    """On a cycle with a delay of 10, a message carries several steps."""
    edges = [["head", "middle"], ["middle", "tail"], ["tail", "middle"]]
    job = Job(stack, tmp_path, chain(2000, topology={"edges": edges}, control={"observer": "state"},
                                     faults=[{"links": "all", "delay": 10}]), *BY_HAND)
    relay = Relay(stack)
    job.start("middle", *relay.flags)
    job.start_rest()
    job.wait(0)
    job.assert_equals_inline()
    assert 2000 / 22 <= relay.values <= 2000 / 4


def test_a_large_fleet_is_a_process_per_agent_too(tmp_path, stack):
    job = Job(stack, tmp_path, fleet(40))
    job.wait(0)
    job.assert_equals_inline()
    assert job.stderr == ""


def test_more_than_2000_processes_are_refused(tmp_path):
    done = ddsync("run", write_scenario(tmp_path, fleet(2001)), "--out", tmp_path / "out", code=2)
    assert "2000" in done.stderr and "--engine inline" in done.stderr


def test_a_low_limit_on_open_files_is_raised_or_explained(tmp_path):
    def limited(soft, hard, code):
        return ddsync("run", path, "--out", tmp_path / "out", code=code,
                      preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard)))

    path = write_scenario(tmp_path, fleet(40))
    limited(32, 256, 0)
    assert "ulimit -n" in limited(48, 48, 4).stderr


def test_a_missing_sibling_program_is_explained(tmp_path):
    done = subprocess.run([shutil.copy(DDSYNC, tmp_path), "run", PAPER, "--out", tmp_path / "out"],
                          capture_output=True, text=True, timeout=PATIENCE_S, check=False)
    assert done.returncode == 4 and f"{tmp_path}/ddsync-agent" in done.stderr


def test_a_port_in_use_is_explained_and_costs_no_results(tmp_path, stack):
    earlier = Run(PAPER, tmp_path).bytes("trace.csv")
    taken = mute_coordinator(stack)
    done = ddsync("run", PAPER, "--out", tmp_path, "--listen", taken.last_endpoint.decode(), code=4)
    assert "Choose another port" in done.stderr
    assert (tmp_path / "trace.csv").read_bytes() == earlier


@pytest.mark.parametrize("listen", ["5555", "127.0.0.1", "127.0.0.1:65536", "127.0.0.1:x", "::1:0"])
def test_a_bad_listen_address_is_refused(tmp_path, listen):
    assert "HOST:PORT" in ddsync("run", PAPER, "--out", tmp_path, "--listen", listen, code=2).stderr


def test_the_stock_agent_cannot_stand_in_for_an_external_one(tmp_path, stack):
    job = Job(stack, tmp_path, chain(external=["tail"]))
    agent = job.start("tail")
    assert "agent 'tail' gave up" in job.wait(4)
    assert "no plant" in ended(agent, 4)


@pytest.mark.parametrize("program, flags, code, words", [
    ("agent", ["--help"], 0, "--advertise HOST"),
    ("exosystem", ["-h"], 0, "Usage: ddsync-exosystem --coordinator"),
    ("agent", ["--version"], 0, "ddsync-agent 0."),
    ("agent", [], 2, "give --name"),
    ("agent", ["--name=a"], 2, "give --coordinator"),
    ("agent", ["--name"], 2, "needs a value"),
    ("agent", ["--name=a", "--name=b"], 2, "given twice"),
    ("agent", ["--name=exosystem"], 2, "start ddsync-exosystem"),
    ("agent", ["--cordinator", "x"], 2, "did you mean --coordinator?"),
    ("agent", ["--nme=a"], 2, "did you mean --name?"),
    ("agent", ["--kyes", "x"], 2, "did you mean --keys?"),
    ("agent", ["--bnid", "x"], 2, "did you mean --bind?"),
    ("agent", ["--steps", "9"], 2, "unknown argument '--steps'"),
    ("exosystem", ["--name", "a"], 2, "unknown argument '--name'"),
    ("exosystem", ["--coordinator", "localhost"], 2, "Write HOST:PORT"),
    ("exosystem", ["--coordinator", "ADDRESS", "--timeout", "nan"], 2, "seconds above 0"),
    ("exosystem", ["--coordinator", "ADDRESS", "--bind", "a b"], 2, "--bind"),
    ("exosystem", ["--coordinator", "GONE"], 4, "ddsync-exosystem: no run waits"),
])
def test_the_programs_explain_their_flags(stack, program, flags, code, words):
    gone = stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp"))
    meant = {"ADDRESS": mute_coordinator(stack).last_endpoint, "GONE": f"ipc://{gone}/x/y"}
    flags = [meant.get(flag, flag) for flag in flags]
    done = subprocess.run([BUILD / f"ddsync-{program}", *flags], capture_output=True, text=True,
                          timeout=PATIENCE_S, check=False)
    assert done.returncode == code
    assert words in (done.stderr if code else done.stdout)


def test_a_job_that_is_stopped_and_continued_goes_on(tmp_path, stack):
    job = Job(stack, tmp_path, chain(FOREVER), "--window", 8, "--timeout", TIMEOUT_S)
    job.await_steps()
    os.killpg(job.process.pid, signal.SIGSTOP)
    time.sleep(1.5 * TIMEOUT_S)
    size = job.trace_bytes
    os.killpg(job.process.pid, signal.SIGCONT)
    job.await_steps(beyond=size + 200000)
    job.process.terminate()
    job.wait(143)
