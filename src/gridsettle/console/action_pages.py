"""An operator's forms: showing one, and starting its job or giving it back with what is wrong."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from gridsettle.console import uploads
from gridsettle.console.actions import ACTIONS, READING, Action, Field
from gridsettle.console.bodies import LARGEST_UPLOAD_MB
from gridsettle.console.column_roles import with_roles_as_lines
from gridsettle.console.forms import MOST_FILES, Posted, require_role
from gridsettle.console.jobs import Job, Upload, Work, refusal_in
from gridsettle.console.suggestions import suggested_fields
from gridsettle.console.typed_values import field_at_fault, read_fields, reading_options
from gridsettle.console.visit import Visit
from gridsettle.errors import GridsettleError, describe
from gridsettle.intake.dry_run import DryRun
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import INGEST
from gridsettle.ledger.users import OPERATOR
from gridsettle.operations.file_shape import shape_of
from gridsettle.operations.preview import preview
from gridsettle.settings import ReadOptions
from gridsettle.workspace.full import Workspace

router = APIRouter()

UPLOAD = "upload"


def perform(
    action: str, visit: Visit, form: Mapping[str, str], upload: Upload | None
) -> list[Outcome]:
    """Do an action. If it is refused, its files stay, for the form that is given back."""
    # A console that only reads never loads Prefect.
    from gridsettle.console import calls

    outcomes = calls.call(action, visit.workspace.root, form, upload)
    if upload and (action == INGEST or not refusal_in(outcomes)):
        uploads.discard(upload.folder)
    return outcomes


def to_job(ticket: str) -> Response:
    """Send the browser on to a job's page. That only reads, so a reload repeats nothing."""
    return RedirectResponse(f"/jobs/{ticket}", 303)


def _action(visit: Visit, name: str) -> Action:
    if name not in ACTIONS or not visit.workspace.timetable.has_act(name):
        raise HTTPException(404, "This market has no such action.")
    if not ACTIONS[name].applies(visit.workspace.settings):
        why = (
            "is the market operator's"
            if visit.workspace.settings.payments
            else "needs payments to be on"
        )
        raise HTTPException(404, f"{ACTIONS[name].title} {why}.")
    return ACTIONS[name]


def _fields(visit: Visit, name: str) -> list[Field]:
    fields = ACTIONS[name].fields_in(visit.workspace.timetable)
    return [*fields, *READING] if name == UPLOAD else fields


def _form(
    visit: Visit,
    name: str,
    typed: Mapping[str, str],
    faults: Mapping[str, str] | None = None,
    message: str = "",
    status: int = 200,
) -> Response:
    """`faults` are by field. A `message` is about no one field."""
    fields, typed = suggested_fields(visit.workspace, name, typed), with_roles_as_lines(typed)
    shown = {field.name for field in (*fields, *READING)}
    others = [fault for field, fault in (faults or {}).items() if field not in shown]
    return visit.page(
        "action.html",
        status,
        name=name,
        action=ACTIONS[name],
        fields=fields,
        options=READING if name == UPLOAD else (),
        values=typed,
        kept=uploads.waiting(visit.workspace.root, typed),
        faults=faults or {},
        message="\n".join(filter(None, [message, *others])),
        largest=LARGEST_UPLOAD_MB,
        most_files=MOST_FILES,
    )


def form_again(visit: Visit, job: Job) -> Response:
    """The form of a job that was refused, as it was sent."""
    files = [path.name for path in job.upload.paths] if job.upload else []
    fields = _fields(visit, job.action)
    if field := field_at_fault(visit.workspace, fields, job.typed, files, job.refusal):
        return _form(visit, job.action, job.typed, {field: job.refusal})
    return _form(visit, job.action, job.typed, message=job.refusal)


@router.get("/act")
def actions(visit: Visit) -> Response:
    require_role(visit, OPERATOR)
    return visit.page("actions.html")


@router.get("/act/{name}")
def form(visit: Visit, name: str) -> Response:
    require_role(visit, OPERATOR)
    _action(visit, name)
    lost = visit.unsent and visit.unsent.had_files
    faults = {"files": "The files could not be kept. Choose them again."} if lost else {}
    return _form(visit, name, visit.typed, faults)


def _dry_run(workspace: Workspace, job: Job, paths: list[Path], options: ReadOptions) -> DryRun:
    found = preview(workspace.root, paths, options)
    refused = {file.file.partition("/")[0] for file in found.files if file.problems}
    job.shape = shape_of(workspace, min(paths, key=lambda p: p.name not in refused), options)
    return found


class _BadFieldsError(Exception):
    """Some fields are at fault, so no job starts."""


@router.post("/act/{name}")
def start(visit: Visit, name: str, posted: Posted) -> Response:
    viewer, action, root = require_role(visit, OPERATOR), _action(visit, name), visit.workspace.root
    fields, typed, ticket = _fields(visit, name), posted.typed, posted.ticket
    faults: dict[str, str] = {}

    def prepare() -> tuple[Job, Work]:
        values, found = read_fields(visit.workspace, fields, typed)
        faults.update(found)
        paths = []
        for field in (field for field in fields if field.kind == "file"):
            try:
                paths = uploads.keep(root, ticket, posted.files, typed)
                uploads.note_in(typed, paths)
            except (GridsettleError, OSError) as error:
                faults[field.name] = describe(error)
            if field.required and not paths:
                faults.setdefault(field.name, f"{field.label} must be given.")
        if faults:
            raise _BadFieldsError
        options = reading_options(values if name == UPLOAD else {})
        upload = Upload(paths[0].parent, paths, options) if paths else None
        if name == UPLOAD:
            job = Job("Dry run", viewer.user.name, name, typed, upload)
            return job, partial(_dry_run, visit.workspace, job, paths, options)
        job = Job(action.title, viewer.user.name, name if fields else "", typed, upload)
        return job, partial(perform, name, visit, values, upload)

    try:
        visit.jobs.start(ticket, viewer.login.signer, prepare)
    except _BadFieldsError:
        return _form(visit, name, typed, faults, status=400)
    return to_job(ticket)
