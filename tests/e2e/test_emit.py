"""`synth --emit c`: the headers compile alone, and a fleet built from them equals the simulator."""

import ctypes
import os
import re
import subprocess

import numpy as np
import pytest

import oracle
from harness import Run, ddsync, paper, write_scenario

STRICT = [os.environ.get("CC", "cc"), "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror",
          "-ffreestanding", "-nostdinc"]

WRAPPER = """
#include "out/c/NAME.h"
static ddsync_NAME_state NAME_state;
void NAME_message(const double *reference, double *message)
{ ddsync_NAME_message(&NAME_state, reference, message); }
void NAME_step(const double *x, const double *values, const double *ages, double *u)
{
    ddsync_NAME_link links[ddsync_NAME_LINKS];
    for (int i = 0; i < ddsync_NAME_LINKS; i++) {
        links[i].age = (long)ages[i];
        for (int k = 0; k < ddsync_NAME_HEARD; k++)
            links[i].value[k] = values[5 * i + k];
    }
    ddsync_NAME_step(&NAME_state, x, links, u);
}
"""


def call(function, *arrays):
    function(*(None if a is None else a.ctypes.data_as(ctypes.c_void_p) for a in arrays))


@pytest.mark.parametrize("observer, compensation", [
    ("output", "predict"), ("state", "predict"), ("output", "hold"), ("state", "skip")])
def test_emitted_controllers_give_the_simulators_inputs(tmp_path, observer, compensation):
    scenario = oracle.random_fleet(3, steps=60)
    for agent in scenario["agents"]:
        del agent["z0"]
    scenario["control"] = {"observer": observer, "compensation": compensation}
    scenario["faults"] = [{"links": links, "drop": 0.2, "delay": {"uniform": [0, 3]}}
                          for links in ("all", [["exosystem", "a0"]])]
    path = write_scenario(tmp_path, scenario)
    run = Run(path, tmp_path / "run", "--engine", "inline", "--record", "full", code=1)
    ddsync("synth", path, "--emit", "c", "--out", tmp_path / "out")
    names = [agent["name"] for agent in scenario["agents"]]
    (tmp_path / "fleet.c").write_text("".join(WRAPPER.replace("NAME", name) for name in names))
    subprocess.run([*STRICT, "-shared", "-fPIC", "fleet.c", "-o", "fleet.so"], cwd=tmp_path,
                   check=True)
    library = ctypes.CDLL(str(tmp_path / "fleet.so"))

    # The oracle serves only as the network between the compiled controllers.
    network = oracle.Fleet(scenario, run.gains, run.rows("messages.csv"))
    senders = {name: re.findall(r'\d+: from "(\w+)"', (tmp_path / f"out/c/{name}.h").read_text())
               for name in names}
    states = {name: run.rows(f"states/{name}.csv") for name in names}
    for step in range(60):
        y0 = network.R @ np.linalg.matrix_power(network.S, step) @ network.x0
        network.published["exosystem", step] = np.pad(y0, (0, 3))
        heard = {name: [network.receive(("exosystem", name), step)] for name in network.leaders}
        for name in names:
            measured = heard.get(name, [None])[0]
            message = network.published[name, step] = np.zeros(5)
            call(library[f"{name}_message"], measured[0] if measured and measured[1] == 0 else None,
                 message)
        for name in names:
            links = heard.get(name) or [network.receive((j, name), step) for j in senders[name]]
            ages = [k[1] if k and (k[2] or compensation == "hold") else -1 for k in links]
            expected = np.array(oracle.numbers(states[name][step], "u"))
            u = np.full_like(expected, np.nan)
            call(library[f"{name}_step"], np.array(oracle.numbers(states[name][step], "x")),
                 np.array([k[0] if k else np.zeros(5) for k in links]), np.array(ages, float), u)
            np.testing.assert_allclose(u, expected, rtol=1e-9, atol=1e-9, equal_nan=False)


def test_any_name_gives_a_header_that_compiles_in_single_precision(tmp_path):
    names = ["*/ x", "../a.b-c", "??/", "é", "@ID@"]
    scenario = paper()
    for agent, name in zip(scenario["agents"], names):
        agent["name"] = name
    scenario["topology"] = {"kind": "chain"}
    ddsync("synth", write_scenario(tmp_path, scenario), "--emit", "c", "--out", tmp_path / "out")
    headers = sorted((tmp_path / "out/c").iterdir())
    assert len(headers) == 5
    (tmp_path / "all.c").write_text("".join(f'#include "{header}"\n' for header in headers))
    subprocess.run([*STRICT, "-DDDSYNC_REAL=float", "-c", "all.c"], cwd=tmp_path, check=True)
