"""The closed loop in NumPy and SciPy. The state is [exosystem; every z; every x]."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from bench.fleets import Scenario

Array = NDArray[Any]
Gains = dict[str, Any]  # as in gains.json


def assemble(blocks: list[tuple[int, int, Array]], shape: tuple[int, int]) -> Any:
    """A CSR matrix from dense blocks, each with the row and column of its corner."""
    rows, columns, values = [], [], []
    for row, column, block in blocks:
        i, j = np.nonzero(block)
        rows.append(row + i)
        columns.append(column + j)
        values.append(block[i, j])
    places = (np.concatenate(rows), np.concatenate(columns))
    return sparse.csr_matrix((np.concatenate(values), places), shape=shape)


class Loop:
    """`local` steps all that needs no neighbour, and `errors` maps the state to every e."""

    def __init__(self, scenario: Scenario, gains: Gains) -> None:
        agents = scenario["agents"]
        self.S, self.R = (np.array(scenario["exosystem"][key], float) for key in "SR")
        self.L, self.H = np.array(gains["L"]), np.array(gains["H"])
        self.names = [agent["name"] for agent in agents]
        self.leads = [agent.get("role") == "leader" for agent in agents]
        self.estimates = slice(2, 2 + 2 * len(agents))
        self.start: Array = np.concatenate([scenario["exosystem"]["x0"], np.zeros(2 * len(agents)),
                                            *(agent["x0"] for agent in agents)])

        # A leader ignores its in-links.
        index = {name: i for i, name in enumerate(self.names)}
        links = sorted((index[to], index[source]) for source, to in scenario["topology"]["edges"]
                       if not self.leads[index[to]])
        self.to, self.source = np.array(links).T.copy()
        self.share = 1 / (1 + np.bincount(self.to, minlength=len(agents)))
        self.local, self.errors = self._local(scenario, gains)

    def _local(self, scenario: Scenario, gains: Gains) -> tuple[Any, Any]:
        S, R, x = self.S, self.R, self.estimates.stop
        local, errors = [(0, 0, S)], []
        for i, (agent, own) in enumerate(zip(scenario["agents"], gains["agents"])):
            plant = {key: np.array(value) for key, value in
                     scenario["plants"][agent["plant"]].items()}
            A, B, C = plant["A"], plant["B"], plant["C"]
            D = plant.get("D", np.zeros((1, B.shape[1])))
            E, F = plant.get("E", np.zeros((len(A), 1))), plant.get("F", np.zeros((1, 1)))
            K, z = np.array(own["K"]), 2 + 2 * i
            forward = own["Gamma"] - K @ own["Pi"]
            local += [(x, x, A + B @ K), (x, z, B @ forward), (x, 0, E @ R), (z, z, S)]
            if self.leads[i]:
                local += [(z, z, self.L @ R), (z, 0, -self.L @ R)]
            errors += [(i, x, C + D @ K), (i, z, D @ forward), (i, 0, F @ R - R)]
            x += len(A)
        return assemble(local, (x, x)), assemble(errors, (len(self.names), x))

    def link_matrices(self) -> tuple[Any, Any]:
        """State to each link's innovation, and innovations to the next state."""
        ends = list(enumerate(zip(self.source, self.to)))
        # A leader passes on the exosystem's output, and a follower its own estimate of it.
        measure = [(link, 0 if self.leads[source] else 2 + 2 * source, self.R)
                   for link, (source, _) in ends]
        measure += [(link, 2 + 2 * to, -self.R) for link, (_, to) in ends]
        correct = [(2 + 2 * to, link, self.share[to] * self.H) for link, (_, to) in ends]
        return (assemble(measure, (len(ends), len(self.start))),
                assemble(correct, (len(self.start), len(ends))))

    def matrix(self) -> Any:
        """The whole step on a perfect network."""
        measure, correct = self.link_matrices()
        return (self.local + correct @ measure).tocsr().sorted_indices()


def perfect_states(matrix: Any, state: Array, steps: int) -> Iterator[Array]:
    for _ in range(steps):
        yield state
        state = matrix @ state


def random_delays(links: int, drop: float, longest: int) -> Callable[[int], Array]:
    """Each link's delay at a step, uniform up to `longest`, or longest + 1 for a lost message."""
    random = np.random.default_rng(1)
    scale = np.float32((longest + 1) / (1 - drop))

    def draw(_: int) -> Array:
        scaled = random.random(links, np.float32) * scale
        delays: Array = np.minimum(scaled, longest + 1).astype(np.intp)
        return delays

    return draw


def faulted_states(loop: Loop, steps: int, longest: int,
                   delays_at: Callable[[int], Array]) -> Iterator[Array]:
    """`predict` under loss and delay, vectorized across links and agents."""
    ages, agents, links = longest + 1, len(loop.names), len(loop.to)
    powers = [np.linalg.matrix_power(loop.S, age) for age in range(ages)]
    rewind = np.vstack([loop.R @ np.linalg.inv(power) for power in powers])
    advance = np.hstack([power @ loop.H for power in powers]).T.copy()

    # Rings by step. A later message overwrites an earlier one that is due at the same step, and
    # the extra row of `due` takes the lost ones.
    published = np.zeros((ages, agents))
    due = np.full((ages + 1) * links, -1, np.int32)
    due_rows = [np.append((slot + np.arange(ages)) % ages, ages) * links for slot in range(ages)]
    newest = np.full(links, -1, np.int32)
    every_link, leaders = np.arange(links), np.flatnonzero(loop.leads)

    state = loop.start
    for step in range(steps):
        yield state
        slot = step % ages
        expected = rewind @ state[loop.estimates].reshape(agents, 2).T
        published[slot] = expected[0]
        published[slot, leaders] = loop.R @ state[:2]
        due[due_rows[slot].take(delays_at(step)) + every_link] = step

        arrived = due[slot * links:(slot + 1) * links]
        fresh = np.flatnonzero(arrived > newest)
        np.maximum(newest, arrived, out=newest)
        age = step - arrived.take(fresh).astype(np.intp)
        published_rows = (slot - np.arange(ages)) % ages * agents
        bins = age * agents + loop.to.take(fresh)
        innovation = (published.take(published_rows.take(age) + loop.source.take(fresh))
                      - expected.take(bins))
        by_age = np.bincount(bins, innovation, ages * agents).reshape(ages, agents)

        state = loop.local @ state
        state[loop.estimates] += ((by_age * loop.share).T @ advance).ravel()


def errors_along(loop: Loop, states: Iterable[Array]) -> Array:
    """Steps by agents."""
    return np.array([loop.errors @ state for state in states])


class SmallLoop:
    """A small fleet under loss, in dense matrices: a step is two products and a mask."""

    def __init__(self, loop: Loop) -> None:
        measure, correct = loop.link_matrices()
        self.start, self.errors = loop.start, loop.errors.toarray()
        self.first = sparse.vstack([loop.local, measure]).toarray()
        self.second = sparse.hstack([sparse.eye(len(loop.start)), correct]).toarray()

    def run(self, delivered: Array) -> Array:
        """The errors, steps by agents, where `delivered` is steps by links."""
        steps, size = len(delivered), len(self.start)
        masks = np.hstack([np.ones((steps, size)), delivered])
        states = np.empty((steps, size))
        state = self.start
        for step, mask in enumerate(masks):
            states[step] = state
            state = self.second.dot(self.first.dot(state) * mask)
        errors: Array = states @ self.errors.T
        return errors


def experiment(plant: dict[str, Any], loop: Loop, samples: int,
               random: np.random.Generator) -> list[Array]:
    """X, U, Y0, X+ and Y of one trajectory. A follower's Y0 has no rows."""
    A, B, C, D = (np.array(plant[key]) for key in "ABCD")
    X = random.standard_normal((len(A), samples + 1))
    U = random.standard_normal((B.shape[1], samples))
    Y0, E, F = np.empty((0, samples)), np.empty((len(A), 0)), np.empty((1, 0))
    if "E" in plant:
        E, F = np.array(plant["E"]), np.array(plant["F"])
        Y0 = np.hstack([loop.R @ np.linalg.matrix_power(loop.S, step) @ loop.start[:2, None]
                        for step in range(samples)])
    drive = B @ U + E @ Y0
    for step in range(samples):
        X[:, step + 1] = A @ X[:, step] + drive[:, step]
    return [X[:, :-1], U, Y0, X[:, 1:], C @ X[:, :-1] + D @ U + F @ Y0]


def synthesize(data: list[Array], S: Array, R: Array) -> Gains:
    """K, Pi and Gamma from exact data, with no check of any condition."""
    known = np.vstack(data[:3])
    norms = np.linalg.norm(known, axis=0)
    basis = linalg.orth((known / norms).T, 1e-10)
    X, U, Y0, X_next, Y = (block / norms @ basis for block in data)
    n, q = len(X), len(Y0)

    # The gains that the data certify are U (G + N theta): a Riccati equation gives theta.
    G, N = np.linalg.pinv(np.vstack([X, Y0]))[:, :n], linalg.null_space(np.vstack([X, Y0]))
    A, B, K0, K1 = X_next @ G, X_next @ N, U @ G, U @ N
    P = linalg.solve_discrete_are(A, B, np.eye(n) + K0.T @ K0, K1.T @ K1, s=K0.T @ K1)
    theta = -np.linalg.solve(K1.T @ K1 + B.T @ P @ B, B.T @ P @ A + K1.T @ K0)

    # X+ M = X M S, Y M = R and Y0 M = R, in coordinates where the least M is the least pair.
    whiten = np.linalg.inv(np.linalg.qr(np.vstack([X, U, Y0]), mode="r"))
    one = np.eye(len(S))
    equations = np.vstack([np.kron(X_next @ whiten, one) - np.kron(X @ whiten, S.T),
                           np.kron(np.vstack([Y, Y0]) @ whiten, one)])
    wanted = np.concatenate([np.zeros(n * len(S)), np.tile(R.ravel(), 1 + q)])
    M = whiten @ np.linalg.lstsq(equations, wanted, rcond=None)[0].reshape(-1, len(S))
    return {"K": K0 + K1 @ theta, "Pi": X @ M, "Gamma": U @ M}
