#!/usr/bin/python3
"""Checks that each folder includes only the folders and libraries that it may use."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Each library by its headers. Any other header in angle brackets counts as libc's.
LIBRARIES = {
    "ZeroMQ": r"zmq",
    "BLAS": r"lapack|cblas|openblas",
    "libyaml": r"yaml",
    "json-c": r"json",
    "Expat": r"expat",
}
FOLDERS = ["common", "control", "network", "proto", "agents", "exosystem", "sim", "coordinator"]
MAY_USE: dict[str, set[str]] = {
    "common": set(),
    "control": {"common", "BLAS"},
    "proto": {"common", "ZeroMQ"},
    "network": {"common"},
    "sim": {"common", "network", "agents", "exosystem"},
    "agents": {"common", "network", "proto"},
    "exosystem": {"common", "proto"},
    "coordinator": {*FOLDERS, *LIBRARIES},
}
INCLUDE = re.compile(r'\s*#\s*include\s*([<"])([^>"]+)')


def used_by(bracket: str, header: str) -> str | None:
    """The folder or library that an include names, or None for libc."""
    first = header.split("/")[0]
    if ".." in header.split("/"):
        return header
    if bracket == '"' or first in FOLDERS:
        return first
    return next((name for name, pattern in LIBRARIES.items() if re.match(pattern, header)), None)


def violations(root: Path) -> Iterator[str]:
    for folder in FOLDERS:
        for path in sorted((root / folder).rglob("*.[ch]")):
            allowed = MAY_USE[folder] | {folder}
            # The inline engine shares the agent's model, which therefore knows no socket.
            if path.parent == root / "agents" and path.name != "main.c":
                allowed -= {"proto"}
            for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
                include = INCLUDE.match(line)
                used = include and used_by(include[1], include[2])
                if used and used not in allowed:
                    yield (f"{path.relative_to(root)}:{number}: may not use {used}, "
                           f"only {', '.join(sorted(allowed))} and libc")


if __name__ == "__main__":
    tree = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1]
    sys.exit("\n".join(violations(tree)) or 0)
