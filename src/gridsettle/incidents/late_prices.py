"""Real or corrected prices that wait to be restored: finding them, and the money at stake."""

from datetime import date, datetime

from gridsettle.errors import RefusalError
from gridsettle.formatting import count, first_few, money
from gridsettle.incidents.administration import restore
from gridsettle.ledger.administered import EX_ANTE
from gridsettle.ledger.details import FileTaken, Review
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.incidents import administered_days, approvals
from gridsettle.ledger.proposals import MSP_FAILURE, RESTORED, Proposal, at_stake
from gridsettle.ledger.steps import REVIEW_PRICES, WITHDRAW
from gridsettle.schedule.due_days import days_in_play
from gridsettle.schedule.late_changes import last_reviews, prices_kept_aside
from gridsettle.schedule.timetable import Day
from gridsettle.workspace.full import Workspace


def _to_clear_again(workspace: Workspace) -> dict[date, int]:
    """The administered days whose clearing inputs have changed since, and the last entry to do so."""
    journal = workspace.journal
    names = [table.name for table in workspace.market.inputs if table.group == "clearing"]
    if not names or not (days := administered_days(journal)):
        return {}
    changed, failed = journal.last_changes(names=names), approvals(journal, MSP_FAILURE)
    return {day: changed[day] for day in days if changed.get(day, 0) > failed[day]}


def prices_to_review(workspace: Workspace, as_of: datetime) -> list[Day]:
    """Days with prices that may wait, and for which data has come or gone since their last review."""
    journal = workspace.journal
    aside, reviewed = prices_kept_aside(journal), last_reviews(journal, REVIEW_PRICES, RESTORED)
    waiting = _to_clear_again(workspace) | {day: files[-1].seq for day, files in aside.items()}
    if not waiting:
        return []
    changed = journal.last_changes(names=[table.name for table in workspace.market.inputs])
    withdrawn = journal.last_done(WITHDRAW)
    return [
        day
        for day in days_in_play(workspace, as_of)
        if (when := day.trading_date) in waiting
        and max(waiting[when], changed.get(when, 0), withdrawn) > reviewed.get(when, 0)
    ]


def _files_that_count(workspace: Workspace, day: date) -> list[str]:
    """Rows of an EA run are kept aside too, but nothing is settled on them."""
    names = []
    for entry in prices_kept_aside(workspace.journal).get(day, []):
        layers = (layer for layer in entry.proposed if layer.trading_date == day)
        frames = (workspace.store.table(layer.digest) for layer in layers)
        if any("run_type" not in rows or (rows["run_type"] != EX_ANTE).any() for rows in frames):
            names.append(FileTaken.of(entry).file)
    return sorted(set(names))


def review(workspace: Workspace, day: date) -> Draft:
    """What restoring the day's prices would move. With no files and no money, nothing waits."""

    def found(reason: str, details: Review) -> Draft:
        return Draft(step=REVIEW_PRICES, trading_date=day, reason=reason, details=details)

    files, can_clear = _files_that_count(workspace, day), day in _to_clear_again(workspace)
    nothing = found("No prices wait.", Review(files=[], at_stake=None))
    if not files and not can_clear:
        return nothing
    try:
        proposal = Proposal.of(restore(workspace, day, "A review"))
    except RefusalError as refusal:
        gaps = first_few(str(refusal).splitlines(), 5)
        lacking = Review(files=files, at_stake=None, gaps=gaps)
        return found("They could not be restored yet.", lacking) if files else nothing
    nets, files = proposal.net_changes, files or ["a clearing of its corrected inputs"]
    if nets is None:
        reason = "The money is not known until the day can be settled."
        return found(reason, Review(files=files, at_stake=None))
    moved = (
        f"{workspace.market.currency} {money(at_stake(nets))}, over {count(len(nets), 'account')}"
    )
    reason = f"Restoring them would move {moved if nets else 'no money'}."
    return found(reason, Review(files=files, at_stake=at_stake(nets), amounts=nets))
