"""Prefect's own web application, run in this process.

Prefect's temporary server is not used: it loses most task runs when the process ends.
"""

import socket
from pathlib import Path
from typing import Any

import uvicorn
from prefect.server.api.server import create_app
from prefect.server.services import task_run_recorder

from gridsettle.server import abandoned_runs, batches, history_database
from gridsettle.server.busy_database import Retrying
from gridsettle.server.tuning import RECORDING_SECONDS


def _record_promptly() -> None:
    """Prefect cuts its setting for this to whole seconds, which every command would wait for."""
    consumer = getattr(task_run_recorder, "consumer", None)

    def prompt_consumer(*arguments: Any, **keywords: Any) -> Any:
        if "flush_every" in keywords:
            keywords["flush_every"] = RECORDING_SECONDS
        return consumer and consumer(*arguments, **keywords)

    task_run_recorder.consumer = prompt_consumer


class PrefectApp:
    def __init__(self, home: Path, root: Path | None) -> None:
        history_database.prepare(home, root)
        _record_promptly()
        batches.write_with_short_statements()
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
        """`run` returns once all that is queued is in the database."""
        self._server.should_exit = True

    def close_abandoned_runs(self) -> None:
        abandoned_runs.close_those_of_commands()
