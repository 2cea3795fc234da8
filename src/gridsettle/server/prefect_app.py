"""Prefect's own web application, run in this process.

Prefect's temporary server is not used: it loses most task runs when the process ends.
"""

import socket
from pathlib import Path

import uvicorn
from prefect.server.api.server import create_app

from gridsettle.server import abandoned_runs, history_database
from gridsettle.server.busy_database import Retrying


class PrefectApp:
    def __init__(self, home: Path, root: Path | None) -> None:
        history_database.prepare(home, root)
        self._server = uvicorn.Server(
            uvicorn.Config(
                Retrying(create_app()),
                log_level="warning",
                access_log=False,
                timeout_graceful_shutdown=2,
                ws_per_message_deflate=False,
            )
        )

    @property
    def is_ready(self) -> bool:
        return self._server.started

    def run(self, listener: socket.socket) -> None:
        self._server.run([listener])

    def stop(self) -> None:
        """Ask the server to stop. `run` returns once all that is queued is in the database."""
        self._server.should_exit = True

    def close_abandoned_runs(self) -> None:
        abandoned_runs.close_those_of_commands()
