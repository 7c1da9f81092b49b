#!/usr/bin/env python3
"""An agent whose plant ddsync never sees. It follows proto/PROTOCOL.md, with pyzmq and NumPy.

    ddsync run examples/external.yaml --listen 127.0.0.1:5555 --out results/external &
    python3 examples/agent.py rig tcp://127.0.0.1:5555

To make it yours, replace Plant. It can lead or follow, under any faults, but it has neither
real time nor keys.
"""

import argparse
import os
import socket
import struct
import sys
import time
from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import numpy.typing as npt
import zmq

Array = npt.NDArray[np.float64]

(JOIN, REFUSE, PING, PONG, SETUP, READY, COLLECT, SAMPLES, START, GRANT, REPORT, FAILURE, FINISH,
 VALUES) = range(1, 15)
PREDICT, SKIP, HOLD = range(3)
FAULTY, DISTORTING = 1, 2
NONE = 0xFFFFFFFF
PATIENCE_S = 60.0  # until the coordinator tells its own time-out


class Plant:
    """An inverted pendulum, sampled every 0.1 s. Only samples of it leave this process."""

    n, m, p = 2, 1, 1
    A = np.array([[1.05, 0.1], [1.0, 1.05]])
    B = np.array([[0.005], [0.1]])
    C = np.array([[1.0, 0.0]])

    def __init__(self) -> None:
        self.x: Array = np.array([0.5, 0.0])

    def step(self, u: Array) -> Array:
        """Applies u for one step, and returns the output as the step began."""
        y: Array = self.C @ self.x
        self.x = self.A @ self.x + self.B @ u
        return y


class Message:
    """A received message, whose fields are taken from the front."""

    def __init__(self, frame: bytes) -> None:
        self.rest = memoryview(frame)
        magic, version, self.type, self.sequence = self.take("2sBBI")
        if magic != b"DS" or (version != 1 and self.type != REFUSE):
            sys.exit("agent: the peer does not speak version 1 of ddsync's protocol")

    def take(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from("<" + layout, self.rest)
        self.rest = self.rest[struct.calcsize("<" + layout):]
        return values

    def array(self, *shape: int) -> Array:
        return np.array(self.take(f"{np.prod(shape)}d"), dtype=np.float64).reshape(shape)

    def text(self) -> str:
        return str(self.take(f"{self.take('I')[0]}s")[0], "utf-8")


def pack_text(text: str) -> bytes:
    return struct.pack("<I", len(text.encode())) + text.encode()


def pack_rows(rows: npt.ArrayLike) -> bytes:
    return np.asarray(rows, dtype="<f8").tobytes()


@dataclass
class Link:
    """An in-link. Everything that is sent arrives; the fates say what may be heard, and when."""

    flags: int
    max_delay: int
    weight: float
    width: int = 0  # of its values, or 0 where they are ignored
    sequence: int = 0
    values: dict[int, Array] = field(default_factory=dict)  # by stamp
    distortions: dict[int, tuple[float, Array]] = field(default_factory=dict)  # by stamp
    due: dict[int, int] = field(default_factory=lambda: defaultdict(lambda: -1))  # highest stamps
    stale: int = -1  # no stamp up to this is needed again
    heard: int = -1
    last: Array | None = None

    def enter_fate(self, t: int, grant: Message) -> None:
        for delay in grant.take("ii") if self.flags & FAULTY else (0,):
            if delay >= 0:
                self.due[t + delay] = t
        if self.flags & DISTORTING:
            self.distortions[t] = grant.take("d")[0], grant.array(self.width)

    def end_step(self, t: int) -> None:
        self.stale = t - self.max_delay
        self.due.pop(t, None)
        self.values.pop(self.stale, None)
        self.distortions.pop(self.stale, None)


class Connection:
    """The three sockets. Every wait goes through `serve`, so that no PING is left unanswered."""

    def __init__(self, name: str, address: str) -> None:
        self.context = zmq.Context()
        self.dealer, self.publisher, self.subscriber = (
            self.context.socket(kind) for kind in (zmq.DEALER, zmq.XPUB, zmq.SUB))
        self.poller = zmq.Poller()
        for each in (self.dealer, self.publisher, self.subscriber):
            each.sndhwm = each.rcvhwm = each.linger = 0
        self.poller.register(self.dealer, zmq.POLLIN)
        self.poller.register(self.publisher, zmq.POLLIN)
        self.publisher.bind(self.own_endpoint(address))
        self.dealer.routing_id = b"\1" + os.urandom(15)
        self.dealer.connect(address)

        self.sent = {self.dealer: 0, self.publisher: 0}
        self.received = self.step = 0
        self.deadline = time.monotonic() + PATIENCE_S
        self.timeout_s = PATIENCE_S
        self.queue: deque[Message] = deque()
        self.subscriptions: set[bytes] = set()
        self.links: dict[int, Link] = {}  # by sender, in the order of SETUP
        endpoint = self.publisher.getsockopt_string(zmq.LAST_ENDPOINT)
        self.send(JOIN, pack_text(name) + pack_text(endpoint) + struct.pack("<d", 0))

    @staticmethod
    def own_endpoint(address: str) -> str:
        """Beside the coordinator's socket, or on the interface that leads to it."""
        if address.startswith("ipc://"):
            return f"{os.path.dirname(address)}/{os.getpid()}"
        host, port = address.removeprefix("tcp://").rsplit(":", 1)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect((host, int(port)))  # only looks up the route
            return f"tcp://{probe.getsockname()[0]}:*"

    def send(self, kind: int, body: bytes = b"") -> None:
        way = self.publisher if kind == VALUES else self.dealer
        way.send(struct.pack("<2sBBI", b"DS", 1, kind, self.sent[way]) + body)
        self.sent[way] = (self.sent[way] + 1) & NONE

    def fail(self, reason: str, culprit: int = NONE) -> NoReturn:
        self.send(FAILURE, struct.pack("<I", culprit) + pack_text(reason))
        self.links.clear()
        while True:
            self.serve()

    def expect(self, *kinds: int) -> Message:
        while not self.queue:
            self.serve()
        if self.queue[0].type not in kinds:
            self.fail(f"a message of type {self.queue[0].type} came out of turn")
        return self.queue.popleft()

    def serve(self, wait_ms: int = 1000) -> None:
        """Takes in all that has come, after waiting a while for the first."""
        while ready := dict(self.poller.poll(wait_ms)):
            wait_ms = 0
            if self.dealer in ready:
                self.take_order(Message(self.dealer.recv()))
            if self.publisher in ready:
                self.subscriptions.add(self.publisher.recv())
            if self.subscriber in ready:
                self.take_values(Message(self.subscriber.recv()))
        if time.monotonic() > self.deadline:
            sys.exit(f"agent: no word from the coordinator for {self.timeout_s:g} s")

    def take_order(self, message: Message) -> None:
        if message.type == REFUSE:
            sys.exit(f"agent: refused: {message.text()}")
        if message.type == FINISH:
            sys.exit(0)
        expected, self.received = self.received, (message.sequence + 1) & NONE
        if message.sequence != expected:
            self.fail("a message from the coordinator was lost")
        if message.type == PING:
            clock, self.timeout_s = message.take("dd")
            self.send(PONG, struct.pack("<ddqIq", clock, time.monotonic(), self.step, NONE, 0))
        else:
            self.queue.append(message)
        self.deadline = time.monotonic() + self.timeout_s

    def take_values(self, message: Message) -> None:
        sender, stamp = message.take("Iq")
        link = self.links.get(sender)
        if link is None or link.width == 0:
            return
        if message.sequence != link.sequence:
            self.fail("a message from a neighbour was lost", sender)
        link.sequence = (link.sequence + 1) & NONE
        while message.rest:
            value = message.array(link.width)
            if stamp > link.stale:
                link.values[stamp] = value
            stamp += 1

    def hear(self, link: Link, t: int) -> int | None:
        """Brings `link.last` up to step t, and returns its age if it is fresh."""
        stamp = link.due[t]
        if stamp <= link.heard:
            return None
        while stamp not in link.values:
            self.serve()
        value = link.values[stamp]
        if link.flags & DISTORTING:
            quantum, noise = link.distortions[stamp]
            value = quantum * np.rint((value + noise) / quantum) if quantum > 0 else value + noise
        link.heard, link.last = stamp, value
        return t - stamp


class Agent:
    """A run's phases, and the control law."""

    def __init__(self, plant: Plant, connection: Connection) -> None:
        self.plant, self.connection = plant, connection

    def run(self) -> NoReturn:
        self.set_up(self.connection.expect(SETUP))
        message = self.connection.expect(COLLECT, START)
        if message.type == COLLECT:
            self.collect(message)
            message = self.connection.expect(START)
        self.start(message)
        with np.errstate(all="ignore"):  # divergence is reported, in place of a warning
            while True:
                self.run_window(self.connection.expect(GRANT))

    def set_up(self, setup: Message) -> None:
        connection = self.connection
        self.node, role, n0, p = setup.take("4I")
        self.leader = role == 1
        self.S, self.R, self.z = setup.array(n0, n0), setup.array(p, n0), setup.array(n0)
        if p != self.plant.p:
            connection.fail(f"the exosystem has {p} outputs, and this plant {self.plant.p}")
        subscribers = setup.take(f"{setup.take('I')[0]}I")
        connection.subscriber.setsockopt(zmq.SUBSCRIBE, b"")
        connection.subscriber.setsockopt(zmq.SUBSCRIBE, struct.pack("<I", self.node))
        for _ in range(setup.take("I")[0]):
            sender, flags, max_delay, weight = setup.take("IIId")
            connection.links[sender] = Link(flags, max_delay, weight)
            connection.subscriber.connect(setup.text())
        self.links = list(connection.links.values())[:1 if self.leader else None]
        while not {struct.pack("<BI", 1, node) for node in subscribers} <= connection.subscriptions:
            connection.serve()
        connection.send(READY)

    def collect(self, order: Message) -> None:
        """Excites the plant with Gaussian inputs. The reference does not act on this plant."""
        count, restarts, _, seed = order.take("qIdQ")
        plant, random, rows = self.plant, np.random.default_rng(seed), []
        initial = plant.x
        for _ in range(count or 2 * (plant.n + plant.m + plant.p)):
            self.connection.serve(0)
            if restarts:
                plant.x = random.standard_normal(plant.n)
            x, u = plant.x, random.standard_normal(plant.m)
            r = random.standard_normal(plant.p if self.leader else 0)
            y = plant.step(u)
            rows.append(np.concatenate([x, u, r, plant.x, y]))
        plant.x = initial
        for first in range(0, len(rows), 1000):
            part, more = rows[first:first + 1000], first + 1000 < len(rows)
            sizes = struct.pack("<4I", plant.n, plant.m, more, len(part))
            self.connection.send(SAMPLES, sizes + pack_rows(part))

    def start(self, start: Message) -> None:
        self.full, _, _, period, self.state_observer, self.compensation = start.take("IIIdII")
        if period > 0:
            self.connection.fail("this agent does not run in real time")
        p, n0 = self.R.shape
        self.S_inverse, L, H = start.array(n0, n0), start.array(n0, p), start.array(n0, p)
        self.gain = -L if self.leader else H
        n, m = start.take("II")
        self.K, self.Pi, self.Gamma = start.array(m, n), start.array(n, n0), start.array(m, n0)
        for link in self.links:
            link.width = n0 if self.state_observer and not self.leader else p
        self.connection.poller.register(self.connection.subscriber, zmq.POLLIN)

    def run_window(self, grant: Message) -> None:
        first, count, _ = grant.take("qId")
        p, n0 = self.R.shape
        rows = np.zeros((count, p + n0 + self.plant.n + self.plant.m))
        for row, t in enumerate(range(first, first + count)):
            self.connection.serve(0)
            (down,) = grant.take("B")
            for link in self.links:
                link.enter_fate(t, grant)
            if down:
                self.z = np.zeros(n0)
            else:
                rows[row] = self.step(t)
            self.connection.step = t + 1
            for link in self.links:
                link.end_step(t)
        diverged = np.flatnonzero(~np.all(np.abs(rows) <= 1e100, axis=1))
        self.connection.send(REPORT, struct.pack("<qI", first, count)
                             + pack_rows(rows if self.full else rows[:, :p + n0])
                             + struct.pack("<III", diverged[0] if diverged.size else NONE, 0, 0))

    def step(self, t: int) -> Array:
        """Returns y, z, x and u. A plant that the reference acts on would wait for y0 as well."""
        x, z, connection = self.plant.x, self.z, self.connection
        ages = [connection.hear(self.links[0], t)] if self.leader else []
        value = z if self.state_observer else self.R @ z
        if ages == [0] and not self.state_observer and self.links[0].last is not None:
            value = self.links[0].last
        connection.send(VALUES, struct.pack("<Iq", self.node, t) + pack_rows(value))
        connection.step = t + 1

        u = self.K @ (x - self.Pi @ z) + self.Gamma @ z
        y = self.plant.step(u)

        if self.leader:
            self.z = self.S @ z + self.term(self.links[0], ages[0])
        else:
            terms = [link.weight * self.term(link, connection.hear(link, t)) for link in self.links]
            self.z = self.S @ z + sum(terms) / (1 + sum(link.weight for link in self.links))
        return np.concatenate([y, z, x, u])

    def term(self, link: Link, age: int | None) -> Array:
        if link.last is None or (age is None and self.compensation != HOLD):
            return np.zeros_like(self.z)
        power = age if age is not None and self.compensation == PREDICT else 0
        forward, back = (np.linalg.matrix_power(M, power) for M in (self.S, self.S_inverse))
        term: Array
        if self.state_observer and not self.leader:
            term = self.S @ (forward @ link.last - self.z)
        else:
            term = forward @ self.gain @ (link.last - self.R @ back @ self.z)
        return term


def main() -> None:
    parser = argparse.ArgumentParser(description="An agent whose plant ddsync never sees.")
    parser.add_argument("name", help="this agent's name in the scenario")
    parser.add_argument("address", help="the coordinator's: tcp://HOST:PORT or ipc://PATH")
    arguments = parser.parse_args()
    Agent(Plant(), Connection(arguments.name, arguments.address)).run()


if __name__ == "__main__":
    main()
