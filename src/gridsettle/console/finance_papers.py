"""Finding the invoices, notices, payment lists and month-end files that have been written."""

from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import quote

from gridsettle.ledger.finance import Papers
from gridsettle.ledger.steps import PAPERS
from gridsettle.workspace.full import Workspace


class PaperLink(NamedTuple):
    """A paper of some `entry`. One with no `participant` is for the staff alone."""

    path: str
    entry: int
    title: str
    participant: str | None
    link: str


def written_link(seq: int, path: str) -> str:
    return f"/entries/{seq}/written/{quote(path)}"


def written_papers(workspace: Workspace) -> Iterator[PaperLink]:
    """Every paper, oldest first."""
    for entry in workspace.journal.remembered([PAPERS]):
        for path, paper in Papers.of(entry).written.items():
            link = written_link(entry.seq, path)
            yield PaperLink(path, paper.entry, paper.title, paper.participant, link)
