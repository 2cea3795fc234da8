"""Commands that look at the record."""

from itertools import chain
from pathlib import Path
from typing import Annotated, Literal

import typer

from gridsettle.cli.options import HERE, Day, Holder, InWorkspace, Json
from gridsettle.cli.output import say, show_frame, show_json
from gridsettle.cli.running import command, open_workspace
from gridsettle.formatting import count, money
from gridsettle.paths import STATEMENTS
from gridsettle.schedule.calendar import parse_day


@command
def explain(
    account: Annotated[str, typer.Argument(help="The account.")],
    day: Day,
    period: Annotated[int, typer.Argument(help="The period.")],
    charge: Annotated[
        str,
        typer.Argument(
            help="A code such as LESD, or a rule such as HEUC. Or a figure of the day's invoice, such as "
            "NESC, GST or TOTAL, which is opened down to its sources in this period."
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
    participant: Holder = None,
) -> None:
    """Show a figure as a tree of clauses, values and source rows."""
    from gridsettle.audit.explain import explain
    from gridsettle.cli.tree import show_tree

    opened = open_workspace(workspace)
    figure = explain(opened, account, parse_day(day), period, charge, run, participant)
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
def export(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="A new folder, or that of the export before.")
    ],
    kind: Annotated[Literal["parquet", "csv", "duckdb"], typer.Option("--format")] = "parquet",
    since: Annotated[
        int, typer.Option(metavar="ENTRY", help="Only what was published after this entry.")
    ] = 0,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Write every run's figures for other systems, with a manifest of the journal's hashes."""
    from gridsettle.outlets.export import export

    made = export(open_workspace(workspace), out, kind, since)
    if as_json:
        show_json(ok=True, **vars(made))
    else:
        say(
            f"Wrote {count(sum(made.rows.values()), 'row')} of {count(len(made.rows), 'table')} to {out}."
        )
        say(f"It ends at entry {made.entry}. For what comes next, give --since {made.entry}.")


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
    account: Annotated[
        str | None,
        typer.Argument(metavar="NAME", help="An account, or a participant for all its accounts."),
    ] = None,
    *,
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="Such as 2025-03.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="By default, statements/YYYY-MM in the workspace."),
    ] = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
    participant: Holder = None,
) -> None:
    """Write an account's or a participant's monthly statement, as a page, CSV and Excel."""
    from gridsettle.billing.monthly_statement import monthly_statements, parse_month

    opened, first = open_workspace(workspace), parse_month(month)
    found = monthly_statements(opened, account, first, participant)
    files = [one.write(out or opened.root / STATEMENTS / f"{first:%Y-%m}") for one in found]
    if as_json:
        show_json(
            ok=True,
            net=sum(one.net for one in found),
            days=sorted({day for one in found for day in one.runs}),
            files=list(chain(*files)),
            participants={
                one.addressee.participant: {"net": one.net, "files": paths}
                for one, paths in zip(found, files, strict=True)
            },
        )
        return
    for one, paths in zip(found, files, strict=True):
        whose = (
            f"{account} for {one.addressee.participant}" if found[1:] else account or participant
        )
        days, net = count(len(one.runs), "trading day"), money(one.net)
        say(f"{whose}, {first:%B %Y}: {opened.market.currency} {net} net, over {days}.")
        for path in paths:
            say(f"Wrote {path}")


@command
def restore_statements(
    day: Day,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, statements in the workspace.")
    ] = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Write a day's statements again from the record, byte for byte as they were issued."""
    from gridsettle.settlement.statement_copies import restore_statements

    folders = restore_statements(open_workspace(workspace), parse_day(day), out)
    if as_json:
        show_json(ok=True, folders=folders)
        return
    for folder in folders:
        say(f"{folder} is as it was issued.")
