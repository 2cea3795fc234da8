"""Pointing Prefect's client at a server."""

import atexit
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import certifi
import httpx
from prefect import get_client, settings
from prefect.exceptions import PrefectHTTPStatusError
from prefect.logging.configuration import ensure_logging_setup
from prefect.logging.handlers import PrefectConsoleHandler

from gridsettle.errors import ServerLostError
from gridsettle.server import history
from gridsettle.server.access import answers, past_any_proxy
from gridsettle.server.launch import without_passphrases
from gridsettle.system.urls import without_password, without_passwords

log = logging.getLogger(__name__)


def configured_url() -> str | None:
    """The server that Prefect is set to use, by a variable, a profile or a file of its own.

    An empty PREFECT_API_URL overrules the others, and means none.
    """
    return os.environ.get("PREFECT_API_URL", settings.get_current_settings().api.url) or None


def configured_environment() -> dict[str, str]:
    """For a process that is to use the same server, though it starts in another folder."""
    chosen = settings.get_current_settings().to_environment_variables(exclude_unset=True)
    return chosen | without_passphrases()


def run_pages_at(pages: str) -> str:
    """Where a link to a run starts. Prefect's older pages lose the link if no one has logged in."""
    return os.environ.get("PREFECT_UI_URL", f"{pages}/v2")


def configured_pages() -> tuple[str, str]:
    """The address of the configured server's pages, and where a link to a run starts."""
    current = settings.get_current_settings()
    api = without_password(current.api.url or "").rstrip("/")
    pages = without_password(current.ui_url or api).rstrip("/").removesuffix("/api")
    # Prefect Cloud's pages, and any that the user has named, are elsewhere than the API.
    return pages, run_pages_at(pages) if pages == api.removesuffix("/api") else pages


@cache
def _one_authority() -> str:
    """Prefect reads every certificate authority anew for each flow run. Our own server needs none,
    but the list may not be empty.
    """
    first, end, _ = certifi.contents().partition("-----END CERTIFICATE-----")
    descriptor, path = tempfile.mkstemp(".pem")
    atexit.register(Path(path).unlink, missing_ok=True)
    with os.fdopen(descriptor, "w") as file:
        file.write(f"{first}{end}\n")
    return path


@contextmanager
def connected(url: str, auth_string: str | None = None) -> Iterator[None]:
    """Flows within report to the server. On the way out, wait until its history is complete."""
    updates: dict[Any, Any] = {settings.PREFECT_API_URL: url}
    # Prefect's own five tries would keep a command waiting for minutes on a server that has gone.
    if "PREFECT_CLIENT_MAX_RETRIES" not in os.environ:
        updates[settings.PREFECT_CLIENT_MAX_RETRIES] = 1
    if auth_string:
        updates |= {settings.PREFECT_API_AUTH_STRING: auth_string, settings.PREFECT_API_KEY: None}
        updates[settings.PREFECT_API_SSL_CERT_FILE] = _one_authority()
        # It is of this version, and asks for no token. Each new client would otherwise find that out.
        updates[settings.PREFECT_CLIENT_CSRF_SUPPORT_ENABLED] = False
        updates[settings.PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED] = False
        os.environ.update(past_any_proxy())
    with (
        settings.temporary_settings(updates),
        _quiet_console(),
        history.collecting() as finished,
    ):
        try:
            _require_answer(url, own=bool(auth_string))
            try:
                yield
            finally:
                _require_answer(url, own=bool(auth_string))
                if lost := history.wait_for(finished):
                    log.warning("Prefect did not record %d task runs. The journal has them.", lost)
        except (httpx.HTTPError, httpx.InvalidURL, PrefectHTTPStatusError) as error:
            cause = without_passwords(str(error).partition("\n")[0]) or type(error).__name__
            remedy = (
                "Run the command again once the server answers, or set PREFECT_API_URL to nothing "
                "to have one started."
                if not auth_string
                else "Run the command again, and a server is started."
            )
            raise ServerLostError(
                f"The Prefect server at {without_password(url)} cannot be used: {cause[:300]}. "
                f"Whatever was finished is in the journal. {remedy}"
            ) from error


def _require_answer(url: str, *, own: bool) -> None:
    """Our own server is asked directly, because Prefect's client is slow to set up."""
    if own:
        if not answers(url, history.PATIENCE_SECONDS):
            raise httpx.ConnectError("it does not answer")
        return
    with (
        settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 0}),
        get_client(sync_client=True) as client,
    ):
        client.read_flows(limit=1)


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect prints a traceback for every failed task. Its logs still go to the server."""
    ensure_logging_setup()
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
