"""Disputes. A participant raises one and sees its own; an operator answers."""

from collections.abc import Mapping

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


def _list(
    visit: Visit, status: int = 200, answering: int = 0, answer: str = "", fault: str = ""
) -> Response:
    """The disputes that the visitor may see, with an `answer` that was typed for one of them."""
    found = [
        dispute
        for dispute in all_disputes(visit.workspace.journal)
        if visit.may_see(dispute.about.participant)
    ]
    if answering and all(dispute.raised.seq != answering for dispute in found):
        raise HTTPException(400, f"Entry {answering} is not a dispute.")
    found.sort(key=lambda d: (d.raised.seq != answering, bool(d.answer), -d.raised.seq))
    typed = {"answering": answering, "answer": answer, "fault": fault}
    return visit.page("disputes.html", status, disputes=found, **typed)


@router.get("/disputes")
def disputes(visit: Visit) -> Response:
    return _list(visit)


class _TakenError(Exception):
    """The journal has other words for the same dispute or answer."""


def _journal(visit: Visit, viewer: Viewer, draft: Draft) -> Response:
    """Journal a dispute or an answer. Sent twice, it is one entry, and other words are refused."""
    with signing_as(viewer.login.signer):
        entry = visit.workspace.journal.append(
            draft, Attempt(as_of=visit.workspace.calendar.clock())
        )
    if entry.reason != draft.reason:
        raise _TakenError
    raised = entry.details.dispute if isinstance(entry.details, Answer) else entry.seq
    return RedirectResponse(f"/disputes#{raised}", 303)


def _dispute_form(
    visit: Visit, seq: int, typed: Mapping[str, str], status: int = 200, fault: str = ""
) -> Response:
    values = {name: typed.get(name, "") for name in ("account", "period", "charge", "reason")}
    entry = visit.run_of(seq, values["account"])
    return visit.page("dispute.html", status, entry=entry, fault=fault, **values)


@router.get("/entries/{seq}/dispute")
def dispute_form(visit: Visit, seq: Seq) -> Response:
    require_role(visit, PARTICIPANT)
    return _dispute_form(visit, seq, visit.typed)


@router.post("/entries/{seq}/dispute")
def dispute(visit: Visit, seq: Seq, posted: Posted) -> Response:
    viewer, account, period = require_role(visit, PARTICIPANT), posted["account"], posted["period"]
    run, typed = visit.run_of(seq, account), posted.typed | {"account": account}
    try:
        if period not in ("", *map(str, range(1, 51))):
            raise RefusalError("That is not a period.")
        line = (account, int(period) if period else None, posted["charge"])
        draft = disputing.dispute(visit.workspace, run, *line, posted["reason"], visit.participant)
        return _journal(visit, viewer, draft)
    except RefusalError as error:
        return _dispute_form(visit, seq, typed, 400, str(error))
    except _TakenError:
        fault = "That line has an open dispute already. These words were not recorded."
        return _dispute_form(visit, seq, typed, 409, fault)


@router.get("/disputes/{seq}/answer")
def answer_form(visit: Visit, seq: Seq) -> Response:
    require_role(visit, OPERATOR)
    return _list(visit, 200, seq, visit.typed.get("answer", ""))


@router.post("/disputes/{seq}/answer")
def answer(visit: Visit, seq: Seq, posted: Posted) -> Response:
    viewer, text = require_role(visit, OPERATOR), posted["answer"]
    try:
        return _journal(visit, viewer, disputing.answer(visit.workspace, seq, text))
    except RefusalError as error:
        return _list(visit, 400, seq, text, str(error))
    except _TakenError:
        return _list(visit, 409, seq, text)
