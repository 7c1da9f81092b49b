"""`make install`, `make uninstall` and the scripts around the build."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

from harness import BUILD, PATIENCE_S, ROOT, read_json

pytestmark = pytest.mark.skipif("DDSYNC_SANITIZED" in os.environ,
                                reason="only the plain build is installed")


def call(*command, code=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True,
                          timeout=PATIENCE_S, check=False, **options)
    assert done.returncode == code, (done.stdout, done.stderr)
    return done


def make(*words, **options):
    return call("make", "-s", "-C", ROOT, f"BUILD={os.path.relpath(BUILD, ROOT)}", *words,
                **options)


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(name="public")
def folder_that_any_user_can_reach():
    with tempfile.TemporaryDirectory(prefix="ddsync install ") as name:
        os.chmod(name, 0o755)
        yield Path(name)


def test_an_ordinary_user_runs_the_installed_example_from_any_folder(public):
    make("install", f"PREFIX={public}/prefix", umask=0o077)
    home = public / "home"
    home.mkdir()
    home.chmod(0o777)
    options = {"cwd": home, "env": {"PATH": f"{public}/prefix/bin"}}
    if os.getuid() == 0:
        options |= {"user": 65534, "group": 65534, "extra_groups": []}
    call("ddsync", "init", **options)
    for scenario in "paper.yaml", public / "prefix/share/ddsync/configs/paper.yaml":
        call("ddsync", "run", scenario, **options)
        assert read_json(home / "results/summary.json")["verdict"] == "synchronized"


def test_destdir_stages_everything_and_uninstall_removes_only_that(tmp_path):
    places = f"DESTDIR={tmp_path}", "PREFIX=/opt/dds"
    prefix = tmp_path / "opt/dds"
    make("install", *places)
    assert files_in(prefix) >= {
        "bin/ddsync", "bin/ddsync-agent", "bin/ddsync-exosystem", "include/ddsync.h",
        "lib/libddsync.a", "lib/libddsync.so", "lib/libddsync.so.0", "share/man/man1/ddsync.1",
        "share/bash-completion/completions/ddsync",
        "share/doc/ddsync/docs/install.md", "share/ddsync/schema/scenario.schema.json"}
    assert (prefix / "lib/pkgconfig/ddsync.pc").read_text().startswith("prefix=/opt/dds\n")

    (prefix / "share/ddsync/configs/mine.yaml").write_text("steps: 1\n")
    make("install", *places)
    make("uninstall", *places)
    assert files_in(tmp_path) == {"opt/dds/share/ddsync/configs/mine.yaml"}


def test_the_installed_manuals_links_lead_somewhere(tmp_path):
    make("install", f"PREFIX={tmp_path}")
    targets = []
    for page in tmp_path.rglob("*.md"):
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
        targets += [page.parent / link for link in re.findall(r"\]\((?!https?:)([^)#]+)", prose)]
    assert len(targets) > 20 and [target for target in targets if not target.exists()] == []


def test_a_program_builds_on_the_installed_library_alone(tmp_path):
    make("install", f"PREFIX={tmp_path}")
    flags = call("pkg-config", "--cflags", "--libs", "ddsync",
                 env=os.environ | {"PKG_CONFIG_PATH": str(tmp_path / "lib/pkgconfig")}).stdout
    call("cc", "-std=c11", "-Wall", "-Wextra", "-Werror",
         tmp_path / "share/ddsync/examples/gains.c", *flags.split(), cwd=tmp_path)
    lines = call(tmp_path / "a.out").stdout.splitlines()
    K, Pi, Gamma = (np.array(line.split()[2:], float).reshape(-1, 2) for line in lines[1:4])

    # The cart behind the example's samples, and its exosystem.
    A, B = np.array([[1, 0.1], [0, 1]]), np.array([[0], [0.1]])
    S = np.array([[0.96, 0.28], [-0.28, 0.96]])
    P = scipy.linalg.solve_discrete_are(A, B, np.eye(2), np.eye(1))
    assert np.allclose(K, -B.T @ P @ A / (1 + B.T @ P @ B), atol=1e-5)
    assert np.allclose(A @ Pi + B @ Gamma, Pi @ S, atol=1e-5) and np.allclose(Pi[0], [1, 0])


def test_the_agent_and_the_exosystem_link_no_blas():
    assert "blas" in call("ldd", BUILD / "ddsync").stdout
    for program in "ddsync-agent", "ddsync-exosystem":
        assert "blas" not in call("ldd", BUILD / program).stdout


def test_plain_make_names_a_missing_package(tmp_path):
    (tmp_path / "zmq.h").write_text("#error not installed\n")
    done = make(f"BUILD={tmp_path}/build", f"CPPFLAGS=-I{tmp_path}", code=2)
    assert ": libzmq3-dev\n" in done.stderr and "make demo" in done.stderr


@pytest.mark.parametrize("path, include", [
    ("control/a.c", '"proto/keys.h"'),
    ("common/a.h", "<lapacke.h>"),
    ("agents/a.c", '"proto/keys.h"'),
    ("worker/a.c", '"../control/control.h"'),
    ("exosystem/a.c", "<coordinator/files/assets.h>"),
])
def test_the_folder_check_finds_a_forbidden_include(tmp_path, path, include):
    shutil.copytree(ROOT / "common", tmp_path / "common")
    (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / path).write_text(f"#include <stdio.h>\n#include {include}\n")
    done = call(sys.executable, ROOT / "scripts/check_folders.py", tmp_path, code=1)
    assert done.stderr.startswith(f"{path}:2: may not use") and done.stderr.count("\n") == 1


@pytest.mark.parametrize("includes, circle", [
    ({"a/x.c": "b/y.h", "b/z.c": "a/w.h"}, ["a/", "b/"]),
    ({"a/deep/x.c": "b/y.h", "b/z.c": "a/other/w.h"}, ["a/", "b/"]),
    ({"a/x.c": "a/deep/y.h", "a/deep/z.c": "a/w.h"}, ["a/", "a/deep/"]),
    ({"a/x.c": "a/y.h", "a/y.c": "a/z.h", "a/z.h": "a/x.h"}, ["a/x", "a/y", "a/z"]),
    ({"a/x.c": "a/x.h", "a/y.c": "a/deep/z.h", "a/deep/z.c": "b/w.h"}, []),
])
def test_the_folder_check_finds_a_circle_at_any_depth(tmp_path, includes, circle):
    for name, header in includes.items():
        path = tmp_path / "coordinator" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f'#include "coordinator/{header}"\n')
    done = call(sys.executable, ROOT / "scripts/check_folders.py", tmp_path, code=int(bool(circle)))
    assert sorted(set(re.findall(r"coordinator/(\S+)", done.stderr))) == circle
