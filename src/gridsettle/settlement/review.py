"""Late changes that only a resettlement can settle: finding them, and the money at stake."""

from collections.abc import Collection, Sequence
from datetime import date, datetime

from gridsettle.acts import act
from gridsettle.formatting import count, first_few, money
from gridsettle.ledger.details import FileTaken, Publication, Review
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.incidents import approvals
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import RESETTLE, at_stake
from gridsettle.ledger.steps import ADJUST, REVIEW
from gridsettle.schedule.due_days import days_in_play
from gridsettle.schedule.holds import stopped_steps
from gridsettle.schedule.late_changes import last_reviews
from gridsettle.schedule.timetable import Day
from gridsettle.settlement.affected_days import settled_from
from gridsettle.settlement.closed_days import changes_to, closing_run, settled_again, todays_inputs
from gridsettle.settlement.late_rows import late_layers
from gridsettle.settlement.postings import nets_of
from gridsettle.validation.estimates import GAP_ESTIMATES
from gridsettle.workspace.full import Workspace


def _past_the_cut_off(journal: Journal, adjustments: Collection[int]) -> set[int]:
    """Those of some adjustments' entries that found a correction, and were too late to settle it."""
    warned = map(journal.entry, journal.warnings(adjustments))
    return {entry.seq for entry in warned if not entry.outputs and Publication.of(entry).dates}


def to_review(workspace: Workspace, as_of: datetime) -> list[Day]:
    """Closed days whose data has changed since they were settled, and since they were last reviewed."""
    journal, closing_run = workspace.journal, workspace.timetable.closing_run
    if not (closed := [day for day in days_in_play(workspace, as_of) if closing_run in day.done]):
        return []
    names = {GAP_ESTIMATES.name, *(table.name for table in workspace.market.inputs)}
    names -= {*workspace.procedures.adjusted_tables}
    changed, resettled = journal.last_changes(names=names), approvals(journal, RESETTLE)
    settled = {
        d.trading_date: max(d.done[closing_run], resettled.get(d.trading_date, 0)) for d in closed
    }
    if any(changed.get(day, 0) > seq for day, seq in settled.items()):
        changed = journal.last_changes(names=names & settled_from(workspace))
    reviewed = last_reviews(journal, REVIEW, RESETTLE)
    too_late = _past_the_cut_off(
        journal, [day.done[ADJUST] for day in closed if ADJUST in day.done]
    )

    def is_due(day: Day) -> bool:
        when, adjusted = day.trading_date, day.done.get(ADJUST, 0)
        # An adjustment since a review has settled part of what was at stake, or has found it gone.
        counts = when in reviewed or adjusted in too_late
        return max(changed.get(when, 0), adjusted * counts) > max(
            settled[when], reviewed.get(when, 0)
        )

    return list(filter(is_due, closed))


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
    """What a resettlement would move. It is on the list of needs until the day is resettled."""
    journal = workspace.journal
    since = max(closing_run(workspace, day).seq, approvals(journal, RESETTLE).get(day, 0))
    # A correction that is held has an item of its own, with its own money.
    adjusted = journal.latest(day, [ADJUST])
    is_held = stopped_steps(journal).get(day, {}).get(ADJUST, 0) > since
    metered_at = max(since, adjusted.seq if adjusted else 0) if is_held else None
    again = settled_again(inputs := todays_inputs(workspace, day, metered_at=metered_at))
    files = _waiting_files(workspace, day, inputs.versions, since)
    if again.problems:
        details = Review(files=files, at_stake=None, gaps=first_few(list(again.problems), 5))
        reason = "It could not be resettled yet."
        return Draft(step=REVIEW, trading_date=day, reason=reason, details=details)
    nets = {account: net for account, net in nets_of(changes_to(again)).items() if net}
    moved = (
        f"{workspace.market.currency} {money(at_stake(nets))}, over {count(len(nets), 'account')}"
    )
    return Draft(
        step=REVIEW,
        trading_date=day,
        reason=f"A resettlement would move {moved if nets else 'no money'}.",
        inputs=inputs.versions,
        remedies=[act("resettle", days=day)] * bool(nets),
        details=Review(files=files, at_stake=at_stake(nets), amounts=nets),
    )
