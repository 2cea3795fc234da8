"""Writing a published run's statements, from the record alone."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from gridsettle.errors import RecordError
from gridsettle.formatting import count
from gridsettle.ledger.details import LEFT_OUT, Dated, ResettledDay, RunDetails
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.ledger.incidents import administered_days
from gridsettle.ledger.steps import statements_step
from gridsettle.reports.addressees import Addressee, Addressees
from gridsettle.reports.estimates import AccountEstimates
from gridsettle.reports.statement import Run, render_run
from gridsettle.rulebook.book import BOOKS, MACROS
from gridsettle.rulebook.rule import parse_rule
from gridsettle.schedule.calendar import DAY, days_between
from gridsettle.schedule.due_days import statement_folder
from gridsettle.schedule.timetable import PAYMENT
from gridsettle.settlement.holders import addressees_of, adjustments_in, charges_in, holders_in
from gridsettle.settlement.left_out import periods_by_account
from gridsettle.settlement.postings import held_by, posted_in, resettlements_in
from gridsettle.settlement.stored_dates import last_written, payment_day
from gridsettle.system.files import sha256, write_whole
from gridsettle.validation.estimates import SETTLED_ESTIMATES
from gridsettle.workspace.full import Workspace

# No run of holidays rolls a payment further than this.
_LONGEST_ROLL = DAY * 10


def _as_issued(run: Run) -> Run:
    """A run as its release wrote it. The first ones gave all of an account's lines to its last holder."""
    if not run.entry.edition.mixes_holders:
        return run
    holders = run.addressees.holders
    mixed = run.with_lines(lambda lines: lines.with_columns(participant=held_by(holders)))
    return replace(mixed, addressees=Addressees(holders))


def renderings(
    workspace: Workspace, trading_date: date, entry: Entry
) -> Iterator[tuple[date | None, dict[str, bytes]]]:
    """A run's files; then, if it stored no dates, the same with each payment day it could have had."""
    run = _as_issued(published_run(workspace, trading_date, entry))
    folder, days = statement_folder(trading_date, RunDetails.of(entry).folder), [run.payment_day]
    if run.payment_day and not Dated.of(run.entry).dates:
        earliest = run.trading_date + DAY * workspace.timetable.days_to_payment(run.settings)
        days += [
            day for day in days_between(earliest, earliest + _LONGEST_ROLL) if day.weekday() < 5
        ]
    for day in dict.fromkeys(days):
        dated = replace(run, payment_day=day)
        pages = [*render_run(dated), *workspace.procedures.run_files(dated)]
        yield day, {f"{folder}/{name}": text for name, text in pages}


def _changed(files: dict[str, bytes], written: Entry | None) -> list[str]:
    then = written.statements if written else {}
    return [name for name in files if name in then and then[name] != sha256(files[name])]


def write_statements(workspace: Workspace, day: date, run: str) -> Draft:
    """Statements print the hash of the run's entry, so they are a step of their own after it."""
    entry = workspace.journal.latest(day, [run])
    if entry is None:
        raise RecordError(f"There is no {run} run for {day}.")
    folder = statement_folder(day, RunDetails.of(entry).folder)
    written = last_written(workspace, day, entry)
    possible = renderings(workspace, day, entry)
    due, files = next(possible)
    if _changed(files, written):
        due, files = next(
            (rendering for rendering in possible if not _changed(rendering[1], written)),
            (due, files),
        )
    for name, text in files.items():
        write_whole(workspace.root / name, text, durable=False)
    return Draft(
        step=statements_step(run),
        trading_date=day,
        reason=f"{count(len(files), 'file')} in {folder}",
        warnings=[
            f"{name} is not as it was last written." for name in _changed(files, written)[:5]
        ],
        details=Dated(dates={PAYMENT: due}) if due else Dated(),
        inputs=entry.published,
        statements={name: sha256(text) for name, text in files.items()},
    )


def _behind(workspace: Workspace, posted: list[Entry]) -> list[Entry]:
    """The entries whose rules give posted adjustments their codes.

    A resettlement has its own, and those of whatever it takes back.
    """
    resettled = [day_entry for entry in posted for day_entry in resettlements_in(workspace, entry)]
    before = {layer.seq or 0 for day in resettled for layer in ResettledDay.of(day).settled_before}
    earlier = list(map(workspace.journal.entry, sorted(before)))
    return [*(_behind(workspace, earlier) if earlier else []), *posted, *resettled]


def published_run(workspace: Workspace, day: date, entry: Entry) -> Run:
    """A run as it was published, under the settings and rules of its time."""
    store, tables, timetable = workspace.store, workspace.tables, workspace.timetable
    settings = workspace.settings_of(entry)
    calendar = workspace.timetable.calendar_for(settings)
    runs = [entry] if entry.corrects is None else [workspace.journal.entry(entry.corrects), entry]
    posted = posted_in(workspace, entry)
    rules = [
        parse_rule(file, store.text(digest))
        for run in [*_behind(workspace, posted), *runs]
        for file, digest in run.rules.items()
        if file != MACROS
    ]

    holders = [holders_in(workspace, run) for run in runs]
    charges = [charges_in(workspace, *pair) for pair in zip(runs, holders, strict=True)]
    adjustments, estimated = adjustments_in(workspace, entry, holders[-1]), {}
    if any(output.name == "settled_withdrawals" for output in entry.outputs):
        rows = tables.assemble("settled_withdrawals", entry.outputs).filter("estimated")
        estimated = {
            Addressee(account, holders[-1].get(account, "")): periods
            for account, periods in rows.group_by("account").agg("period").rows()
        }
    settled = tables.assemble(SETTLED_ESTIMATES.name, entry.outputs)
    estimates = {
        Addressee(account, holders[-1].get(account, "")): AccountEstimates.of(rows)
        for (account,), rows in settled.partition_by("account", as_dict=True).items()
    }
    for whose, made in estimates.items():
        estimated[whose] = sorted({*estimated.get(whose, ()), *made.periods})
    pays_difference = len(runs) > 1 and runs[0].step in timetable.paying_runs
    return Run(
        trading_date=day,
        entry=entry,
        settings=settings,
        market=workspace.market,
        calendar=calendar,
        payment_day=None if pays_difference else payment_day(workspace, day, entry),
        addressees=addressees_of(adjustments, holders),
        rules={rule.code: rule for rule in rules if rule.kind in BOOKS.values()},
        charges=charges[-1],
        earlier=(runs[0], charges[0]) if len(runs) > 1 else None,
        posted=adjustments,
        pays_difference=pays_difference,
        estimated=estimated,
        estimates=estimates,
        left_out=periods_by_account(tables.assemble(LEFT_OUT, entry.outputs))
        if RunDetails.of(entry).left_out
        else {},
        notes=workspace.procedures.statement_notes(entry),
        administered=day in administered_days(workspace.journal, entry.seq),
    )


def statement_lines(workspace: Workspace, run: Entry) -> pl.DataFrame:
    """A run's charges, and the adjustments that its statements carry, each with its `participant`."""
    holders = holders_in(workspace, run)
    charges = charges_in(workspace, run, holders)
    return pl.concat([charges, adjustments_in(workspace, run, holders).select(charges.columns)])
