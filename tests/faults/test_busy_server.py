"""A real server that is reached through a relay, which can say that it is busy, or go away."""

import socket
import subprocess
import threading
from contextlib import suppress

import pytest

import gridsettle
from gridsettle.server.access import listen
from support.markets import small_market
from support.processes import COMMAND, environment

BUSY = b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 0\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"


class Relay:
    """`refuses` sees each piece of each request, and says whether to answer that the server is busy."""

    def __init__(self, server, refuses):
        self._server, self._refuses, self._sockets = server, refuses, [listen(0)]
        self.url = f"http://127.0.0.1:{self._sockets[0].getsockname()[1]}/api"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = (
                    self._sockets[0].accept()[0],
                    socket.create_connection(("127.0.0.1", self._server.port)),
                )
                self._sockets += ends
                threading.Thread(
                    target=self._pass, args=(*ends, self._refuses), daemon=True
                ).start()
                threading.Thread(target=self._pass, args=(*ends[::-1], None), daemon=True).start()

    def _pass(self, source, target, refuses):
        with suppress(OSError):
            while piece := source.recv(2**16):
                if refuses and refuses(self, piece):
                    source.sendall(BUSY)
                    return
                target.sendall(piece)
            target.shutdown(socket.SHUT_WR)

    def close(self):
        for end in self._sockets:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def run(self, desk):
        variables = {
            "PREFECT_API_URL": self.url,
            "PREFECT_API_AUTH_STRING": self._server.auth_string,
        }
        command = [*COMMAND, "run", "-w", desk.root, "--as-of", "2021-07-31"]
        try:
            return subprocess.run(
                command, env=environment(**variables), capture_output=True, text=True, timeout=100
            )
        finally:
            self.close()


@pytest.mark.long
def test_a_server_that_is_busy_four_times_running_is_borne(server, desk):
    desk.ingest(**small_market())
    asked = []

    def refuses(_, piece):
        asked.extend([piece] * piece.startswith(b"POST /api/flow_runs/ "))
        return piece.startswith(b"POST /api/flow_runs/ ") and len(asked) % 5

    done = Relay(server, refuses).run(desk)
    assert done.returncode == 0, done.stderr
    assert len(asked) == 25
    assert gridsettle.status(desk.root)["stage"].to_list() == ["final"]


@pytest.mark.long
def test_a_server_that_has_gone_is_given_up_and_what_was_published_is_named(server, desk):
    desk.ingest(**small_market())

    def refuses(relay, piece):
        if b'"final-run"' in piece:
            relay.close()

    done = Relay(server, refuses).run(desk)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert "cannot be used" in done.stderr
    assert done.stderr.strip().endswith(
        "Before that, it published journal entries 8 to 11: price check 5 Jul 2021; final prices 5 Jul 2021; "
        "preliminary run 5 Jul 2021; preliminary statements 5 Jul 2021."
    )
