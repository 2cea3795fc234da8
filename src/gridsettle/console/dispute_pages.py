"""Disputes. A participant raises one and sees its own; an operator answers."""

from collections.abc import Mapping
from datetime import UTC, datetime
from decimal import Decimal

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from gridsettle.alerts.participants import NEWS_FOR
from gridsettle.console.actions import Field
from gridsettle.console.forms import Posted, require_role
from gridsettle.console.logins import Viewer
from gridsettle.console.typed_values import read_fields
from gridsettle.console.visit import Seq, Visit, download
from gridsettle.errors import RefusalError
from gridsettle.incidents import dispute_corrections, disputing
from gridsettle.ledger.details import Answer
from gridsettle.ledger.disputes import Dispute, all_disputes
from gridsettle.ledger.entry import Attempt, Draft, Entry
from gridsettle.ledger.signatures import signing_as
from gridsettle.ledger.users import OPERATOR, PARTICIPANT
from gridsettle.schedule.calendar import parse_periods

router = APIRouter()

FIELDS = (
    Field(
        "period",
        "Periods",
        "Such as 23-28. Leave it blank for the whole day.",
        "periods",
        required=False,
    ),
    Field(
        "claimed",
        "What it should come to",
        "For those periods together, with its sign: negative is paid by you.",
        "amount",
        required=False,
    ),
)


def visible_disputes(visit: Visit) -> list[Dispute]:
    found = all_disputes(visit.workspace.journal)
    return [dispute for dispute in found if visit.may_see(dispute.about.participant)]


def disputes_of(
    visit: Visit, run: Entry, account: str, period: int | None = None, charge: str | None = None
) -> list[Dispute]:
    """Those that the visitor may see of a statement, or of one of its lines."""
    return [
        dispute
        for dispute in visible_disputes(visit)
        if (dispute.about.run, dispute.about.account) == (run.seq, account)
        and dispute.covers(period)
        if not charge or dispute.about.charge == charge.upper()
    ]


def lately_answered(visit: Visit, **whose: str) -> list[Dispute]:
    """Those of an account or a participant that were answered or settled in the last two weeks."""
    return [
        dispute
        for dispute in visible_disputes(visit)
        if all(getattr(dispute.about, kind) == name for kind, name in whose.items())
        and (last := dispute.settled or dispute.answer)
        and datetime.now(UTC) - last.recorded_at < NEWS_FOR
    ]


def form_values(visit: Visit, run: Entry) -> dict[str, object]:
    """What the form that disputes a line of a run needs."""
    workspace = visit.workspace
    last = disputing.last_day_to_dispute(workspace, run)
    is_late, most = (
        workspace.calendar.clock().date() > last,
        workspace.settings.disputes.attachment_mb,
    )
    return {"fields": FIELDS, "last_day": last, "is_late": is_late, "attachment_mb": most}


def _list(
    visit: Visit,
    status: int = 200,
    answering: int = 0,
    typed: Mapping[str, str] | None = None,
    fault: str = "",
) -> Response:
    """The disputes that the visitor may see, with what was `typed` in answer to one of them."""
    found = visible_disputes(visit)
    if answering and all(dispute.raised.seq != answering for dispute in found):
        raise HTTPException(400, f"Entry {answering} is not a dispute.")
    found.sort(key=lambda d: (d.raised.seq != answering, bool(d.answer), -d.raised.seq))
    steps = {d.correction: visit.entry(d.correction) for d in found if d.correction}
    shown = {"answering": answering, "typed": typed or {}, "fault": fault, "corrections": steps}
    return visit.page(
        "disputes.html", status, disputes=found, settings=visit.workspace.settings.disputes, **shown
    )


@router.get("/disputes")
def disputes(visit: Visit) -> Response:
    return _list(visit)


@router.get("/disputes/{seq}/attachment")
def attachment(visit: Visit, seq: Seq) -> Response:
    """It is only ever sent as a download, since it is a participant's own file."""
    for dispute in (each for each in visible_disputes(visit) if each.raised.seq == seq):
        for name, digest in dispute.raised.sources.items():
            return download(name, visit.workspace.store.file(digest))
    raise HTTPException(404, "There is no such attachment.")


class _TakenError(Exception):
    """The journal has other words for the same dispute or answer."""


def _journal(visit: Visit, viewer: Viewer, draft: Draft) -> Response:
    """Journal a dispute or an answer. Sent twice, it is one entry, and anything else is refused."""
    with signing_as(viewer.login.signer):
        entry = visit.workspace.journal.append(
            draft, Attempt(as_of=visit.workspace.calendar.clock())
        )
    said = (
        (each.reason, each.sources, each.details.model_dump(include={"claimed", "verdict"}))
        for each in (entry, draft)
    )
    if next(said) != next(said):
        raise _TakenError
    raised = entry.details.dispute if isinstance(entry.details, Answer) else entry.seq
    return RedirectResponse(f"/disputes#{raised}", 303)


def _dispute_form(
    visit: Visit,
    seq: int,
    typed: Mapping[str, str],
    status: int = 200,
    faults: Mapping[str, str] | None = None,
) -> Response:
    entry = visit.run_of(seq, typed.get("account", ""))
    return visit.page(
        "dispute.html",
        status,
        entry=entry,
        typed=typed,
        faults=faults or {},
        form=form_values(visit, entry),
    )


@router.get("/entries/{seq}/dispute")
def dispute_form(visit: Visit, seq: Seq) -> Response:
    require_role(visit, PARTICIPANT)
    return _dispute_form(visit, seq, visit.typed)


@router.post("/entries/{seq}/dispute")
def dispute(visit: Visit, seq: Seq, posted: Posted) -> Response:
    viewer, account, workspace = (
        require_role(visit, PARTICIPANT),
        posted["account"],
        visit.workspace,
    )
    run, typed = visit.run_of(seq, account), posted.typed | {"account": account}
    values, faults = read_fields(workspace, FIELDS, typed)
    if posted.files[1:]:
        faults["files"] = "Attach one file. Put several in a zip."
    if faults:
        return _dispute_form(visit, seq, typed, 400, faults)
    attached = (
        disputing.Attachment(sent.filename or "", sent.file.read()) for sent in posted.files
    )
    try:
        draft = disputing.dispute(
            workspace,
            run,
            *(account, parse_periods(values.get("period")) or [], posted["charge"]),
            *(posted["reason"], visit.participant),
            as_of=workspace.calendar.clock(),
            claimed=Decimal(values["claimed"]) if "claimed" in values else None,
            attachment=next(attached, None),
        )
        return _journal(visit, viewer, draft)
    except RefusalError as error:
        return _dispute_form(visit, seq, typed, 400, {"reason": str(error)})
    except _TakenError:
        fault = "That line has an open dispute already. These words were not recorded."
        return _dispute_form(visit, seq, typed, 409, {"reason": fault})


def _link_corrections(visit: Visit) -> None:
    """A correction may be published before the answer. The dispute then waits for nothing."""
    workspace = visit.workspace
    for settlement in dispute_corrections.settlements(workspace):
        workspace.journal.append(settlement, Attempt(as_of=workspace.calendar.clock()))


@router.get("/disputes/{seq}/answer")
def answer_form(visit: Visit, seq: Seq) -> Response:
    require_role(visit, OPERATOR)
    return _list(visit, 200, seq, visit.typed)


@router.post("/disputes/{seq}/answer")
def answer(visit: Visit, seq: Seq, posted: Posted) -> Response:
    viewer = require_role(visit, OPERATOR)
    try:
        draft = disputing.answer(visit.workspace, seq, posted["answer"], posted["verdict"] or None)
        answered = _journal(visit, viewer, draft)
        _link_corrections(visit)
        return answered
    except RefusalError as error:
        return _list(visit, 400, seq, posted.typed, str(error))
    except _TakenError:
        return _list(visit, 409, seq, posted.typed)
