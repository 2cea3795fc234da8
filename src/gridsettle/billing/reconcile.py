"""`reconcile`: someone else's statement against ours."""

from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.formatting import count, day_span, quoted
from gridsettle.ledger.entry import Entry
from gridsettle.paths import RECONCILIATIONS
from gridsettle.readers.layout import Layout, fold
from gridsettle.readers.reader import Reader, one_table
from gridsettle.reports.pages import render
from gridsettle.reports.statement import total_quantity
from gridsettle.settings import ReadOptions
from gridsettle.settlement.statements import statement_lines
from gridsettle.system.files import sha256, write_whole
from gridsettle.validation.table import LINE, MONEY, PERIOD, RATE, TEXT, TRADING_DATE, Column, Table
from gridsettle.workspace.full import Workspace

CENT = Decimal("0.01")

_NAMES = {
    TRADING_DATE: "date, day, trading day, settlement date, sett date",
    replace(PERIOD, optional=True): "trading period, settlement period, half hour, interval",
    Column("account", TEXT, "", optional=True): "settlement account, sett id, account id",
    Column("charge", TEXT, ""): "code, charge code, charge type, line item",
    Column(
        "amount", MONEY, "", rounds=True
    ): "amount sgd, amount s, amount eur, net amount, total, value",
    Column("quantity_mwh", RATE, "", optional=True): "quantity, mwh, volume, volume mwh",
    Column("rate", RATE, "", optional=True): "price, price mwh, rate mwh",
    Column("posted_on", pl.Date(), "", optional=True): "posted",
}
_KEY = ("trading_date", "period", "account", "charge")
_STATEMENT_DAY = pl.coalesce("posted_on", "trading_date")
_LAYOUT = Layout(
    "a statement",
    Table("statement", "result", "", _KEY, tuple(_NAMES), several_rows=True),
    {
        fold(name): column
        for column, others in _NAMES.items()
        for name in (column.name, *others.split(", "))
    },
    frozenset({"trading_date", "charge", "amount"}),
    published=True,
)
_SCHEMA = {
    **{name: _LAYOUT.table.dtypes[name] for name in _KEY},
    **dict.fromkeys(("theirs", "ours", "difference"), MONEY),
    **dict.fromkeys(("cause", "detail"), TEXT),
}


@dataclass(frozen=True)
class Reconciliation:
    """A difference is ours less theirs."""

    compared: int
    differences: pl.DataFrame
    net: Decimal
    notice: Path | None
    warnings: list[str]


def _cause(row: dict[str, Any]) -> tuple[str, str | None]:
    """Why a line differs, and the detail: whichever of quantity and price is not shown the same."""
    if row["amount"] is None or row["amount_ours"] is None:
        return "only in ours" if row["amount"] is None else "only in theirs", None
    if row["lines"] > 1:
        return "repeated", f"their file has {row['lines']} lines for it"
    pairs = {
        "quantity": (row["quantity_mwh"], row["quantity_mwh_ours"]),
        "price": (row["rate"], row["rate_ours"]),
    }
    known = {name: pair for name, pair in pairs.items() if None not in pair}
    if differing := {name: pair for name, pair in known.items() if abs(pair[0]) != abs(pair[1])}:
        details = (
            f"their {n} is {a.normalize():f}, and ours {b.normalize():f}"
            for n, (a, b) in differing.items()
        )
        return " and ".join(differing), "; ".join(details)
    if abs(row["amount"] - row["amount_ours"]) <= CENT * (1 if row["period"] else 24):
        return "rounding", None
    if len(known) == 1:
        same = next(iter(known))
        return "price" if same == "quantity" else "quantity", f"the {same} is the same"
    if known:
        return "arithmetic", "quantity and price are the same"
    return "not known", "their file gives no quantity or price"


def _ours(
    workspace: Workspace, theirs: pl.DataFrame, run: str | None, warnings: list[str]
) -> tuple[pl.DataFrame, list[Entry]]:
    days = sorted(theirs.select(_STATEMENT_DAY).to_series().unique())
    steps = [run] if run else workspace.timetable.runs
    found = {day: workspace.journal.latest(day, steps) for day in days}
    if not (entries := [entry for entry in found.values() if entry]):
        raise GridsettleError(
            f"There is no {run or 'settlement'} run here for {day_span(days[0], days[-1])}."
        )
    if lacking := [day for day in days if not found[day]]:
        warnings.append(
            "Not compared, because there is no run here: "
            f"{count(len(lacking), 'day')} within {day_span(lacking[0], lacking[-1])}."
        )
    return pl.concat(statement_lines(workspace, entry) for entry in entries), entries


def _of_their_holders(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """Our lines of their accounts. Of several holders, it keeps those whose days their file has."""
    whose = ["account", "participant"]
    named = ours.join(theirs, on=["account", "trading_date"], how="semi").select(whose).unique()
    ours = ours.join(theirs, on="account", how="semi")
    others = ours.join(named, on="account", how="semi").join(named, on=whose, how="anti")
    return ours.join(others, on=whose, how="anti")


def _summed(lines: pl.DataFrame) -> pl.DataFrame:
    rate = pl.col("rate")
    return lines.group_by(_KEY).agg(
        pl.sum("amount"),
        total_quantity(),
        pl.when(rate.n_unique() == 1).then(rate.first()),
        lines=pl.len(),
    )


def _owned(
    theirs: pl.DataFrame, ours: pl.DataFrame, account: str | None, warnings: list[str]
) -> pl.DataFrame:
    known = (
        ours.filter(~pl.col("account").str.starts_with("operator:"))["account"].unique().to_list()
    )
    if account or theirs["account"].has_nulls():
        if not account and len(known) != 1:
            raise GridsettleError(
                "The statement does not say whose it is. Name the account with --account."
            )
        if theirs["account"].n_unique() > 1:
            theirs = theirs.filter(account=account)
        elif theirs["account"][0] not in (None, account):
            warnings.append(
                f"Took their account {quoted(theirs['account'][0])} to be {quoted(account)}."
            )
        theirs = theirs.with_columns(account=pl.lit(account or known[0]))
    if not set(theirs["account"]) & set(known):
        raise GridsettleError(
            f"Account {quoted(account or theirs['account'][0])} has no charges here on those days."
        )
    return theirs


def reconcile(
    workspace: Workspace,
    path: Path,
    account: str | None,
    run: str | None,
    flip: bool,
    options: ReadOptions,
) -> Reconciliation:
    """Compare a statement with ours, and write a notice. One with no periods is compared by day."""
    options = workspace.settings.reading.overridden_by(options)
    reader = Reader(workspace.formats, options, layouts=[_LAYOUT])
    reading = one_table(path.name, reader.path(path))
    if reading.rows.is_empty():
        raise GridsettleError(f"{path.name} has no rows.")
    warnings = [f"{path.name}: {note}" for note in reading.notes]
    theirs = _LAYOUT.table.complete(reading.rows.sort(LINE)).with_columns(
        pl.col("charge").str.to_uppercase(),
        pl.col("account").forward_fill(),
        pl.col("amount") * (-1 if flip else 1),
    )
    ours, entries = _ours(workspace, theirs, run, warnings)
    settled = _STATEMENT_DAY.is_in([entry.trading_date for entry in entries])
    theirs = _summed(_owned(theirs, ours, account, warnings).filter(settled))
    ours = _of_their_holders(ours, theirs).with_columns(pl.col("charge").str.to_uppercase())
    daily = theirs.filter(pl.col("period").is_null())["charge"].to_list()
    by_period = ~pl.col("charge").is_in(daily) & bool(theirs["period"].count())
    ours = _summed(ours.with_columns(period=pl.when(by_period).then("period")))
    both = theirs.join(ours, on=_KEY, how="full", coalesce=True, suffix="_ours", nulls_equal=True)
    signs = (both["amount"].to_physical().sign() * both["amount_ours"].to_physical().sign()).sum()
    if signs < 0:
        raise GridsettleError(
            f"Most amounts in {path.name} have the opposite sign to ours. "
            f"{'Leave out' if flip else 'Add'} --flip-signs."
        )

    gap = pl.col("amount_ours").fill_null(0) - pl.col("amount").fill_null(0)
    rows = both.with_columns(difference=gap).filter(gap != 0).sort(-gap.abs(), *_KEY).to_dicts()
    figures = (*_KEY, "amount", "amount_ours", "difference")
    differences = pl.DataFrame(
        [(*map(row.get, figures), *_cause(row)) for row in rows], _SCHEMA, orient="row"
    )
    net = sum(differences["difference"], Decimal("0.00"))
    notice = None
    if rows:
        days = theirs["trading_date"].sort()
        page = render(
            "disagreement.html",
            synthetic=workspace.settings.synthetic,
            currency=workspace.market.currency,
            file=path.name,
            accounts=differences["account"].unique().sort().to_list(),
            span=day_span(days[0], days[-1]),
            net=net,
            causes=differences.group_by("cause", maintain_order=True)
            .agg(pl.len(), pl.sum("difference"))
            .rows(),
            rows=differences.to_dicts(),
            entries=entries,
        )
        notice = workspace.root / RECONCILIATIONS / f"notice-{days[0]}-{sha256(page)[:8]}.html"
        write_whole(notice, page, durable=False)
    return Reconciliation(both.height, differences, net, notice, warnings)
