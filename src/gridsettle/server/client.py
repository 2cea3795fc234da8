"""Pointing Prefect's client at a server."""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any

import httpx
from prefect import get_client, settings
from prefect.context import SyncClientContext
from prefect.exceptions import PrefectHTTPStatusError

from gridsettle import internals
from gridsettle.errors import ServerLostError
from gridsettle.server import history
from gridsettle.server.access import answers, past_any_proxy
from gridsettle.server.launch import without_passphrases
from gridsettle.system.guest import with_variables
from gridsettle.system.urls import without_password, without_passwords

WATCH_SECONDS = 1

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


def _is_there(url: str, *, ours: bool) -> bool:
    """Whether the server answers at all. Its health does not depend on its database being free."""
    if ours:
        return answers(url, history.PATIENCE_SECONDS)
    once: dict[Any, Any] = {settings.PREFECT_CLIENT_MAX_RETRIES: 0}
    once[settings.PREFECT_API_REQUEST_TIMEOUT] = history.PATIENCE_SECONDS
    with settings.temporary_settings(once), get_client(sync_client=True) as client:
        fault = client.api_healthcheck()
    return fault is None or (
        isinstance(fault, httpx.HTTPStatusError) and fault.response.is_client_error
    )


@contextmanager
def _patient_while(is_there: Callable[[], bool]) -> Iterator[None]:
    """Keep Prefect's retries for a server that is busy, and take them away while it has gone.

    Those take a minute for each request, and a flow that fails makes several.
    """
    usual, done = settings.get_current_settings().client.max_retries, threading.Event()
    set_retries = internals.retry_setter()

    def watch() -> None:
        while not done.wait(WATCH_SECONDS):
            set_retries(usual if is_there() else 0)

    (watcher := threading.Thread(target=copy_context().run, args=[watch], daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        watcher.join(WATCH_SECONDS)


@contextmanager
def connected(url: str, auth_string: str | None = None) -> Iterator[None]:
    """Flows within report to the server. On the way out, wait until its history is complete.

    Only a server of the workspace's own has an `auth_string`.
    """
    updates: dict[Any, Any] = {settings.PREFECT_API_URL: url}
    is_there = partial(_is_there, url, ours=bool(auth_string))
    # Prefect has one queue for a process, which stays bound to the server that it first reported to.
    internals.send_queued_history(WATCH_SECONDS)
    with ExitStack() as stack:
        if auth_string:
            updates |= {
                settings.PREFECT_API_AUTH_STRING: auth_string,
                settings.PREFECT_API_KEY: None,
            }
            # It is of this version, and asks for no token. Each new client would otherwise find that out.
            updates[settings.PREFECT_CLIENT_CSRF_SUPPORT_ENABLED] = False
            updates[settings.PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED] = False
            stack.enter_context(with_variables(past_any_proxy()))
            stack.enter_context(internals.outside_any_run())
        stack.enter_context(settings.temporary_settings(updates))
        stack.enter_context(_quiet_console())
        finished = stack.enter_context(history.collecting())
        try:
            _require(is_there)
            # Flows share this client. Each would otherwise make one, which reads every certificate.
            client = stack.enter_context(SyncClientContext.get_or_create()).client
            stack.enter_context(_patient_while(is_there))
            if not auth_string:
                client.read_flows(limit=1)
            try:
                yield
            finally:
                _require(is_there)
                if lost := history.wait_for(finished):
                    log.warning("Prefect did not record %d task runs. The journal has them.", lost)
        except (httpx.HTTPError, httpx.InvalidURL, PrefectHTTPStatusError) as error:
            internals.drop_queued_history()
            cause = without_passwords(str(error).partition("\n")[0]) or type(error).__name__
            remedy = (
                "Run the command again, and a server is started."
                if auth_string
                else "Run the command again once the server answers, or set PREFECT_API_URL to nothing "
                "to have one started."
            )
            raise ServerLostError(
                f"The Prefect server at {without_password(url)} cannot be used: {cause[:300]}. {remedy}"
            ) from error


def _require(is_there: Callable[[], bool]) -> None:
    if not is_there():
        raise httpx.ConnectError("it does not answer")


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect prints a traceback for every failed task. Its logs still go to the server."""
    prefect, nowhere = logging.getLogger("prefect"), logging.NullHandler()
    before = prefect.propagate, logging.raiseExceptions
    prefect.propagate = logging.raiseExceptions = log.isEnabledFor(logging.DEBUG)
    prefect.addHandler(nowhere)
    try:
        yield
    finally:
        prefect.propagate, logging.raiseExceptions = before
        prefect.removeHandler(nowhere)
