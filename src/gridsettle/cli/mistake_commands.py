"""Commands that put a mistake right."""

from typing import Annotated

import typer

from gridsettle.cli.incident_commands import Days
from gridsettle.cli.options import HERE, AsOf, InWorkspace, Reason
from gridsettle.cli.running import Outcomes, act


@act
def withdraw(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE|ENTRY", help="The file, or the journal entry that took it in."
        ),
    ],
    reason: Reason,
    as_of: AsOf = None,
    workspace: InWorkspace = HERE,
) -> Outcomes:
    """Take an ingested file back. If anything published rests on it, this opens an incident."""
    from gridsettle.operations import flow_calls

    return flow_calls.withdraw(workspace, file, reason, as_of)


@act
def resettle(
    days: Days, reason: Reason, as_of: AsOf = None, workspace: InWorkspace = HERE
) -> Outcomes:
    """Open an incident that settles final days again, on today's data and rules."""
    from gridsettle.operations import flow_calls

    return flow_calls.resettle(workspace, days, reason, as_of)
