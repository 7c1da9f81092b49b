"""The benchmark's search for free ports."""

import socket

from bench.ports import can_listen


def test_a_port_is_taken_by_a_listener_but_not_by_its_closed_connections():
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = server.getsockname()
        assert not can_listen(address[1])
        with socket.create_connection(address) as client:
            server.accept()[0].close()  # the side that closes first lingers in TIME_WAIT
            assert client.recv(1) == b""
    assert can_listen(address[1])
