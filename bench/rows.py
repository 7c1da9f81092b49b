"""What is measured. Each row yields its lines of the report."""

import collections
import contextlib
import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from bench import agreement, baselines, fleets
from bench.fleets import Scenario
from bench.programs import Programs

MB = 1e6
REPEATS = 3
ROUNDS = 5
DROP, LONGEST_DELAY = 0.1, 5  # of the row `faults`
SWEPT_DROPS = [i / 10 for i in range(10)]
# As (full, quick).
SIZES = {
    "tree": [(200, 7)], "ring": [(50, 6)], "delay": [(50, 6)], "startup": [(1000, 20)],
    "inline": [(10_000, 100)], "faults": [(10_000, 100)], "sweep": [(1000, 10)],
    "scale": [(100_000, 400), (1_000_000, 4000)], "check": [(100_000, 400)],
    "memory": [(100_000, 2000), (10_000_000, 20_000)],
}
Lines = Iterator[str]
Pace = Callable[[], float]  # runs once, and gives steps or runs per second


def figure(what: str, value: float, unit: str, note: str = "") -> str:
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"  {what:<44}{shown:>12} {unit:<8}{note}".rstrip()


def at_least(what: str, value: float, unit: str, target: float) -> str:
    return figure(what, value, unit, f"target >= {target:g}: "
                  + ("met" if value >= target else "MISSED"))


def at_most(what: str, value: float, unit: str, target: float) -> str:
    return figure(what, value, unit, f"target <= {target:g}: "
                  + ("met" if value <= target else "MISSED"))


@contextlib.contextmanager
def on_cores(count: int) -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def seconds_to_exhaust(items: Iterable[object]) -> float:
    started = time.monotonic()
    collections.deque(items, maxlen=0)
    return time.monotonic() - started


@dataclass
class Bench:
    programs: Programs
    quick: bool

    def size(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def sizes(self, row: str) -> tuple[int, ...]:
        """The agents of a row; in `sweep` the seeds, and in `memory` the steps."""
        return tuple(self.size(*pair) for pair in SIZES[row])

    def scenario(self, row: str) -> Scenario:
        """The fleet of a row that measures steps per second."""
        if row == "paper":
            return fleets.paper()
        kind = {"tree": "tree", "ring": "ring", "delay": "ring"}.get(row, "grid")
        fleet = fleets.explicit(kind, *self.sizes(row))
        if row == "delay":
            return fleets.with_faults(fleet, delay=10) | {"control": {"observer": "state"}}
        if row == "faults":
            return fleets.with_faults(fleet, drop=DROP, delay={"uniform": [0, LONGEST_DELAY]})
        return fleet

    def best(self, measure: Callable[[], float], repeats: int = REPEATS) -> float:
        return min(measure() for _ in range(self.size(repeats, 1)))

    def enough_steps(self, seconds_for: Callable[[int], float], steps: int) -> int:
        """Finds how many steps fill a second or two."""
        wanted_s = 0.02 if self.quick else 1.5
        while (seconds := seconds_for(steps)) < wanted_s / 2:
            steps = int(steps * min(50, wanted_s / seconds))
        return steps

    def pace(self, seconds_for: Callable[[int], float], steps: int = 20) -> Pace:
        steps = self.enough_steps(seconds_for, steps)
        return lambda: steps / seconds_for(steps)

    def race(self, *paces: Pace, rounds: int = ROUNDS) -> list[float]:
        """The best of each. They take turns, so that a slow spell of the machine hits all alike."""
        turns = [[pace() for pace in paces] for _ in range(self.size(rounds, 1))]
        return [max(rates) for rates in zip(*turns)]

    def ddsync_pace(self, scenario: Scenario, engine: str = "process",
                    record: str = "summary") -> Pace:
        return self.pace(lambda steps: self.programs.run(
            self.programs.save(scenario), steps, engine, record)[0]["stepping_s"], 200)

    def helics_paces(self, scenario: Scenario) -> list[Pace]:
        """One for each of HELICS's two ways to coordinate time."""
        loop = agreement.perfect(self.programs, scenario)

        def seconds_for(timing: str, steps: int) -> float:
            seconds, states = self.programs.helics(loop, steps, timing)
            agreement.observers(loop, steps, states)
            return seconds

        return [self.pace(partial(seconds_for, timing)) for timing in ("distributed", "global")]

    def processes(self, scenario: Scenario, barriers: float, helics: float = 0) -> Lines:
        count = len(scenario["agents"]) + 1
        ours, barrier, *peers = self.race(
            self.ddsync_pace(scenario),
            self.pace(lambda steps: self.programs.barrier(count, steps)["stepping_s"]),
            *(self.helics_paces(scenario) if helics else []))
        yield figure(f"ddsync, {count} processes", ours, "steps/s")
        yield figure("empty barrier", barrier, "steps/s")
        yield at_least("ddsync / barrier", ours / barrier, "x", barriers)
        if peers:
            yield figure("HELICS", max(peers), "steps/s")
            yield at_least("ddsync / HELICS", ours / max(peers), "x", helics)


def paper(bench: Bench) -> Lines:
    """processes, the paper's graph"""
    return bench.processes(fleets.paper(), barriers=20, helics=20)


def tree(bench: Bench) -> Lines:
    """processes, a binary tree"""
    return bench.processes(bench.scenario("tree"), barriers=20, helics=20)


def ring(bench: Bench) -> Lines:
    """processes, a two-way ring with no delay"""
    return bench.processes(bench.scenario("ring"), barriers=1, helics=2)


def delay(bench: Bench) -> Lines:
    """processes, that ring with a delay of 10 and `observer: state`"""
    return bench.processes(bench.scenario("delay"), barriers=5)


def startup(bench: Bench) -> Lines:
    """processes, from the start to the first step, on a tree"""
    (count,), programs = bench.sizes("startup"), bench.programs
    path = programs.save(fleets.generated("tree", count - 1))
    ours = bench.best(lambda: programs.run(path, 10)[0]["startup_s"])
    yield figure(f"ddsync, {count:,} processes", ours, "s")
    theirs = bench.best(lambda: programs.barrier(count, 1)["startup_s"])
    yield figure("empty barrier", theirs, "s")
    yield at_most("ddsync / barrier", ours / theirs, "x", 1)
    private = programs.private_bytes(path, count, after_s=ours + bench.size(3, 0))
    yield at_most("private memory per agent, while stepping", private / MB, "MB", 3)


def inline(bench: Bench) -> Lines:
    """inline on one core, a grid with no faults"""
    scenario = bench.scenario("inline")
    loop = agreement.perfect(bench.programs, scenario)
    matrix = loop.matrix()
    with on_cores(1):
        ours, theirs = bench.race(bench.ddsync_pace(scenario, "inline"), bench.pace(
            lambda steps: seconds_to_exhaust(baselines.perfect_states(matrix, loop.start, steps))))
    yield figure(f"ddsync, {len(loop.names):,} agents", ours, "steps/s")
    yield figure("SciPy, one sparse matrix", theirs, "steps/s")
    yield at_least("ddsync / SciPy", ours / theirs, "x", 1)


def faults(bench: Bench) -> Lines:
    """inline on one core, a grid with 10 % loss and a delay of 0 to 5"""
    scenario = bench.scenario("faults")
    loop = agreement.faulted(bench.programs, scenario, LONGEST_DELAY)
    delays = baselines.random_delays(len(loop.to), DROP, LONGEST_DELAY)
    with on_cores(1):
        ours, theirs = bench.race(bench.ddsync_pace(scenario, "inline"), bench.pace(
            lambda steps: seconds_to_exhaust(
                baselines.faulted_states(loop, steps, LONGEST_DELAY, delays))))
    yield figure(f"ddsync, {len(loop.names):,} agents", ours, "steps/s")
    yield figure("NumPy, vectorized", theirs, "steps/s")
    yield at_least("ddsync / NumPy", ours / theirs, "x", 5)


def sweep(bench: Bench) -> Lines:
    """a sweep of the paper's fleet over ten loss rates, 200 steps a run"""
    drops, (seeds,), programs = SWEPT_DROPS, bench.sizes("sweep"), bench.programs
    scenario = fleets.paper()
    loop = agreement.sweep(programs, fleets.with_faults(scenario, drop=0.3))
    small, path = baselines.SmallLoop(loop), programs.save(scenario)

    def numpy_runs(count: int) -> Iterator[object]:
        for seed in range(count):
            random = np.random.default_rng(seed)
            for plant in scenario["plants"].values():
                baselines.synthesize(baselines.experiment(plant, loop, 6, random), loop.S, loop.R)
            for drop in drops:
                errors = np.abs(small.run(random.random((200, len(loop.to))) >= drop)).max(axis=1)
                yield errors.max(), errors[-20:].max(), np.flatnonzero(errors > 1e-6)[-1:]

    def runs_per_s(jobs: int, sweeps: int = 1) -> float:
        with on_cores(jobs * sweeps), ThreadPoolExecutor(sweeps) as pool:
            started = time.monotonic()
            list(pool.map(partial(programs.sweep, path, drops, seeds), [jobs] * sweeps))
            return sweeps * len(drops) * seeds / (time.monotonic() - started)

    def numpy_seconds(count: int) -> float:
        with on_cores(1):
            return seconds_to_exhaust(numpy_runs(count))

    one, two, apart, seeds_per_s = bench.race(
        partial(runs_per_s, 1), partial(runs_per_s, 2), partial(runs_per_s, 1, sweeps=2),
        bench.pace(numpy_seconds, 2), rounds=3 * ROUNDS)
    theirs = len(drops) * seeds_per_s
    yield figure(f"ddsync, {len(drops) * seeds:,} runs on one core", one, "runs/s")
    yield figure("NumPy, a loop over runs", theirs, "runs/s")
    yield at_least("ddsync / NumPy", one / theirs, "x", 20)
    yield at_least("two cores / one", two / one, "x", 1.8)
    yield figure("two unrelated sweeps at once / one", apart / one, "x", "the machine's limit")


def scale(bench: Bench) -> Lines:
    """inline, a whole run of 100 steps on a grid, with synthesis and results"""
    seconds_each = []
    for count, repeats in zip(bench.sizes("scale"), (2, 1)):
        path = bench.programs.save(fleets.generated("grid", count))
        usage = min((bench.programs.run(path, 100, "inline")[1] for _ in range(repeats)),
                    key=lambda usage: usage.wall_s)
        seconds_each.append(usage.wall_s / count)
        yield figure(f"ddsync, {count:,} agents", usage.wall_s, "s")
        yield at_most("peak memory per agent", usage.peak_bytes / count / 1000, "KB", 2)
    yield at_most("time per agent, larger / smaller", seconds_each[1] / seconds_each[0], "x", 1.25)


def trace(bench: Bench) -> Lines:
    """the cost of --record trace, on the paper's fleet"""
    for engine in "process", "inline":
        without, traced = bench.race(*(bench.ddsync_pace(fleets.paper(), engine, record)
                                       for record in ("summary", "trace")))
        yield figure(f"{engine}, --record summary", without, "steps/s")
        yield figure(f"{engine}, --record trace", traced, "steps/s")
        yield figure("time with / without", without / traced, "x")


def memory(bench: Bench) -> Lines:
    """peak memory of the largest process against the steps, on the paper's fleet"""
    path = bench.programs.save(fleets.paper())
    for engine in "process", "inline":
        peaks = []
        for steps in bench.sizes("memory"):
            peaks.append(bench.programs.run(path, steps, engine)[1].peak_bytes)
            yield figure(f"{engine}, {steps:,} steps", peaks[-1] / MB, "MB")
        yield at_most("longer / shorter", peaks[1] / peaks[0], "x", 1.1)


def check(bench: Bench) -> Lines:
    """ddsync check"""
    (count,) = bench.sizes("check")
    for kind in "grid", "chain":
        path = bench.programs.save(fleets.generated(kind, count))
        seconds = bench.best(lambda: bench.programs.ddsync("check", path).wall_s)
        yield at_most(f"a {kind} of {count:,}", seconds, "s", 3)


ROWS = {row.__name__: row for row in (paper, tree, ring, delay, startup, inline, faults, sweep,
                                      scale, trace, memory, check)}
