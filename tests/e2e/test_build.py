"""Building on machines that differ from this one: other layouts, packages and line ends."""

import filecmp
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import BUILD, DDSYNC, PATIENCE_S, ROOT, require

pytestmark = pytest.mark.skipif("DDSYNC_SANITIZED" in os.environ, reason="runs no built program")


def call(*command, code=0, cwd=None, **environment):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, cwd=cwd,
                          timeout=PATIENCE_S, check=False, env=os.environ | environment)
    assert done.returncode == code, (done.stdout, done.stderr)
    return done


def compile_tools(build, *words, code=0, **environment):
    """Compiles two of the files that include <cblas.h> and <lapacke.h>."""
    objects = [f"{build}/obj/control/{name}.o" for name in ("blas", "dense")]
    return call("make", "-s", "-C", ROOT, f"BUILD={build}", "CFLAGS=-O0", "WERROR=-Werror", *words,
                *objects, code=code, MAKEFLAGS="", **environment)


@pytest.fixture(name="fedora")
def headers_as_fedora_keeps_them(tmp_path):
    """A copy of the system's headers in links, with <cblas.h> only in openblas/."""
    folder = call("pkg-config", "--variable=includedir", "openblas").stdout.strip()
    include = tmp_path / "root/usr/include"
    (include / "openblas").mkdir(parents=True)
    for header in Path(folder).glob("*.h"):
        (include / "openblas" / header.name).symlink_to(header)
    triplet = call("cc", "-print-multiarch").stdout.strip()
    for header in [*Path("/usr/include", triplet).iterdir(), *Path("/usr/include").iterdir()]:
        link = include / header.name
        if "blas" not in header.name and header.name != triplet and not link.exists():
            link.symlink_to(header)
    return include


@pytest.mark.parametrize("has_pc_file", [True, False])
def test_cblas_h_in_a_subfolder(tmp_path, fedora, has_pc_file):
    flags = f"CPPFLAGS=-isysroot {tmp_path}/root"
    if has_pc_file:
        (fedora / "openblas").rename(fedora / "elsewhere")
        done = compile_tools(tmp_path / "build", flags, code=2, PKG_CONFIG_LIBDIR=str(tmp_path))
        assert "): libopenblas-dev\n" in done.stderr and "finds: openblas\n" in done.stderr
        (tmp_path / "openblas.pc").write_text(
            f"Name: o\nDescription: o\nVersion: 1\nCflags: -I{fedora}/elsewhere\n"
            "Libs: -lopenblas\n")
    compile_tools(tmp_path / "build", flags, PKG_CONFIG_LIBDIR=str(tmp_path))


def test_netlibs_cblas_h_without_pkg_config(tmp_path):
    netlib = next(Path("/usr/include").glob("*/cblas-netlib.h"), None)
    require(netlib, "libblas-dev")
    (tmp_path / "cblas.h").symlink_to(netlib)
    compile_tools(tmp_path / "build", f"CPPFLAGS=-I{tmp_path}", "PKG_CONFIG=no-such-program")


def test_a_header_without_its_library_is_named(tmp_path):
    (tmp_path / "openblas.pc").write_text("Name: o\nDescription: o\nVersion: 1\nLibs: -lgone\n")
    done = compile_tools(tmp_path / "build", f"PKG_CONFIG_PATH={tmp_path}", code=2)
    assert "): libopenblas-dev\n" in done.stderr and "make demo" in done.stderr


def test_a_missing_compiler_is_named(tmp_path):
    done = compile_tools(tmp_path / "build", "CC=no-such-cc", code=2)
    assert "needs a C compiler" in done.stderr and "libzmq" not in done.stderr


def test_apt_may_remove_nothing_and_a_stand_in_will_do(tmp_path):
    (tmp_path / "packaging").mkdir()
    (tmp_path / "packaging/packages.txt").write_text("g pkg-config\ng make\ng gone\ng new\n")
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    programs = {
        "id": "echo 0",
        "apt-get": f'echo "$@" >>"{tmp_path}/calls"; exit 100',
        "dpkg-query": "echo 'installed pkgconf, newer, pkg-config (= 0.29-1)'; "
                      "echo 'installed make, '; echo 'config-files gone, '"}
    for name, text in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    done = call(tmp_path / "scripts/packages.sh", "install", "g", code=1,
                PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert "may remove nothing to make room: gone new\n" in done.stderr
    assert (tmp_path / "calls").read_text().endswith(
        " install --no-remove --no-install-recommends gone new\n")


def test_a_clone_by_git_for_windows_has_the_same_bytes(tmp_path):
    def git(*words, folder):
        return call("git", "-c", "core.autocrlf=true", "-c", "user.name=a", "-c", "user.email=a@b",
                    *words, cwd=folder, GIT_CONFIG_GLOBAL=os.devnull).stdout

    if not (ROOT / ".git").exists():
        pytest.skip("this is no clone")
    names = [name for name in call("git", "ls-files", "-z", cwd=ROOT).stdout.split("\0")
             if (ROOT / name).is_file()]
    origin, clone = tmp_path / "origin", tmp_path / "clone"
    for name in names:
        (origin / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, origin / name)
    for words in ["init"], ["add", "--force", "."], ["commit", "-m", "a"], ["clone", ".", clone]:
        git(*words, folder=origin)
    assert any(b"\r\n" in (clone / name).read_bytes() for name in names if "/corpus/" in name)
    assert filecmp.cmpfiles(ROOT, clone, names, shallow=False)[1:] == ([], [])


def test_the_programs_call_nothing_that_glibc_2_28_lacks():
    def symbols(*words):
        return re.findall(r"(\w+)@+GLIBC_2\.(\d+)", call("nm", "-D", *words).stdout)

    libraries = re.findall(r"/\S+/(?:lib(?:c|m|pthread)|ld-\S+)\.so\S*",
                           call("ldd", DDSYNC).stdout)
    old = {name for name, minor in symbols("--defined-only", *libraries) if int(minor) <= 28}
    # An older glibc has the first four as inline functions, and the source avoids the last there.
    old |= {"stat", "fstat", "lstat", "fstatat", "mallinfo2"}
    programs = [DDSYNC, BUILD / "ddsync-agent", BUILD / "ddsync-exosystem"]
    used = {name.replace("__isoc23_", "") for name, _ in symbols("--undefined-only", *programs)}
    assert "fork" in used and used - old == set()
