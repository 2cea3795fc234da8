"""Needs of days that lack metering: those that are held for it, and those that are on estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from gridsettle.acts import act
from gridsettle.ledger.details import MeteringReview
from gridsettle.ledger.estimates import last_review, reviewed_days
from gridsettle.ledger.incidents import Incident
from gridsettle.ledger.proposals import ESTIMATION
from gridsettle.ledger.steps import ESTIMATE
from gridsettle.schedule.due_days import Scheduled
from gridsettle.schedule.holds import Hold
from gridsettle.schedule.missing_metering import (
    cut_off,
    fill_again,
    in_words,
    lacks_metering,
    lacks_only_metering,
    metering_due,
)
from gridsettle.schedule.need import Need, day_page


def held_for_metering(
    workspace: Scheduled, need: Need, hold: Hold, incidents: Sequence[Incident], as_of: datetime
) -> Need | None:
    """A held day's item, with Estimate and the money that would rest on it if metering is missing.

    None if the metering is not due yet, or an open incident's estimates would settle the day.
    """
    [day], journal = need.days, workspace.journal
    if not lacks_metering(workspace, hold.entry):
        return need
    if as_of < metering_due(workspace, day):
        return None if lacks_only_metering(workspace, hold.entry) else need
    if asked := [i for i in incidents if i.kind == ESTIMATION and day in i.periods]:
        return None if any(day in incident.proposal.money for incident in asked) else need
    estimate = act("estimate", days=day)
    if hold.data_since or not (review := last_review(journal, day)):
        return replace(need, acts=[*need.acts, estimate])
    found, last = MeteringReview.of(review), journal.latest(day, [ESTIMATE], done=False)
    refused = last.problems if last and workspace.settings.estimation.at_deadline else []
    cause = list(dict.fromkeys([*need.cause, *found.obstacles, *refused]))
    if not found.offered:
        return replace(need, cause=cause)
    offer = f"It can be estimated for {in_words(found.offered, workspace.timetable.currency)}."
    return replace(
        need, cause=[offer, *cause], acts=[estimate, *need.acts], money=found.offered.worth
    )


def estimated_needs(
    workspace: Scheduled, incidents: Sequence[Incident], as_of: datetime
) -> Iterator[Need]:
    """A day that has estimates stays listed until their actual values come, or the cut-off passes."""
    asked = {day for i in incidents if i.kind == ESTIMATION for day in i.periods}
    for day in reviewed_days(workspace.journal):
        if as_of > (last_day := cut_off(workspace, day)):
            continue
        review = last_review(workspace.journal, day)
        if not review or not (standing := (found := MeteringReview.of(review)).standing):
            continue
        is_doubted = found.undermined and day not in asked
        yield Need(
            key=f"estimated:{day}",
            title="Estimates wait for actual metering",
            days=[day],
            cause=[
                f"They stand for {in_words(standing, workspace.timetable.currency)}.",
                *["A file that they were made from has been withdrawn."] * is_doubted,
                *map(fill_again, found.to_fill_again.values()),
            ],
            acts=[
                *[act("estimate", days=day)] * is_doubted,
                *(act("withdraw", file=seq) for seq in found.to_fill_again),
                act("upload"),
            ],
            page=day_page(day),
            money=standing.worth,
            deadline=last_day,
            alike=f"{is_doubted} {list(found.to_fill_again)}",
        )
