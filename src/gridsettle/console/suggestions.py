"""The choices that the record suggests for a form's fields, given what is in the form so far."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date

import polars as pl

from gridsettle.console.actions import ACTIONS, BUS, Field, days_in
from gridsettle.console.falling_due import open_invoices
from gridsettle.console.typed_values import plain_value
from gridsettle.errors import GridsettleError
from gridsettle.finance.books import payment_settings
from gridsettle.formatting import day_name, day_runs, money, time_name
from gridsettle.incidents.previous_day import candidates
from gridsettle.incidents.pricing_runs import has_two_runs
from gridsettle.ledger.administered import EX_ANTE
from gridsettle.ledger.bookings import open_from
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import INGEST
from gridsettle.schedule.calendar import DAY, days_between, parse_day, parse_days
from gridsettle.schedule.due_days import days_in_play
from gridsettle.schedule.needs.listing import standing
from gridsettle.workspace.full import Workspace

DAYS_SEARCHED = 7


def _previous_days(workspace: Workspace, values: Mapping[str, str]) -> dict[str, str]:
    """The days that could stand in, best first, and then any that would do for an EA run alone."""
    day = parse_day(values.get("day", ""))
    found = candidates(workspace, day, values.get("run") or None)
    choices = {str(c.trading_date): f"{day_name(c.trading_date)}: {c.reason}" for c in found}
    for c in candidates(workspace, day, EX_ANTE) if has_two_runs(workspace) else []:
        choices.setdefault(
            str(c.trading_date), f"{day_name(c.trading_date)}: For the EA run alone."
        )
    return choices and choices | {"": "None"}


def _provisional_days(workspace: Workspace) -> list[date]:
    days = days_in_play(workspace, workspace.calendar.clock())
    waiting = (day.trading_date for day in days if day.stage == "provisional")
    holds = workspace.timetable.holds
    return [day for day in waiting if holds.provisional_periods(workspace.journal, day)]


def _bus_fields(workspace: Workspace, days: list[date]) -> list[Field]:
    fields, hint = [], "It was cut off, and takes its price from this live bus. The best is first."
    for unit, ranked in workspace.procedures.bus_choices(days[:DAYS_SEARCHED]).items():
        words = [f"{n}. {bus} ({kind})" for n, (bus, kind) in enumerate(ranked, start=1)]
        choices = dict(zip(["", *(bus for bus, _ in ranked[1:])], words, strict=False))
        fields.append(
            Field(BUS + unit, f"Bus for {unit}", hint, "text", False, choices, is_suggested=True)
        )
    return fields


def _described(entry: Entry) -> str:
    return (
        f"{entry.file}: entry {entry.seq}, from {entry.actor.user}, "
        f"{time_name(entry.recorded_at)} UTC; {entry.reason.partition('. Read')[0]}"
    )


def _stored_files(workspace: Workspace) -> dict[str, str]:
    """Each file that could be withdrawn, newest first. An archive can also go whole, by its name."""
    gone = retracted(workspace.journal)
    entries = [e for e in reversed(workspace.journal.done([INGEST])) if e.seq not in gone]
    parts = Counter(name for entry in entries for name in entry.sources if name != entry.file)
    choices = {"": "Choose a file"} | {str(entry.seq): _described(entry) for entry in entries}
    return choices | {name: f"{name}: all of its tables" for name, n in parts.items() if n > 1}


def _open_months(workspace: Workspace) -> dict[str, str]:
    """The months that have ended and are not closed, oldest first."""
    first = open_from(workspace.journal) or payment_settings(workspace).first_trading_day
    last = workspace.calendar.clock().date().replace(day=1) - DAY
    return {f"{day:%Y-%m}": f"{day:%B %Y}" for day in days_between(first, last)}


def _overdue_debts(workspace: Workspace) -> dict[str, str]:
    today = workspace.calendar.clock().date()
    debts = open_invoices(workspace, today).filter(
        pl.col("outstanding") < 0, pl.col("due_on") < today
    )
    return {
        debt["invoice"]: f"{debt['participant']} owes {workspace.market.currency} "
        f"{money(-debt['outstanding'])}, due on {day_name(debt['due_on'])}."
        for debt in debts.to_dicts()
    }


def _items_to_set_aside(workspace: Workspace) -> dict[str, str]:
    return {
        need.key: need.heading
        + (f" ({workspace.market.currency} {money(need.money)})" if need.money is not None else "")
        + f". {' '.join(need.cause[:1])}"
        for need in standing(workspace, workspace.calendar.clock()).needs
        if need.basis is not None
    }


def _noted(field: Field, named: list[str], known: Mapping[str, str], what: str) -> Field:
    """Say what each value that is named stands for. Until one is, list all that could be."""
    notes = {value: known.get(value, f"It is not an {what}.") for value in named} or known
    return replace(field, notes=notes, hint=field.hint if notes else f"There is no {what}.")


def _from_the_record(workspace: Workspace, field: Field, typed: str) -> Field:
    match field.kind:
        case "stored file":
            return replace(field, choices=_stored_files(workspace))
        case "month":
            months = _open_months(workspace)
            hint = field.hint if months else "No open month has ended yet."
            return replace(field, choices=months, hint=hint)
        case "invoices":
            return _noted(field, days_in(typed), _overdue_debts(workspace), "overdue debt")
        case "needs":
            items = _items_to_set_aside(workspace)
            return _noted(field, typed.split(), items, "item that can be set aside")
    return field


def suggested_fields(workspace: Workspace, name: str, values: Mapping[str, str]) -> list[Field]:
    """An action's fields. Until a rerun has days, its buses are those of the provisional ones."""
    fields = ACTIONS[name].fields_in(workspace.timetable)
    if name in ("rerun", "confirm"):
        if days := _provisional_days(workspace):
            hint = f"Provisional now: {day_runs(days)}. {fields[0].hint}"
            fields[0] = replace(fields[0], hint=hint)
        with suppress(GridsettleError):
            days = parse_days(days_in(plain_value(workspace, fields[0], values.get("days", ""))))
        with suppress(GridsettleError):
            fields[2:2] = _bus_fields(workspace, days) if name == "rerun" else []
    if name == "msp-failure":
        fields[2] = replace(fields[2], is_suggested=True)
        with suppress(GridsettleError):
            fields[2] = replace(fields[2], choices=_previous_days(workspace, values))
    return [_from_the_record(workspace, field, values.get(field.name, "")) for field in fields]
