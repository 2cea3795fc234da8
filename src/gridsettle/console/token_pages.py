"""A user's tokens for the API."""

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from gridsettle.console.forms import Posted
from gridsettle.console.logins import Viewer
from gridsettle.console.visit import Seq, Visit
from gridsettle.errors import RefusalError, SignInError
from gridsettle.ledger.signatures import signing_as
from gridsettle.people import tokens
from gridsettle.people.sign_in import sign_in

router = APIRouter()


def _viewer(visit: Visit) -> Viewer:
    if not visit.viewer:
        raise HTTPException(404, "A token is a user's, and this workspace has no users.")
    return visit.viewer


def _page(visit: Visit, status: int = 200, **shown: str) -> Response:
    found = tokens.tokens_for(visit.workspace.journal, _viewer(visit).user)
    values = {"made": "", "fault": "", "name": ""} | shown
    return visit.page("tokens.html", status, tokens=found, is_acting=visit.is_acting, **values)


@router.get("/tokens")
def list_tokens(visit: Visit) -> Response:
    return _page(visit, name=visit.typed.get("name", ""))


@router.post("/tokens")
def add(visit: Visit, posted: Posted) -> Response:
    """It takes the passphrase again, since a token outlasts the login."""
    user, name = _viewer(visit).user.name, posted["name"]
    try:
        signer = sign_in(
            visit.workspace, user, posted["passphrase"], where="at the console", client=visit.client
        )
        with signing_as(signer):
            return _page(visit, made=tokens.add_token(visit.workspace, name)[1])
    except (RefusalError, SignInError) as error:
        return _page(visit, 400, fault=str(error), name=name)


@router.post("/tokens/{seq}/revoke")
def revoke(visit: Visit, seq: Seq, posted: Posted) -> Response:
    try:
        with signing_as(_viewer(visit).login.signer):
            tokens.revoke_token(visit.workspace, seq)
    except RefusalError as error:
        return _page(visit, 404, fault=str(error))
    return RedirectResponse("/tokens", 303)
