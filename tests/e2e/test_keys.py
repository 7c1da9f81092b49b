"""Keys: who may listen beyond loopback, and that no socket opens to a process without them."""

import shutil
import stat
import subprocess

import pytest
import zmq

from harness import BUILD, PAPER, PATIENCE_S, ddsync
from live import (BY_HAND, JOIN, VALUES, Job, Relay, chain, ended, mute_coordinator, open_socket,
                  until)

FILES = ["coordinator.public", "coordinator.secret", "process.public", "process.secret"]


@pytest.fixture
def keys(tmp_path):
    ddsync("keygen", tmp_path / "deep" / "keys")
    return tmp_path / "deep" / "keys"


def key(folder, name):
    return (folder / name).read_bytes().strip()


def test_keygen_writes_private_pairs_and_never_replaces_them(keys):
    assert sorted(path.name for path in keys.iterdir()) == FILES
    assert stat.S_IMODE(keys.stat().st_mode) == 0o700
    assert all(stat.S_IMODE(path.stat().st_mode) == 0o600 for path in keys.iterdir())
    for holder in ("coordinator", "process"):
        assert zmq.curve_public(key(keys, f"{holder}.secret")) == key(keys, f"{holder}.public")
    (keys / FILES[0]).unlink()
    before = {path.name: path.read_bytes() for path in keys.iterdir()}
    assert "never replaced" in ddsync("keygen", keys, code=2).stderr
    assert {path.name: path.read_bytes() for path in keys.iterdir()} == before


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "[::]"])
def test_listening_beyond_loopback_needs_keys_or_a_waiver(tmp_path, stack, host):
    done = ddsync("run", PAPER, "--out", tmp_path / "out", "--listen", f"{host}:0", code=2)
    assert "--keys" in done.stderr and "--insecure" in done.stderr
    address = mute_coordinator(stack).last_endpoint
    done = subprocess.run([BUILD / "ddsync-exosystem", "--coordinator", address, "--bind", host],
                          capture_output=True, text=True, timeout=PATIENCE_S, check=False)
    assert done.returncode == 2 and "--insecure" in done.stderr


def test_keys_and_the_waiver_exclude_each_other(tmp_path, keys):
    ddsync("run", PAPER, "--out", tmp_path / "out", "--keys", keys, "--insecure", code=2)


@pytest.mark.parametrize("content, words", [(None, "cannot read"), (b"short", "is not a key"),
                                            (b'"' * 40, "is not a key")])
def test_a_bad_key_file_is_named(tmp_path, keys, content, words):
    path = keys / "process.secret"
    path.write_bytes(content) if content else path.unlink()
    done = ddsync("run", PAPER, "--out", tmp_path / "out", "--keys", keys, code=2)
    assert str(path) in done.stderr and words in done.stderr


@pytest.mark.parametrize("listen", [(), ("--listen", "0.0.0.0:0")])
def test_local_processes_use_the_keys(tmp_path, stack, keys, listen):
    job = Job(stack, tmp_path, chain(), "--keys", keys, *listen)
    job.wait(0)
    job.assert_equals_inline()


def test_hosts_need_only_their_own_files_and_send_nothing_in_the_clear(tmp_path, stack, keys):
    theirs = tmp_path / "theirs"
    theirs.mkdir()
    shutil.move(keys / "process.secret", theirs)
    (theirs / "coordinator.public").write_text(
        key(keys, "coordinator.public").decode() + "\r\n", encoding="utf-16")
    job = Job(stack, tmp_path, chain(), *BY_HAND, "--keys", keys)
    control, link = Relay(stack, job.address), Relay(stack)
    job.start("middle", "--keys", theirs, *link.flags, coordinator=control.address)
    job.start_rest("--keys", theirs)
    job.wait(0)
    job.assert_released()
    job.assert_equals_inline()
    assert len(link.carried) > 8 * 300 and b"DS\x01" + bytes([VALUES]) not in link.carried
    assert b"middle" not in control.carried and b"DS\x01" + bytes([JOIN]) not in control.carried


def admits(stack, kind, address, server_key, pair):
    """Whether a handshake with these keys, or with none, succeeds."""
    client = open_socket(stack, kind)
    if pair:
        client.curve_serverkey, (client.curve_publickey, client.curve_secretkey) = server_key, pair
    outcomes = (zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
                | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL)
    events = stack.enter_context(client.get_monitor_socket(outcomes))
    client.connect(address)
    event = int.from_bytes(events.recv_multipart()[0][:2], "little")
    client.disable_monitor()
    return event == zmq.EVENT_HANDSHAKE_SUCCEEDED


def test_only_the_right_key_joins_or_reads(tmp_path, stack, keys):
    job = Job(stack, tmp_path, chain(), *BY_HAND, "--keys", keys)
    link = Relay(stack)
    job.start("head", "--keys", keys, *link.flags)
    right = key(keys, "process.public"), key(keys, "process.secret")
    publisher = "tcp://%s:%d" % link.target
    for kind, address, server in [(zmq.SUB, publisher, "process"),
                                  (zmq.DEALER, job.address, "coordinator")]:
        server_key = key(keys, f"{server}.public")
        assert admits(stack, kind, address, server_key, right)
        assert not admits(stack, kind, address, server_key, zmq.curve_keypair())
        assert not admits(stack, kind, address, server_key, None)

    ddsync("keygen", tmp_path / "other")
    shutil.copy(keys / "coordinator.public", tmp_path / "other")
    for flags in (("--keys", tmp_path / "other"), ()):
        assert "--keys" in ended(job.start("tail", *flags, "--timeout", 0.3), 4)
        del job.by_hand["tail"]
    job.start_rest("--keys", keys)
    job.wait(0)


@pytest.mark.parametrize("curve", [False, True])
def test_a_publisher_without_the_key_is_not_subscribed_to(tmp_path, stack, keys, curve):
    other = open_socket(stack, zmq.XPUB)
    if curve:
        other.curve_server, other.curve_secretkey = True, zmq.curve_keypair()[1]
    events = stack.enter_context(other.get_monitor_socket(zmq.EVENT_DISCONNECTED))
    other.bind("tcp://127.0.0.1:*")
    job = Job(stack, tmp_path, chain(), *BY_HAND, "--keys", keys)
    job.start("head", "--keys", keys, "--advertise", other.last_endpoint.decode())
    job.start_rest("--keys", keys)
    until(lambda: events.poll(0))
    other.disable_monitor()
    assert not other.poll(0)
