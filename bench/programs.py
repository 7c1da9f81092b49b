"""Runs ddsync, the barrier and HELICS, and reads what they measured."""

import contextlib
import json
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bench.baselines import Array, Loop
from bench.fleets import Scenario
from bench.ports import free_range

HELICS_PATIENCE_S = 60
PATIENCE_S = 600


class Failure(Exception):
    """A program failed, or a baseline computed something other than ddsync did."""


def call(*command: object, codes: tuple[int, ...] = (0,)) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE_S, check=False)
    if done.returncode not in codes:
        raise Failure(f"{' '.join(words)} exited with {done.returncode}: {done.stderr}")
    return done.stdout


@dataclass
class Usage:
    wall_s: float
    peak_bytes: int


def private_bytes_of_children(parent: int) -> list[int]:
    sizes = []
    for children in Path(f"/proc/{parent}/task").glob("*/children"):
        for child in children.read_text().split():
            with contextlib.suppress(OSError):
                lines = Path(f"/proc/{child}/smaps_rollup").read_text().splitlines()
                sizes.append(sum(1024 * int(line.split()[1]) for line in lines
                                 if line.startswith("Private_")))
    return sizes


@dataclass
class Programs:
    build: Path
    scratch: Path

    @property
    def out(self) -> Path:
        return self.scratch / "out"

    def save(self, scenario: Scenario) -> Path:
        path = self.scratch / "input.json"
        path.write_text(json.dumps(scenario))
        return path

    def read(self, name: str) -> Any:
        return json.loads((self.out / name).read_text())

    def ddsync(self, *arguments: object) -> Usage:
        """A run need not synchronize to be timed. GNU time measures the memory, since a child of
        this process would start with this one's peak."""
        report = self.scratch / "memory"
        started = time.monotonic()
        call("/usr/bin/time", "-f", "%M", "-o", report, self.build / "ddsync", *arguments,
             codes=(0, 1))
        return Usage(time.monotonic() - started, 1024 * int(report.read_text().split()[-1]))

    def run(self, path: Path, steps: int, engine: str = "process",
            record: str = "summary") -> tuple[dict[str, float], Usage]:
        usage = self.ddsync("run", path, "--out", self.out, "--steps", steps, "--engine", engine,
                            "--record", record)
        summary = self.read("summary.json")
        if summary["steps"] != steps:
            raise Failure(f"the run ended at step {summary['steps']}: {summary['verdict']}")
        return summary["timing"], usage

    def sweep(self, path: Path, drops: list[float], seeds: int, jobs: int) -> float:
        """Returns the seconds. Each sweep gets a folder of its own, or it would resume."""
        started = time.monotonic()
        call(self.build / "ddsync", "sweep", path, "--seeds", seeds, "--jobs", jobs,
             "--vary", "drop=" + ",".join(map(str, drops)),
             "--out", tempfile.mkdtemp(dir=self.scratch))
        return time.monotonic() - started

    def private_bytes(self, path: Path, processes: int, after_s: float) -> float:
        """The median over a run's processes, `after_s` after the last has appeared."""
        command = [str(self.build / "ddsync"), "run", str(path), "--out", str(self.out),
                   "--steps", "100000000", "--record", "summary"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
            try:
                while run.poll() is None and len(private_bytes_of_children(run.pid)) < processes:
                    time.sleep(0.2)
                time.sleep(after_s)
                if run.poll() is not None:
                    raise Failure(f"the run ended early, with exit code {run.returncode}")
                return float(np.median(private_bytes_of_children(run.pid)))
            finally:
                run.terminate()

    def barrier(self, processes: int, steps: int) -> dict[str, float]:
        timing: dict[str, float] = json.loads(
            call(self.build / "bench" / "barrier", self.scratch, processes, steps))
        return timing

    def helics(self, loop: Loop, steps: int, timing: str) -> tuple[float, Array]:
        """The seconds of stepping, and the last state of the exosystem and of every observer."""
        federates = federate_arguments(loop)
        port = free_range(4 * len(federates) + 10)
        if port is None:
            raise Failure("no range of ports is free for HELICS")
        shared = ["--local_interface=tcp://127.0.0.1", "--loglevel=error", "--disable_timer",
                  "--timeout=300s", f"--timing={timing}"]
        core = " ".join([*shared, "--federates=1", f"--broker_address=tcp://127.0.0.1:{port}"])
        commands = [[str(self.build / "bench/helics/bin/helics_broker"), "-t", "zmq", *shared,
                     f"--federates={len(federates)}", f"--port={port}", f"--portstart={port + 2}"]]
        commands += [[str(self.build / "bench" / "federate"), core, name, str(steps), *rest]
                     for name, rest in federates.items()]

        with contextlib.ExitStack() as stack:
            running = []
            for command in commands:
                process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
                stack.enter_context(process)
                stack.callback(process.kill)
                running.append(process)
            # A large federation can hang while it shuts down, so only its results are awaited.
            watchdog = threading.Timer(HELICS_PATIENCE_S, kill_all, [running])
            watchdog.start()
            stack.callback(watchdog.cancel)
            printed = [result_of(process) for process in running[1:]]
        results = np.array(printed, float)
        return results[:, 1].max() - results[:, 0].min(), results[:, 2:].ravel()


def kill_all(processes: list[subprocess.Popen[str]]) -> None:
    for process in processes:
        process.kill()


def result_of(federate: subprocess.Popen[str]) -> list[str]:
    for line in federate.stdout or ():
        if line[0].isdigit() and len(line.split()) == 4:
            return line.split()
    raise Failure(f"a HELICS federate failed, or gave no result within {HELICS_PATIENCE_S} s")


def federate_arguments(loop: Loop) -> dict[str, list[str]]:
    """What follows STEPS on each federate's command line, by its name."""
    def words(gain: Array, z: Array, sources: list[str]) -> list[str]:
        return [*map(str, np.concatenate([loop.S, loop.R, gain, z], axis=None)), *sources]

    # What a leader would pass on comes straight from the exosystem, which spares HELICS a hop.
    outputs = ["exosystem" if leads else f"agent{i}" for i, leads in enumerate(loop.leads)]
    federates = {"exosystem": words(np.zeros(2), loop.start[:2], [])}
    for i, leads in enumerate(loop.leads):
        sources = ["exosystem"] if leads else [outputs[j] for j in loop.source[loop.to == i]]
        gain = -loop.L if leads else loop.share[i] * loop.H
        federates[f"agent{i}"] = words(gain, np.zeros(2), sources)
    return federates
