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
_OF_DAYS = pl.Schema({**AMOUNTS, "incomplete": pl.Boolean()})


def amounts_of(workspace: Workspace, run: Entry) -> pl.DataFrame:
    """Each participant's net amount and tax in a published run, in its invoices' order."""
    invoiced = workspace.procedures.invoice_amounts(
        lambda name: workspace.tables.assemble(name, run.outputs)
    )
    if invoiced is not None:
        return invoiced.cast(AMOUNTS)
    lines = statement_lines(workspace, run).drop_nulls("participant")
    sums = lines.group_by("participant").agg(net_amount=pl.sum("amount")).sort("participant")
    return sums.with_columns(tax=0).cast(AMOUNTS)


def indicated(found: Indicative) -> pl.DataFrame:
    """The same for an indicative run. They are blank where none of an incomplete figure is known."""
    lacking = set(found.incomplete.values())
    rows = [
        (name, *found.amounts.get(name, (None, None)), name in lacking)
        for name in sorted({*found.amounts, *lacking})
    ]
    return pl.DataFrame(rows, _OF_DAYS, orient="row")


def operator_amounts(workspace: Workspace, run: Entry) -> pl.DataFrame:
    """What a run books to each of the operator's own accounts."""
    lines = statement_lines(workspace, run).filter(pl.col("account").str.starts_with("operator:"))
    return lines.group_by("account").agg(pl.sum("amount").cast(MONEY))


def day_amounts(workspace: Workspace, figures: Mapping[date, int | None]) -> pl.DataFrame:
    """The amounts of some days, each by the run of an entry. A day with none is blank for everyone."""
    name, column = workspace.market.holders
    table, parts = workspace.tables.definitions[name], []
    for day, seq in figures.items():
        run = workspace.journal.entry(seq) if seq else None
        if not run:
            holders = in_force(table, workspace.tables.read(name), day).select(
                "account", holder=column
            )
            rows = indicated(Indicative(amounts={}, incomplete=dict(holders.rows())))
        elif isinstance(run.details, Indicative):
            rows = indicated(run.details)
        else:
            rows = amounts_of(workspace, run).with_columns(incomplete=False)
        parts.append(rows.with_columns(trading_date=pl.lit(day)))
    return pl.concat([pl.DataFrame(schema={**_OF_DAYS, "trading_date": pl.Date}), *parts])
