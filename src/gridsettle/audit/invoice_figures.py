"""Explaining an invoice's subtotals, GST and total, which are sums over a whole day."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache

from gridsettle.errors import GridsettleError, RecordError
from gridsettle.formatting import day_name, quoted
from gridsettle.ledger.entry import Entry
from gridsettle.rulebook.book import CHARGES, RuleSet
from gridsettle.rulebook.explainer import Explainer, Origin
from gridsettle.rulebook.figures import Figure
from gridsettle.rulebook.rule import Rule
from gridsettle.rulebook.tracing import Relation, TracedEvaluation
from gridsettle.settlement.inputs import span_of, standing_in
from gridsettle.workspace.full import Workspace

INVOICES, NET_AMOUNTS = "invoices", "net_amounts"
_COLUMNS = {name: name for name in ("gst", "total", "net_amount", "taxable_amount")}
_COLUMNS[INVOICES] = "total"

OpenCharge = Callable[[str, str], Figure | None]
"""Takes an account and a code, and explains that charge in the period that was asked for."""


def sum_of(figures: list[Figure]) -> Decimal:
    return sum((Decimal(figure.value or 0) for figure in figures), Decimal("0.00"))


def run_of(entry: Entry, period: int | None) -> dict[str, object]:
    """The part of a figure's origin that says which run published it."""
    day = entry.trading_date
    return {"run": entry.step, "trading_date": day, "period": period, "entry": entry.seq}


def require_published(entry: Entry, figure: Figure, published: object) -> None:
    if figure.value != published:
        raise RecordError(
            f"Entry {entry.seq} published {published}, but its stored rules and inputs now give "
            f"{figure.value}. Run gridsettle verify."
        )


class _DayExplainer(Explainer):
    """Gathers a day's charges by account and code, and opens one period of each."""

    def __init__(self, origin: Origin, period: int, open_charge: OpenCharge) -> None:
        super().__init__(origin)
        self._period, self._open_charge = period, open_charge

    def figure(
        self, relation: Relation, place: int, column: str, rule: Rule | None = None
    ) -> Figure:
        if relation.table == CHARGES:
            row = relation.rows[place]
            return Figure(
                row["charge"], row["account"], row[column], origin={CHARGES: row["period"]}
            )
        figure = super().figure(relation, place, column, rule)
        return replace(figure, parts=cache(lambda: self._gathered(figure.parts())))

    def _gathered(self, parts: list[Figure]) -> list[Figure]:
        charges = defaultdict(list)
        for part in (part for part in parts if CHARGES in part.origin):
            charges[part.name, part.of].append(part)
        days = [
            self._day_of(code, account, figures) for (code, account), figures in charges.items()
        ]
        return [*days, *(part for part in parts if CHARGES not in part.origin)]

    def _day_of(self, code: str, account: str, periods: list[Figure]) -> Figure:
        others = [figure for figure in periods if figure.origin[CHARGES] != self._period]
        rest = Figure(code, f"{account}, in the other periods", sum_of(others))
        return Figure(
            code,
            f"{account}, in the whole day",
            sum_of(periods),
            parts=cache(lambda: [*filter(None, [self._open_charge(account, code)]), rest]),
        )


def invoice_codes(rules: RuleSet) -> list[str]:
    """The figures of an invoice that are not a charge's own code."""
    if INVOICES not in rules.rules:
        return []
    subtotals = {rule.subtotal for rule in rules.of_kind("charge") if rule.subtotal != rule.code}
    return [*sorted({*subtotals, "NMEA"}), *map(str.upper, _COLUMNS)]


def invoice_figure(
    workspace: Workspace,
    entry: Entry,
    rules: RuleSet,
    holder: str,
    code: str,
    period: int,
    origin: Origin,
    open_charge: OpenCharge,
) -> Figure:
    """Explain one figure of an invoice. `holder` is a participant, or one of its accounts."""
    tables, day = workspace.tables, entry.trading_date or date.min
    holders = dict(
        standing_in(workspace, entry, "accounts").select("account", "participant").rows()
    )
    invoiced = set(tables.assemble(INVOICES, entry.outputs)["participant"])
    if (participant := holder if holder in invoiced else holders.get(holder)) not in invoiced:
        raise GridsettleError(f"{quoted(holder)} has no invoice for {day_name(day)}.")
    column = _COLUMNS.get(code.lower())
    name, column = (INVOICES, column) if column else (NET_AMOUNTS, "amount")
    key = {"participant": participant} | ({} if name == INVOICES else {"subtotal": code})

    known = {CHARGES: tables.assemble(CHARGES, entry.outputs)}
    span = span_of(workspace, entry, rules, [name], known=known)
    relation = TracedEvaluation(rules, span.table, known).relation(name)
    places = (n for n, row in enumerate(relation.rows) if key.items() <= row.items())
    figure = Figure(code, "", Decimal("0.00"), rules.rules[name], "no line of the invoice applies")
    if (place := next(places, None)) is not None:
        figure = _DayExplainer(origin, period, open_charge).figure(relation, place, column)
    published = tables.assemble(name, entry.outputs).filter(**key)[column].sum()
    require_published(entry, figure, published)
    figure.name, figure.of = code, f"{participant}, in the whole day"
    figure.origin |= run_of(entry, None)
    return figure
