"""The files that the inbox turned away, with no one watching."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from gridsettle.ledger.details import FileTaken
from gridsettle.ledger.steps import INGEST
from gridsettle.paths import REFUSED
from gridsettle.workspace.light import LightWorkspace

SHOWN_FOR, MOST = timedelta(days=7), 200


@dataclass(frozen=True)
class RefusedFile:
    """`file` may name a part of an archive or workbook, after a slash."""

    file: str
    entry: int
    refused_at: datetime
    problems: list[str]


def refused_files(workspace: LightWorkspace, as_of: datetime) -> list[RefusedFile]:
    """Those of the last week that are still in `refused/`, unless they have been sent again."""
    journal = workspace.journal
    kept = {path.name for path in (workspace.root / REFUSED).glob("*")}
    tries = journal.search(MOST, step=INGEST, outcome="refused") if kept else []
    latest = {
        name: refusal
        for refusal in tries[::-1]
        if (name := refusal.file or "").partition("/")[0] in kept
        and as_of - refusal.recorded_at < SHOWN_FOR
    }
    since = min((refusal.seq for refusal in latest.values()), default=0)
    for taken in journal.done([INGEST], after=since) if latest else []:
        if (name := FileTaken.of(taken).file) in latest and latest[name].seq < taken.seq:
            del latest[name]
    return [
        RefusedFile(name, refusal.seq, refusal.recorded_at, list(refusal.problems))
        for name, refusal in latest.items()
    ]
