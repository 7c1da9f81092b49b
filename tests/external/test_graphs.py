"""Public graph files, as their authors saved them."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

DATA = Path(os.environ["DDSYNC_DATA"])
DDSYNC = Path(os.environ["DDSYNC_BUILD"]) / "ddsync"

# The data's own table of "| file | nodes | edges |".
COUNTS = {name: (int(nodes), int(edges)) for name, nodes, edges in re.findall(
    r"(\S+\.\w+) \| (\d+) \| (\d+) ", (DATA / "README.md").read_text(encoding="utf-8"))}
FILES = sorted(path.name for path in (DATA / "graphs").iterdir() if path.name != "SOURCES.tsv")
LEADERS = {"clust4.dot": "start", "plumbing_adjacency.csv": "a1"}


def ddsync(folder, name, command, *flags, unweighted=True):
    scenario = {
        "version": 1, "steps": 20000,
        "exosystem": {"signal": {"frequencies": [0.5]}},
        "plants": {"lag": {"A": [[0.5]], "B": [[1]], "C": [[1]]}},
        "agents": [{"name": LEADERS.get(name, "1"), "role": "leader", "plant": "lag"}],
        "others": {"plant": "lag"},
        "topology": {"file": str(DATA / "graphs" / name), "unweighted": unweighted},
    }
    (folder / "input.yaml").write_text(json.dumps(scenario))
    return subprocess.run([DDSYNC, command, "input.yaml", *flags], cwd=folder,
                          capture_output=True, text=True, timeout=120, check=False)


@pytest.mark.parametrize("name", FILES)
def test_counts(tmp_path, name):
    done = ddsync(tmp_path, name, "check", "--json")
    assert done.returncode in (0, 3), done.stderr
    found = json.loads(done.stdout)
    assert (found["nodes"], found["edges"]) == COUNTS[name]
    assert (done.returncode == 3) == bool(found["unreachable"])


@pytest.mark.parametrize("name", ["Abilene.graphml", "Airtel.gml", *LEADERS])
def test_a_fleet_synchronizes_on_it(tmp_path, name):
    done = ddsync(tmp_path, name, "run", "--engine", "inline", "--record", "summary",
                  "--out", "out")
    assert done.returncode == 0, done.stdout + done.stderr
    assert ("repeated" in done.stderr) == (name == "Airtel.gml")


def test_negative_weights_are_refused_with_their_line(tmp_path):
    done = ddsync(tmp_path, "west0067.mtx", "check", unweighted=False)
    assert done.returncode == 2
    assert "west0067.mtx:15:" in done.stderr and "unweighted" in done.stderr
