"""`status`, in words."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from itertools import groupby

from gridsettle.cli.output import say, show_table
from gridsettle.cli.views import by_message
from gridsettle.formatting import (
    NAMES_ARE_ASSERTED,
    count,
    day_runs,
    day_span,
    first_few,
    money,
    quoted,
    time_left,
    time_name,
)
from gridsettle.ledger import steps
from gridsettle.operations.status import DayStatus, LateChange, Status
from gridsettle.paths import INBOX, REFUSED
from gridsettle.schedule.stray_dates import as_arguments

ROWS_LISTED = 30


def _state(day: DayStatus) -> str:
    words = {
        "administered": day.price_status == "administered",
        "deferred" if day.deferred else "held": day.blockers,
        "overdue": day.overdue,
        "warning": day.warnings,
    }
    return ", ".join(word for word, applies in words.items() if applies)


def _rows(days: Sequence[DayStatus], as_of: datetime) -> list[list[str]]:
    """The table's rows. Consecutive days that stand alike share one, with the first's deadline."""
    rows = []
    places = {day.trading_date: day.trading_date.toordinal() - n for n, day in enumerate(days)}
    for _, alike in groupby(
        days, lambda d: (places[d.trading_date], d.stage, d.next_step, _state(d))
    ):
        first, *rest = alike
        rows.append(
            [
                day_span(first.trading_date, [first, *rest][-1].trading_date),
                first.stage.replace("_", " "),
                steps.TITLES[first.next_step] if first.next_step else "",
                ("from " if rest else "") + time_name(first.deadline) if first.deadline else "",
                time_left(first.deadline, as_of),
                _state(first),
            ]
        )
    if (more := len(rows) - ROWS_LISTED) > 0:
        rows[1 : more + 2] = [[f"... {count(more + 1, 'more line')}", "", "", "", "", ""]]
    return rows


def _show_late(late: Sequence[LateChange], currency: str) -> None:
    ready = [change for change in late if change.at_stake is not None]
    if ready:
        days = [change.trading_date for change in ready]
        files = ", ".join(first_few(sorted({file for change in ready for file in change.files}), 5))
        total = f"{currency} {money(sum((change.at_stake or Decimal() for change in ready), Decimal()))}"
        say(
            f"Not yet settled, {day_runs(days)}: {files or 'a withdrawal'} would move {total}.",
            "yellow",
        )
        say(f"  To settle it: gridsettle resettle {as_arguments(days)} --reason TEXT")
    waiting = ((change.trading_date, gap) for change in late for gap in change.gaps)
    for line in first_few(by_message(waiting), 5):
        say(f"A late change cannot be resettled yet, {line}", "yellow")


def show_access(status: Status) -> None:
    if not status.has_users:
        say(NAMES_ARE_ASSERTED, "dim")
    elif status.unapproved:
        files = ", ".join(first_few(status.unapproved, 5))
        say(f"Changed, and not approved: {files}. The last approved ones are used.", "yellow")
        if status.has_controls_to_propose():
            say("  To put the change to a second user: gridsettle propose --reason TEXT")
    if status.server and status.has_users:
        say(f"Prefect's server is at {status.server}. People see it through gridsettle serve.")
    elif status.server:
        say(f"Prefect's history is at {status.server}. Its password is in .prefect/secret.")


def show_incidents(status: Status) -> None:
    for incident in status.incidents[-10:]:
        left = time_left(incident.deadline, status.as_of)
        say(
            f"{incident.id} is open for {day_runs(incident.days) or incident.kind}, "
            f"from {incident.requested_by}: "
            f"{quoted(incident.reason)}. Time left: {left or 'no deadline'}. See {incident.report}.",
            "yellow",
        )
        if incident.waits_for:
            say(f"  {incident.waits_for}", "yellow")
        for line in first_few(incident.failed_checks, 5):
            say(f"  {line}", "red")
    if (earlier := len(status.incidents) - 10) > 0:
        say(f"... and {count(earlier, 'earlier incident')}. --json lists them all.", "yellow")


def show_refused(status: Status) -> None:
    causes = [text for each in status.refused for text in each.problems[:1]]
    for cause in first_few(causes, 5):
        say(f"Refused, {cause}", "red")
    if causes:
        say(
            f"  See {REFUSED}/. Put a corrected file in {INBOX}/, or delete one that is not needed."
        )


def show_status(status: Status) -> None:
    days, as_of = status.days, status.as_of
    show_table(["Trading day", "Stage", "Next", "Deadline", "Time left", ""], _rows(days, as_of))
    say()
    show_incidents(status)
    show_refused(status)
    for line in by_message((d.trading_date, text) for d in days for text in d.blockers):
        say(f"Held, {line}", "red")
    apart = {change.text for change in status.late_changes}
    for line in by_message(
        (d.trading_date, text) for d in days for text in d.warnings if text not in apart
    ):
        say(f"Warning, {line}", "yellow")
    _show_late(status.late_changes_to_propose(), status.currency)
    if status.open_disputes:
        say(f"{count(status.open_disputes, 'dispute')} to answer, in the console.", "yellow")
    if fresh := [day.trading_date for day in days if day.data_since]:
        say(f"Data has arrived since the last try for {day_runs(fresh)}: gridsettle run.")
    if waiting := sum(day.overdue and not day.blockers for day in days):
        say(f"gridsettle run has work to do on {count(waiting, 'day')}.")
    say(f"{count(len(days), 'trading day')}, as of {time_name(as_of)} {as_of.tzinfo}.")
