"""Commands that look at the record."""

import sys
from typing import Annotated

import typer

from gridsettle.cli.options import HERE, Debug, InWorkspace, Json
from gridsettle.cli.output import command, say, show_json, show_table, showing_progress, warn
from gridsettle.words import count, first_few

ROWS_ON_SCREEN = 200


def sql(
    query: Annotated[str, typer.Argument(help="One query in DuckDB's SQL. Try: show tables")],
    at: Annotated[
        int | None,
        typer.Option(metavar="ENTRY", help="See the tables as they stood at this journal entry."),
    ] = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Query the workspace's tables, read-only. The result is CSV when piped."""
    with command(as_json, debug):
        from gridsettle.operations import querying
        from gridsettle.reports.csv_text import as_text, to_csv
        from gridsettle.workspace import Workspace

        result = querying.query(Workspace(workspace), query, at)
        if as_json:
            show_json(ok=True, columns=result.columns, rows=result.to_dicts())
        elif not sys.stdout.isatty():
            sys.stdout.write(to_csv(result))
        else:
            numeric = [name for name, dtype in result.schema.items() if dtype.is_numeric()]
            rows = as_text(result.head(ROWS_ON_SCREEN)).fill_null("").rows()
            show_table(result.columns, rows, right=numeric)
            cut = f"; the first {ROWS_ON_SCREEN} are shown. Pipe the command to get all"
            say(f"{count(result.height, 'row')}{cut if result.height > ROWS_ON_SCREEN else ''}.")


def verify(workspace: InWorkspace = HERE, as_json: Json = False, debug: Debug = False) -> None:
    """Check the journal's hash chain and every stored file."""
    with command(as_json, debug):
        from gridsettle.operations import verifying
        from gridsettle.workspace import Workspace

        with showing_progress():
            found = verifying.verify(Workspace(workspace))
        if as_json:
            show_json(ok=not found.problems, **vars(found))
        elif found.problems:
            for problem in first_few(found.problems, 100):
                warn(problem, "red")
            say(f"The record is not intact: {count(len(found.problems), 'problem')}.")
        else:
            entries = count(found.entries, "journal entry", "journal entries")
            say(f"The record is intact: {entries} and {count(found.files, 'stored file')}.")
            say(f"The chain ends at {found.head}.")
        if found.problems:
            raise typer.Exit(1)
