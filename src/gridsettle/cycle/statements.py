"""Writing a published run's statements, from the record alone."""

from datetime import date

from gridsettle.calendar import Calendar
from gridsettle.cycle.plan import statement_folder
from gridsettle.cycle.timetable import payment_day, statements_step
from gridsettle.errors import RecordError
from gridsettle.files import sha256, write_whole
from gridsettle.ledger.entry import Draft, Entry
from gridsettle.reports.statement import Run, render_run
from gridsettle.rulebook.book import MACROS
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
    files = {f"{folder}/{name}": text for name, text in render_run(_run(workspace, day, entry))}
    for name, text in files.items():
        write_whole(workspace.root / name, text, durable=False)
    return Draft(
        step=statements_step(run),
        trading_date=day,
        reason=f"{count(len(files), 'file')} in {folder}",
        inputs=[output.model_copy(update={"seq": entry.seq}) for output in entry.outputs],
        statements={name: sha256(text) for name, text in files.items()},
    )


def _run(workspace: Workspace, day: date, entry: Entry) -> Run:
    """A run as it was published, under the settings and rules of its time."""
    store, tables = workspace.store, workspace.tables
    settings = parse_settings(store.file(entry.settings[SETTINGS_FILE]), SETTINGS_FILE)
    calendar = Calendar(workspace.market, settings.calendar.extra_holidays)
    runs = [entry] if entry.corrects is None else [workspace.journal.entry(entry.corrects), entry]
    rules = [
        parse_rule(file, store.file(digest).decode())
        for run in runs
        for file, digest in run.rules.items()
        if file != MACROS
    ]

    charges = [tables.load("charges", run.outputs) for run in runs]

    def holders(run: Entry) -> dict[str, str]:
        accounts = tables.load("accounts", run.inputs)
        accounts = in_force(tables.definitions["accounts"], accounts, day)
        return dict(accounts.select("account", "participant").rows())

    return Run(
        trading_date=day,
        entry=entry,
        settings=settings,
        calendar=calendar,
        payment_day=payment_day(day, calendar, settings),
        participants={account: name for run in runs for account, name in holders(run).items()},
        rules={rule.code: rule for rule in rules if rule.kind == "charge"},
        charges=charges[-1],
        earlier=(runs[0], charges[0]) if len(runs) > 1 else None,
    )
