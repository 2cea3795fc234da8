"""`status`, in words."""

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby

from gridsettle.cli.output import say, show_table
from gridsettle.formatting import (
    NAMES_ARE_ASSERTED,
    by_message,
    count,
    day_span,
    first_few,
    folded,
    money,
    time_left,
    time_name,
)
from gridsettle.ledger import steps
from gridsettle.operations.status import Status
from gridsettle.schedule.day_status import DayStatus
from gridsettle.schedule.need import Need, for_reading

ROWS_LISTED, ITEMS_LISTED, CAUSES_LISTED = 30, 15, 6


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


def _show_need(need: Need, status: Status, style: str | None) -> None:
    facts = [f"{status.currency} {money(need.money)}"] if need.money is not None else []
    if left := time_left(need.deadline, status.as_of):
        facts.append(left if left.endswith("late") else f"{left} left")
    say(
        need.heading + f" ({', '.join(facts)})" * bool(facts),
        "red" if left.endswith("late") else style,
    )
    for line in first_few(folded(need.cause), CAUSES_LISTED):
        say(f"  {line}")
    reports = (each.report for each in status.incidents if need.key == f"incident:{each.id}")
    for line in [
        *(f"Its report: {path}" for path in reports),
        *first_few(list(map(str, need.acts)), 6),
    ]:
        say(f"    {line}", "dim")


def _show_list(status: Status, needs: Sequence[Need], heading: str, style: str | None) -> None:
    say(heading, "bold")
    for need in needs[:ITEMS_LISTED]:
        _show_need(need, status, style)
    if (more := len(needs) - ITEMS_LISTED) > 0:
        say(f"... and {more:,} more. --json lists them all.")
    say()


def _show_access(status: Status) -> None:
    if not status.has_users:
        say(NAMES_ARE_ASSERTED, "dim")
    if status.server and status.has_users:
        say(f"Prefect's server is at {status.server}. People see it through gridsettle serve.")
    elif status.server:
        say(f"Prefect's history is at {status.server}. Its password is in .prefect/secret.")


def _show_days(status: Status) -> None:
    days = status.days
    if status.synthetic:
        say("This workspace holds synthetic data.\n", "yellow")
    show_table(
        ["Trading day", "Stage", "Next", "Deadline", "Time left", ""], _rows(days, status.as_of)
    )
    say()
    apart = {change.text for change in status.late_changes}
    warnings = ((d.trading_date, text) for d in days if d.stage != "stray" for text in d.warnings)
    for line in by_message(pair for pair in warnings if pair[1] not in apart):
        say(f"Warning, {line}", "yellow")


def show_status(status: Status) -> None:
    if status.days:
        _show_days(status)
    else:
        say("No trading day has data yet. Take some in with gridsettle ingest.")
    if aside := for_reading(status.set_aside):
        _show_list(status, aside, "Set aside", None)
    if needs := for_reading(status.needs):
        _show_list(
            status, needs, f"{count(len(needs), 'thing needs', 'things need')} a person", "yellow"
        )
    elif status.days:
        say("Nothing needs a person.")
    for failure in status.undelivered:
        say(str(failure), "red")
    if status.days:
        when = f"{time_name(status.as_of)} {status.as_of.tzinfo}"
        say(f"{count(len(status.days), 'trading day')}, as of {when}.")
    _show_access(status)
