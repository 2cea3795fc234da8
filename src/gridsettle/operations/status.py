"""`status`: where each trading day stands."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from itertools import repeat

from gridsettle.ledger.administered import incident_days
from gridsettle.ledger.details import Review
from gridsettle.ledger.disputes import all_disputes
from gridsettle.ledger.hands import still_needed
from gridsettle.ledger.incidents import Incident, all_incidents, approvals
from gridsettle.ledger.proposals import CONTROLS, RESETTLE, Authorisation
from gridsettle.ledger.steps import ADJUST, FINALISE_PRICES, PRELIMINARY, REVIEW
from gridsettle.operations.refused_files import RefusedFile, refused_files
from gridsettle.schedule.due_days import NO_DATA, days_in_play, stray_days
from gridsettle.schedule.timetable import Day
from gridsettle.server.state_files import own_server_address
from gridsettle.workspace.light import LightWorkspace
from gridsettle.workspace.loading import Folder, open_light_workspace


@dataclass(frozen=True)
class DayStatus:
    """Where a day stands. Its last attempt found `blockers`; `data_since` is if data came after."""

    trading_date: date
    price_status: str | None
    stage: str
    next_step: str | None
    deadline: datetime | None
    overdue: bool
    deferred: bool
    blockers: list[str]
    data_since: bool
    warnings: list[str]


@dataclass(frozen=True)
class OpenIncident:
    """An incident that waits for a decision. `deadline` is the earliest of its days' next steps."""

    id: str
    kind: str
    days: list[date]
    reason: str
    requested_by: str
    deadline: datetime | None
    report: str
    failed_checks: list[str]
    """For a resettlement: what its second user would be letting through."""
    approvers_lacking: int = 1
    waits_for: str = ""
    """Whose approval it needs, in words."""


@dataclass(frozen=True)
class LateChange:
    """What waits for a resettlement. If the day has `gaps`, the money cannot be worked out."""

    trading_date: date
    files: list[str]
    at_stake: Decimal | None
    amounts: dict[str, Decimal]
    gaps: list[str]
    text: str


@dataclass(frozen=True)
class Status:
    as_of: datetime
    synthetic: bool
    days: list[DayStatus]
    incidents: list[OpenIncident]
    currency: str
    late_changes: list[LateChange]
    server: str | None
    """The address of the workspace's own Prefect server, if it is running."""
    has_users: bool
    unapproved: list[str]
    """Settings, suites and rule files whose changes are not in force."""
    open_disputes: int
    refused: list[RefusedFile] = field(default_factory=list)
    """Files that the inbox has set aside."""

    def late_changes_to_propose(self) -> list[LateChange]:
        """The late changes for which no resettlement is open."""
        asked = {day for each in self.incidents if each.kind == RESETTLE for day in each.days}
        return [change for change in self.late_changes if change.trading_date not in asked]

    def has_controls_to_propose(self) -> bool:
        """Whether settings, suites or rules have changed, and no incident is open to approve them."""
        return bool(self.unapproved) and all(each.kind != CONTROLS for each in self.incidents)


def status(folder: Folder, as_of: str | date | None = None) -> Status:
    workspace = open_light_workspace(folder)
    clock = workspace.calendar.clock(as_of)
    late = late_changes(workspace)
    days = sorted(
        [*days_status(workspace, clock, late), *_strays(workspace, clock)],
        key=lambda day: day.trading_date,
    )
    incidents = open_incidents(workspace, days)
    currency, server = workspace.timetable.currency, own_server_address(workspace.root)
    synthetic, has_users = workspace.settings.synthetic, bool(workspace.approved)
    disputes = sum(not dispute.answer for dispute in all_disputes(workspace.journal))
    access = (server, has_users, workspace.unapproved())
    refused = refused_files(workspace, clock)
    return Status(clock, synthetic, days, incidents, currency, late, *access, disputes, refused)


def late_changes(workspace: LightWorkspace) -> list[LateChange]:
    """What each closed day's last review found, unless the day has been resettled since."""
    journal, found = workspace.journal, []
    reviews = sorted(
        mark for mark in journal.marks() if (mark.step, mark.outcome) == (REVIEW, "done")
    )
    resettled = approvals(journal, RESETTLE) if reviews else {}
    for mark in (mark for mark in reviews if mark.seq > resettled.get(mark.trading_date, 0)):
        entry, day = journal.entry(mark.seq), mark.trading_date
        if (review := Review.of(entry)).gaps or review.amounts:
            text = (
                f"A late change is not yet settled. {entry.reason} Use gridsettle resettle {day}."
            )
            found.append(
                LateChange(day, review.files, review.at_stake, review.amounts, review.gaps, text)
            )
    return found


def _strays(workspace: LightWorkspace, as_of: datetime) -> list[DayStatus]:
    found = []
    for day, seq in stray_days(workspace, as_of).items():
        file = workspace.journal.entry(seq).file
        warning = (
            f"Its data{f', from {file},' * bool(file)} is far from the days in play, and is not settled. "
            "Send the day's prices and metering, or take it back: "
            f"gridsettle withdraw {seq if file else 'FILE'} --reason TEXT."
        )
        found.append(DayStatus(day, None, "stray", None, None, False, False, [], False, [warning]))
    return found


def _overtaken(workspace: LightWorkspace, incident: Incident) -> bool:
    """Whether a run that waited for authorisation has gone ahead, as after a change of setting."""
    run = incident.proposal.run if isinstance(incident.proposal, Authorisation) else None
    published = run and workspace.journal.latest(min(incident.periods), [run])
    return bool(published and published.seq > incident.opened.seq)


def open_incidents(workspace: LightWorkspace, days: list[DayStatus]) -> list[OpenIncident]:
    users = workspace.journal.users()
    return [
        OpenIncident(
            incident.id,
            incident.kind,
            incident_days(incident.proposal),
            incident.opened.reason,
            incident.requested_by,
            min(
                (
                    d.deadline
                    for d in days
                    if d.deadline and d.trading_date in incident_days(incident.proposal)
                ),
                default=None,
            ),
            incident.report,
            incident.opened.warnings if incident.kind == RESETTLE else [],
            incident.approvers_lacking(users),
            still_needed(incident.hands_left(users)),
        )
        for incident in all_incidents(workspace.journal)
        if incident.state == "open" and not _overtaken(workspace, incident)
    ]


def days_status(
    workspace: LightWorkspace, as_of: datetime, late: Sequence[LateChange] | None = None
) -> list[DayStatus]:
    journal, timetable = workspace.journal, workspace.timetable
    in_play, notes = days_in_play(workspace, as_of), defaultdict(list)
    judged = {*timetable.stages, ADJUST} - {FINALISE_PRICES}
    verdicts = [max(map(day.done.get, judged, repeat(0))) for day in in_play]
    warned = journal.warnings(verdicts)
    for change in late_changes(workspace) if late is None else late:
        notes[change.trading_date].append(change.text)
    resettled, last_posting = approvals(journal, RESETTLE), journal.last_done(timetable.runs[0])
    for when in (when for when, seq in resettled.items() if seq > last_posting):
        notes[when].append(f"Its resettlement waits for the next {timetable.runs[0]} statement.")
    metered = cache(lambda: journal.last_changes(names=timetable.metering_tables))
    days = []
    with journal.held_open():
        for day, published in zip(in_play, verdicts, strict=True):
            resettled_at = resettled.get(day.trading_date, 0)
            found = _status(workspace, day, as_of, published, warned, resettled_at)
            last = max(day.last_attempt.seq if day.last_attempt else 0, resettled_at)
            adjustable = day.next is None and ADJUST in timetable.other_steps
            has_new_data = adjustable and (day.last_data or 0) > last
            unadjusted = has_new_data and metered().get(day.trading_date, 0) > last
            found.warnings.extend(notes.get(day.trading_date, ()))
            days.append(replace(found, data_since=True) if unadjusted else found)
    return days


def _status(
    workspace: LightWorkspace,
    day: Day,
    as_of: datetime,
    published: int,
    warned: dict[int, list[str]],
    resettled: int,
) -> DayStatus:
    """`published` is the last entry to have judged the day, and `resettled` its last resettlement."""
    journal, last = workspace.journal, day.last_attempt
    blockers, data_since = list[str](), False
    timetable = workspace.timetable
    if (market_blockers := timetable.blockers(journal, day)) is not None:
        blockers = market_blockers
    elif last and last.outcome != "done" and last.seq > resettled:
        blockers, data_since = journal.entry(last.seq).problems, (day.last_data or 0) > last.seq
    elif day.last_data is None and day.is_due(as_of):
        blockers = [NO_DATA]
    warnings = list(warned.get(published, [])) if published > resettled else []
    if day.next:
        doubts = timetable.doubts(day.trading_date, workspace.calendar, workspace.settings)
        warnings += [doubt for doubt in doubts if doubt not in warnings]
    adjusted = published == day.done.get(ADJUST) and published > journal.last_done(PRELIMINARY)
    if adjusted and (entry := journal.entry(published)).outputs:
        warnings.append(f"{entry.reason} It waits for the next preliminary statement.")
    return DayStatus(
        trading_date=day.trading_date,
        price_status=day.price_status,
        stage=day.stage,
        next_step=day.next.step if day.next else None,
        deadline=day.next.deadline if day.next else None,
        overdue=day.is_overdue(as_of),
        deferred=day.deferred and bool(blockers),
        blockers=blockers,
        data_since=data_since,
        warnings=warnings,
    )
