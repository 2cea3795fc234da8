"""The page of a job: its progress, what came of it, or an upload's preview with its buttons."""

from functools import partial

from fastapi import APIRouter, HTTPException, Response

from gridsettle.console import incident_pages, uploads
from gridsettle.console.action_pages import UPLOAD, form_again, perform, to_job
from gridsettle.console.actions import READING
from gridsettle.console.column_roles import role_fields, values_for, with_roles_as_lines
from gridsettle.console.forms import Posted, require_role
from gridsettle.console.jobs import Job, Upload, Work
from gridsettle.console.typed_values import profile_name
from gridsettle.console.visit import Visit
from gridsettle.errors import GridsettleError, describe
from gridsettle.formatting import day_runs
from gridsettle.intake.dry_run import DryRun
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import APPROVE, INGEST, REJECT, TITLES
from gridsettle.ledger.users import OPERATOR
from gridsettle.operations.preview import preview
from gridsettle.operations.profile_use import choices_in_workspace
from gridsettle.readers.guard import trusting_nothing

router = APIRouter()

OUTCOMES_LISTED = 200


def _job(visit: Visit, ticket: str) -> Job:
    job = visit.jobs.by_ticket.get(ticket)
    if not job or not visit.viewer or job.user != visit.viewer.user.name:
        raise HTTPException(404, "You have no such job. Whatever it finished is in the journal.")
    return job


def _ingest_of(ticket: str) -> str:
    """The ticket of the job that takes a preview's files in."""
    return f"{ticket}-{INGEST}"


def _preview_page(visit: Visit, ticket: str, job: Job, name: str = "", fault: str = "") -> Response:
    """`fault` is what is wrong with the `name` that was given for a profile."""
    return visit.page(
        "preview.html",
        400 if fault else 200,
        roles=role_fields(job.shape) if job.shape else [],
        values=values_for(job.shape, job.typed) if job.shape else with_roles_as_lines(job.typed),
        profile_name=name,
        profile_fault=fault,
        job=job,
        found=job.dry_run,
        id=ticket,
        is_second=ticket.endswith(_ingest_of("")),
        sequel=_ingest_of(ticket) if _ingest_of(ticket) in visit.jobs.by_ticket else None,
        kept=uploads.waiting(visit.workspace.root, job.typed),
        options=READING,
        day_runs=day_runs,
    )


@router.get("/jobs/{ticket}")
def job_page(visit: Visit, ticket: str) -> Response:
    job = _job(visit, ticket)
    finished = job.finished.wait(0.3)
    if finished and job.refusal and not job.is_cancelled:
        if job.action in (APPROVE, REJECT):
            return incident_pages.form_again(visit, job)
        return form_again(visit, job)
    if finished and job.dry_run and not job.is_cancelled:
        return _preview_page(visit, ticket, job)
    return visit.page("job.html", job=job, finished=finished, titles=TITLES, most=OUTCOMES_LISTED)


def _ingest_as_shown(visit: Visit, upload: Upload, shown: DryRun) -> list[Outcome] | DryRun:
    """Take files in, or give a new preview if the record has since changed what they would do."""
    workspace = visit.workspace
    with workspace.exclusive():
        if workspace.journal.last_seq() != shown.as_at:
            now = preview(workspace.root, upload.paths, upload.options)
            if not now.shows_the_same_as(shown):
                return now
        return perform(INGEST, visit, {}, upload)


@router.post("/jobs/{ticket}/ingest")
def take_in(visit: Visit, ticket: str, posted: Posted) -> Response:
    viewer, tried = require_role(visit, OPERATOR), _job(visit, ticket)

    def prepare() -> tuple[Job, Work]:
        shown, upload = tried.dry_run, tried.upload
        if not shown or not upload or not all(path.exists() for path in upload.paths):
            raise HTTPException(409, "Those files are no longer waiting. Upload them again.")
        job = Job("Ingest", viewer.user.name, UPLOAD, tried.typed, upload)
        return job, partial(_ingest_as_shown, visit, upload, shown)

    visit.jobs.start(_ingest_of(ticket), viewer.login.signer, prepare)
    return to_job(_ingest_of(ticket))


@router.post("/jobs/{ticket}/profile")
def keep_profile(visit: Visit, ticket: str, posted: Posted) -> Response:
    """Save the options that a preview was read with. They wait for approval, as settings do."""
    require_role(visit, OPERATOR)
    job, name, root = _job(visit, ticket), posted["name"].strip(), visit.workspace.root
    if not job.dry_run or not job.upload or not all(path.exists() for path in job.upload.paths):
        raise HTTPException(409, "Those files are no longer waiting. Upload them again.")
    if any(file.problems for file in job.dry_run.files):
        raise HTTPException(409, "A profile is saved only from files that can be read.")
    try:
        paths, options = job.upload.paths, job.upload.options
        with trusting_nothing():
            choices = choices_in_workspace(
                root, paths, options, options.profile, profile_name(name)
            )
        job.saved = choices.keep()
    except (GridsettleError, OSError) as error:
        return _preview_page(visit, ticket, job, name, describe(error))
    return to_job(ticket)


@router.post("/jobs/{ticket}/cancel")
def cancel(visit: Visit, ticket: str, posted: Posted) -> Response:
    if _ingest_of(ticket) in visit.jobs.by_ticket:
        return to_job(_ingest_of(ticket))
    job = _job(visit, ticket)
    if job.dry_run and job.upload and uploads.waiting(visit.workspace.root, job.typed):
        uploads.discard(job.upload.folder)
        job.is_cancelled = True
    return to_job(ticket)


@router.get("/jobs/{ticket}/ingest")
@router.get("/jobs/{ticket}/profile")
@router.get("/jobs/{ticket}/cancel")
def preview_again(visit: Visit, ticket: str) -> Response:
    """Where a preview's button leads once its sender has signed in again."""
    return job_page(visit, ticket)
