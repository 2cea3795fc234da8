"""Needs for a decision: open incidents, lapsed ones that are still wanted, disputes and settings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

from gridsettle.acts import Act, act
from gridsettle.formatting import count
from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.controls import controls_on_disk
from gridsettle.ledger.details import Retraction
from gridsettle.ledger.disputes import OPEN, UPHELD, Dispute
from gridsettle.ledger.hands import still_needed
from gridsettle.ledger.incidents import Incident, all_incidents, approvals
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.proposals import (
    ASSESSMENT,
    CONTROLS,
    RESETTLE,
    Collapse,
    PaymentRunProposal,
)
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import REVIEW
from gridsettle.schedule.calendar import Calendar
from gridsettle.schedule.late_changes import last_reviews
from gridsettle.schedule.need import Need
from gridsettle.schedule.needs.held_days import files_first
from gridsettle.schedule.stray_dates import as_arguments
from gridsettle.system.files import sha256

Deadlines = Mapping[date, datetime]


def deadline_of(incident: Incident, calendar: Calendar, deadlines: Deadlines) -> datetime | None:
    """The earliest of its days' next steps. A payment run's money is to go out on its own day."""
    if isinstance(incident.proposal, PaymentRunProposal):
        return calendar.end_of(incident.proposal.day)
    return min(filter(None, map(deadlines.get, incident_days(incident.proposal))), default=None)


def incident_needs(
    journal: Journal, incidents: Sequence[Incident], calendar: Calendar, deadlines: Deadlines
) -> Iterator[Need]:
    if not incidents:
        return
    users = journal.users()
    for incident in incidents:
        opened = incident.opened
        if not incident.proposal.has_author:
            cause = [opened.reason, *files_first(opened.warnings, opened.remedies)]
        else:
            cause = [f"{incident.title}, from {incident.requested_by}: {opened.reason}"]
            cause += opened.warnings
        lacking = incident.approvers_lacking(users)
        decide = [act("approve", incident=incident.id), act("reject", incident=incident.id)]
        yield Need(
            key=f"incident:{incident.id}",
            title=f"{incident.id} waits for {count(lacking, 'approver')}",
            days=incident_days(incident.proposal),
            cause=[*cause, *filter(None, [still_needed(incident.hands_left(users))])],
            acts=[*opened.remedies, *decide],
            page=f"/incidents/{incident.id}",
            money=incident.proposal.money_at_stake,
            deadline=deadline_of(incident, calendar, deadlines),
        )


def _shares_a_period(one: Incident, other: Incident) -> bool:
    return any(
        set(periods) & set(other.periods.get(day, ())) for day, periods in one.periods.items()
    )


def _days_to_resettle(
    journal: Journal, incident: Incident, rivals: Sequence[Incident]
) -> set[date]:
    """Those of a lapsed resettlement's days that nothing else has taken up.

    A day whose review still stands is listed as a late change, if it has money to move.
    """
    approved = approvals(journal, RESETTLE).items()
    since = {day for day, seq in approved if seq > incident.opened.seq}
    asked = {day for rival in rivals for day in rival.periods}
    return incident.periods.keys() - since - asked - last_reviews(journal, REVIEW, RESETTLE).keys()


def _again(
    journal: Journal, incident: Incident, later: Sequence[Incident]
) -> tuple[Sequence[date], list[Act]] | None:
    """The days for which a lapsed incident may still be wanted, and the acts that would ask again.

    Most kinds give None, since what they would have mended is still on the list.
    """
    proposal, days = incident.proposal, incident_days(incident.proposal)
    rivals = [other for other in later if other.kind == incident.kind]
    if isinstance(proposal, Retraction):
        asked = {seq for other in rivals for seq in Retraction.of(other.opened).withdrawn}
        left = [seq for seq in proposal.withdrawn if seq not in asked | retracted(journal).keys()]
        acts = [act("withdraw", journal.entry(seq).file or "", file=seq) for seq in left]
        return (days, acts) if acts else None
    if isinstance(proposal, Collapse):
        if any(_shares_a_period(incident, other) for other in rivals):
            return None
        start, end = proposal.black_start or ("", "")
        return days, [
            act("collapse", start=start, end=end, system_operator=proposal.system_operator)
        ]
    if incident.kind == RESETTLE and (days := sorted(_days_to_resettle(journal, incident, rivals))):
        return days, [act("resettle", days=as_arguments(days))]
    return (days, []) if incident.kind == ASSESSMENT and not rivals else None


def lapsed_needs(journal: Journal) -> Iterator[Need]:
    """What someone asked for is not dropped in silence when its incident lapses."""
    incidents = all_incidents(journal)
    for number, incident in enumerate(incidents, start=1):
        if incident.state != "lapsed" or not incident.lapse:
            continue
        if again := _again(journal, incident, incidents[number:]):
            days, acts = again
            yield Need(
                key=f"lapsed:{incident.lapse.seq}",
                title=f"A proposed {incident.kind.replace(RESETTLE, 'resettlement')} has lapsed",
                days=days,
                cause=[
                    f"From {incident.requested_by}: {incident.opened.reason}",
                    "Its inputs changed before anyone decided. Ask again if it is still wanted.",
                ],
                acts=acts,
                page=f"/entries/{incident.lapse.seq}",
                basis="",
            )


def dispute_needs(
    disputes: Sequence[Dispute], calendar: Calendar, deadlines: Deadlines
) -> Iterator[Need]:
    """One that is upheld stays until its correction is published."""
    for dispute in (each for each in disputes if each.state in (OPEN, UPHELD)):
        about, seq = dispute.about, dispute.raised.seq
        need = Need(
            key=f"dispute:{seq}",
            title=f"{about.participant} disputes {dispute.line}",
            days=[about.day],
            cause=[dispute.raised.reason],
            acts=[act("answer", dispute=seq)],
            page=f"/disputes#{seq}",
            money=abs(about.amount - (about.claimed or 0)),
            deadline=calendar.end_of(about.answer_by)
            if about.answer_by
            else deadlines.get(about.day),
            participant=about.participant,
        )
        if dispute.answer:
            # An adjustment's line is of the day adjusted. A day with a run to come is put right by it.
            days = about.days or [about.day]
            closed = [day for day in days if day not in deadlines]
            resettle = [act("resettle", days=as_arguments(closed))] if closed else []
            need = replace(
                need,
                key=f"upheld:{seq}",
                title=f"A dispute of {dispute.line} was upheld, and is not yet corrected",
                days=days,
                cause=[dispute.answer.reason],
                acts=[act("upload"), *resettle],
                deadline=min(filter(None, map(deadlines.get, days)), default=None),
                basis="",
            )
        yield need


def _not_proposed(root: Path, unapproved: Sequence[str], proposal: Incident) -> list[str]:
    """Those of some changed files that are not as an open incident has them."""
    now = {name: sha256(content) for name, content in controls_on_disk(root).items()}
    return [name for name in unapproved if now.get(name) != proposal.opened.sources.get(name)]


def control_needs(
    root: Path, unapproved: Sequence[str], incidents: Sequence[Incident]
) -> Iterator[Need]:
    """`unapproved` are the settings, suites and rule files whose changes are not in force."""
    for proposal in (incident for incident in incidents if incident.kind == CONTROLS):
        unapproved = _not_proposed(root, unapproved, proposal)
    if unapproved:
        cause = (
            f"Changed, and not approved: {', '.join(unapproved)}. The last approved ones are used."
        )
        yield Need("settings", "Settings or rules were changed", [], [cause], [act("propose")], "")
