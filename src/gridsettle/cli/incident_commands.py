"""Commands that hold prices, put mistakes right, and open and decide incidents."""

from pathlib import Path
from typing import Annotated

import typer

from gridsettle import operations
from gridsettle.cli.options import HERE, AsOf, Day, InWorkspace, Reason
from gridsettle.cli.running import Outcomes, act
from gridsettle.formatting import quoted

Days = Annotated[
    list[str],
    typer.Argument(metavar="DAY...", help="Trading days, or a span: 2014-03-25..2014-03-26."),
]
Incident = Annotated[str, typer.Argument(metavar="ID", help="The incident, such as INC-1.")]


@act
def provisionalise(
    day: Day,
    reason: Reason,
    periods: Annotated[
        str | None, typer.Option(help="Such as 23-48. By default, the whole day.")
    ] = None,
    as_of: AsOf = None,
    workspace: InWorkspace = HERE,
) -> Outcomes:
    """Hold prices that are not yet final, on your own judgement."""
    return operations.flow_calls.provisionalise(workspace, day, reason, periods, as_of)


def _pairs(texts: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        unit, _, bus = (part.strip() for part in text.partition("="))
        if not unit or not bus or pairs.setdefault(unit, bus) != bus:
            raise typer.BadParameter(
                f"{quoted(text)}: write UNIT=BUS, once for each unit.", param_hint="--alternate-bus"
            )
    return pairs


@act
def rerun(
    days: Days,
    reason: Reason,
    periods: Annotated[
        str | None,
        typer.Option(
            help="Such as 23-48, on each day. By default, those provisional or corrected."
        ),
    ] = None,
    alternate_bus: Annotated[
        list[str] | None,
        typer.Option(
            metavar="UNIT=BUS", help="By default, an islanded unit gets the best live bus."
        ),
    ] = None,
    corrections: Annotated[
        list[Path] | None,
        typer.Option(
            "--with",
            metavar="FILE",
            help="Corrected loads, offers, outages, network data or imported prices.",
        ),
    ] = None,
    as_of: AsOf = None,
    workspace: InWorkspace = HERE,
) -> Outcomes:
    """Open an incident that revises prices, and write its report. Nothing is published."""
    return operations.flow_calls.rerun(
        workspace, days, reason, periods, _pairs(alternate_bus or []), corrections or [], as_of
    )


@act
def confirm(
    days: Days,
    reason: Reason,
    periods: Annotated[
        str | None, typer.Option(help="Such as 23-48. By default, all that are provisional.")
    ] = None,
    as_of: AsOf = None,
    workspace: InWorkspace = HERE,
) -> Outcomes:
    """Open an incident that keeps provisional prices as they are."""
    return operations.flow_calls.confirm(workspace, days, reason, periods, as_of)


@act
def approve(incident: Incident, as_of: AsOf = None, workspace: InWorkspace = HERE) -> Outcomes:
    """Publish exactly what an incident's report showed. Its author cannot."""
    return operations.flow_calls.approve(workspace, incident, as_of)


@act
def reject(
    incident: Incident, reason: Reason, as_of: AsOf = None, workspace: InWorkspace = HERE
) -> Outcomes:
    """Close an incident. It stays on the record, and changes nothing."""
    return operations.flow_calls.reject(workspace, incident, reason, as_of)


@act
def propose(reason: Reason, as_of: AsOf = None, workspace: InWorkspace = HERE) -> Outcomes:
    """Put a change to the settings, suites, rules or profiles to a second user."""
    return operations.flow_calls.propose(workspace, reason, as_of)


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
    return operations.flow_calls.withdraw(workspace, file, reason, as_of)


@act
def resettle(
    days: Days, reason: Reason, as_of: AsOf = None, workspace: InWorkspace = HERE
) -> Outcomes:
    """Open an incident that settles final days again, on today's data and rules."""
    return operations.flow_calls.resettle(workspace, days, reason, as_of)


@act
def set_aside(
    keys: Annotated[list[str], typer.Argument(metavar="KEY...", help="As status gives them.")],
    reason: Reason,
    as_of: AsOf = None,
    workspace: InWorkspace = HERE,
) -> Outcomes:
    """Take items off the list of needs, on the record. One comes back if its money or files change."""
    return operations.flow_calls.set_aside(workspace, keys, reason, as_of)
