"""Outcomes and status, in words."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from itertools import groupby

from gridsettle.cli.output import say, show_table, warn
from gridsettle.cycle import timetable
from gridsettle.cycle.outcome import Outcome
from gridsettle.operations.standing import DayStatus
from gridsettle.words import count, day_span, first_few, time_name

_STEP_NAMES = {
    timetable.FINALISE_PRICES: "final prices",
    timetable.CHECK_INPUTS: "input check",
}
for _run in timetable.RUNS:
    _STEP_NAMES |= {_run: f"{_run} run", timetable.statements_step(_run): f"{_run} statements"}


def _day_runs(days: Iterable[date]) -> str:
    """1 Jul 2021 to 3 Jul 2021, 9 Jul 2021."""
    runs = groupby(enumerate(sorted(set(days))), key=lambda pair: pair[1].toordinal() - pair[0])
    spans = [[day for _, day in run] for _, run in runs]
    return ", ".join(first_few([day_span(span[0], span[-1]) for span in spans], 6))


def _by_message(messages: Iterable[tuple[date, str]]) -> list[str]:
    """Say each thing once, with the days that it is true of."""
    days: dict[str, list[date]] = defaultdict(list)
    for day, message in messages:
        days[message].append(day)
    return first_few([f"{_day_runs(when)}: {message}" for message, when in days.items()], 40)


def show_outcomes(outcomes: Sequence[Outcome]) -> None:
    for outcome in outcomes:
        if outcome.file is None:
            continue
        if outcome.stopped:
            for problem in outcome.problems:
                warn(problem, "red")
            warn(f"Nothing was taken from {outcome.file}. Correct it and ingest it again.", "red")
        else:
            say(f"{outcome.file}: {outcome.summary}.")
        for note in outcome.warnings:
            warn(f"{outcome.file}: {note}")

    by_day = [(outcome.trading_date, outcome) for outcome in outcomes if outcome.trading_date]
    for step, name in _STEP_NAMES.items():
        if done := [day for day, o in by_day if o.step == step and o.result == "done"]:
            say(f"{name.capitalize()}: {count(len(done), 'day')} done ({_day_runs(done)}).")
    for line in _by_message((day, text) for day, o in by_day for text in o.warnings):
        warn(f"Warning, {line}")
    for label, style, chosen in (
        ("Held", "yellow", [(d, o) for d, o in by_day if o.stopped and not o.needs_attention]),
        ("Overdue", "red", [(d, o) for d, o in by_day if o.result == "held" and o.overdue]),
        ("Failed", "red", [(d, o) for d, o in by_day if o.result == "failed"]),
    ):
        for line in _by_message((day, text) for day, o in chosen for text in o.problems):
            warn(f"{label}, {line}", style)


def _state(day: DayStatus) -> str:
    words = ["held"] * bool(day.blockers) + ["overdue"] * day.overdue
    return ", ".join(words + ["warning"] * bool(day.warnings))


def show_status(days: Sequence[DayStatus], as_of: datetime) -> None:
    """Neighbouring days that have nothing left to do share a line."""
    rows = []
    for _, alike in groupby(days, key=lambda d: (d.next_step and d.trading_date, _state(d))):
        first, *rest = alike
        rows.append(
            [
                day_span(first.trading_date, [first, *rest][-1].trading_date),
                first.stage.replace("_", " "),
                _STEP_NAMES[first.next_step] if first.next_step else "",
                time_name(first.deadline) if first.deadline else "",
                _state(first),
            ]
        )
    show_table(["Trading day", "Stage", "Next", "Deadline", ""], rows)
    say()
    for line in _by_message((d.trading_date, text) for d in days for text in d.blockers):
        say(f"Held, {line}", "red")
    for line in _by_message((d.trading_date, text) for d in days for text in d.warnings):
        say(f"Warning, {line}", "yellow")
    if fresh := [day.trading_date for day in days if day.data_since]:
        say(f"Data has arrived since the last try for {_day_runs(fresh)}: gridsettle run.")
    if waiting := sum(day.overdue and not day.blockers for day in days):
        say(f"gridsettle run has work to do on {count(waiting, 'day')}.")
    say(f"{count(len(days), 'trading day')}, as of {time_name(as_of)} {as_of.tzinfo}.")
