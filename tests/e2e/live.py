"""Runs that a test reaches into while they last: their processes, a TCP relay and a mock agent."""

import collections
import contextlib
import os
import select
import signal
import socket
import struct
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import zmq

from harness import BUILD, DDSYNC, PATIENCE_S, Run, write_scenario

FOREVER = 10**12
NONE = 0xFFFFFFFF
(JOIN, REFUSE, PING, PONG, SETUP, READY, COLLECT, SAMPLES, START, GRANT, REPORT, FAILURE, FINISH,
 VALUES) = range(1, 15)

# Long enough for a healthy process on a loaded machine, and short enough to wait for.
TIMEOUT_S = 2

BY_HAND = ("--no-spawn", "--listen", "127.0.0.1:0")


def chain(steps=300, external=(), **keys):
    """exosystem -> head -> middle -> tail"""
    agents = [{"name": name, **({"external": True} if name in external else {"plant": "cart"})}
              for name in ("head", "middle", "tail")]
    agents[0]["role"] = "leader"
    return {
        "version": 1,
        "steps": steps,
        "exosystem": {"S": [[0.8, 0.6], [-0.6, 0.8]], "R": [[1, 0]]},
        "plants": {"cart": {"A": [[1, 1], [0, 1]], "B": [[0], [1]], "C": [[1, 0]]}},
        "agents": agents,
        "topology": {"edges": [["head", "middle"], ["middle", "tail"]]},
    } | keys


def fleet(agents, **keys):
    """head -> f1, f2, ..."""
    members = [{"name": "head", "role": "leader", "plant": "cart"},
               {"name": "f", "count": agents - 1, "plant": "cart"}]
    return chain(agents=members, topology={"kind": "star"}, **keys)


def until(condition):
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return result


def read_proc(pid, name):
    try:
        return Path(f"/proc/{pid}/{name}").read_bytes().decode(errors="replace")
    except OSError:
        return ""


def possible_children(pid):
    """Not every kernel lists them. Looking at all processes can outlast a brief child."""
    if os.path.exists("/proc/thread-self/children"):
        return read_proc(pid, f"task/{pid}/children").split()
    return filter(str.isdigit, os.listdir("/proc"))


def state_of(pid):
    """The letter that ps shows, or "Z" for a process that is gone."""
    return (read_proc(pid, "stat").rpartition(") ")[2] or "Z")[0]


def freeze(pid):
    os.kill(pid, signal.SIGSTOP)
    until(lambda: state_of(pid) == "T")


class Job(Run):
    """One `ddsync run` in the background, with a process group and a TMPDIR of its own."""

    def __init__(self, stack, folder, scenario, *flags, command="run", stdout=subprocess.DEVNULL):
        folder.mkdir(exist_ok=True)
        self.stack, self.out, self.log = stack, folder / "out", folder / "stderr.txt"
        self.scenario = write_scenario(folder, scenario)
        self.temporary = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        self.by_hand = {}
        with open(self.log, "wb") as log:
            self.process = self.launch(
                [DDSYNC, command, self.scenario, "--out", self.out, *flags], stdout=stdout,
                stderr=log, env=os.environ | {"TMPDIR": str(self.temporary)})

    def launch(self, command, **options):
        process = self.stack.enter_context(subprocess.Popen(
            list(map(str, command)), start_new_session=True, **options))
        self.stack.callback(process.kill)
        return process

    @property
    def stderr(self):
        return self.log.read_text(errors="replace")

    @property
    def address(self):
        until(lambda: "\n" in self.stderr.partition("listening on ")[2]
              or self.process.poll() is not None)
        assert "listening on " in self.stderr, self.stderr
        return self.stderr.split("listening on ")[1].split("\n")[0]

    def start(self, name, *flags, coordinator=None):
        """Starts a process by hand."""
        program = ([BUILD / "ddsync-exosystem"] if name == "exosystem"
                   else [BUILD / "ddsync-agent", "--name", name])
        process = self.launch([*program, "--coordinator", coordinator or self.address, *flags],
                              stderr=subprocess.PIPE, text=True)
        self.by_hand.setdefault(name, process)
        return process

    def start_rest(self, *flags, but=()):
        for name in ("exosystem", "head", "middle", "tail"):
            if name not in self.by_hand and name not in but:
                self.start(name, *flags)

    def children(self, count=4, worker=False):
        """The process ids of those that the coordinator started, by name. `worker` adds the one
        that computes gains."""
        def find():
            found = {}
            for entry in possible_children(self.process.pid):
                fields = read_proc(entry, "stat").rpartition(") ")[2].split()
                if fields and int(fields[1]) == self.process.pid:
                    words = read_proc(entry, "cmdline").split("\0")
                    if words[0].endswith("ddsync-exosystem"):
                        found["exosystem"] = int(entry)
                    elif words[0].endswith("ddsync-agent"):
                        found[words[words.index("--name") + 1]] = int(entry)
                    elif worker:
                        found["worker"] = int(entry)
            return len(found) >= count and found

        return until(find)

    @property
    def trace_bytes(self):
        """The size of the trace that is being written."""
        with contextlib.suppress(OSError):
            return sum(path.stat().st_size for path in self.out.glob(".*/**/trace.csv"))
        return 0

    def await_steps(self, beyond=1000):
        until(lambda: self.process.poll() is not None or self.trace_bytes > beyond)
        assert self.process.poll() is None, self.stderr

    def wait(self, code):
        self.code = self.process.wait(PATIENCE_S)
        assert self.code in (code if isinstance(code, tuple) else (code,)), self.stderr
        assert "Sanitizer" not in self.stderr
        return self.stderr.splitlines()[-1] if self.stderr else ""

    def assert_released(self, *names):
        for name in names or self.by_hand:
            assert ended(self.by_hand[name], 0) == ""

    def assert_clean(self, children):
        until(lambda: all(state_of(pid) == "Z" for pid in children.values()))
        assert not list(self.temporary.iterdir())

    def assert_equals_inline(self):
        inline = Run(self.scenario, self.out.parent / "inline", "--engine", "inline",
                     code=self.code)
        for name in ("trace.csv", "gains.json"):
            assert self.bytes(name) == inline.bytes(name)


def ended(process, code):
    """What a process that was started by hand said before it exited with this code."""
    said = process.communicate(timeout=PATIENCE_S)[1]
    assert process.returncode == code, said
    return said


class Relay:
    """Carries TCP on loopback. A test changes its fields to delay, hold, lose or break traffic.

    Without a target it leads to 127.0.0.2 at its own port, where `flags` makes a process publish.
    """

    def __init__(self, stack, target=None):
        self.listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        port = self.listener.getsockname()[1]
        self.address = f"127.0.0.1:{port}"
        self.flags = ("--bind", f"127.0.0.2:{port}", "--advertise", self.address)
        self.target = ("127.0.0.1", int(target.rpartition(":")[2])) if target else \
            ("127.0.0.2", port)
        self.delay_s, self.holding, self.losing, self.breaking = 0, False, False, False
        self.carried, self.lost, self.connections, self.refused = bytearray(), 0, 0, 0
        self.partners, self.queue, self.running = {}, collections.deque(), True
        thread = threading.Thread(target=self.serve)
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, self, "running", False)

    def accept(self):
        near = self.listener.accept()[0]
        try:
            far = socket.create_connection(self.target)
        except OSError:
            near.close()
            self.refused += 1
            return
        for end in (near, far):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.partners |= {near: far, far: near}
        self.connections += 1

    def read(self, end):
        data = b""
        with contextlib.suppress(OSError):
            data = end.recv(1 << 16)
        partner = self.partners[end] if data else self.partners.pop(end)
        if data and self.losing:
            self.lost += len(data)
        else:
            self.queue.append((time.monotonic() + self.delay_s, end, partner, data))

    def deliver(self):
        while self.queue and not self.holding and self.queue[0][0] <= time.monotonic():
            _, end, partner, data = self.queue.popleft()
            self.carried += data[:(1 << 22) - len(self.carried)]
            with contextlib.suppress(OSError):
                partner.sendall(data) if data else partner.shutdown(socket.SHUT_RDWR)
            if not data:
                end.close()

    def close_all(self):
        for end in [*self.partners, *(item[1] for item in self.queue)]:
            end.close()
        self.partners.clear()
        self.queue.clear()

    def serve(self):
        while self.running:
            pause_s = 0.001 if self.queue and not self.holding else 0.02
            for end in select.select([self.listener, *self.partners], [], [], pause_s)[0]:
                self.accept() if end is self.listener else self.read(end)
            self.deliver()
            if self.breaking:
                self.close_all()
                self.losing = self.breaking = False
        self.close_all()

    @property
    def values(self):
        """How many VALUES messages it has carried."""
        return self.carried.count(b"DS\x01" + bytes([VALUES]))

    def await_values(self, count):
        until(lambda: self.values >= count)


def text(value):
    return struct.pack("<I", len(value.encode())) + value.encode()


def open_socket(stack, kind):
    end = stack.enter_context(zmq.Context.instance().socket(kind))
    end.linger, end.rcvtimeo = 0, PATIENCE_S * 1000
    return end


def mute_coordinator(stack):
    """A socket for processes to join, which says only what the test makes it say."""
    router = open_socket(stack, zmq.ROUTER)
    router.bind("tcp://127.0.0.1:*")
    return router


class Mock:
    """Speaks the protocol as one agent of `chain`, message by message, right or wrong."""

    def __init__(self, stack, address):
        self.stack, self.sequence = stack, 0
        self.control = open_socket(stack, zmq.DEALER)
        self.control.connect(address)
        self.publisher = open_socket(stack, zmq.XPUB)
        self.publisher.bind("tcp://127.0.0.1:*")

    def send(self, kind, body=b""):
        self.control.send(struct.pack("<2sBBI", b"DS", 1, kind, self.sequence) + body)
        self.sequence += 1

    def receive(self):
        """The next message. A ping is answered."""
        message = self.control.recv()
        if message[3] == PING:
            self.send(PONG, message[8:16] + struct.pack("<dqIq", time.monotonic(), 0, NONE, 0))
        return message

    def expect(self, kind):
        """The body of the next message of this kind."""
        while (message := self.receive())[3] != kind:
            assert message[3] not in (REFUSE, FINISH), message
        return message[8:]

    def join(self, name, endpoint=None):
        endpoint = endpoint or self.publisher.last_endpoint.decode()
        self.send(JOIN, text(name) + text(endpoint) + struct.pack("<d", 0))

    def wire(self):
        """Returns the senders' endpoints by node, and the subscribers that came."""
        setup = self.expect(SETUP)
        node, _, n0, p = struct.unpack_from("<4I", setup)
        offset = 16 + 8 * n0 * (n0 + p + 1)
        count, = struct.unpack_from("<I", setup, offset)
        links, = struct.unpack_from("<I", setup, offset := offset + 4 + 4 * count)
        self.subscriber = open_socket(self.stack, zmq.SUB)
        self.subscriber.subscribe(b"")
        self.subscriber.subscribe(struct.pack("<I", node))
        senders, offset = {}, offset + 4
        for _ in range(links):
            sender, _, _, _, length = struct.unpack_from("<IIIdI", setup, offset)
            senders[sender] = setup[offset + 24:(offset := offset + 24 + length)].decode()
            self.subscriber.connect(senders[sender])
        came = set()
        while len(came) < count:
            if len(topic := self.publisher.recv()) == 5:
                came.add(struct.unpack("<I", topic[1:])[0])
        self.send(READY)
        return senders, came

    def give_samples(self, after_s=0):
        """Of the plant x <- x / 2 + u, y = x."""
        self.expect(COLLECT)
        done = time.monotonic() + after_s
        while time.monotonic() < done:
            self.expect(PING)
        rows = [struct.pack("<4d", x, u, x / 2 + u, x) for x, u in [(1, 0), (0, 1), (1, 2), (3, 1)]]
        self.send(SAMPLES, struct.pack("<4I", 1, 1, 0, len(rows)) + b"".join(rows))

    def reach_grant(self, name):
        self.join(name)
        self.wire()
        self.give_samples()
        return struct.unpack_from("<qI", self.expect(GRANT))
