"""Signing in and out."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from gridsettle.console.ended_logins import LONGEST_KEPT_BYTES, sign_in_page, unsent_form
from gridsettle.console.gate import LOGIN, LOGOUT, cookie_name
from gridsettle.console.logins import LONGEST_SECONDS
from gridsettle.errors import SignInError
from gridsettle.people.attempts import BusyError
from gridsettle.people.sign_in import WRONG
from gridsettle.workspace.loading import open_light_workspace

router = APIRouter()

Field = Annotated[str, Form(max_length=1000)]
# Each byte may be written as three characters.
Kept = Annotated[str, Form(max_length=3 * LONGEST_KEPT_BYTES)]


def _cookie(request: Request) -> dict[str, Any]:
    return {"httponly": True, "samesite": "strict", "secure": request.app.state.outside.is_secure}


def _sent_on(request: Request, then: str, token: str | None) -> Response:
    """Redirect to `then`, if that is a page of our own, and set the cookie if there is a token."""
    response = RedirectResponse(then if re.fullmatch(r"/(?!/)[^\\\s]*", then) else "/", 303)
    if token:
        name = cookie_name(request)
        response.set_cookie(name, token, LONGEST_SECONDS, **_cookie(request))
    return response


@router.get(LOGIN)
def login_form(request: Request, then: str = "/", invitation: str = "") -> Response:
    if not open_light_workspace(request.app.state.root).approved:
        return _sent_on(request, "/", request.app.state.logins.accept(invitation))
    return sign_in_page(200, then)


@router.post(LOGIN)
def log_in(
    request: Request, name: Field = "", passphrase: Field = "", then: Field = "/", kept: Kept = ""
) -> Response:
    if not (workspace := open_light_workspace(request.app.state.root)).approved:
        return RedirectResponse("/", 303)
    try:
        token = request.app.state.logins.begin(
            workspace, name, passphrase, request.state.client, unsent_form(then, kept)
        )
    except BusyError as error:
        page = sign_in_page(429, then, kept, name, str(error))
        page.headers["Retry-After"] = str(error.seconds)
        return page
    except SignInError:
        return sign_in_page(401, then, kept, name, WRONG)
    return _sent_on(request, then, token)


@router.post(LOGOUT)
def log_out(request: Request) -> Response:
    request.app.state.logins.end(request.cookies.get(cookie_name(request), ""))
    response = RedirectResponse(LOGIN, 303)
    response.delete_cookie(cookie_name(request), **_cookie(request))
    return response
