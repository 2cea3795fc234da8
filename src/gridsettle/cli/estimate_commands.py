"""The command that estimates missing metering."""

from typing import Annotated

import typer

from gridsettle import operations
from gridsettle.cli.incident_commands import Days
from gridsettle.cli.options import HERE, AsOf, InWorkspace, Json, KeyFile
from gridsettle.cli.output import showing_progress
from gridsettle.cli.running import command, run_signed


@command
def estimate(
    days: Days,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why, for the record. A dry run needs none.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the estimates and the money, and store nothing.")
    ] = False,
    as_of: AsOf = None,
    key: KeyFile = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Open an incident that lets estimates stand for missing metering, until actual values come."""
    if dry_run:
        from gridsettle.cli.estimate_view import show_estimates
        from gridsettle.operations.estimate_preview import preview_estimates

        with showing_progress():
            found = preview_estimates(workspace, days, as_of)
        show_estimates(found, as_json)
    elif reason is None:
        raise typer.BadParameter("say why, or use --dry-run.", param_hint="--reason")
    else:
        run_signed(
            workspace,
            key,
            as_json,
            lambda: operations.flow_calls.estimate(workspace, days, reason, as_of),
        )
