"""Checks that each baseline computes what ddsync does, since a ratio means nothing otherwise."""

import csv
from typing import Any

import numpy as np

from bench import baselines
from bench.baselines import Array, Loop
from bench.fleets import Scenario
from bench.programs import Failure, Programs

STEPS = 40


def require_close(what: str, found: Any, wanted: Any, tolerance: float = 1e-8) -> None:
    gap = np.abs(np.subtract(found, wanted)).max()
    if not gap <= tolerance * np.abs(wanted).max():
        raise Failure(f"{what} differs from ddsync by {gap:.3g}")


def rows_of(programs: Programs, name: str) -> list[dict[str, str]]:
    with open(programs.out / name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def recorded(programs: Programs, scenario: Scenario, record: str) -> tuple[Loop, Array]:
    """The loop with ddsync's gains, and ddsync's errors, steps by agents."""
    programs.run(programs.save(scenario), STEPS, "inline", record)
    errors = [float(row["e1"]) for row in rows_of(programs, "trace.csv")]
    return Loop(scenario, programs.read("gains.json")), np.reshape(errors, (STEPS, -1))


def recorded_delays(programs: Programs, loop: Loop, lost: int) -> Array:
    """Steps by links, from messages.csv."""
    links = {(loop.names[source], loop.names[to]): link
             for link, (source, to) in enumerate(zip(loop.source, loop.to))}
    delays = np.full((STEPS, len(links)), lost)
    for row in rows_of(programs, "messages.csv"):
        link = links.get((row["from"], row["to"]))
        if link is not None and row["arrived"]:
            delays[int(row["sent"]), link] = int(row["arrived"]) - int(row["sent"])
    return delays


def perfect(programs: Programs, scenario: Scenario) -> Loop:
    loop, errors = recorded(programs, scenario, "trace")
    states = baselines.perfect_states(loop.matrix(), loop.start, STEPS)
    require_close("the sparse matrix", baselines.errors_along(loop, states), errors)
    return loop


def faulted(programs: Programs, scenario: Scenario, longest: int) -> Loop:
    loop, errors = recorded(programs, scenario, "full")
    delays = recorded_delays(programs, loop, longest + 1)
    states = baselines.faulted_states(loop, STEPS, longest, delays.__getitem__)
    require_close("NumPy under faults", baselines.errors_along(loop, states), errors)
    return loop


def sweep(programs: Programs, scenario: Scenario) -> Loop:
    loop, errors = recorded(programs, scenario, "full")
    delivered = recorded_delays(programs, loop, 1) == 0
    require_close("NumPy's small loop", baselines.SmallLoop(loop).run(delivered), errors)

    for gains in programs.read("gains.json")["agents"]:
        rows = rows_of(programs, f"data/{gains['name']}.csv")
        X, U, Y0, Y = (np.array([[float(row[key] or "nan") for key in row if key[0] == letter]
                                 for row in rows]).T for letter in "xury")
        data = [X[:, :-1], U[:, :-1], Y0[:, :-1], X[:, 1:], Y[:, :-1]]
        for key, gain in baselines.synthesize(data, loop.S, loop.R).items():
            require_close(f"NumPy's {key} of agent {gains['name']}", gain, gains[key], 1e-6)
    return loop


def observers(loop: Loop, steps: int, found: Array) -> None:
    """`found` against the sparse matrix, which `perfect` has held against ddsync."""
    *_, state = baselines.perfect_states(loop.matrix(), loop.start, steps + 1)
    require_close("HELICS", found, state[:loop.estimates.stop])
