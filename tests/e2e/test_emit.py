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
void NAME_message(const DDSYNC_REAL *reference, DDSYNC_REAL *message)
{ ddsync_NAME_message(&NAME_state, reference, message); }
void NAME_step(const DDSYNC_REAL *x, const DDSYNC_REAL *values, const DDSYNC_REAL *ages,
               DDSYNC_REAL *u)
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


class Controllers:
    """The emitted headers of a scenario, compiled in one precision."""

    def __init__(self, path, names, real):
        folder = path.parent
        ddsync("synth", path, "--emit", "c", "--out", folder / "out")
        (folder / "fleet.c").write_text("".join(WRAPPER.replace("NAME", name) for name in names))
        # A chip that has only single precision would emulate every promotion to double.
        precision = ["-DDDSYNC_REAL=float", "-Wdouble-promotion"] if real is np.float32 else []
        subprocess.run([*STRICT, *precision, "-shared", "-fPIC", "fleet.c", "-o", "fleet.so"],
                       cwd=folder, check=True)
        self.library, self.real = ctypes.CDLL(str(folder / "fleet.so")), real
        self.senders = {
            name: re.findall(r'\d+: from "(\w+)"', (folder / f"out/c/{name}.h").read_text())
            for name in names}

    def call(self, function, *inputs, size):
        """Returns the `size` numbers of the function's last argument."""
        arrays = [None if a is None else np.array(a, self.real) for a in (*inputs, np.zeros(size))]
        self.library[function](
            *(None if a is None else a.ctypes.data_as(ctypes.c_void_p) for a in arrays))
        return arrays[-1].astype(float)


@pytest.mark.parametrize("real, tolerance", [(np.float64, 1e-10), (np.float32, 1e-4)],
                         ids=["double", "float"])
@pytest.mark.parametrize("observer, compensation", [
    ("output", "predict"), ("state", "predict"), ("output", "hold"), ("state", "skip")])
def test_emitted_controllers_in_the_loop_give_the_simulators_trace(tmp_path, observer, compensation,
                                                                   real, tolerance):
    scenario = oracle.random_fleet(3, steps=200)
    for agent in scenario["agents"]:
        del agent["z0"]
    scenario["control"] = {"observer": observer, "compensation": compensation}
    scenario["faults"] = [{"links": links, "drop": 0.2, "delay": {"uniform": [0, 3]}}
                          for links in ("all", [["exosystem", "a0"]])]
    path = write_scenario(tmp_path, scenario)
    run = Run(path, tmp_path / "run", "--engine", "inline", "--record", "full", code=None)
    names = [agent["name"] for agent in scenario["agents"]]
    controllers = Controllers(path, names, real)

    # The oracle serves only as the plants, and as the network between the compiled controllers.
    fleet = oracle.Fleet(scenario, run.gains, run.rows("messages.csv"))
    found = {name: [] for name in names}
    for step in range(200):
        y0 = fleet.R @ np.linalg.matrix_power(fleet.S, step) @ fleet.x0
        fleet.published["exosystem", step] = np.pad(y0, (0, 3))
        heard = {name: [fleet.receive(("exosystem", name), step)] for name in fleet.leaders}
        for name in names:
            measured = heard.get(name, [None])[0]
            fleet.published[name, step] = controllers.call(
                f"{name}_message", measured[0] if measured and measured[1] == 0 else None, size=5)
        for name in names:
            links = heard.get(name) or [fleet.receive((sender, name), step)
                                        for sender in controllers.senders[name]]
            ages = [k[1] if k and (k[2] or compensation == "hold") else -1 for k in links]
            u = controllers.call(f"{name}_step", fleet.x[name],
                                 [k[0] if k else np.zeros(5) for k in links], ages,
                                 size=len(fleet.gains[name]["K"]))
            found[name].append([*u, *fleet.actuate(name, u, y0)])

    trace = run.rows("trace.csv")
    for i, name in enumerate(names):
        expected = np.array([oracle.numbers(state, "u") + oracle.numbers(row, "y") for state, row in
                             zip(run.rows(f"states/{name}.csv"), trace[i::len(names)])])
        np.testing.assert_allclose(found[name], expected, rtol=0, equal_nan=False,
                                   atol=tolerance * np.abs(expected).max())


def test_any_name_gives_a_header_that_compiles_in_single_precision(tmp_path):
    names = ["*/ x", "../a.b-c", "??/", "é", "{{id}}"]
    scenario = paper()
    for agent, name in zip(scenario["agents"], names):
        agent["name"] = name
    scenario["topology"] = {"kind": "chain"}
    ddsync("synth", write_scenario(tmp_path, scenario), "--emit", "c", "--out", tmp_path / "out")
    headers = sorted((tmp_path / "out/c").iterdir())
    assert len(headers) == 5
    (tmp_path / "all.c").write_text("".join(f'#include "{header}"\n' for header in headers))
    subprocess.run([*STRICT, "-DDDSYNC_REAL=float", "-c", "all.c"], cwd=tmp_path, check=True)
