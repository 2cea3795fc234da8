"""What needs a person, and what they can do about each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from urllib.parse import urlencode

from gridsettle.formatting import count, day_name, day_runs, first_few, folded, money, period_names
from gridsettle.ledger.disputes import all_disputes
from gridsettle.ledger.incidents import kind_title
from gridsettle.ledger.steps import CHECK_PRICES, CHECK_SCHEDULE, TITLES
from gridsettle.markets.nems import holds
from gridsettle.operations.status import DayStatus, Status
from gridsettle.schedule.stray_dates import as_arguments, groups_of
from gridsettle.workspace.full import Workspace


@dataclass(frozen=True)
class Need:
    """Something for a person to do. `link` says more, and `actions` are forms' addresses, by name."""

    title: str
    detail: Sequence[str]
    link: str
    deadline: datetime | None = None
    actions: dict[str, str] = field(default_factory=dict)


def form_for(action: str, **values: object) -> dict[str, str]:
    return {action: f"/act/{action}?{urlencode(values)}".rstrip("?")}


def _of_days(
    title: str, detail: Sequence[str], days: list[DayStatus], actions: dict[str, str]
) -> Need:
    dates = [day.trading_date for day in days]
    deadline = min(filter(None, (day.deadline for day in days)), default=None)
    return Need(f"{title}: {day_runs(dates)}", detail, f"/days/{dates[0]}", deadline, actions)


def _provisional(workspace: Workspace, days: list[DayStatus]) -> Iterator[Need]:
    for run in groups_of([day.trading_date for day in days], 1):
        flags = workspace.tables.read("price_flags", run)
        detail = [
            f"{day_name(day)}, {period_names(holds.provisional_periods(workspace.journal, day))}."
            for day in run
        ]
        if names := sorted(set(flags["facility"])):
            detail.insert(0, f"The price check flagged {', '.join(first_few(names, 4))}.")
        span = as_arguments(run)
        actions = form_for("rerun", days=span) | form_for("confirm", days=span)
        run_days = [day for day in days if day.trading_date in run]
        yield _of_days("Prices are provisional", first_few(detail, 4), run_days, actions)


def _held(days: list[DayStatus]) -> Iterator[Need]:
    """A need for each step at which days are held."""
    by_step = defaultdict(list)
    for day in days:
        by_step[day.next_step].append(day)
    for step, step_days in by_step.items():
        actions = form_for("run") if any(day.data_since for day in step_days) else {}
        actions |= form_for("upload")
        if step in (CHECK_PRICES, CHECK_SCHEDULE):
            actions |= form_for("msp-failure", day=step_days[0].trading_date)
        causes = first_few(folded(text for day in step_days for text in day.blockers), 3)
        yield _of_days(
            f"The {TITLES[step] if step else 'adjustment'} is held", causes, step_days, actions
        )


def _days(workspace: Workspace, status: Status) -> Iterator[Need]:
    asked = {day for incident in status.incidents for day in incident.days}
    days = [day_status for day_status in status.days if day_status.trading_date not in asked]
    held = [day for day in days if day.blockers]
    doubted = [
        day
        for day in held
        if day.stage == "provisional"
        and holds.provisional_periods(workspace.journal, day.trading_date)
    ]
    yield from _provisional(workspace, doubted)
    yield from _held([day for day in held if day not in doubted])
    if behind := [day for day in days if (day.overdue or day.data_since) and not day.blockers]:
        yield _of_days("Work is waiting for a run", [], behind, form_for("run"))
    if strays := [day for day in days if day.stage == "stray"]:
        detail = "It is far from the days in play, and is not settled."
        title = f"Data has a doubtful date: {day_runs(day.trading_date for day in strays)}"
        yield Need(title, [detail], "/files", None, {"files": "/files"})


def _late(status: Status) -> Iterator[Need]:
    if late := status.late_changes_to_propose():
        days = [change.trading_date for change in late]
        detail = [
            f"{day_name(change.trading_date)}: {change.gaps[0]}"
            if change.at_stake is None
            else f"{day_name(change.trading_date)}: {status.currency} {money(change.at_stake)} "
            "would move."
            for change in late
        ]
        title = f"A late change is not settled: {day_runs(days)}"
        actions = form_for("resettle", days=as_arguments(days))
        yield Need(title, first_few(detail, 3), f"/days/{days[0]}", None, actions)


def _refused(status: Status) -> Iterator[Need]:
    if refused := status.refused:
        causes = first_few([text for each in refused for text in each.problems[:1]], 3)
        title = f"The inbox refused {', '.join(first_few([each.file for each in refused], 3))}"
        yield Need(title, causes, "/files", None, form_for("upload"))


def needs_of(workspace: Workspace, status: Status) -> list[Need]:
    """All that needs a person, with the earliest deadline first."""
    found = [*_days(workspace, status), *_late(status), *_refused(status)]
    for incident in status.incidents:
        title = f"{incident.id} waits for {count(incident.approvers_lacking, 'approver')}"
        detail = [
            f"{kind_title(incident.kind)} {day_runs(incident.days)}, "
            f"from {incident.requested_by}: {incident.reason}"
        ]
        link = f"/incidents/{incident.id}"
        found.append(Need(title, detail, link, incident.deadline, {"review": link}))
    deadlines = {day.trading_date: day.deadline for day in status.days}
    for dispute in (raised for raised in all_disputes(workspace.journal) if not raised.answer):
        title = (
            f"{dispute.about.participant} disputes {dispute.line}, {day_name(dispute.about.day)}"
        )
        link, deadline = f"/disputes#{dispute.raised.seq}", deadlines.get(dispute.about.day)
        found.append(Need(title, [dispute.raised.reason], link, deadline, {"answer": link}))
    if status.has_controls_to_propose():
        detail = [f"The last approved ones are used in place of {', '.join(status.unapproved)}."]
        found.append(Need("Settings or rules were changed", detail, "", None, form_for("propose")))
    return sorted(found, key=lambda need: (need.deadline is None, need.deadline or status.as_of))
