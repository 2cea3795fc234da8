"""The journal, one step in it, and the files that a step read or wrote."""

from contextlib import suppress
from datetime import date
from itertools import pairwise, takewhile
from pathlib import PurePath
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import HTMLResponse

from gridsettle.console.finance_papers import written_papers
from gridsettle.console.graph import Graph, Node, lay_out
from gridsettle.console.queues import HEAVY_IF_REMOVED
from gridsettle.console.visit import Seq, Visit, download
from gridsettle.errors import RecordError
from gridsettle.finance.papers import papers_of
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.details import Decision, FileTaken
from gridsettle.ledger.disputes import all_disputes
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import Papers
from gridsettle.ledger.incidents import all_incidents
from gridsettle.paths import STATEMENTS
from gridsettle.readers.sheets.excerpts import lines_of
from gridsettle.schedule.calendar import parse_day
from gridsettle.settlement.statement_copies import removed_copies
from gridsettle.system.files import sha256
from gridsettle.workspace.full import Workspace

router = APIRouter()

PAGE, AROUND, GRAPHED = 100, 12, 40

# A report is shown within its incident's page.
_FRAMED = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"

Positive = Annotated[int | None, Query(ge=1, lt=2**31)]


def _of_day(workspace: Workspace, day: date) -> set[int]:
    """The day's own steps, the files that brought its data, its incidents and its disputes."""
    steps = workspace.journal.search(10_000, trading_date=day)
    layers = workspace.journal.versions(list(workspace.tables.definitions), [day])
    for incident in all_incidents(workspace.journal):
        if day in incident_days(incident.proposal):
            steps += filter(None, (incident.opened, incident.decision))
    for dispute in (each for each in all_disputes(workspace.journal) if each.about.day == day):
        steps += filter(None, (dispute.raised, dispute.answer, dispute.settled))
    return {entry.seq for entry in steps} | {v.seq for v in layers if v.trading_date and v.seq}


@router.get("/journal")
def journal(
    visit: Visit, day: str = "", user: str = "", step: str = "", before: Positive = None
) -> Response:
    book, asked = visit.workspace.journal, {"day": day, "user": user, "step": step}
    found = book.search(
        PAGE + 1,
        before,
        _of_day(visit.workspace, parse_day(day)) if day else None,
        user_name=user or None,
        step=step or None,
    )
    return visit.page(
        "journal.html",
        entries=found[:PAGE],
        older=found[PAGE:] and urlencode(asked | {"before": found[PAGE - 1].seq}),
        asked=asked,
        choices={"user": book.values_of("user_name"), "step": book.values_of("step")},
    )


def _graph(workspace: Workspace, entry: Entry, of_day: list[Entry]) -> Graph:
    """The day's steps up to this one, and the files and decisions that they took in."""
    steps = {
        e.seq: e for e in of_day if e.seq < entry.seq and e.outcome == "done" and not e.statements
    }
    steps[entry.seq] = entry
    reads = {str(later): {str(earlier)} for earlier, later in pairwise(sorted(steps))}
    waiting = list(steps.values())
    while waiting:
        later = waiting.pop()
        wanted = {
            v.seq for v in later.inputs if v.seq and v.trading_date in (None, entry.trading_date)
        }
        wanted |= {later.details.opened} if isinstance(later.details, Decision) else set()
        reads.setdefault(str(later.seq), set()).update(map(str, wanted))
        for seq in sorted(wanted - steps.keys())[: max(GRAPHED - len(steps), 0)]:
            steps[seq] = workspace.journal.entry(seq)
            waiting.append(steps[seq])
    nodes = {
        str(seq): Node(
            step.file or step.step,
            f"entry {seq} {step.incident or ''}",
            f"/entries/{seq}",
            "this" if seq == entry.seq else "input" if step.file else "",
        )
        for seq, step in steps.items()
    }
    return lay_out(nodes, reads)


@router.get("/entries/{seq}")
def step(visit: Visit, seq: Seq) -> Response:
    workspace, entry = visit.workspace, visit.entry(seq)
    day: date | None = entry.trading_date
    related = (
        workspace.journal.search(200, trading_date=day)
        if day
        else workspace.journal.search(200, seq + 100, step=entry.step)
    )
    subject = (entry.step, entry.file, entry.incident)
    return visit.page(
        "step.html",
        disputes=[
            d for d in all_disputes(workspace.journal) if entry in (d.raised, d.answer, d.settled)
        ],
        entry=entry,
        graph=_graph(workspace, entry, related if day else []),
        attempts=[
            attempt
            for attempt in related[::-1]
            if (attempt.step, attempt.file, attempt.incident) == subject
            and (
                day or any(subject[1:]) or attempt.attempt.task_run_id == entry.attempt.task_run_id
            )
        ],
        papers=[paper for paper in written_papers(workspace) if paper.entry == seq],
        is_run=entry.step in workspace.timetable.runs and entry.outcome == "done",
    )


@router.get("/entries/{seq}/stored")
def stored_file(visit: Visit, seq: Seq, name: str, line: Positive = None) -> Response:
    """An original, a rule or settings, as the step had it. `name` may be a part of an archive."""
    entry = visit.entry(seq)
    files = dict(entry.stored_files)
    if (whole := name if name in files else name.partition("/")[0]) not in files:
        raise HTTPException(404, f"Entry {seq} has no such file.")
    first = max((line or 1) - AROUND, 1)
    encoding = (
        entry.details.read_as.get("encoding") if isinstance(entry.details, FileTaken) else None
    )
    rows = lines_of(visit.workspace.store.checked_path(files[whole]), whole, name, encoding)
    last = line + AROUND if line else 500
    lines = [
        (n, text) for n, text in takewhile(lambda row: row[0] <= last, rows) if n == 1 or n >= first
    ]
    return visit.page(
        "file.html", entry=entry, name=name, digest=files[whole], lines=lines, line=line, last=last
    )


@router.get("/entries/{seq}/written/{name:path}", dependencies=HEAVY_IF_REMOVED)
def written_file(visit: Visit, seq: Seq, name: str) -> Response:
    """A statement, report or notice, if it is what the journal says was written."""
    return as_written(visit.workspace, visit.entry(seq), name)


def as_written(workspace: Workspace, entry: Entry, name: str) -> Response:
    path, digest = workspace.root / name, entry.statements.get(name)
    content = removed_copies(workspace, entry, [name]).get(name)
    if content is None and digest:
        # A run may remove it at any moment.
        with suppress(FileNotFoundError):
            content = path.read_bytes()
    if content is None and digest and isinstance(entry.details, Papers):
        papers = papers_of(workspace, workspace.journal.entry(entry.details.written[name].entry))
        content = next((paper.content() for paper in papers if paper.path == name), None)
    if content is None:
        raise HTTPException(
            404,
            "There is no such file. gridsettle run restores a notice, or a whole folder of statements.",
        )
    if sha256(content) != digest:
        raise RecordError(f"{name} has been altered. Run gridsettle verify.")
    if PurePath(name).suffix == ".html":
        return HTMLResponse(content, headers={"Content-Security-Policy": _FRAMED})
    # A day's statements have the same names in each run's folder.
    folders = PurePath(name).parts[1:-1] if name.startswith(f"{STATEMENTS}/") else ()
    return download("-".join([path.stem, *folders]) + path.suffix, content)
