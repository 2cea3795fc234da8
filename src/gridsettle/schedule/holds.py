"""What holds a trading day: the attempts that stopped, and whose cause still stands."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from gridsettle.ledger.details import Stopped
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.incidents import Incident, find_incident
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.proposals import AUTHORISATION
from gridsettle.ledger.steps import ADJUST, PROVISIONALISE, REVIEW, REVIEW_PRICES, statements_step
from gridsettle.schedule.due_days import Scheduled
from gridsettle.schedule.timetable import Day, Timetable

ATTEMPTS_READ = 20


@dataclass(frozen=True)
class Hold:
    """An attempt that stopped. It may be `awaiting` an open incident, and data may have come since.

    `rejected` is the incident that asked for its figures to be let through, if that was turned down.
    """

    entry: Entry
    problems: list[str]
    data_since: bool
    awaiting: Incident | None = None
    rejected: Incident | None = None


def stopped_steps(journal: Journal) -> dict[date, dict[str, int]]:
    """For each day, the steps whose last attempt stopped, and that attempt's entry."""
    marks, found = journal.marks(), defaultdict[date, dict[str, int]](dict)
    for mark in sorted(
        (mark for mark in marks if mark.outcome != "done"), key=lambda mark: mark.seq
    ):
        found[mark.trading_date][mark.step] = mark.seq
    for day, step, outcome, seq in marks if found else ():
        if outcome == "done" and day in found and found[day].get(step, seq) < seq:
            del found[day][step]
    return {day: steps for day, steps in found.items() if steps}


def side_steps(timetable: Timetable) -> set[str]:
    """Steps that are taken beside a day's way through the cycle. One can be held while that goes on."""
    return {ADJUST, REVIEW, REVIEW_PRICES, *map(statements_step, timetable.runs)}


def _awaited(journal: Journal, entry: Entry) -> Incident | None:
    """Releases to 0.2.0 named only in words an incident that was not an authorisation."""
    name = entry.details.awaiting if isinstance(entry.details, Stopped) else None
    named = re.fullmatch(
        r"The \w+ run waits until (INC-\d+) is decided\.", " ".join(entry.problems)
    )
    return find_incident(journal, name) if (name := name or (named and named[1])) else None


def _held_before(journal: Journal, day: Day, steps: set[str]) -> list[Hold]:
    """A run that waits for an incident looks at nothing else. What held it before may hold it still."""
    attempts = journal.search(ATTEMPTS_READ, trading_date=day.trading_date)
    last = next((e for e in attempts if e.step in steps and not _awaited(journal, e)), None)
    if last and last.outcome != "done" and (day.last_data or 0) < last.seq:
        return [Hold(last, last.problems, data_since=False)]
    return []


def _standing(journal: Journal, day: Day, entry: Entry, steps: set[str]) -> list[Hold]:
    data_since = (day.last_data or 0) > entry.seq
    if not (incident := _awaited(journal, entry)):
        return [Hold(entry, entry.problems, data_since)]
    waits = [Hold(entry, entry.problems, False, incident)] * (incident.state == "open")
    if incident.kind != AUTHORISATION:
        return waits + _held_before(journal, day, steps)
    if incident.state == "rejected" and not incident.lapse and incident.decision:
        rejection = f"{incident.id} was rejected: {incident.decision.reason}"
        return [Hold(entry, [*entry.problems[:-1], rejection], data_since, rejected=incident)]
    return waits


def holds_on(
    workspace: Scheduled, day: Day, stopped: Mapping[str, int], resettled: int
) -> list[Hold]:
    """`stopped` are the day's `stopped_steps`, and `resettled` is the entry of its last resettlement."""
    journal, timetable = workspace.journal, workspace.timetable
    beside = side_steps(timetable)
    on_the_way = {*timetable.day_steps} - beside - {PROVISIONALISE}
    reached = max((seq for step, seq in day.done.items() if step in on_the_way), default=0)
    stops = {
        s: seq
        for s, seq in stopped.items()
        if timetable.holds.still_bears(journal, s, day.trading_date)
    }
    latest = max((seq for step, seq in stops.items() if step in on_the_way), default=0)
    numbers = [latest] * (latest > reached)
    numbers += [seq for step, seq in stops.items() if step in beside and seq > resettled]
    return [
        hold for seq in numbers for hold in _standing(journal, day, journal.entry(seq), on_the_way)
    ]
