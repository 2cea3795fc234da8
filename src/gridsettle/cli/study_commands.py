"""Commands that ask what would happen, and publish nothing."""

from pathlib import Path
from typing import Annotated

import typer

from gridsettle.cli.options import HERE, Dask, InWorkspace, Json, Scheduler, SomeDays
from gridsettle.cli.output import say, show_frame, show_json, showing_progress, warn, warn_each
from gridsettle.cli.running import command, open_workspace, spreading
from gridsettle.installed import DEFAULT_MARKET, market_tool
from gridsettle.schedule.calendar import parse_days

app = typer.Typer(
    help="Ask what would happen under other rules. Nothing is published.", no_args_is_help=True
)


StudyFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="By default, the workspace's studies folder.")
]


@app.command()
@command
def rules(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[RULES]...", help="Rule files, or folders of them, to add or replace."
        ),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Another setting: rules.wcq_from=2030-01-01."
        ),
    ] = None,
    day: SomeDays = None,
    out: StudyFolder = None,
    dask: Dask = False,
    scheduler: Scheduler = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Settle stored days again under other rules or settings, and see who gains and loses."""
    from gridsettle.studies.rule_study import study_rules

    with spreading(dask, scheduler):
        found, page = study_rules(
            open_workspace(workspace), files or [], changes or [], parse_days(day or []), out
        )
    show_frame(found, as_json)
    warn(f"Wrote {page}", "dim")


@app.command()
@command
def regulation(
    day: SomeDays = None,
    out: StudyFolder = None,
    dask: Dask = False,
    scheduler: Scheduler = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Grade the facilities' regulation under both options, and see whose money each would move."""
    opened = open_workspace(workspace)
    tool = market_tool(opened.market.name, "regulation_study", "assessment of regulation")
    with spreading(dask, scheduler):
        tables, page = tool.study_regulation(opened, parse_days(day or []), out)
    if as_json:
        show_json(ok=True, page=page, **{name: rows.to_dicts() for name, rows in tables.items()})
        return
    for name in ("grades", "accounts"):
        show_frame(tables[name], as_json)
        say()
    warn(f"Wrote {page}", "dim")


@app.command()
@command
def price_cap(
    threshold: Annotated[
        str | None,
        typer.Option(metavar="PRICE", help="Compare with a cap that this moving average starts."),
    ] = None,
    energy_cap: Annotated[
        str | None, typer.Option(metavar="PRICE", help="Compare with a cap at this price.")
    ] = None,
    day: SomeDays = None,
    out: StudyFolder = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """See who gained and lost by the temporary price cap, against no cap or another one."""
    opened = open_workspace(workspace)
    tool = market_tool(opened.market.name, "cap_study", "temporary price cap")
    other = tool.OtherCap.of(threshold, energy_cap)
    with showing_progress():
        found = tool.study_price_cap(opened, other, parse_days(day or []), out)
    show_frame(found.accounts, as_json, findings=found.findings, page=found.page)
    if not as_json:
        warn_each([*found.findings, f"Wrote {found.page}"], "dim")


@app.command()
@command
def previous_day(workspace: InWorkspace = HERE, as_json: Json = False) -> None:
    """Back-test ways to choose the day that stands in for one with no prices."""
    from gridsettle.incidents.previous_day import back_test, stored_curves

    opened = open_workspace(workspace)
    show_frame(back_test(opened.calendar, stored_curves(opened)), as_json)
    warn(
        "Errors are mean absolute differences from the real price. A day needs a week before it.",
        "dim",
    )


@app.command()
@command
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
) -> None:
    """Treat each facility in turn as islanded, and see how near each method comes to its price."""
    tool = market_tool(DEFAULT_MARKET, "clear", "clearing")
    with showing_progress():
        found = tool.Clearing(
            case or open_workspace(workspace).root, parse_days(day or [])
        ).study_islanding()
    show_frame(found, as_json)
    warn(
        "The percentages are absolute differences from each facility's real price; in Scenario 3, "
        "from the price of its approved rerun.",
        "dim",
    )
