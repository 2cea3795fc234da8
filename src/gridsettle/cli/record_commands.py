"""Commands that look at the record."""

from pathlib import Path
from typing import Annotated

import typer

from gridsettle.cli.options import HERE, Day, InWorkspace, Json
from gridsettle.cli.output import say, show_frame, show_json
from gridsettle.cli.running import command, open_workspace
from gridsettle.formatting import count, money
from gridsettle.paths import STATEMENTS
from gridsettle.schedule.calendar import parse_day


@command
def explain(
    account: Annotated[str, typer.Argument(help="The account.")],
    day: Day,
    period: Annotated[int, typer.Argument(help="The half-hour.")],
    charge: Annotated[
        str,
        typer.Argument(
            help="A code such as LESD, or a rule such as HEUC. Or a figure of the day's invoice, such as "
            "NESC, GST or TOTAL, which is opened down to its sources in this half-hour."
        ),
    ],
    run: Annotated[
        str | None, typer.Option(help="Such as preliminary. By default, the day's latest.")
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Open every row of a long sum, not only the largest.")
    ] = False,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Show a figure as a tree of clauses, values and source rows."""
    from gridsettle.audit.explain import explain
    from gridsettle.cli.tree import show_tree

    figure = explain(open_workspace(workspace), account, parse_day(day), period, charge, run)
    tree = figure.as_dict(everything=everything)
    if as_json:
        show_json(ok=True, **tree)
    else:
        show_tree(tree)


@command
def sql(
    query: Annotated[str, typer.Argument(help="One query in DuckDB's SQL. Try: show tables")],
    at: Annotated[
        int | None,
        typer.Option(metavar="ENTRY", help="See the tables as they stood at this journal entry."),
    ] = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Query the workspace's tables, read-only. The result is CSV when piped."""
    from gridsettle.operations.query import query as answer

    show_frame(answer(open_workspace(workspace), query, at), as_json, for_people=False)


@command
def diff(
    subject: Annotated[
        str, typer.Argument(metavar="DAY|ID", help="A trading day, or an incident.")
    ],
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="VERSION",
            help="checked, a run such as final, or a journal entry. By default, as first published.",
        ),
    ] = None,
    end: Annotated[str, typer.Option("--to", metavar="VERSION", help="The same, or now.")] = "now",
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """List every price, schedule and charge that differs between two versions. CSV when piped."""
    from gridsettle.operations.diff import compare

    show_frame(compare(open_workspace(workspace), subject, start, end), as_json)


@command
def statement(
    account: Annotated[str, typer.Argument(metavar="ACCOUNT", help="The account.")],
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="Such as 2025-03.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="By default, statements/YYYY-MM in the workspace."),
    ] = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Write an account's monthly statement, as a page, CSV and Excel."""
    from gridsettle.billing.monthly_statement import monthly_statement, parse_month

    opened = open_workspace(workspace)
    found = monthly_statement(opened, account, parse_month(month))
    files = found.write(out or opened.root / STATEMENTS / f"{found.month:%Y-%m}")
    if as_json:
        show_json(ok=True, net=found.net, days=list(found.runs), files=files)
        return
    days, net = count(len(found.runs), "trading day"), money(found.net)
    say(f"{account}, {found.month:%B %Y}: {opened.market.currency} {net} net, over {days}.")
    for path in files:
        say(f"Wrote {path}")
