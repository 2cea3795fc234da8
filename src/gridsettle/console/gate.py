"""What every request passes first: who is asking, and so which set of pages may answer.

A participant is only ever answered by an application of its own, so a page that is added for the
operator's staff cannot be reached by one.
"""

import base64
import hmac
import time
from pathlib import Path
from urllib.parse import urlencode

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridsettle.console.ended_logins import SignInFirst, is_from_a_browser
from gridsettle.console.logins import Logins, Viewer
from gridsettle.errors import GridsettleError, SignInError
from gridsettle.ledger.engines import one_connection
from gridsettle.ledger.users import PARTICIPANT
from gridsettle.people.attempts import BusyError
from gridsettle.workspace.light import journal_of
from gridsettle.workspace.loading import open_light_workspace

HEALTH, LOGIN, LOGOUT = "/health", "/login", "/logout"

_CHALLENGE = {"WWW-Authenticate": 'Basic realm="gridsettle", charset="UTF-8"'}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "script-src 'self'; connect-src 'self'; frame-src 'self'; form-action 'self'; "
    "frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def cookie_name(request: Request) -> str:
    """The login cookie's name. It has the port, since a browser sends cookies to all of a host's."""
    return f"gridsettle-{request.url.port or 0}"


def _credentials(request: Request) -> str | None:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    try:
        return (
            base64.b64decode(given, validate=True).decode() if scheme.lower() == "basic" else None
        )
    except ValueError:
        return None


def _knows(secret: str, given: str) -> bool:
    """Whether credentials are the secret, as a name and password, or whole as any name's password."""
    tries = (given, given.partition(":")[2])
    return any(hmac.compare_digest(attempt.encode(), secret.encode()) for attempt in tries)


def _is_from_another_site(request: Request) -> bool:
    origin = request.headers.get("Origin")
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    return origin is not None and origin.partition("://")[2] != request.headers.get("Host")


def _ask_to_sign_in(request: Request) -> Response:
    if request.url.path == LOGOUT:
        return RedirectResponse(LOGIN, 303)
    if request.method == "POST" and is_from_a_browser(request):
        return SignInFirst()
    if request.method == "GET" and is_from_a_browser(request):
        wanted = "?".join(filter(None, (request.url.path, request.url.query)))
        return RedirectResponse(f"{LOGIN}?{urlencode({'then': wanted})}", 303)
    # A browser that was challenged would keep the passphrase, and never sign out.
    challenge = {} if "Sec-Fetch-Mode" in request.headers else _CHALLENGE
    return PlainTextResponse(
        f"Sign in at {LOGIN}, or give your name and passphrase.", 401, challenge
    )


class Gate:
    def __init__(
        self, app: ASGIApp, root: Path, secret: str, logins: Logins, participants: ASGIApp
    ) -> None:
        self._staff, self._participants = app, participants
        self._root, self._secret, self._logins = root, secret, logins

    def _viewer(self, request: Request) -> Viewer | Response | None:
        """Someone who has signed in; a refusal; or, with no users, None for whoever has the secret."""
        given, token = _credentials(request), request.cookies.get(cookie_name(request), "")
        if not (users := journal_of(self._root).users()):
            hint = (
                "The password is the line in the workspace's .prefect/secret, with any user name."
            )
            knows = self._logins.is_guest(token) or (given and _knows(self._secret, given))
            return None if knows else PlainTextResponse(hint, 401, _CHALLENGE)
        viewer = self._logins.viewer(token, users)
        # A browser goes on sending the secret that it was given before there were users.
        if not viewer and given and not _knows(self._secret, given):
            try:
                viewer = self._logins.script(open_light_workspace(self._root), users, given)
            except BusyError as error:
                return PlainTextResponse(str(error), 429, {"Retry-After": "10"})
            except SignInError:
                pass
        return viewer or _ask_to_sign_in(request)

    def _choose(self, request: Request) -> ASGIApp:
        request.state.viewer, request.state.is_staff = None, False
        if request.method not in ("GET", "HEAD") and _is_from_another_site(request):
            return PlainTextResponse("A form from another site is not accepted.", 403)
        if request.scope["path"] in (HEALTH, LOGIN):
            return self._staff
        try:
            viewer = self._viewer(request)
        except GridsettleError:
            return PlainTextResponse("The record cannot be read. Run gridsettle verify.", 409)
        if isinstance(viewer, Response):
            return viewer
        request.state.viewer = viewer
        request.state.is_staff = not viewer or PARTICIPANT not in viewer.user.roles
        return self._staff if request.state.is_staff else self._participants

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._staff(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        request.state.asked_at = time.monotonic()
        with one_connection():
            chosen = await run_in_threadpool(self._choose, request)
            return await chosen(scope, receive, send_guarded)
