"""Commands for a day whose prices fail, or a grid that collapses."""

from decimal import Decimal, InvalidOperation
from typing import Annotated

import typer

from gridsettle import operations
from gridsettle.cli.options import HERE, AsOf, Day, InWorkspace, Json, Reason
from gridsettle.cli.output import say, show_json, show_table
from gridsettle.cli.running import Outcomes, act, command, open_workspace
from gridsettle.formatting import day_name, quoted
from gridsettle.schedule.calendar import parse_day
from gridsettle.settings import PricingRun

app = typer.Typer(
    help="Administer settlement when pricing fails or the grid collapses.", no_args_is_help=True
)

_TIME = "Local time, such as 2010-10-30T04:10. Add an offset in the hour that is repeated."

Run = Annotated[
    PricingRun | None,
    typer.Option(
        help="In the SEM, the ex-ante run, the ex-post run or both. By default, those that are "
        "lacking and can be due: until the day has ended, that is EA alone."
    ),
]


@app.command()
@command
def suggest(
    day: Day,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
    run: Run = None,
    as_of: AsOf = None,
) -> None:
    """Rank the earlier days that could stand in for a day."""
    from gridsettle.incidents.previous_day import candidates
    from gridsettle.incidents.pricing_runs import has_two_runs, leading_run

    opened, when = open_workspace(workspace), parse_day(day)
    now = opened.calendar.clock(as_of)
    judged = run or (leading_run(opened, when, now) if has_two_runs(opened) else None)
    found = candidates(opened, when, judged, now)
    runs = "both runs" if judged == "both" else f"the {judged} run"
    scope = f", for {runs}" if judged else ""
    if as_json:
        show_json(ok=True, candidates=found, **({"run": judged} if judged else {}))
    elif found:
        show_table(["Previous day", "Why"], [(str(c.trading_date), c.reason) for c in found])
        say(f"\nThe best is first{scope}. The choice is yours.")
    else:
        say(f"No day before {day_name(when)} is complete and not administered{scope}.")


@app.command()
@act
def msp_failure(
    day: Day,
    reason: Reason,
    previous_day: Annotated[
        str | None, typer.Option(metavar="DAY", help="The day to copy. Option 3 needs none.")
    ] = None,
    option: Annotated[
        int,
        typer.Option(
            min=1,
            max=3,
            help="1: copy it all. 2: with interconnectors at zero. 3: the merit order of offers.",
        ),
    ] = 2,
    as_of: AsOf = None,
    workspace: InWorkspace = HERE,
    run: Run = None,
) -> Outcomes:
    """Open an incident that gives administered prices to a day that has none."""
    return operations.flow_calls.msp_failure(
        workspace, day, reason, previous_day, option, as_of, run
    )


@app.command()
@act
def restored(
    day: Day, reason: Reason, as_of: AsOf = None, workspace: InWorkspace = HERE
) -> Outcomes:
    """Open an incident that reprices a day on its real prices, and settles the difference."""
    return operations.flow_calls.restored(workspace, day, reason, as_of)


def _price(text: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:
        raise typer.BadParameter(f"{quoted(text)} is not a number.") from None


@app.command()
@act
def collapse(
    start: Annotated[str, typer.Option(metavar="TIME", help=f"When black start began. {_TIME}")],
    end: Annotated[str, typer.Option(metavar="TIME", help="When it ended.")],
    reason: Reason,
    price: Annotated[
        Decimal | None,
        typer.Option(
            parser=_price,
            metavar="TEXT",
            help="For periods in which no unit that generated has an offer.",
        ),
    ] = None,
    as_of: AsOf = None,
    workspace: InWorkspace = HERE,
    system_operator: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The one that began and ended black start, such as EirGrid or SONI.",
        ),
    ] = None,
) -> Outcomes:
    """Open an incident that settles a system collapse on metered quantities."""
    return operations.flow_calls.collapse(
        workspace, start, end, reason, price, as_of, system_operator
    )
