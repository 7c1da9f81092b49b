"""Loopback ports for HELICS, which needs a whole range of them."""

from __future__ import annotations

import socket

# Below the ports that Linux hands out for outgoing connections.
LOWEST, END = 23400, 32000


def can_listen(port: int) -> bool:
    """Binds as ZeroMQ does, so the closed connections of the last run are no obstacle."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True


def free_range(count: int) -> int | None:
    """The first of that many successive free ports."""
    for first in range(LOWEST, END - count, count):
        if all(map(can_listen, range(first, first + count))):
            return first
    return None
