"""A final run's invoices: one for each participant."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import polars as pl

from gridsettle.paths import INVOICES
from gridsettle.reports.addressees import file_stems
from gridsettle.reports.pages import Renderer
from gridsettle.reports.statement import Run

# The shared templates, with those of this package.
render = Renderer(("gridsettle.markets.nems",))


def _by_rate(invoice: dict[str, Any], posted: pl.DataFrame | None) -> list[tuple[Decimal, Decimal]]:
    """Each rate of GST with the amount that bears it, the day's own first."""
    others = []
    if posted is not None:
        taxable = posted.filter("taxable", participant=invoice["participant"])
        sums = taxable.group_by("gst_rate").agg(pl.sum("amount")).sort("gst_rate").rows()
        others = [(rate, amount) for rate, amount in sums if rate != invoice["gst_rate"]]
    rest = invoice["taxable_amount"] - sum(amount for _, amount in others)
    return [(invoice["gst_rate"], rest), *others]


def render_invoices(
    run: Run, invoices: pl.DataFrame, net_amounts: pl.DataFrame, posted: pl.DataFrame | None
) -> Iterator[tuple[str, bytes]]:
    """`posted` is the result of the rule `posted_amounts`."""
    untaxed = {
        code for code, rule in run.rules.items() if rule.kind == "charge" and not rule.taxable
    }
    codes: dict[str, list[str]] = defaultdict(list)
    for rule in run.rules.values():
        codes["NMEA" if rule.kind == "adjustment" else rule.subtotal].append(rule.code)
    lines = defaultdict(list)
    for line in net_amounts.sort(-pl.col("amount").abs(), "subtotal").to_dicts():
        line_codes = sorted(codes[line["subtotal"]])
        lines[line["participant"]].append(
            line | {"codes": line_codes, "untaxed": sorted(untaxed.intersection(line_codes))}
        )
    accounts = defaultdict(list)
    for account, participant in run.addressees:
        accounts[participant].append(account)
    stems = file_stems(invoices["participant"])
    for number, invoice in enumerate(invoices.to_dicts(), start=1):
        name = invoice["participant"]
        yield (
            f"{INVOICES}/{stems[name]}.html",
            render(
                "invoice.html",
                **run.page_values,
                invoice=invoice,
                number=f"{run.trading_date:%Y%m%d}-{number:03}",
                lines=lines[name],
                by_rate=_by_rate(invoice, posted),
                accounts=accounts[name],
            ),
        )
