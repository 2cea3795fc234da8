"""Taking an ingested file back. It stays on the record, and the tables read as if it had never come."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few, quoted, time_name
from gridsettle.incidents.decisions import opening, require_reason
from gridsettle.intake import restacking
from gridsettle.ledger.entry import Draft, Entry, Version, content_of, in_effect
from gridsettle.ledger.incidents import WITHDRAWAL, all_incidents
from gridsettle.ledger.retractions import withdrawn
from gridsettle.ledger.steps import ADJUST, APPROVE, CLEAR, INGEST, RESETTLEMENT, WITHDRAW
from gridsettle.schedule.due_days import closed_days
from gridsettle.settlement import affected_days
from gridsettle.settlement.what_if import money_by_day
from gridsettle.system.files import sha256_of
from gridsettle.validation.table import LINE, Table
from gridsettle.validation.versions import changes
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import Admission


def find_file(workspace: Workspace, what: str) -> list[Entry]:
    """The entries of a file, by an entry's number, or by the file's path or name.

    An archive has an entry for each table in it. A number takes that one table alone.
    """
    journal, gone = workspace.journal, withdrawn(workspace.journal)
    files, what = journal.done([INGEST]), what.strip()
    if what.isascii() and what.isdigit():
        found = [own for own in files if own.seq == int(what)]
    else:
        digest = sha256_of(Path(what)) if Path(what).is_file() else None
        named = [
            own for own in files if Path(what).name in own.sources or what == own.details["file"]
        ]
        found = [
            own for own in files if own.details["sha256"] == digest and own.seq not in gone
        ] or named
    if not found:
        raise RefusalError(
            f"No file was taken in as {quoted(what)}. To list them: gridsettle sql "
            "\"select seq, file, recorded_at from journal where step = 'ingest' and outcome = 'done'\""
        )
    if not (standing := [own for own in found if own.seq not in gone]):
        raise RefusalError(
            f"{found[-1].details['file']} was already withdrawn, in entry {gone[found[-1].seq]}."
        )
    if len({own.details["sha256"] for own in standing}) > 1:
        choices = [
            f"Entry {own.seq}, {time_name(own.recorded_at)} UTC, by {own.actor.user}: {own.reason}."
            for own in reversed(standing)
        ]
        start = f"Several files were taken in as {quoted(what)}. Name one by its entry's number."
        raise RefusalError("\n".join([start, *first_few(choices, 10)]))
    return standing


@dataclass
class Withdrawal:
    """`layers` make the tables as they would be without the file. `rests` are days published on it."""

    files: list[Entry]
    layers: list[Version] = field(default_factory=list)
    origins: dict[str, int] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    rests: set[date] = field(default_factory=set)

    @property
    def name(self) -> str:
        return ", ".join(dict.fromkeys(name for entry in self.files for name in entry.sources))


def _require_unfixed(
    workspace: Workspace, table: Table, day: date, layers: Sequence[Version]
) -> None:
    """Taking a file back may no more change checked prices than sending one may."""
    before, after = (
        workspace.tables.read(table.name, [day]),
        workspace.tables.assemble(table.name, layers),
    )
    vanishing = before.select(table.key).join(after, on=table.key, how="anti").unique()
    rows = pl.concat([changes(table, before, after), table.complete(vanishing)])
    rows = rows.with_columns(pl.lit(None, pl.Int64).alias(LINE))
    admission = Admission(table, rows, {day: rows} if rows.height else {})
    workspace.procedures.admit(admission)
    if admission.faults or admission.aside:
        remedy = "Send the right prices, and use gridsettle administer restored."
        cause = admission.faults[0].cause if admission.faults else remedy
        raise RefusalError(
            f"Taking it back would change the checked prices of {day_name(day)}: {cause}"
        )


def _published_on(workspace: Workspace, files: Sequence[Entry], days: Sequence[date]) -> set[date]:
    """Those of some days on which a published figure read any of the files' rows."""
    since = min(entry.seq for entry in files)
    steps = {*workspace.timetable.runs, ADJUST, CLEAR, RESETTLEMENT}
    approved = {
        seq
        for incident in all_incidents(workspace.journal)
        if incident.state == "approved"
        for seq in incident.opened.details.get("resettled", {}).values()
    }
    return {
        day
        for day in days
        for entry in workspace.journal.search(1000, trading_date=day, outcome="done")
        if entry.seq > since
        and entry.step in steps
        and (entry.outputs or entry.seq in approved)
        and {own.details["table"] for own in files} & {own.name for own in entry.inputs}
    }


def _restack(
    workspace: Workspace, withdrawal: Withdrawal, table: Table, files: list[Entry]
) -> None:
    tables, standing = workspace.tables, table.group == "standing"
    days: set[date | None] = {
        own.trading_date for entry in files for own in entry.outputs if own.name == table.name
    }
    if not (days := days & {None} if standing else days):
        return
    stacks = restacking.without(workspace, table, days, files)
    reached = sorted(filter(None, days))
    if standing:
        before, after = tables.read(table.name), tables.assemble(table.name, stacks.layers[None])
        if lacking := [
            own.name for own in table.values if not own.nullable and after[own.name].has_nulls()
        ]:
            raise RefusalError(
                f"A later file adds to its rows, which without it would have no {lacking[0]}. "
                "Withdraw that first."
            )
        begun = {mark.trading_date for mark in workspace.journal.marks()}
        reached = affected_days.days_reached(table, before, after, begun)
        closed = (
            closed_days(workspace).keys() & reached
            if table.name in affected_days.settled_from(workspace)
            else ()
        )
        stacks.layers[None] += affected_days.marks(workspace, table.name, sorted(closed))
    elif table.group in ("prices", "clearing"):
        for day in reached:
            _require_unfixed(workspace, table, day, stacks.layers[day])
    withdrawal.layers += [layer for layers in stacks.layers.values() for layer in layers]
    withdrawal.origins |= stacks.origins
    withdrawal.sources |= stacks.sources
    withdrawal.rests |= _published_on(workspace, files, reached)


def work_out(workspace: Workspace, files: list[Entry]) -> Withdrawal:
    own = {
        (layer.name, layer.digest) for entry in files for layer in (*entry.outputs, *entry.proposed)
    }
    for approval in workspace.journal.done([APPROVE], after=files[0].seq):
        taken = own.intersection(content_of(approval.outputs))
        if any(
            name in workspace.tables.prices and workspace.store.rows_in(d) for name, d in taken
        ) and (approval.seq not in withdrawn(workspace.journal).values()):
            raise RefusalError(
                f"Its prices were approved in {approval.details['incident']}. Send the right ones, "
                "and use gridsettle administer restored."
            )
    withdrawal, by_table = Withdrawal(files), defaultdict(list)
    for entry in files:
        by_table[entry.details["table"]].append(entry)
    for name, entries in by_table.items():
        _restack(workspace, withdrawal, workspace.tables.definitions[name], entries)
    return withdrawal


def _emptied(workspace: Workspace, layers: Sequence[Version]) -> list[str]:
    names = workspace.tables.definitions.keys() - {*workspace.timetable.idle_tables}
    days = {layer.trading_date for layer in layers if layer.trading_date}
    after = in_effect([*workspace.tables.current(names, days), *layers])
    return sorted(
        map(str, days - {own.trading_date for own in after if workspace.store.rows_in(own.digest)})
    )


def withdrawal_entry(workspace: Workspace, withdrawal: Withdrawal, reason: str) -> Draft:
    """It takes effect at once, unless a published figure rests on the file. Then it opens an incident."""
    numbers = [entry.seq for entry in withdrawal.files]
    details: dict[str, Any] = {
        "withdrawn": numbers,
        "origins": withdrawal.origins,
        "emptied": _emptied(workspace, withdrawal.layers),
    }
    if not withdrawal.rests:
        return Draft(
            step=WITHDRAW,
            reason=require_reason(reason),
            once=f"{WITHDRAW}:{numbers[0]}",
            outputs=withdrawal.layers,
            sources=withdrawal.sources,
            details=details | {"name": withdrawal.name},
        )
    money = money_by_day(workspace, withdrawal.rests, withdrawal.layers)
    story = [
        *(
            f"{own.details['file']} is taken back. It came as entry {own.seq}: {own.reason}."
            for own in withdrawal.files
        ),
        "The tables then read as if it had never come. What was published stays as it is. A day that has "
        "runs still to come is put right by those, corrected metering by an adjustment, and anything "
        "else by gridsettle resettle.",
    ]
    unsettled = [day_name(day) for day in sorted(withdrawal.rests) if str(day) not in money]
    warnings = [
        f"Without it, these days lack data and cannot be settled: {', '.join(first_few(unsettled, 10))}"
    ]
    return opening(
        workspace,
        WITHDRAWAL,
        reason,
        {day: range(1, workspace.calendar.periods_in(day) + 1) for day in sorted(withdrawal.rests)},
        {layer.name for layer in withdrawal.layers},
        details | {"title": "Withdrawal of a file", "story": story, "money": money},
        proposed=withdrawal.layers,
        sources=withdrawal.sources,
        warnings=warnings * bool(unsettled),
    )
