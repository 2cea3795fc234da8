"""What a settlement run, or an indicative one, comes to for each participant."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import Indicative
from gridsettle.settlement.statements import statement_lines
from gridsettle.validation.table import MONEY, TEXT
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace

AMOUNTS = pl.Schema({"participant": TEXT, "net_amount": MONEY, "tax": MONEY})


def amounts_of(workspace: Workspace, run: Entry) -> pl.DataFrame:
    """Each participant's net amount and tax. Both are blank where an indicative run lacks a quantity."""
    if isinstance(found := run.details, Indicative):
        known = [(name, *pair) for name, pair in found.amounts.items()]
        lacking = [
            (name, None, None)
            for name in sorted({*found.incomplete.values()} - found.amounts.keys())
        ]
        return pl.DataFrame([*known, *lacking], AMOUNTS, orient="row")
    if (invoiced := workspace.procedures.invoice_amounts(run)) is not None:
        return invoiced.cast(AMOUNTS)
    lines = statement_lines(workspace, run).drop_nulls("participant")
    sums = lines.group_by("participant").agg(net_amount=pl.sum("amount")).sort("participant")
    return sums.with_columns(tax=0).cast(AMOUNTS)


def operator_amounts(workspace: Workspace, run: Entry) -> pl.DataFrame:
    """What a run books to each of the operator's own accounts."""
    lines = statement_lines(workspace, run).filter(pl.col("account").str.starts_with("operator:"))
    return lines.group_by("account").agg(pl.sum("amount").cast(MONEY))


def day_amounts(workspace: Workspace, figures: Mapping[date, int | None]) -> pl.DataFrame:
    """The amounts of some days, each by the run of an entry. A day with none is blank for everyone."""
    name, column = workspace.market.holders
    table, parts = workspace.tables.definitions[name], []
    for day, seq in figures.items():
        if seq:
            rows = amounts_of(workspace, workspace.journal.entry(seq))
        else:
            holders = in_force(table, workspace.tables.read(name), day)[column].unique().sort()
            rows = pl.DataFrame([(holder, None, None) for holder in holders], AMOUNTS, orient="row")
        parts.append(rows.with_columns(trading_date=pl.lit(day)))
    return pl.concat([pl.DataFrame(schema={**AMOUNTS, "trading_date": pl.Date}), *parts])
