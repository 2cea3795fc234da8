"""Commands that keep a workspace safe, and mend it."""

from pathlib import Path
from typing import Annotated

import typer

from gridsettle import operations
from gridsettle.cli.options import HERE, InWorkspace, Json
from gridsettle.cli.output import say, show_json, showing_progress, warn_each
from gridsettle.cli.running import command, run_flow
from gridsettle.formatting import count, first_few


@command
def backup(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A new folder, or an earlier backup to update.")
    ],
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Copy the workspace, and verify the copy. It opens as it is, and no other command need stop."""
    from gridsettle.operations.backup import backup

    with showing_progress():
        done = backup(workspace, folder)
    if as_json:
        show_json(ok=not done.problems, **vars(done))
    else:
        warn_each(done.warnings)
        warn_each(first_few(done.problems, 100), "red")
        entries = count(done.entries, "journal entry", "journal entries")
        say(
            f"Copied {entries} and {count(done.files_copied, 'new or changed file')} to {done.folder}."
        )
        if done.waiting:
            say(f"Its inbox has {count(done.waiting, 'file')} for the next run.")
        if done.problems:
            say("The backup is not whole. Mend the workspace, and back it up again.")
        else:
            say(f"The backup is verified. Its chain ends at {done.head}.")
    if done.problems:
        raise typer.Exit(1)


@command
def repair(
    backup: Annotated[
        Path | None,
        typer.Option("--from", metavar="DIR", help="A backup to take files from first."),
    ] = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Make each lost or damaged table again. Only what has its recorded hash is accepted."""
    run_flow(workspace, as_json, lambda: operations.flow_calls.repair(workspace, backup))
