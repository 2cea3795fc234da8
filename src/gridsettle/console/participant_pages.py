"""A participant's pages. Nothing that the operator typed, and no check's words, is shown here:
either may name a rival.
"""

import tempfile
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from fastapi import APIRouter, HTTPException, Response

from gridsettle.audit.account_evidence import write_account_evidence
from gridsettle.console.account_pages import Span, participant
from gridsettle.console.entry_pages import as_written
from gridsettle.console.price_charts import headline_chart, price_name
from gridsettle.console.queues import HEAVY, HEAVY_IF_REMOVED
from gridsettle.console.visit import Seq, Visit
from gridsettle.formatting import day_name
from gridsettle.incidents.notices import notice_files
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import Papers
from gridsettle.ledger.incidents import Incident, all_incidents
from gridsettle.ledger.proposals import AUTHORISATION
from gridsettle.people.incident_money import own_money
from gridsettle.people.papers import papers_of
from gridsettle.settlement.statements import statement_lines
from gridsettle.settlement.stored_dates import last_written
from gridsettle.settlement.what_if import money_moved

router = APIRouter()

RUNS_LISTED = 100


def _runs(visit: Visit, day: date | None = None) -> list[Entry]:
    """The latest published runs, of one day or of all, newest first."""
    journal, runs = visit.workspace.journal, visit.workspace.timetable.runs
    found = (
        entry
        for run in runs
        for entry in journal.search(RUNS_LISTED, step=run, outcome="done", trading_date=day)
    )
    return sorted(found, key=lambda entry: -entry.seq)[:RUNS_LISTED]


def _in_run(visit: Visit, run: Entry) -> dict[str, Any]:
    workspace, accounts = visit.workspace, visit.accounts_in(run)
    lines = statement_lines(workspace, run).filter(participant=visit.whose(""))
    nets = dict(lines.group_by("account").agg(pl.sum("amount")).rows())
    return {
        "entry": run,
        "nets": {account: nets.get(account) for account in accounts},
        "papers": papers_of(workspace, run, visit.participant or ""),
        "written": last_written(workspace, run.trading_date or date.min, run),
    }


def _own_part(visit: Visit, incident: Incident) -> dict[str, Any]:
    days = own_money(visit.workspace, incident, visit.participant or "")
    return {
        "incident": incident,
        "impact": {"rows": money_moved(days)["rows"], "unmoved": 0},
        "days": incident_days(incident.proposal),
        "files": list(notice_files(visit.workspace, incident)),
    }


def _incidents(visit: Visit, day: date | None = None) -> list[dict[str, Any]]:
    """The approved incidents that changed prices or money. An open one is the operator's matter."""
    return [
        _own_part(visit, incident)
        for incident in all_incidents(visit.workspace.journal)[::-1]
        if incident.state == "approved" and incident.kind != AUTHORISATION
        if (days := incident_days(incident.proposal)) and (day is None or day in days)
    ]


@router.get("/")
def home(visit: Visit, span: Span) -> Response:
    return participant(visit, span, visit.participant or "")


@router.get("/journal")
def journal(visit: Visit) -> Response:
    runs = [run for run in _runs(visit) if visit.accounts_in(run)]
    return visit.page("own_journal.html", runs=runs)


@router.get("/days/{day}")
def trading_day(visit: Visit, day: date) -> Response:
    workspace, runs = visit.workspace, _runs(visit, day)
    if not runs:
        raise HTTPException(404, f"Nothing is published for {day_name(day)} yet.")
    return visit.page(
        "own_day.html",
        day=day,
        runs=[_in_run(visit, run) for run in runs],
        price_name=price_name(workspace),
        prices=headline_chart(workspace, day),
        incidents=_incidents(visit, day),
    )


@router.get("/incidents")
def incidents(visit: Visit) -> Response:
    return visit.page("own_incidents.html", incidents=_incidents(visit))


@router.get("/incidents/{name}/files/{file}")
def notice_file(visit: Visit, name: str, file: str) -> Response:
    """Send one of the files of administered figures that go to every participant."""
    for incident in all_incidents(visit.workspace.journal):
        if incident.id == name and (found := notice_files(visit.workspace, incident).get(file)):
            return as_written(visit.workspace, *found)
    raise HTTPException(404, "There is no such file.")


@router.get("/entries/{seq}")
def step(visit: Visit, seq: Seq) -> Response:
    entry = visit.entry(seq)
    if not entry.trading_date or entry.step not in visit.workspace.timetable.runs:
        raise HTTPException(404, "That entry is not a run of yours.")
    return trading_day(visit, entry.trading_date)


@router.get("/entries/{seq}/written/{name:path}", dependencies=HEAVY_IF_REMOVED)
def written_file(visit: Visit, seq: Seq, name: str) -> Response:
    entry = visit.entry(seq)
    paper = entry.details.written.get(name) if isinstance(entry.details, Papers) else None
    if paper and visit.may_see(paper.participant):
        return as_written(visit.workspace, entry, name)
    for run in _runs(visit, entry.trading_date) if entry.trading_date else []:
        papers = papers_of(visit.workspace, run, visit.participant or "").values()
        if any(name in paper.values() for paper in papers):
            return as_written(visit.workspace, entry, name)
    raise HTTPException(404, "There is no such file of yours.")


@router.get("/evidence", dependencies=HEAVY)
def evidence(visit: Visit, day: date, account: str) -> Response:
    """Send an account's archive for a day, with the runs that gave the participant a statement."""
    if not any(account in visit.accounts_in(run) for run in _runs(visit, day)):
        raise HTTPException(404, "There is no such statement of yours.")
    with tempfile.TemporaryDirectory() as folder:
        path, _ = write_account_evidence(
            visit.workspace, day, account, Path(folder), visit.whose("")
        )
        headers = {"Content-Disposition": f'attachment; filename="{path.name}"'}
        return Response(path.read_bytes(), headers=headers, media_type="application/zip")
