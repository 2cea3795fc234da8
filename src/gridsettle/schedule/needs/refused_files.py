"""The files that the inbox turned away, with no one watching."""

from dataclasses import dataclass
from datetime import datetime

from gridsettle.acts import Act, act
from gridsettle.ledger.details import FileTaken
from gridsettle.ledger.steps import INGEST
from gridsettle.paths import REFUSED
from gridsettle.schedule.due_days import Scheduled
from gridsettle.schedule.need import Need

MOST = 200


@dataclass(frozen=True)
class RefusedFile:
    """`file` may name a part of an archive or workbook, after a slash."""

    file: str
    entry: int
    refused_at: datetime
    problems: list[str]
    remedies: list[Act]


def refused_files(workspace: Scheduled) -> list[RefusedFile]:
    """Those that are still in `refused/`, unless they have been sent again."""
    journal = workspace.journal
    kept = {path.name for path in (workspace.root / REFUSED).glob("*")}
    tries = journal.search(MOST, step=INGEST, outcome="refused") if kept else []
    latest = {
        name: refusal
        for refusal in tries[::-1]
        if (name := refusal.file or "").partition("/")[0] in kept
    }
    since = min((refusal.seq for refusal in latest.values()), default=0)
    for taken in journal.done([INGEST], after=since) if latest else []:
        if (name := FileTaken.of(taken).file) in latest and latest[name].seq < taken.seq:
            del latest[name]
    return [
        RefusedFile(name, refusal.seq, refusal.recorded_at, refusal.problems, refusal.remedies)
        for name, refusal in latest.items()
    ]


def refused_need(refused: RefusedFile) -> Need:
    return Need(
        key=f"refused:{refused.entry}",
        title=f"The inbox refused {refused.file}",
        days=[],
        cause=refused.problems,
        acts=[*refused.remedies, act("upload")],
        page=f"/entries/{refused.entry}",
        basis="",
    )
