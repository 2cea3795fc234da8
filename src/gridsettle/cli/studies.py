"""Commands that ask what would happen, and publish nothing."""

from pathlib import Path
from typing import Annotated

import typer

from gridsettle.calendar import parse_days
from gridsettle.cli.options import HERE, Debug, InWorkspace, Json, SomeDays
from gridsettle.cli.output import command, show_frame, showing_progress, warn

app = typer.Typer(
    help="Ask what would happen under other rules. Nothing is published.", no_args_is_help=True
)


@app.command()
def islanding(
    case: Annotated[
        Path | None,
        typer.Argument(
            help="A folder of tables or a MATPOWER file. By default, the workspace's days."
        ),
    ] = None,
    day: SomeDays = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Treat each facility in turn as islanded, and see how near each method comes to its price."""
    with command(as_json, debug):
        from gridsettle.operations.clear import Clearing
        from gridsettle.workspace import Workspace

        with showing_progress():
            found = Clearing(
                case or Workspace(workspace).root, parse_days(day or [])
            ).study_islanding()
        show_frame(found, as_json)
        warn("The percentages are absolute differences from each facility's real price.", "dim")
