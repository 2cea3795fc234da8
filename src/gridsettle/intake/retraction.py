"""Taking an ingested file back. It stays on the record, and the tables read as if it had never come."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.acts import act
from gridsettle.errors import Fault, RefusalError
from gridsettle.finance.admission import stakes_of_withdrawal
from gridsettle.formatting import day_name, day_runs, first_few, quoted, time_name
from gridsettle.incidents.decisions import opening, require_reason
from gridsettle.incidents.senders import last_settled, where_proved
from gridsettle.intake import restacking
from gridsettle.ledger.details import FileTaken, Retraction
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.estimates import MADE_ESTIMATES, OF_FILES, OF_GAPS, is_made_from
from gridsettle.ledger.incidents import all_incidents
from gridsettle.ledger.layers import Version, content_of, in_effect
from gridsettle.ledger.proposals import RETRACTION, Resettlement, RetractionProposal
from gridsettle.ledger.retractions import retracted
from gridsettle.ledger.steps import ADJUST, APPROVE, CLEAR, INGEST, RESETTLEMENT, WITHDRAW
from gridsettle.schedule.due_days import closed_days
from gridsettle.schedule.missing_metering import fill_again
from gridsettle.settlement import affected_days
from gridsettle.settlement.filled_sources import filled_from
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
    journal, gone = workspace.journal, retracted(workspace.journal)
    files, what = journal.done([INGEST]), what.strip()
    if what.isascii() and what.isdigit():
        found = [entry for entry in files if entry.seq == int(what)]
    else:
        digest = sha256_of(Path(what)) if Path(what).is_file() else None
        named = [entry for entry in files if Path(what).name in entry.sources or what == entry.file]
        same = [e for e in files if FileTaken.of(e).sha256 == digest and e.seq not in gone]
        found = same or named
    if not found:
        raise RefusalError(
            f"No file was taken in as {quoted(what)}. To list them: gridsettle sql "
            "\"select seq, file, recorded_at from journal where step = 'ingest' and outcome = 'done'\""
        )
    if not (standing := [entry for entry in found if entry.seq not in gone]):
        raise RefusalError(
            f"{found[-1].file} was already withdrawn, in entry {gone[found[-1].seq]}."
        )
    if len({FileTaken.of(entry).sha256 for entry in standing}) > 1:
        choices = [
            f"Entry {entry.seq}, {time_name(entry.recorded_at)} UTC, "
            f"by {entry.actor.user}: {entry.reason}."
            for entry in reversed(standing)
        ]
        start = f"Several files were taken in as {quoted(what)}. Name one by its entry's number."
        raise RefusalError("\n".join([start, *first_few(choices, 10)]))
    return standing


@dataclass
class RetractionPlan:
    """A retraction, worked out. `layers` leave the file out; `rests` are days published on it."""

    files: list[Entry]
    layers: list[Version] = field(default_factory=list)
    origins: dict[str, int] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    rests: set[date] = field(default_factory=set)
    estimated: list[date] = field(default_factory=list)
    """The days whose estimates were made from it."""
    filled: set[str] = field(default_factory=set)
    """The files whose gaps were filled from it."""
    stakes: list[str] = field(default_factory=list)
    """What else it would change that needs a second user, in words."""

    @property
    def needs_approval(self) -> bool:
        return bool(self.rests or self.stakes)

    @property
    def name(self) -> str:
        return ", ".join(dict.fromkeys(name for entry in self.files for name in entry.sources))


def _require_unfixed(
    workspace: Workspace, table: Table, day: date, layers: Sequence[Version]
) -> None:
    """Refuse a retraction that changes checked prices, as a new file would be refused."""
    before = workspace.tables.read(table.name, [day])
    after = workspace.tables.assemble(table.name, layers)
    vanishing = before.select(table.key).join(after, on=table.key, how="anti").unique()
    rows = pl.concat([changes(table, before, after), table.complete(vanishing)])
    rows = rows.with_columns(pl.lit(None, pl.Int64).alias(LINE))
    admission = Admission(table, rows, {day: rows} if rows.height else {})
    workspace.procedures.admit(admission)
    if admission.faults or admission.aside:
        restore = Fault(None, "Send the right prices, and restore them.", act("restored", day=day))
        fault = next(iter(admission.faults), restore)
        raise RefusalError(
            f"Taking it back would change the checked prices of {day_name(day)}: {fault.cause}"
        ).with_remedies(*filter(None, [fault.remedy]))


def _published_on(workspace: Workspace, files: Sequence[Entry], days: Sequence[date]) -> set[date]:
    """Those of some days on which a published figure read any of the files' rows."""
    since = min(entry.seq for entry in files)
    steps = {*workspace.timetable.runs, ADJUST, CLEAR, RESETTLEMENT}
    approved = {
        seq
        for incident in all_incidents(workspace.journal)
        if incident.state == "approved" and isinstance(incident.proposal, Resettlement)
        for seq in incident.proposal.resettled.values()
    }
    return {
        day
        for day in days
        for entry in workspace.journal.search(1000, trading_date=day, outcome="done")
        if entry.seq > since
        and entry.step in steps
        and (entry.outputs or entry.seq in approved)
        and {FileTaken.of(file).table for file in files} & {layer.name for layer in entry.inputs}
    }


def _restack(workspace: Workspace, plan: RetractionPlan, table: Table, files: list[Entry]) -> None:
    tables, standing = workspace.tables, not table.is_daily
    days: set[date | None] = {
        layer.trading_date for entry in files for layer in entry.outputs if layer.name == table.name
    }
    if table.is_finance and any(entry.proposed for entry in files):
        days.add(None)
    if not (days := days & {None} if standing else days):
        return
    stacks = restacking.without(workspace, table, days, files)
    reached = sorted(filter(None, days))
    if standing:
        before, after = tables.read(table.name), tables.assemble(table.name, stacks.layers[None])
        if lacking := [
            column.name
            for column in table.values
            if not column.nullable and after[column.name].has_nulls()
        ]:
            raise RefusalError(
                f"A later file adds to its rows, which without it would have no {lacking[0]}. "
                "Withdraw that first."
            )
        if table.is_finance:
            plan.stakes += stakes_of_withdrawal(workspace, table, before, after)
    if standing and not table.is_finance:
        begun = {mark.trading_date for mark in workspace.journal.marks()}
        reached = affected_days.days_reached(table, before, after, begun)
        settled_from = table.name in affected_days.settled_from(workspace)
        closed = closed_days(workspace).keys() & reached if settled_from else ()
        stacks.layers[None] += affected_days.marks(workspace, table.name, sorted(closed))
    elif table.group in ("prices", "clearing"):
        for day in reached:
            _require_unfixed(workspace, table, day, stacks.layers[day])
    plan.layers += [layer for layers in stacks.layers.values() for layer in layers]
    plan.origins |= stacks.origins
    plan.sources |= stacks.sources
    plan.rests |= _published_on(workspace, files, reached)


def work_out(workspace: Workspace, files: list[Entry]) -> RetractionPlan:
    their_layers = {
        (layer.name, layer.digest) for entry in files for layer in (*entry.outputs, *entry.proposed)
    }
    for approval in workspace.journal.done([APPROVE], after=files[0].seq):
        taken = their_layers.intersection(content_of(approval.outputs))
        if any(
            name in workspace.tables.prices and workspace.store.rows_in(d) for name, d in taken
        ) and (approval.seq not in retracted(workspace.journal).values()):
            raise RefusalError(
                f"Its prices were approved in {approval.incident}. Send the right ones, and restore them."
            ).with_remedies(act("upload"), act("restored"))
    plan, by_table = RetractionPlan(files), defaultdict(list)
    for entry in files:
        by_table[FileTaken.of(entry).table].append(entry)
    for name, entries in by_table.items():
        _restack(workspace, plan, workspace.tables.definitions[name], entries)
    journal, numbers = workspace.journal, {entry.seq for entry in files}
    latest = {(v.name, v.trading_date): v for v in workspace.tables.current(MADE_ESTIMATES)}
    for layer in latest.values():
        if not (day := layer.trading_date):
            continue
        if layer.name == OF_GAPS and is_made_from(journal, layer, numbers):
            plan.estimated.append(day)
        elif layer.name == OF_FILES and (filled := filled_from(workspace, day, numbers)):
            plan.filled.update(entry.file or "" for entry in filled)
        else:
            continue
        run = journal.latest(day, [*workspace.timetable.runs, ADJUST])
        plan.rests |= {day} if run and layer.name in {v.name for v in run.inputs} else set()
    return plan


def _emptied(workspace: Workspace, layers: Sequence[Version]) -> list[date]:
    names = workspace.tables.definitions.keys() - {
        *workspace.timetable.idle_tables,
        *MADE_ESTIMATES,
    }
    days = {layer.trading_date for layer in layers if layer.trading_date}
    after = in_effect([*workspace.tables.current(names, days), *layers])
    return sorted(
        days - {layer.trading_date for layer in after if workspace.store.rows_in(layer.digest)}
    )


def retraction_entry(workspace: Workspace, plan: RetractionPlan, reason: str) -> Draft:
    """The entry that retracts a file, or opens an incident if a published figure rests on it."""
    numbers = [entry.seq for entry in plan.files]
    origins, emptied = plan.origins, _emptied(workspace, plan.layers)
    to_fill = first_few(list(map(fill_again, sorted(plan.filled))))
    if not plan.needs_approval:
        return Draft(
            step=WITHDRAW,
            reason=require_reason(reason),
            once=f"{WITHDRAW}:{numbers[0]}",
            outputs=plan.layers,
            sources=plan.sources,
            warnings=to_fill,
            details=Retraction(withdrawn=numbers, origins=origins, emptied=emptied, name=plan.name),
        )
    money = money_by_day(workspace, plan.rests, plan.layers)
    story = [
        *(
            f"{entry.file} is taken back. It came as entry {entry.seq}: {entry.reason}."
            for entry in plan.files
        ),
        "The tables then read as if it had never come. What was published stays as it is. A day that has "
        "runs still to come is put right by those, corrected metering by an adjustment, and anything "
        "else by a resettlement.",
    ]
    if plan.stakes:
        story[-1:] = plan.stakes
    if plan.estimated:
        story.append(
            f"Estimates for {day_runs(plan.estimated)} were made from it, and the money below leaves "
            "them as they are. No later run settles one that it had a part in: each is made again, by "
            "the run itself or by a person."
        )
    unsettled = [day_name(day) for day in sorted(plan.rests) if day not in money]
    warnings = [
        f"Without it, these days lack data and cannot be settled: {', '.join(first_few(unsettled, 10))}"
    ]
    proposal = RetractionProposal(
        kind=RETRACTION,
        periods=workspace.calendar.whole_days(plan.rests),
        title="Withdrawal of a file",
        story=story,
        money=money,
        withdrawn=numbers,
        origins=origins,
        emptied=emptied,
    )
    # The rows that it had replaced come back. Those that every day was settled on are in effect already.
    since = min((last_settled(workspace, day) for day in plan.rests), default=plan.files[0].seq)
    remaining = (workspace.journal.entry(seq) for seq in origins.values() if seq > since)
    return opening(
        workspace,
        proposal,
        reason,
        {layer.name for layer in plan.layers},
        brings=where_proved(workspace, remaining),
        proposed=plan.layers,
        sources=plan.sources,
        warnings=warnings * bool(unsettled) + to_fill,
    )
