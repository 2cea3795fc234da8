"""Needs of money that has been taken in and is not settled: late changes, prices and collapses."""

import json
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal

from gridsettle.acts import act
from gridsettle.formatting import day_name, first_few, money
from gridsettle.ledger.details import FileTaken, Review
from gridsettle.ledger.incidents import Incident, administered_days, all_incidents, approvals
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.proposals import COLLAPSE, RESETTLE, RESTORED, at_stake, net_changes
from gridsettle.ledger.steps import REPRICED, REVIEW, REVIEW_PRICES, TITLES, WITHDRAW
from gridsettle.schedule.day_status import DayStatus
from gridsettle.schedule.due_days import Scheduled
from gridsettle.schedule.late_changes import LateChange, last_reviews, prices_kept_aside
from gridsettle.schedule.need import Need, day_page
from gridsettle.system.files import sha256

LATE_CHANGE = "late-change"


def _asked(incidents: Sequence[Incident], kind: str) -> set[date]:
    """The days whose money is already the item of an open incident."""
    return {day for incident in incidents if incident.kind == kind for day in incident.periods}


def _named(files: Collection[str]) -> str:
    return ", ".join(first_few(sorted(files), 5)).rstrip(".")


def _basis(change: LateChange, resettled: int) -> str:
    """The same sum is another matter if it goes another way, or follows a resettlement of the day."""
    facts = (resettled, sorted(change.amounts.items()), change.gaps)
    return sha256(json.dumps(facts, default=money).encode())


def late_change_needs(
    journal: Journal, late: Sequence[LateChange], incidents: Sequence[Incident]
) -> Iterator[Need]:
    asked, resettled = _asked(incidents, RESETTLE), approvals(journal, RESETTLE) if late else {}
    for change in (change for change in late if change.trading_date not in asked):
        day, files = change.trading_date, _named(change.files)
        came = f"{files} came after the day was settled." if files else "A file has been withdrawn."
        yield Need(
            key=f"{LATE_CHANGE}:{day}",
            title="A late change cannot be resettled yet"
            if change.gaps
            else "A late change is not settled",
            days=[day],
            cause=[came, *change.gaps],
            acts=[act("upload"), act("withdraw")] if change.gaps else [act("resettle", days=day)],
            page=day_page(day),
            money=change.at_stake,
            alike=files,
            basis=_basis(change, resettled.get(day, 0)),
        )


def price_needs(workspace: Scheduled, incidents: Sequence[Incident]) -> Iterator[Need]:
    """Real or corrected prices. Until they are reviewed, their money is not known."""
    journal = workspace.journal
    aside, reviews = prices_kept_aside(journal), last_reviews(journal, REVIEW_PRICES, RESTORED)
    if not (days := sorted({*aside, *reviews} - _asked(incidents, RESTORED))):
        return
    administered, withdrawn = administered_days(journal), journal.last_done(WITHDRAW)
    for day in days:
        files = aside.get(day, [])
        review = Review(files=[FileTaken.of(file).file for file in files], at_stake=None)
        if reviews.get(day, 0) > max((file.seq for file in files), default=withdrawn):
            review = Review.of(journal.entry(reviews[day]))
        is_real = day in administered
        if not review.files or not (is_real or review.at_stake != 0):
            continue
        withdrawals = [act("withdraw", file.file or "", file=file.seq) for file in files[-3:]]
        yield Need(
            key=f"prices:{day}",
            title=f"{'Real' if is_real else 'Corrected'} prices wait to be restored",
            days=[day],
            cause=[
                f"They are from {_named(review.files)}, and have no effect until then.",
                *review.gaps,
            ],
            acts=[act("upload") if review.gaps else act("restored", day=day), *withdrawals],
            page=day_page(day),
            money=review.at_stake,
            alike=str(bool(review.gaps)),
            basis=f"{[file.seq for file in files]} {review.at_stake}",
        )


def collapse_needs(
    workspace: Scheduled, days: Sequence[DayStatus], incidents: Sequence[Incident]
) -> Iterator[Need]:
    """A collapse that is approved after its day was settled waits for the day's next run."""
    journal = workspace.journal
    approved = [i for i in all_incidents(journal) if (i.kind, i.state) == (COLLAPSE, "approved")]
    if not approved:
        return
    runs = [run for run in workspace.timetable.runs if run != REPRICED]
    resettled, reviewed = approvals(journal, RESETTLE), last_reviews(journal, REVIEW, RESETTLE)
    asked, by_date = _asked(incidents, RESETTLE), {day.trading_date: day for day in days}
    for incident in approved:
        decided = incident.decision.seq if incident.decision else 0
        for when in sorted(incident.periods.keys() & by_date.keys() - asked):
            day, last = by_date[when], journal.latest(when, runs)
            if not last or max(last.seq, resettled.get(when, 0), reviewed.get(when, 0)) > decided:
                continue
            moved = incident.proposal.money.get(when)
            nets = net_changes([moved] if moved else [])
            then = "Only a resettlement can settle it."
            if day.next_step and day.deadline:
                then = f"The {TITLES[day.next_step]} settles it, on {day_name(day.deadline)}."
            yield Need(
                key=f"collapse:{when}:{decided}",
                title="A collapse is not yet settled",
                days=[when],
                cause=[f"It was approved after the day's {TITLES[last.step]}. {then}"],
                acts=[] if day.next_step else [act("resettle", days=when)],
                page=f"/incidents/{incident.id}",
                money=None if nets is None else at_stake(nets),
                alike=incident.id,
                basis="",
            )


def too_small(needs: Sequence[Need], threshold: Decimal | None) -> list[Need]:
    """The late changes that are not worth a resettlement. Small ones count together."""
    if threshold is None:
        return []
    small = [
        n for n in needs if n.kind == LATE_CHANGE and n.money is not None and n.money <= threshold
    ]
    return small if sum(need.money or 0 for need in small) <= threshold else []
