"""The web application: one set of pages for the operator's staff, and another for participants."""

import socket
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from gridsettle.console import (
    account_pages,
    action_pages,
    credit_pages,
    day_pages,
    dispute_pages,
    entry_pages,
    file_pages,
    incident_pages,
    invoice_pages,
    job_pages,
    login_pages,
    participant_pages,
    payment_pages,
    prefect_pages,
    reconcile_page,
    rule_pages,
    scripts,
    statement_pages,
    today_page,
    token_pages,
)
from gridsettle.console.api_routes import make_api
from gridsettle.console.gate import HEALTH, Gate
from gridsettle.console.jobs import Jobs
from gridsettle.console.kept_results import KeptResults
from gridsettle.console.logins import Logins
from gridsettle.console.outside import Outside
from gridsettle.console.prefect_pages import Upstream
from gridsettle.console.queues import Queue
from gridsettle.console.visit import html
from gridsettle.errors import GridsettleError, RecordError

Health = Callable[[], dict[str, bool]]

# Each of these takes all that it shows from what its visit may see.
_FOR_ALL = (account_pages, dispute_pages, statement_pages, login_pages, token_pages, scripts)
_OF_MONEY = (invoice_pages, credit_pages)
_FOR_PARTICIPANTS = (participant_pages, *_OF_MONEY, *_FOR_ALL)
_FOR_STAFF = (
    *(today_page, day_pages, incident_pages, entry_pages, rule_pages, action_pages, prefect_pages),
    *(job_pages, file_pages, payment_pages, reconcile_page, *_OF_MONEY),
    *_FOR_ALL,
)


def _error(request: Request, error: Exception) -> Response:
    viewer = request.state.viewer
    if isinstance(error, HTTPException) and error.status_code == 303:
        return Response(status_code=303, headers=error.headers)
    if isinstance(error, ClientDisconnect):
        return Response(status_code=400)
    if isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        status, message = 400, f"The request has a wrong {error.errors()[0]['loc'][-1]}."
    else:
        status, message = 409 if isinstance(error, RecordError) else 404, str(error)
        # Its text is written for the operator, and may name any account.
        message = message if request.state.is_staff else "The operator can tell you why."
    shown = (
        {"viewer": viewer, "prefect": None, "path": ""} if viewer or request.state.is_staff else {}
    )
    page = html("error.html", status, message=message, synthetic=False, **shown)
    page.headers.update(getattr(error, "headers", None) or {})
    return page


def _pages(modules: Iterable[ModuleType], **state: object) -> FastAPI:
    app = FastAPI(openapi_url=None)
    for name, value in state.items():
        setattr(app.state, name, value)
    for module in modules:
        app.include_router(module.router)
    for kind in (HTTPException, RequestValidationError, GridsettleError, ClientDisconnect):
        app.add_exception_handler(kind, _error)
    return app


def make_app(
    root: Path,
    secret: str,
    prefect: str | None,
    health: Health = dict,
    own_server: str | None = None,
    schedule: Callable[[], object] | None = None,
    *,
    acting: bool = False,
    outside: Outside | None = None,
) -> FastAPI:
    """Build the console. `prefect` is the address of Prefect's pages. `health` says what is well.

    `own_server` is the address of the workspace's Prefect server, if its pages are to be shown.
    `schedule` says when the daily flow last ran and next will. Without `acting`, it only reads.
    """
    logins, jobs = Logins(), Jobs()
    shared = {"root": root, "logins": logins, "jobs": jobs, "acting": acting, "schedule": schedule}
    shared |= {
        "kept": KeptResults(),
        "queue": (queue := Queue()),
        "outside": (outside := outside or Outside()),
    }
    participants = _pages(_FOR_PARTICIPANTS, **shared, prefect=None)
    upstream = Upstream(own_server, secret) if own_server else None
    app = _pages(_FOR_STAFF, **shared, prefect=prefect, upstream=upstream)

    @app.get(HEALTH)
    def report_health() -> Response:
        """Tell a monitor which parts are well. It needs no password, and says nothing of the record."""
        parts = health()
        return JSONResponse({"ok": (ok := all(parts.values())), **parts}, 200 if ok else 503)

    app.add_middleware(Gate, participants, make_api(root, queue), root, secret, logins, outside)
    return app


def run_console(app: FastAPI, listener: socket.socket, watch: Callable[[], None]) -> None:
    """Serve until interrupted, or until `watch` raises."""
    config = uvicorn.Config(
        app, log_level="error", ws="none", proxy_headers=False, server_header=False
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    try:
        while thread.is_alive():
            watch()
            time.sleep(0.5)
    finally:
        server.should_exit = True
        thread.join(5)
