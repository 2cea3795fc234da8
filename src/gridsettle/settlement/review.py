"""Late changes that only a resettlement can settle: finding them, and the money at stake."""

from collections.abc import Sequence
from datetime import date, datetime

from gridsettle.formatting import count, first_few, money
from gridsettle.ledger.details import FileTaken, Review
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.incidents import approvals
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import RESETTLE
from gridsettle.ledger.steps import ADJUST, REVIEW
from gridsettle.schedule.due_days import days_in_play
from gridsettle.schedule.timetable import Day
from gridsettle.settlement.affected_days import settled_from
from gridsettle.settlement.closed_days import changes_to, closing_run, settled_again, todays_inputs
from gridsettle.settlement.late_rows import late_layers
from gridsettle.settlement.postings import nets_of, totals_of
from gridsettle.workspace.full import Workspace


def to_review(workspace: Workspace, as_of: datetime) -> list[Day]:
    """Closed days whose data has changed since they were settled, and since they were last reviewed."""
    journal, closing_run = workspace.journal, workspace.timetable.closing_run
    if not (closed := [day for day in days_in_play(workspace, as_of) if closing_run in day.done]):
        return []
    names = {table.name for table in workspace.market.inputs} - {
        *workspace.procedures.adjusted_tables
    }
    changed, resettled = journal.last_changes(names=names), approvals(journal, RESETTLE)
    settled = {
        d.trading_date: max(d.done[closing_run], resettled.get(d.trading_date, 0)) for d in closed
    }
    if all(changed.get(day, 0) < seq for day, seq in settled.items()):
        return []
    changed = journal.last_changes(names=names & settled_from(workspace))
    marks = (mark for mark in journal.marks() if (mark.step, mark.outcome) == (REVIEW, "done"))
    reviewed = {mark.trading_date: mark.seq for mark in marks}
    return [
        day
        for day in closed
        if (seq := changed.get(day.trading_date, 0)) > settled[day.trading_date]
        # A metering adjustment since then has settled part of what was at stake.
        and max(seq, day.done.get(ADJUST, 0)) > reviewed.get(day.trading_date, 0)
    ]


def _waiting_files(
    workspace: Workspace, day: date, layers: Sequence[Version], since: int
) -> list[str]:
    """The files that have come since an entry, but for metering that an adjustment has settled."""
    adjustments = workspace.journal.search(100, trading_date=day, step=ADJUST)
    adjusted = max((entry.seq for entry in adjustments if entry.outputs), default=0)
    return sorted(
        {
            FileTaken.of(entry).file
            for layer, entry in late_layers(workspace, layers, since)
            if layer.name not in workspace.procedures.adjusted_tables or entry.seq > adjusted
        }
    )


def review(workspace: Workspace, day: date) -> Draft:
    """What a resettlement would move. `status` shows this until the day is resettled."""
    journal = workspace.journal
    since = max(closing_run(workspace, day).seq, approvals(journal, RESETTLE).get(day, 0))
    again = settled_again(inputs := todays_inputs(workspace, day))
    files = _waiting_files(workspace, day, inputs.versions, since)
    if again.problems:
        details = Review(files=files, at_stake=None, gaps=first_few(list(again.problems), 5))
        reason = "It could not be resettled yet."
        return Draft(step=REVIEW, trading_date=day, reason=reason, details=details)
    nets = {account: net for account, net in nets_of(changes_to(again)).items() if net}
    totals = totals_of(nets.values())
    at_stake = max(totals.paid_to, totals.paid_by)
    moved = f"{workspace.market.currency} {money(at_stake)}, over {count(len(nets), 'account')}"
    return Draft(
        step=REVIEW,
        trading_date=day,
        reason=f"A resettlement would move {moved if nets else 'no money'}.",
        inputs=inputs.versions,
        details=Review(files=files, at_stake=at_stake, amounts=nets),
    )
