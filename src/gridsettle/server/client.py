"""Pointing Prefect's client at a server."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx
from prefect import get_client, settings
from prefect.exceptions import PrefectHTTPStatusError
from prefect.logging.configuration import setup_logging
from prefect.logging.handlers import PrefectConsoleHandler

from gridsettle.errors import ServerLostError
from gridsettle.server import history
from gridsettle.server.access import past_any_proxy

log = logging.getLogger(__name__)


@contextmanager
def connected(url: str, auth_string: str | None = None) -> Iterator[None]:
    """Flows within report to the server. On the way out, wait until its history is complete."""
    updates: dict[Any, Any] = {settings.PREFECT_API_URL: url}
    # Prefect's own five tries would keep a command waiting for minutes on a server that has gone.
    if "PREFECT_CLIENT_MAX_RETRIES" not in os.environ:
        updates[settings.PREFECT_CLIENT_MAX_RETRIES] = 1
    if auth_string:
        updates |= {settings.PREFECT_API_AUTH_STRING: auth_string, settings.PREFECT_API_KEY: None}
        os.environ.update(past_any_proxy())
    with (
        settings.temporary_settings(updates),
        _quiet_console(),
        history.collecting() as finished,
    ):
        try:
            _require_answer()
            try:
                yield
            finally:
                _require_answer()
                if lost := history.wait_for(finished):
                    log.warning("Prefect did not record %d task runs. The journal has them.", lost)
        except (httpx.HTTPError, httpx.InvalidURL, PrefectHTTPStatusError) as error:
            cause = str(error).partition("\n")[0] or type(error).__name__
            raise ServerLostError(
                f"The Prefect server at {url} cannot be used: {cause}. Whatever was finished is "
                "in the journal. Run the command again once the server answers, or unset "
                "PREFECT_API_URL to have one started."
            ) from error


def _require_answer() -> None:
    with (
        settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 0}),
        get_client(sync_client=True) as client,
    ):
        client.read_flows(limit=1)


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect prints a traceback for every failed task. Its logs still go to the server."""
    setup_logging()
    raising = logging.raiseExceptions
    loggers = [logging.getLogger(), *logging.Logger.manager.loggerDict.values()]
    consoles = {
        handler
        for logger in loggers
        for handler in getattr(logger, "handlers", [])
        if isinstance(handler, PrefectConsoleHandler)
    }

    def ours(record: logging.LogRecord) -> bool:
        return record.name.startswith("gridsettle") or log.isEnabledFor(logging.DEBUG)

    # Its queues complain of every event and log line that a lost server cannot take.
    queues = logging.getLogger("prefect._internal.concurrency")
    logging.raiseExceptions = log.isEnabledFor(logging.DEBUG)
    for own in (*consoles, queues):
        own.addFilter(ours)
    try:
        yield
    finally:
        logging.raiseExceptions = raising
        for own in (*consoles, queues):
            own.removeFilter(ours)
