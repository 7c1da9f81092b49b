"""A container that dies or is cut off ends the run, and is named."""

import pytest

from containers import PATIENCE_S, call
from harness import paper, read_csv


@pytest.mark.parametrize("fault", ["kill", "disconnect"])
def test_the_agent_at_fault_is_named(project, fault):
    project.prepare(paper())
    up = project.start_endless_run(timeout=5)
    victim, = project.containers("agent-3")
    if fault == "kill":
        call("docker", "kill", victim)
    else:
        call("docker", "network", "disconnect", f"{project.name}_fleet", victim)

    output = up.communicate(timeout=PATIENCE_S)[0]
    assert up.returncode == 4, output
    project.exit_codes()
    assert "agent '3'" in call("docker", "logs", *project.containers("coordinator")), output
    assert project.summary["verdict"] == "failed"
    assert len(read_csv(project.out / "trace.csv")) == 5 * project.summary["steps"] > 0


def test_all_containers_end_when_the_coordinator_is_killed(project):
    project.prepare(paper())
    up = project.start_endless_run()
    up.kill()
    call("docker", "kill", *project.containers("coordinator"))
    codes = project.exit_codes()
    assert codes.pop("coordinator") == 137 and set(codes.values()) == {4}
