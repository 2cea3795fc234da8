"""What `estimate --dry-run` found, in words."""

from decimal import Decimal

import polars as pl

from gridsettle.cli.dry_run_view import ACCOUNTS_LISTED
from gridsettle.cli.output import say, show_json, show_table, warn_each
from gridsettle.formatting import count, day_name, day_runs, money, period_names
from gridsettle.operations.estimate_preview import EstimatePreview
from gridsettle.reports.estimates import estimate_lines

LINES_LISTED = 25


def _show_day(rows: pl.DataFrame, currency: str) -> None:
    worth = "" if rows["worth"].has_nulls() else f"{currency} {money(Decimal(rows['worth'].sum()))}"
    say(
        f"{day_name(rows['trading_date'][0])}: {count(rows.height, 'value')} would be estimated, of "
        f"{rows['mwh'].sum():,.3f} MWh{f', worth {worth}' * bool(worth)}.",
        "bold",
    )
    lines = estimate_lines(rows)
    cells = [
        [
            line["name"],
            line["quantity"],
            period_names(line["periods"]).partition(" ")[2],
            " to ".join(dict.fromkeys(f"{line[end]:,}" for end in ("least", "most"))),
            line["method"],
            line["source_days"] or "",
        ]
        for line in lines.head(LINES_LISTED).to_dicts()
    ]
    show_table(["Of", "Quantity", "Periods", "Value", "Method", "Source days"], cells, ["Value"])
    if more := lines.height - len(cells):
        say(f"... and {count(more, 'more line')}. --json lists every estimate.")


def _show_money(found: EstimatePreview) -> None:
    titles = {"after": f"With them, {found.currency}"}
    titles |= {"change": "Change"} if found.money["change"].count() else {}
    rows = [
        [account, *("" if amount is None else money(amount) for amount in amounts)]
        for account, *amounts in found.money.select("account", *titles).head(ACCOUNTS_LISTED).rows()
    ]
    say("\nNet amounts over those days. Positive is paid to the account.")
    show_table(["Account", *titles.values()], rows, list(titles.values()))
    if more := found.money.height - len(rows):
        say(f"... and {count(more, 'more account')}. --json lists them all.")


def show_estimates(found: EstimatePreview, as_json: bool) -> None:
    if as_json:
        frames = {name: getattr(found, name).to_dicts() for name in ("estimates", "gaps", "money")}
        show_json(ok=True, dry_run=True, **vars(found) | frames)
        return
    for rows in found.estimates.partition_by("trading_date"):
        _show_day(rows, found.currency)
    warn_each(found.warnings)
    if found.money.height:
        _show_money(found)
    if days := found.incomplete_days:
        say(f"No net amounts are shown for days that would still lack data: {day_runs(days)}.")
    say("This was a dry run. Nothing was stored.", "bold")
