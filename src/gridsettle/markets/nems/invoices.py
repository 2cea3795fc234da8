"""A final run's invoices: one for each participant."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import polars as pl

from gridsettle.finance.invoicing import printed_number
from gridsettle.finance.parties import Party, operator_in, participants_on
from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.entry import Entry
from gridsettle.paths import INVOICES
from gridsettle.reports.addressees import file_stems
from gridsettle.reports.pages import Renderer
from gridsettle.reports.statement import Run
from gridsettle.rulebook.compute import tables_of
from gridsettle.settlement.inputs import span_of, stored_rules
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.procedures import TAXES_BY_RATE

_POSTED = "posted_amounts"
# The shared templates, with those of this package.
render = Renderer(("gridsettle.markets.nems",))


def _posted_amounts(workspace: Workspace, run: Entry) -> pl.DataFrame | None:
    """The adjustments with their rates of GST, by the run's own rule, if it has any."""
    if (
        not RunDetails.of(run).posted
        or _POSTED not in (rules := stored_rules(workspace, run)).rules
    ):
        return None
    return tables_of(span_of(workspace, run, rules, [_POSTED]), [_POSTED])[_POSTED]


def _by_rate(invoice: dict[str, Any], posted: pl.DataFrame | None) -> list[tuple[Decimal, Decimal]]:
    """Each rate of GST with the amount that bears it, the day's own first."""
    others = []
    if posted is not None:
        taxable = posted.filter("taxable", participant=invoice["participant"])
        sums = taxable.group_by("gst_rate").agg(pl.sum("amount")).sort("gst_rate").rows()
        others = [(rate, amount) for rate, amount in sums if rate != invoice["gst_rate"]]
    rest = invoice["taxable_amount"] - sum(amount for _, amount in others)
    return [(invoice["gst_rate"], rest), *others]


def taxes_in(workspace: Workspace, run: Entry) -> pl.DataFrame:
    """An invoice's GST is rounded once, so the day's own rate takes what the others leave."""
    posted, rows = _posted_amounts(workspace, run), []
    for invoice in workspace.tables.assemble("invoices", run.outputs).to_dicts():
        first, *others = _by_rate(invoice, posted)
        taxes = [
            (rate * amount).quantize(Decimal("0.01"), ROUND_HALF_UP) for rate, amount in others
        ]
        pairs = zip([first, *others], [invoice["gst"] - sum(taxes), *taxes], strict=True)
        rows += [(invoice["participant"], *part, tax) for part, tax in pairs]
    return pl.DataFrame(rows, TAXES_BY_RATE, orient="row")


def _parties(workspace: Workspace, run: Run) -> dict[str, Party] | None:
    """Each participant's details as the run found them, if payments then covered its day."""
    if not (settings := run.settings.payments) or run.trading_date < settings.first_trading_day:
        return None
    return participants_on(workspace, run.entry.attempt.as_of.date(), run.entry.seq)


def render_invoices(workspace: Workspace, run: Run) -> Iterator[tuple[str, bytes]]:
    invoices, net_amounts = (
        workspace.tables.load(name, run.entry.outputs) for name in ("invoices", "net_amounts")
    )
    posted, parties = _posted_amounts(workspace, run.entry), _parties(workspace, run)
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
                number=printed_number(run.trading_date, number),
                operator=operator_in(run.settings),
                party=None if parties is None else parties.get(name, {}),
                lines=lines[name],
                by_rate=_by_rate(invoice, posted),
                accounts=accounts[name],
            ),
        )
