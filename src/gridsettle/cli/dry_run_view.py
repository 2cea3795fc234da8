"""What a dry run found, in words."""

import typer

from gridsettle.cli.output import say, say_each, show_json, show_table, warn_each
from gridsettle.cli.views import FILES_LISTED
from gridsettle.formatting import count, day_runs, first_few, money
from gridsettle.intake.dry_run import PROBLEMS_LISTED, DryRun, FileTrial

ACCOUNTS_LISTED = 20


def _show_receipts(found: DryRun) -> None:
    if rows := [[name, *map(money, amounts)] for name, *amounts in found.receipt_rows]:
        titles = [f"Before, {found.currency}", "Change", "After"]
        say("\nAll that has been received from each participant.")
        show_table(["Participant", *titles], rows, titles)


def _show_money(found: DryRun) -> None:
    if found.money.height:
        titles = {"before": f"Before, {found.currency}", "change": "Change"}
        titles |= {"newly_settled": "New days"} if found.new_days else {}
        titles["after"] = "After"
        listed = found.money.select("account", *titles).head(ACCOUNTS_LISTED)
        rows = [
            [account, *("" if amount is None else money(amount) for amount in amounts)]
            for account, *amounts in listed.rows()
        ]
        say("\nNet amounts over those days. Positive is paid to the account.")
        show_table(["Account", *titles.values()], rows, list(titles.values()))
        if (more := found.money.height - len(rows)) > 0:
            say(f"... and {count(more, 'smaller change')}. --json lists them all.")
        if found.new_days:
            say(f"New days cannot be settled without these files: {day_runs(found.new_days)}.")
    elif not found.receipt_rows and (
        len(found.incomplete_days) < len(found.days) or not found.days
    ):
        say("No money would move.")
    if found.incomplete_days:
        say(
            f"No money is shown for days that could not be settled: {day_runs(found.incomplete_days)}."
        )


def _show_holds(found: DryRun) -> None:
    if reasons := found.reasons(new=True):
        warn_each(["With these files, days would be held:", *reasons], "red")
    if reasons := found.reasons(new=False):
        say_each(["With or without them, days wait for this:", *reasons])


def _about(file: FileTrial) -> str:
    if file.result != "done":
        return f"{file.file}: {file.summary or 'it would be refused'}."
    rows = f"{count(file.rows_added, 'row')} would be added, {file.rows_changed:,} changed."
    held = f" {day_runs(file.held_days)} would be held." * bool(file.held_days)
    return "\n  ".join([f"{file.file}: {rows}{held}", *first_few(file.read_as, 5)])


def show_dry_run(found: DryRun, as_json: bool) -> None:
    """Say what a dry run found, and exit with 1 if any file would be refused."""
    problems = [problem for file in found.files for problem in file.problems]
    if as_json:
        error = {"error": "\n".join(problems)} if problems else {}
        receipts = None if found.receipts is None else found.receipts.to_dicts()
        show_json(
            ok=not problems,
            dry_run=True,
            **error,
            **vars(found) | {"money": found.money.to_dicts(), "receipts": receipts},
        )
    else:
        say_each(first_few(list(map(_about, found.files)), FILES_LISTED))
        warn_each(first_few(problems, PROBLEMS_LISTED), "red")
        warn_each(first_few([f"To read it so: {f.command}" for f in found.files if f.command], 10))
        warn_each(
            first_few(
                [f"{file.file}: {note}" for file in found.files for note in file.warnings], 15
            )
        )
        if found.days:
            say(f"It touches {count(len(found.days), 'day')}: {day_runs(found.days)}.")
        _show_holds(found)
        _show_money(found)
        _show_receipts(found)
        say("This was a dry run. Nothing was stored.", "bold")
    if problems:
        raise typer.Exit(1)
