"""An operator's forms, and the page of the job that each starts."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from gridsettle.console import uploads
from gridsettle.console.actions import ACTIONS, BUS, READING, Action, Field, days_in
from gridsettle.console.forms import LARGEST_UPLOAD_MB, Posted, require_role
from gridsettle.console.jobs import Job, Upload, Work
from gridsettle.console.visit import Visit
from gridsettle.errors import GridsettleError
from gridsettle.formatting import day_name, day_runs
from gridsettle.incidents.previous_day import candidates
from gridsettle.incidents.pricing_runs import has_two_runs
from gridsettle.ledger.administered import EX_ANTE
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import INGEST, TITLES
from gridsettle.ledger.users import OPERATOR
from gridsettle.markets.nems.revision.bus_choices import bus_choices
from gridsettle.operations.preview import preview
from gridsettle.schedule.calendar import parse_day, parse_days
from gridsettle.settings import read_options

router = APIRouter()

FILES_LISTED = 200


def perform(
    action: str, visit: Visit, form: Mapping[str, str], upload: Upload | None
) -> list[Outcome]:
    # A console that only reads never loads Prefect.
    from gridsettle.console import calls

    try:
        return calls.call(action, visit.workspace.root, form, upload)
    finally:
        if upload:
            uploads.discard(upload.folder)


def to_job(ticket: str) -> Response:
    """Send the browser on to a job's page. That only reads, so a reload repeats nothing."""
    return RedirectResponse(f"/jobs/{ticket}", 303)


def _action(visit: Visit, name: str) -> Action:
    if name not in ACTIONS or visit.workspace.market.name not in ACTIONS[name].markets:
        raise HTTPException(404, "This market has no such action.")
    return ACTIONS[name]


def _previous_days(visit: Visit, values: Mapping[str, str]) -> dict[str, str]:
    """The days that could stand in, best first, and then any that would do for an EA run alone."""
    workspace, day = visit.workspace, parse_day(values.get("day", ""))
    found = candidates(workspace, day, values.get("run") or None)
    choices = {str(c.trading_date): f"{day_name(c.trading_date)}: {c.reason}" for c in found}
    for c in candidates(workspace, day, EX_ANTE) if has_two_runs(workspace) else []:
        choices.setdefault(
            str(c.trading_date), f"{day_name(c.trading_date)}: For the EA run alone."
        )
    return choices


def _fields(visit: Visit, name: str, values: Mapping[str, str]) -> list[Field]:
    """An action's fields, with the choices that the record suggests."""
    fields = [f for f in ACTIONS[name].fields if visit.workspace.market.name in f.markets]
    with suppress(GridsettleError):
        if name == "rerun":
            days = parse_days(days_in(values.get("days", "")))[:7]
            for unit, ranked in bus_choices(visit.workspace, days).items():
                words = [f"{n}. {bus} ({kind})" for n, (bus, kind) in enumerate(ranked, start=1)]
                choices = dict(zip(["", *(bus for bus, _ in ranked[1:])], words, strict=False))
                hint = "It was cut off, and takes its price from this live bus. The best is first."
                fields.insert(2, Field(BUS + unit, f"Bus for {unit}", hint, "text", False, choices))
        if name == "msp-failure" and (choices := _previous_days(visit, values)):
            fields[2] = replace(fields[2], choices=choices | {"": "None"})
    return fields


def _form(visit: Visit, name: str, values: Mapping[str, str], message: str = "") -> Response:
    return visit.page(
        "action.html",
        400 if message else 200,
        name=name,
        action=ACTIONS[name],
        fields=_fields(visit, name, values),
        options=READING if name == "upload" else (),
        values=values,
        message=message,
        largest=LARGEST_UPLOAD_MB,
    )


@router.get("/act")
def actions(visit: Visit) -> Response:
    require_role(visit, OPERATOR)
    return visit.page("actions.html")


@router.get("/act/{name}")
def form(visit: Visit, name: str, request: Request) -> Response:
    require_role(visit, OPERATOR)
    _action(visit, name)
    return _form(visit, name, request.query_params)


@router.post("/act/{name}")
def start(visit: Visit, name: str, posted: Posted) -> Response:
    viewer, action, root = require_role(visit, OPERATOR), _action(visit, name), visit.workspace.root
    values = {key: text for key in posted.form if (text := posted[key].strip())}
    given = values.keys() | ({"files"} if posted.files else set())
    for field in action.fields:
        if field.required and (
            field.name not in given or (field.choices and posted[field.name] not in field.choices)
        ):
            return _form(visit, name, values, f"{field.label} must be given.")
    try:
        options = read_options({field.name: values.get(field.name) for field in READING})
    except GridsettleError as error:
        return _form(visit, name, values, str(error))

    def prepare() -> tuple[Job, Work]:
        upload = uploads.keep(root, posted.ticket, posted.files, options) if posted.files else None
        if name == "upload" and upload:
            work = partial(preview, root, upload.paths, options)
            return Job("Dry run", viewer.user.name, upload), work
        return Job(action.title, viewer.user.name), partial(perform, name, visit, values, upload)

    visit.jobs.start(posted.ticket, viewer.login.signer, prepare)
    return to_job(posted.ticket)


def _job(visit: Visit, ticket: str) -> Job:
    job = visit.jobs.by_ticket.get(ticket)
    if not job or not visit.viewer or job.user != visit.viewer.user.name:
        raise HTTPException(404, "You have no such job. Whatever it finished is in the journal.")
    return job


@router.get("/jobs/{ticket}")
def job_page(visit: Visit, ticket: str) -> Response:
    job = _job(visit, ticket)
    job.finished.wait(0.3)
    return visit.page(
        "job.html",
        job=job,
        id=ticket,
        finished=job.finished.is_set(),
        waits=bool(job.upload and job.upload.folder.exists()),
        titles=TITLES,
        day_runs=day_runs,
    )


@router.post("/jobs/{ticket}/ingest")
def take_in(visit: Visit, ticket: str, posted: Posted) -> Response:
    viewer, tried = require_role(visit, OPERATOR), _job(visit, ticket)

    def prepare() -> tuple[Job, Work]:
        if not tried.dry_run or not tried.upload or not tried.upload.folder.exists():
            raise HTTPException(409, "Those files are no longer waiting. Upload them again.")
        return Job("Ingest", viewer.user.name), partial(perform, INGEST, visit, {}, tried.upload)

    visit.jobs.start(f"{ticket}-{INGEST}", viewer.login.signer, prepare)
    return to_job(f"{ticket}-{INGEST}")


@router.post("/jobs/{ticket}/cancel")
def cancel(visit: Visit, ticket: str, posted: Posted) -> Response:
    if f"{ticket}-{INGEST}" in visit.jobs.by_ticket:
        return to_job(f"{ticket}-{INGEST}")
    if (job := _job(visit, ticket)).upload:
        uploads.discard(job.upload.folder)
        job.is_cancelled = True
    return to_job(ticket)


@router.get("/files")
def files(visit: Visit) -> Response:
    journal = visit.workspace.journal
    entries = journal.search(FILES_LISTED, step=INGEST)
    return visit.page(
        "files.html", entries=entries, withdrawn=retracted(journal), most=FILES_LISTED
    )
