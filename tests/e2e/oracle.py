"""The closed loop again, in NumPy and from the equations alone, to judge ddsync's results by."""

from collections import defaultdict

import numpy as np
from numpy.linalg import matrix_power


def rotation(angle):
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def random_fleet(seed, steps=120, n0=5, p=2, shapes=None):
    """Random plants on a weighted graph with cycles. `shapes` gives (role, n, m) for five agents or
    more, of which the first two lead. By default there are seven agents, of random sizes."""
    rng = np.random.default_rng(seed)
    modes = np.eye(n0)
    for at, angles in zip(range(n0 % 2, n0, 2), [(0.5, 1.1), (1.7, 2.5)]):
        modes[at:at + 2, at:at + 2] = rotation(rng.uniform(*angles))
    basis = np.linalg.qr(rng.normal(size=(n0, n0)))[0] @ np.diag(rng.uniform(0.7, 1.4, n0))
    agents = len(shapes) if shapes else 7
    names = [f"a{i}" for i in range(agents)]
    plants, members = {}, []
    for i, name in enumerate(names):
        role, n, m = shapes[i] if shapes else (
            "leader" if i < 2 else "follower", int(rng.integers(2, 6)), int(rng.integers(2, 4)))
        sizes = {"A": (n, n), "B": (n, m), "C": (p, n), "D": (p, m)}
        if role == "leader":
            sizes |= {"E": (n, p), "F": (p, p)}
        plants[name] = {key: (0.6 * rng.normal(size=s)).tolist() for key, s in sizes.items()}
        members.append({"name": name, "role": role, "plant": name,
                        "x0": rng.normal(size=n).tolist(), "z0": rng.normal(size=n0).tolist()})
    pairs = {(int(rng.integers(0, i)), i) for i in range(2, agents)}
    pairs |= {(2, 3), (3, 4), (4, 2), (0, 2), (3, 0)}
    pairs |= {(j, i) for j in range(agents) for i in range(agents)
              if i != j and rng.random() < 1.4 / agents}
    return {
        "version": 1, "seed": seed, "steps": steps,
        "exosystem": {"S": (basis @ modes @ np.linalg.inv(basis)).tolist(),
                      "R": rng.normal(size=(p, n0)).tolist(), "x0": rng.normal(size=n0).tolist()},
        "plants": plants, "agents": members,
        "topology": {"edges": [[names[j], names[i], rng.uniform(0.3, 2)]
                               for j, i in sorted(pairs)]},
    }


class Fleet:
    """Needs every x0, and the graph as edges. Without `messages` the network is perfect."""

    def __init__(self, scenario, gains, messages=None, down=None, distort=None):
        exosystem, control = scenario["exosystem"], scenario.get("control", {})
        self.S, self.R, self.x0 = (np.array(exosystem[k], float) for k in ("S", "R", "x0"))
        self.L, self.H = np.array(gains["L"]), np.array(gains["H"])
        self.gains = {agent["name"]: agent for agent in gains["agents"]}
        self.whole_state = control.get("observer") == "state"
        self.compensation = control.get("compensation", "predict")
        self.down = down or (lambda name, step: False)
        self.distort = distort or (lambda link, value: value)
        agents = scenario["agents"]
        self.plants = {a["name"]: scenario["plants"][a["plant"]] for a in agents}
        self.leaders = {a["name"] for a in agents if a.get("role") == "leader"}
        self.x = {a["name"]: np.array(a["x0"], float) for a in agents}
        self.z = {a["name"]: np.array(a.get("z0", 0 * self.x0), float) for a in agents}
        self.weights = defaultdict(dict)
        for sender, receiver, *weight in scenario["topology"]["edges"]:
            self.weights[receiver][sender] = weight[0] if weight else 1
        self.arrivals = None if messages is None else defaultdict(list)
        for row in messages or []:
            if row["arrived"]:
                self.arrivals[row["from"], row["to"], int(row["arrived"])].append(int(row["sent"]))
        self.published, self.newest = {}, {}

    def receive(self, link, step):
        """The newest message on a link as (value, age, fresh), or None."""
        stamps = [step] if self.arrivals is None else self.arrivals[(*link, step)]
        fresh = max(stamps, default=-1) > self.newest.get(link, -1)
        if fresh:
            self.newest[link] = max(stamps)
        if link not in self.newest:
            return None
        stamp = self.newest[link]
        return self.distort(link, self.published[link[0], stamp]), step - stamp, fresh

    def term(self, heard, z, gain):
        """`gain` is None for a message that holds a whole state."""
        if heard is None or not (heard[2] or self.compensation == "hold"):
            return 0 * z
        value, age = heard[0], heard[1] if self.compensation == "predict" else 0
        if gain is None:
            return self.S @ (matrix_power(self.S, age) @ value - z)
        return matrix_power(self.S, age) @ gain @ (value - self.R @ matrix_power(self.S, -age) @ z)

    def actuate(self, name, u, y0):
        """Moves a plant on, and returns its output."""
        x, plant = self.x[name], self.plants[name]

        def response(*terms):
            return sum(np.array(plant[key]) @ value for key, value in terms if key in plant)

        pushed = y0 if name in self.leaders else 0 * y0
        self.x[name] = response(("A", x), ("B", u), ("E", pushed))
        return response(("C", x), ("D", u), ("F", pushed))

    def act(self, name, y0):
        x, z = self.x[name], self.z[name]
        K, Pi, Gamma = (np.array(self.gains[name][k]) for k in ("K", "Pi", "Gamma"))
        u = K @ (x - Pi @ z) + Gamma @ z
        y = self.actuate(name, u, y0)
        return {"x": x, "u": u, "z": z, "y": y, "e": y - y0,
                "observer_error": np.linalg.norm(z - self.x0)}

    def step(self, step):
        """Returns the signals of each agent that is up."""
        y0 = self.published["exosystem", step] = self.R @ self.x0
        up = [name for name in self.x if not self.down(name, step)]
        measured = {n: self.receive(("exosystem", n), step) for n in up if n in self.leaders}
        for name in up:
            heard, z = measured.get(name), self.z[name]
            current = heard is not None and heard[1] == 0
            self.published[name, step] = (
                z if self.whole_state else heard[0] if current else self.R @ z)
        signals = {name: self.act(name, y0) for name in up}
        for name, z in self.z.items():
            weights = self.weights[name]
            if name not in up:
                self.z[name] = 0 * z
            elif name in self.leaders:
                self.z[name] = self.S @ z + self.term(measured[name], z, -self.L)
            else:
                gain = None if self.whole_state else self.H
                total = sum(weight * self.term(self.receive((sender, name), step), z, gain)
                            for sender, weight in weights.items())
                self.z[name] = self.S @ z + total / (1 + sum(weights.values()))
        self.x0 = self.S @ self.x0
        return signals


def numbers(row, letter):
    return [float(v) for key, v in row.items() if key[0] == letter and key[1:].isdigit()]


def assert_trace_matches(run, fleet, steps):
    """Compares every cell of trace.csv, and returns the oracle's signals by step."""
    history = [fleet.step(step) for step in range(steps)]
    rows = run.rows("trace.csv")
    assert [(int(r["step"]), r["agent"]) for r in rows] == [
        (step, name) for step in range(steps) for name in fleet.x]
    found, expected = [], []
    for row in rows:
        signals = history[int(row["step"])].get(row["agent"])
        if signals is None:
            assert set(list(row.values())[2:]) == {""}
        else:
            found.append([*numbers(row, "y"), *numbers(row, "e"), float(row["observer_error"])])
            expected.append([*signals["y"], *signals["e"], signals["observer_error"]])
    scale = np.maximum.accumulate(np.abs(expected).max(axis=1))[:, None]
    assert np.all(np.abs(np.array(found) - expected) <= 1e-9 * scale)
    return history


def assert_states_match(run, history):
    """Compares every cell of states/, with what assert_trace_matches returned."""
    for name in {name for signals in history for name in signals}:
        rows = run.rows(f"states/{name}.csv")
        assert [int(row["step"]) for row in rows] == list(range(len(history)))
        up = [(row, signals[name]) for row, signals in zip(rows, history) if name in signals]
        found = [[v for letter in "xuz" for v in numbers(row, letter)] for row, _ in up]
        expected = np.array([[v for letter in "xuz" for v in own[letter]] for _, own in up])
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10 * np.abs(expected).max(),
                                   equal_nan=False)
