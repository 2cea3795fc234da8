"""Writing a published run's statements, from the record alone."""

from collections.abc import Iterator
from datetime import date

from gridsettle.calendar import Calendar
from gridsettle.cycle.adjusting import posted_in
from gridsettle.cycle.plan import statement_folder
from gridsettle.cycle.timetable import FINAL, payment_day, statements_step
from gridsettle.errors import RecordError
from gridsettle.files import sha256, write_whole
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.reports.csv_text import to_csv
from gridsettle.reports.invoice import render_invoices
from gridsettle.reports.metering import metering_reports
from gridsettle.reports.statement import Run, render_run
from gridsettle.rulebook.book import BOOKS, MACROS
from gridsettle.rulebook.rule import parse_rule
from gridsettle.settings import SETTINGS_FILE, parse_settings
from gridsettle.validation.versions import in_force
from gridsettle.words import count
from gridsettle.workspace import Workspace


def write_statements(workspace: Workspace, day: date, run: str) -> Draft:
    """Statements print the hash of the run's entry, so they are a step of their own after it."""
    entry = workspace.journal.latest(day, [run])
    if entry is None:
        raise RecordError(f"There is no {run} run for {day}.")
    folder = statement_folder(day, run)
    published = _run(workspace, day, entry)
    pages = [*render_run(published), *_metering_reports(workspace, published)]
    if run == FINAL:
        tables = (
            workspace.tables.load(name, entry.outputs) for name in ("invoices", "net_amounts")
        )
        pages += render_invoices(published, *tables)
    files = {f"{folder}/{name}": text for name, text in pages}
    for name, text in files.items():
        write_whole(workspace.root / name, text, durable=False)
    return Draft(
        step=statements_step(run),
        trading_date=day,
        reason=f"{count(len(files), 'file')} in {folder}",
        inputs=entry.published,
        statements={name: sha256(text) for name, text in files.items()},
    )


def _metering_reports(workspace: Workspace, run: Run) -> Iterator[tuple[str, bytes]]:
    if not run.posted.is_empty():
        behind = [output for entry in posted_in(workspace, run.entry) for output in entry.outputs]
        errors = workspace.tables.load("withdrawal_errors", behind)
        for name, rows in metering_reports(run.posted, errors, run.trading_date).items():
            yield f"{name}.csv", to_csv(rows, for_people=True).encode()


def _run(workspace: Workspace, day: date, entry: Entry) -> Run:
    """A run as it was published, under the settings and rules of its time."""
    store, tables = workspace.store, workspace.tables
    settings = parse_settings(store.file(entry.settings[SETTINGS_FILE]), SETTINGS_FILE)
    calendar = Calendar(workspace.market, settings.calendar.extra_holidays)
    runs = [entry] if entry.corrects is None else [workspace.journal.entry(entry.corrects), entry]
    posted = posted_in(workspace, entry)
    rules = [
        parse_rule(file, store.file(digest).decode())
        for run in [*posted, *runs]
        for file, digest in run.rules.items()
        if file != MACROS
    ]

    charges = [tables.load("charges", run.outputs) for run in runs]

    def holders(run: Entry) -> dict[str, str]:
        accounts = tables.load("accounts", run.inputs)
        accounts = in_force(tables.definitions["accounts"], accounts, run.trading_date or day)
        return dict(accounts.select("account", "participant").rows())

    adjustments = tables.load("adjustments", [output for own in posted for output in own.outputs])
    adjusted = set(adjustments["account"])
    former = {a: name for own in posted for a, name in holders(own).items() if a in adjusted}
    return Run(
        trading_date=day,
        entry=entry,
        settings=settings,
        calendar=calendar,
        payment_day=payment_day(day, calendar, settings),
        posted=adjustments,
        participants=former
        | {account: name for run in runs for account, name in holders(run).items()},
        rules={rule.code: rule for rule in rules if rule.kind in BOOKS.values()},
        charges=charges[-1],
        earlier=(runs[0], charges[0]) if len(runs) > 1 else None,
    )
