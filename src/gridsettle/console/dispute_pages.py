"""Disputes. A participant raises one and sees its own; an operator answers."""

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from gridsettle.console.forms import Posted, require_role
from gridsettle.console.logins import Viewer
from gridsettle.console.visit import Seq, Visit
from gridsettle.errors import RefusalError
from gridsettle.incidents import disputing
from gridsettle.ledger.details import Answer
from gridsettle.ledger.disputes import all_disputes
from gridsettle.ledger.entry import Attempt, Draft
from gridsettle.ledger.signatures import signing_as
from gridsettle.ledger.users import OPERATOR, PARTICIPANT

router = APIRouter()


@router.get("/disputes")
def disputes(visit: Visit) -> Response:
    found = [
        dispute
        for dispute in all_disputes(visit.workspace.journal)
        if visit.may_see(dispute.about.participant)
    ]
    return visit.page(
        "disputes.html",
        disputes=sorted(found, key=lambda dispute: (bool(dispute.answer), -dispute.raised.seq)),
    )


def _journal(visit: Visit, viewer: Viewer, draft: Draft, taken: str) -> Response:
    """Journal a dispute or an answer. Sent twice, it is one entry, and other words are refused."""
    with signing_as(viewer.login.signer):
        entry = visit.workspace.journal.append(
            draft, Attempt(as_of=visit.workspace.calendar.clock())
        )
    if entry.reason != draft.reason:
        raise HTTPException(409, f"{taken} These words were not recorded: {draft.reason}")
    raised = entry.details.dispute if isinstance(entry.details, Answer) else entry.seq
    return RedirectResponse(f"/disputes#{raised}", 303)


@router.post("/entries/{seq}/dispute")
def dispute(visit: Visit, seq: Seq, posted: Posted) -> Response:
    viewer, account, period = require_role(visit, PARTICIPANT), posted["account"], posted["period"]
    run = visit.run_of(seq, account)
    if period not in ("", *map(str, range(1, 51))):
        raise HTTPException(400, "That is not a period.")
    try:
        line = (account, int(period) if period else None, posted["charge"])
        draft = disputing.dispute(visit.workspace, run, *line, posted["reason"], visit.participant)
    except RefusalError as error:
        raise HTTPException(400, str(error)) from None
    return _journal(visit, viewer, draft, "That line has an open dispute already.")


@router.post("/disputes/{seq}/answer")
def answer(visit: Visit, seq: Seq, posted: Posted) -> Response:
    viewer = require_role(visit, OPERATOR)
    try:
        draft = disputing.answer(visit.workspace, seq, posted["answer"])
    except RefusalError as error:
        raise HTTPException(400, str(error)) from None
    return _journal(visit, viewer, draft, "That dispute has been answered already.")
