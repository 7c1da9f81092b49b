"""The rows' work on two builds of ddsync in turn, with the ratio of their times and memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from os import cpu_count
from pathlib import Path

from bench import fleets
from bench.programs import Failure, Programs, call
from bench.rows import MB, REPEATS, ROUNDS, SWEPT_DROPS, Bench, Lines, at_most, on_cores

LARGEST_RATIO = 1.1


def find_build(name: str, cache: Path) -> Path:
    """`name` is a build folder, or a commit, which is then built in a folder under `cache`."""
    if (Path(name) / "ddsync").is_file():
        return Path(name).resolve()
    git = ("git", "-C", fleets.ROOT)
    commit = call(*git, "rev-parse", "--verify", "--quiet", "--end-of-options",
                  f"{name}^{{commit}}", codes=(0, 1, 128)).strip()
    if not commit:
        raise Failure(f"{name!r} is neither a folder with a built ddsync nor a commit")
    source = cache.resolve() / commit
    print(f"Building {name} in {source}", flush=True)
    source.mkdir(parents=True, exist_ok=True)
    call(*git, "archive", "--output", source / "source.tar", commit)
    call("tar", "-C", source, "-xf", source / "source.tar")
    call("make", "-C", source, f"-j{cpu_count() or 1}", "BUILD=build", "WERROR=", "all")
    return source / "build"


@dataclass
class Pair:
    bench: Bench
    other: Programs

    def ratios(self, labels: Sequence[tuple[str, str]],
               costs: Callable[[Programs], Sequence[float]], rounds: int = ROUNDS) -> Lines:
        """`costs` runs a build once, and gives one figure for each (what, unit) of `labels`."""
        ours: list[Sequence[float]] = []
        theirs: list[Sequence[float]] = []
        turns = [(self.bench.programs, ours), (self.other, theirs)]
        for _ in range(self.bench.size(rounds, 1)):
            for programs, runs in turns:
                runs.append(costs(programs))
            turns.reverse()  # so that neither build always runs on caches that the other warmed
        for i, (what, unit) in enumerate(labels):
            this, that = (min(run[i] for run in runs) for runs in (ours, theirs))
            yield (at_most(what, this / that, "x", LARGEST_RATIO)
                   + f" ({this:.4g} / {that:.4g} {unit})")

    def stepping(self, row: str, engine: str = "process", record: str = "summary") -> Lines:
        path = self.bench.programs.save(self.bench.scenario(row))

        def seconds(programs: Programs, steps: int) -> float:
            return programs.run(path, steps, engine, record)[0]["stepping_s"]

        steps = self.bench.enough_steps(partial(seconds, self.other), 200)
        return self.ratios([(f"{engine}, --record {record}", "us a step")],
                           lambda programs: [1e6 * seconds(programs, steps) / steps])


def on_one_core(row: str, pair: Pair) -> Lines:
    with on_cores(1):
        yield from pair.stepping(row, "inline")


def startup(pair: Pair) -> Lines:
    (count,), wait_s = pair.bench.sizes("startup"), pair.bench.size(3, 0)
    path = pair.bench.programs.save(fleets.generated("tree", count - 1))

    def costs(programs: Programs) -> list[float]:
        seconds = programs.run(path, 10)[0]["startup_s"]
        return [seconds, programs.private_bytes(path, count, after_s=seconds + wait_s) / MB]

    return pair.ratios([(f"{count:,} processes, time to the first step", "s"),
                        ("private memory per agent, while stepping", "MB")], costs, REPEATS)


def sweep(pair: Pair) -> Lines:
    (seeds,), path = pair.bench.sizes("sweep"), pair.bench.programs.save(fleets.paper())
    for jobs, cores in (1, "one core"), (2, "two cores"):
        with on_cores(jobs):
            yield from pair.ratios(
                [(f"{len(SWEPT_DROPS) * seeds:,} runs on {cores}", "s")],
                lambda programs: [programs.sweep(path, SWEPT_DROPS, seeds, jobs)], 3 * ROUNDS)


def scale(pair: Pair) -> Lines:
    def costs(programs: Programs) -> list[float]:
        usage = programs.run(path, 100, "inline")[1]
        return [usage.wall_s, usage.peak_bytes / MB]

    for count, rounds in zip(pair.bench.sizes("scale"), (REPEATS, 1)):
        path = pair.bench.programs.save(fleets.generated("grid", count))
        yield from pair.ratios([(f"{count:,} agents", "s"), ("peak memory", "MB")], costs, rounds)


def trace(pair: Pair) -> Lines:
    for engine in "process", "inline":
        for record in "summary", "trace":
            yield from pair.stepping("paper", engine, record)


def memory(pair: Pair) -> Lines:
    path = pair.bench.programs.save(fleets.paper())
    for engine in "process", "inline":
        for steps in pair.bench.sizes("memory"):
            yield from pair.ratios(
                [(f"{engine}, {steps:,} steps", "MB")],
                lambda programs: [programs.run(path, steps, engine)[1].peak_bytes / MB], 1)


def check(pair: Pair) -> Lines:
    (count,) = pair.bench.sizes("check")
    for kind in "grid", "chain":
        path = pair.bench.programs.save(fleets.generated(kind, count))
        yield from pair.ratios([(f"a {kind} of {count:,}", "s")],
                               lambda programs: [programs.ddsync("check", path).wall_s], REPEATS)


COMPARISONS: dict[str, Callable[[Pair], Lines]] = {
    **{row: partial(Pair.stepping, row=row) for row in ("paper", "tree", "ring", "delay")},
    **{row: partial(on_one_core, row) for row in ("inline", "faults")},
    **{row.__name__: row for row in (startup, sweep, scale, trace, memory, check)},
}


def compare(row: str, bench: Bench, other: Path) -> Lines:
    scratch = bench.programs.scratch / "other"
    scratch.mkdir()
    return COMPARISONS[row](Pair(bench, Programs(other, scratch)))
