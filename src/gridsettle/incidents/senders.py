"""Finding the files that an incident would bring into effect, and who sent each."""

from collections.abc import Iterable, Iterator
from datetime import date

from gridsettle.ledger.details import EstimatedDay, Retraction
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import approvals
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import RESETTLE, SentFile
from gridsettle.ledger.retractions import origin_of
from gridsettle.ledger.steps import CLEAR, ESTIMATE, INGEST, WITHDRAW
from gridsettle.workspace.full import Workspace


def files_behind(
    journal: Journal, layers: Iterable[Version], day: date | None = None, since: int = 0
) -> Iterator[Entry]:
    """The entries after `since` that brought in some layers.

    With a `day`, other days' layers are left out. Prices that were cleared lead on to their inputs,
    and estimates that no one has approved to their sources.
    """
    for layer in layers:
        if (layer.seq or 0) <= since or (day and layer.trading_date not in (None, day)):
            continue
        origin = origin_of(journal, layer)
        if origin.step == CLEAR:
            yield from files_behind(journal, origin.inputs, origin.trading_date, since)
        elif origin.step == ESTIMATE:
            yield from files_behind(journal, EstimatedDay.of(origin).sources, None, since)
        elif origin.seq > since:
            yield origin


def where_proved(workspace: Workspace, files: Iterable[Entry]) -> Iterable[Entry]:
    """Files that are in use already, and are neither held nor late, count only where there are users.

    Elsewhere names are only asserted, and one login has usually sent them all.
    """
    return files if workspace.approved else ()


def last_settled(workspace: Workspace, day: date) -> int:
    """The entry of a day's closing run, or of a later resettlement's approval. 0 if it has neither."""
    closing = workspace.journal.latest(day, [workspace.timetable.closing_run])
    return max(closing.seq if closing else 0, approvals(workspace.journal, RESETTLE).get(day, 0))


def sent_files(entries: Iterable[Entry]) -> list[SentFile]:
    """Those of some entries that sent or withdrew a file, each once, as an incident stores them."""
    files = {entry.seq: entry for entry in entries if entry.step in (INGEST, WITHDRAW)}
    return [
        SentFile(
            entry=seq,
            name=entry.file or f"the withdrawal of {Retraction.of(entry).name}",
            by_whom=entry.by_whom,
            people=sorted(entry.actor.people),
        )
        for seq, entry in sorted(files.items())
    ]
