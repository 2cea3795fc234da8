"""Needs of accounts that a run could not settle, and went on without."""

from collections.abc import Iterator
from datetime import date

from gridsettle.acts import act
from gridsettle.formatting import first_few
from gridsettle.ledger.details import LEFT_OUT, ResettledDay, RunDetails
from gridsettle.ledger.incidents import find_incident
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.proposals import Resettlement
from gridsettle.schedule.need import Need, day_page


def _as_published(journal: Journal, day: date, seq: int) -> dict[str, list[str]]:
    entry = journal.entry(seq)
    if isinstance(entry.details, RunDetails):
        return entry.details.left_out
    proposal = find_incident(journal, entry.incident or "").proposal
    assert isinstance(proposal, Resettlement)
    return ResettledDay.of(journal.entry(proposal.resettled[day])).left_out


def left_out_needs(journal: Journal) -> Iterator[Need]:
    """One item for each day and cause, as the day's last run or resettlement found it."""
    for day, seq in sorted((d, s) for d, s in journal.last_changes(names=[LEFT_OUT]).items() if d):
        for cause, accounts in _as_published(journal, day, seq).items():
            names = ", ".join(first_few(accounts, 40))
            yield Need(
                key=f"left-out:{day}:{'-'.join(cause.lower().split())}",
                title="Some accounts are not settled",
                days=[day],
                cause=[f"{cause}: {names}"],
                acts=[act("upload")],
                page=day_page(day),
                alike=cause,
                basis=" ".join(accounts),
            )
