"""Runs the built programs as a user would, and reads what they write."""

import csv
import json
import os
import subprocess
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("DDSYNC_BUILD", ROOT / "build"))
DDSYNC = BUILD / "ddsync"
PAPER = ROOT / "configs" / "paper.yaml"

# Only ends a hung test; no test asserts on speed.
PATIENCE_S = 120


def ddsync(*arguments, code=0, **options):
    """Runs ddsync and checks its exit code; code=None accepts any."""
    done = subprocess.run(
        [DDSYNC, *map(str, arguments)],
        capture_output=True, text=True, timeout=PATIENCE_S, check=False, **options,
    )
    assert code is None or done.returncode == code, (done.returncode, done.stdout, done.stderr)
    return done


def require(found, package):
    """Skips a test whose package is missing. CI installs every package, so there it fails."""
    if not found:
        in_ci = os.environ.get("CI", "").lower() not in ("", "0", "false")
        (pytest.fail if in_ci else pytest.skip)(f"the package {package} is not installed")


def paper():
    """The paper's scenario as a dictionary, to be changed by a test."""
    return yaml.safe_load(PAPER.read_text())


def write_scenario(folder, scenario, name="input.yaml"):
    """Saves a dictionary or YAML text, and returns the path."""
    path = Path(folder) / name
    text = scenario if isinstance(scenario, str) else json.dumps(scenario, ensure_ascii=False)
    path.write_text(text, encoding="utf-8")
    return path


def read_json(path):
    def refuse(constant):
        raise AssertionError(f"{path} holds {constant}, which is not JSON")

    return json.loads(Path(path).read_text(encoding="utf-8"), parse_constant=refuse)


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


class Run:
    """One `ddsync run` into the folder `out`."""

    def __init__(self, scenario, out, *flags, code=0):
        self.out = Path(out)
        done = ddsync("run", scenario, "--out", out, *flags, code=code)
        self.code, self.stdout, self.stderr = done.returncode, done.stdout, done.stderr

    @property
    def summary(self):
        return read_json(self.out / "summary.json")

    @property
    def gains(self):
        return read_json(self.out / "gains.json")

    def rows(self, name):
        return read_csv(self.out / name)

    def bytes(self, name):
        return (self.out / name).read_bytes()
