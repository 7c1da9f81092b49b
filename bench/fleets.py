"""The scenarios that are measured. All have the paper's exosystem: two states and one output."""

from pathlib import Path
from typing import Any

import numpy as np
import yaml

Scenario = dict[str, Any]

ROOT = Path(__file__).resolve().parents[1]
CART = {"A": [[1, 0.1], [0, 1]], "B": [[0.005], [0.1]], "C": [[1, 0]]}


def paper() -> Scenario:
    """The paper's example, with its initial states written out for the baselines to read."""
    scenario: Scenario = yaml.safe_load((ROOT / "configs" / "paper.yaml").read_text())
    scenario["exosystem"]["x0"] = [1, 0]
    for agent in scenario["agents"]:
        agent["x0"] = [1] * len(scenario["plants"][agent["plant"]]["A"])
    return scenario


def generated(kind: str, agents: int) -> Scenario:
    """A leader and carts that differ by up to 5 %, on a graph that ddsync generates."""
    return {
        "version": 1,
        "steps": 200,
        "exosystem": paper()["exosystem"],
        "plants": {"cart": CART},
        "agents": [
            {"name": "lead", "role": "leader", "plant": "cart"},
            {"name": "f", "count": agents - 1, "plant": "cart", "spread": 0.05},
        ],
        "topology": {"kind": kind},
    }


def edges_of(kind: str, agents: int) -> list[tuple[int, int]]:
    if kind == "tree":
        return [((i - 1) // 2, i) for i in range(1, agents)]
    if kind == "ring":
        pairs = [(i, (i + 1) % agents) for i in range(agents)]
    else:
        side = round(agents**0.5)
        pairs = [(i, i + 1) for i in range(agents - 1) if (i + 1) % side]
        pairs += [(i, i + side) for i in range(agents - side)]
    return pairs + [(to, source) for source, to in pairs]


def explicit(kind: str, agents: int) -> Scenario:
    """Such a fleet on a tree, ring or grid, with every plant, state and edge written out."""
    random = np.random.default_rng(1)
    names = [f"a{i}" for i in range(agents)]

    def varied(matrix: Any) -> Any:
        return (np.array(matrix) * random.uniform(0.95, 1.05, np.shape(matrix))).tolist()

    return generated(kind, agents) | {
        "plants": {name: {key: varied(matrix) for key, matrix in CART.items()} for name in names},
        "agents": [
            {"name": name, "role": "follower" if i else "leader", "plant": name,
             "x0": random.standard_normal(2).tolist()}
            for i, name in enumerate(names)
        ],
        "topology": {"edges": [[names[i], names[j]] for i, j in edges_of(kind, agents)]},
    }


def with_faults(scenario: Scenario, **rule: Any) -> Scenario:
    return scenario | {"faults": [{"links": "all", **rule}]}
