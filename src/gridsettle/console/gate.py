"""What every request passes first: who is asking, and so which set of pages may answer.

A participant is only ever answered by an application of its own, so a page that is added for the
operator's staff cannot be reached by one. The API is a third, and the only one that a token opens.
"""

import base64
import hmac
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridsettle.console.api_routes import API
from gridsettle.console.bodies import (
    LARGEST_FORM_MB,
    LARGEST_UPLOAD_MB,
    MB,
    RECONCILE,
    STATEMENT_FORM_MB,
    TooLargeError,
    capped,
)
from gridsettle.console.ended_logins import SignInFirst, is_from_a_browser
from gridsettle.console.logins import Logins, Viewer
from gridsettle.console.outside import Outside
from gridsettle.errors import GridsettleError, SignInError
from gridsettle.ledger.engines import one_connection
from gridsettle.ledger.users import OPERATOR, PARTICIPANT
from gridsettle.people.attempts import BusyError
from gridsettle.people.tokens import holder_of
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


def _is_from_another_site(request: Request, public_url: str | None) -> bool:
    origin = request.headers.get("Origin")
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    is_own = origin is None or origin.partition("://")[2] == request.headers.get("Host")
    return not is_own and origin != public_url


def _as_public(scope: Scope, public_url: str) -> None:
    """Make a request one to the public address, whatever the proxy did to it. Every link then is."""
    scope["scheme"], _, host = public_url.partition("://")
    others = (header for header in scope["headers"] if header[0] != b"host")
    scope["headers"] = [(b"host", host.encode()), *others]


def _ask_to_sign_in(request: Request) -> Response:
    if request.url.path == LOGOUT:
        return RedirectResponse(LOGIN, 303)
    if request.method == "POST" and is_from_a_browser(request):
        return SignInFirst()
    if request.method == "GET" and request.headers.get("Sec-Fetch-Site") == "cross-site":
        # A link in a mail comes without the cookie. Asked for again from our own page, it has it.
        return HTMLResponse('<!doctype html><meta http-equiv="refresh" content="0">')
    if request.method == "GET" and is_from_a_browser(request):
        wanted = "?".join(filter(None, (request.url.path, request.url.query)))
        return RedirectResponse(f"{LOGIN}?{urlencode({'then': wanted})}", 303)
    # A browser that was challenged would keep the passphrase, and never sign out.
    challenge = {} if "Sec-Fetch-Mode" in request.headers else _CHALLENGE
    return PlainTextResponse(
        f"Sign in at {LOGIN}, or give your name and passphrase.", 401, challenge
    )


@dataclass(frozen=True)
class Gate:
    """`app` answers the staff."""

    app: ASGIApp
    participants: ASGIApp
    api: ASGIApp
    root: Path
    secret: str
    logins: Logins
    outside: Outside

    def _viewer(self, request: Request) -> Viewer | Response | None:
        """Someone who has signed in; a refusal; or, with no users, None for whoever has the secret."""
        given, token = _credentials(request), request.cookies.get(cookie_name(request), "")
        if not (users := journal_of(self.root).users()):
            hint = (
                "The password is the line in the workspace's .prefect/secret, with any user name."
            )
            knows = self.logins.is_guest(token) or (given and _knows(self.secret, given))
            return None if knows else PlainTextResponse(hint, 401, _CHALLENGE)
        viewer = self.logins.viewer(token, users)
        # A browser goes on sending the secret that it was given before there were users.
        if not viewer and given and not _knows(self.secret, given):
            try:
                viewer = self.logins.script(
                    open_light_workspace(self.root), users, given, request.state.client
                )
            except BusyError as error:
                return PlainTextResponse(str(error), 429, {"Retry-After": str(error.seconds)})
            except SignInError:
                pass
        return viewer or _ask_to_sign_in(request)

    def _admit(self, request: Request, is_api: bool) -> Response | None:
        """Note who is asking, or give the refusal."""
        scheme, _, text = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            user = holder_of(journal_of(self.root), text.strip()) if is_api else None
            if not user:
                why = "That token is not in force." if is_api else f"A token opens only {API}."
                return PlainTextResponse(why, 401, {"WWW-Authenticate": "Bearer"})
        else:
            if isinstance(viewer := self._viewer(request), Response):
                return viewer
            request.state.viewer, user = viewer, viewer.user if viewer else None
        request.state.user = user
        request.state.is_staff = not user or PARTICIPANT not in user.roles
        return None

    def _choose(self, request: Request) -> ASGIApp:
        path, outside = request.scope["path"], self.outside
        if not outside.answers_to(request.headers.get("Host", "")):
            return PlainTextResponse("Invalid host header. Start serve with --public-url.", 400)
        if request.method not in ("GET", "HEAD") and _is_from_another_site(
            request, outside.public_url
        ):
            return PlainTextResponse("A form from another site is not accepted.", 403)
        if outside.public_url:
            _as_public(request.scope, outside.public_url)
        if path in (HEALTH, LOGIN):
            return self.app
        is_api = path == API or path.startswith(f"{API}/")
        try:
            if refusal := self._admit(Request(request.scope), is_api):
                return refusal
        except GridsettleError:
            return PlainTextResponse("The record cannot be read. Run gridsettle verify.", 409)
        return self.api if is_api else self.app if request.state.is_staff else self.participants

    def _largest_body(self, request: Request) -> int:
        """Only an operator may upload, only a participant attach, and only the staff reconcile."""
        if request.state.is_staff and request.scope["path"] == RECONCILE:
            return STATEMENT_FORM_MB * MB
        roles = request.state.viewer.user.roles if request.state.viewer else ()
        if OPERATOR in roles and not request.scope["path"].startswith("/api/"):
            return LARGEST_UPLOAD_MB * MB
        if PARTICIPANT in roles and request.scope["path"].endswith("/dispute"):
            return (
                open_light_workspace(self.root).settings.disputes.attachment_mb + LARGEST_FORM_MB
            ) * MB
        return LARGEST_FORM_MB * MB

    def _route(self, request: Request) -> tuple[ASGIApp, int]:
        """What answers a request, and the most of its body that may be read."""
        chosen, most = self._choose(request), self._largest_body(request)
        length = request.headers.get("Content-Length", "")
        if (
            length.isascii()
            and length.isdigit()
            and int(length[:20]) > most
            and not isinstance(chosen, Response)
        ):
            refusal = TooLargeError(most)
            return PlainTextResponse(refusal.detail, refusal.status_code, refusal.headers), most
        return chosen, most

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        state = (request := Request(scope)).state
        state.asked_at = time.monotonic()
        state.viewer, state.user, state.is_staff = None, None, False
        forwarded = ",".join(request.headers.getlist("X-Forwarded-For"))
        state.client = self.outside.client_of(
            request.client.host if request.client else "", forwarded
        )
        with one_connection():
            chosen, most = await run_in_threadpool(self._route, request)
            return await chosen(scope, capped(receive, most), send_guarded)
