"""What a dry run found, in words."""

import typer

from gridsettle.cli.output import say, say_each, show_json, show_table, warn_each
from gridsettle.cli.views import FILES_LISTED
from gridsettle.formatting import count, day_runs, first_few, money
from gridsettle.intake.dry_run import DryRun

ACCOUNTS_LISTED = 20


def _show_money(found: DryRun) -> None:
    if found.money.height:
        titles = [f"Before, {found.currency}", "After", "Change"]
        rows = [
            [account, *("" if amount is None else money(amount) for amount in amounts)]
            for account, *amounts in found.money.head(ACCOUNTS_LISTED).rows()
        ]
        say("\nNet amounts over those days. Positive is paid to the account.")
        show_table(["Account", *titles], rows, titles)
        if (more := found.money.height - len(rows)) > 0:
            say(f"... and {count(more, 'smaller change')}. --json lists them all.")
        if found.money["before"].has_nulls():
            say("Before is blank where a day cannot be settled without these files.")
    elif len(found.incomplete_days) < len(found.days) or not found.days:
        say("No money would move.")
    if found.incomplete_days:
        say(
            f"No money is shown for days that would still lack data: {day_runs(found.incomplete_days)}."
        )


def show_dry_run(found: DryRun, as_json: bool) -> None:
    """Say what a dry run found, and exit with 1 if any file would be refused."""
    problems = [problem for file in found.files for problem in file.problems]
    if as_json:
        error = {"error": "\n".join(problems)} if problems else {}
        show_json(
            ok=not problems,
            dry_run=True,
            **error,
            **vars(found) | {"money": found.money.to_dicts()},
        )
    else:
        lines = [
            f"{file.file}: {count(file.rows_added, 'row')} would be added, {file.rows_changed:,} changed."
            if file.result == "done"
            else f"{file.file}: {file.summary or 'it would be refused'}."
            for file in found.files
        ]
        say_each(first_few(lines, FILES_LISTED))
        warn_each(first_few(problems), "red")
        warn_each(
            first_few(
                [f"{file.file}: {note}" for file in found.files for note in file.warnings], 15
            )
        )
        if found.days:
            say(f"It touches {count(len(found.days), 'day')}: {day_runs(found.days)}.")
        _show_money(found)
        say("This was a dry run. Nothing was stored.", "bold")
    if problems:
        raise typer.Exit(1)
