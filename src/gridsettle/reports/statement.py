"""A run's statements: a page, a CSV file and a workbook for each addressee, and an index."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl
from markupsafe import Markup

from gridsettle.ledger.entry import Entry
from gridsettle.market import Market
from gridsettle.reports.addressees import Addressee, Addressees
from gridsettle.reports.csv_text import as_text, csv_lines, for_excel
from gridsettle.reports.estimates import AccountEstimates
from gridsettle.reports.pages import money_column, render
from gridsettle.reports.workbook import sheet_rows, workbook
from gridsettle.rulebook.rule import Rule
from gridsettle.schedule.calendar import Calendar
from gridsettle.settings import Settings

ZERO = Decimal("0.00")
_KEY = ["trading_date", "period", "account", "charge"]
_WHOSE = ["account", "participant"]
_LINE = [*_KEY, "participant"]
_FIGURES = ["quantity_mwh", "rate", "amount"]


class Note(NamedTuple):
    """What a market says of a day, on each statement that has one of some charges."""

    heading: str
    text: str
    rates: pl.DataFrame
    """A period, and then figures under their headings."""
    charges: frozenset[str]


@dataclass(frozen=True)
class Run:
    """A published run. `earlier` is the run that it supersedes, with that run's charges.

    Every charge and adjustment has the `participant` whose it is.
    """

    trading_date: date
    entry: Entry
    settings: Settings
    market: Market
    calendar: Calendar
    payment_day: date | None
    addressees: Addressees
    rules: Mapping[str, Rule]
    charges: pl.DataFrame
    earlier: tuple[Entry, pl.DataFrame] | None
    posted: pl.DataFrame
    """Adjustments to earlier days. An earlier run carried the same ones."""
    pays_difference: bool
    """The earlier run was paid, so only the change from it is owed."""
    administered: bool
    estimated: Mapping[Addressee, list[int]]
    """The periods in which each one's quantity rests on an estimated reading."""
    notes: Collection[Note] = ()
    estimates: Mapping[Addressee, AccountEstimates] = field(default_factory=dict)
    """Those that gridsettle made. The others were marked as estimates in their files."""
    left_out: Mapping[str, Mapping[str, list[int]]] = field(default_factory=dict)
    """For each account that could not be settled in some periods, those periods by cause."""

    def with_lines(self, change: Callable[[pl.DataFrame], pl.DataFrame]) -> "Run":
        """The run, with one change made to its charges, its adjustments and the earlier run's charges."""
        earlier = self.earlier and (self.earlier[0], change(self.earlier[1]))
        return replace(
            self, charges=change(self.charges), earlier=earlier, posted=change(self.posted)
        )

    @property
    def posts_resettlement(self) -> bool:
        """Whether its adjustments include those of a day that was settled again."""
        return any(self.rules[code].kind == "charge" for code in self.posted["charge"].unique())

    @property
    def page_values(self) -> dict[str, object]:
        return {
            "run": self,
            "entry": self.entry,
            "settings": self.settings,
            "market": self.market,
        }


class Total(NamedTuple):
    """The sum of some lines, beside what the earlier run made it."""

    amount: Decimal = ZERO
    previous: Decimal = ZERO
    mwh: Decimal | None = None

    @property
    def change(self) -> Decimal:
        return self.amount - self.previous


def _side_by_side(run: Run) -> pl.DataFrame:
    """Each line of a run beside the earlier run's. A line that one lacks is zero there."""
    now = run.charges
    before = run.earlier[1] if run.earlier else now.clear()
    if not run.posted.is_empty():
        posted = run.posted.group_by(_LINE).agg(pl.sum("amount", "quantity_mwh"), pl.max("rate"))
        now, before = (
            pl.concat([charges, posted.select(charges.columns).cast(charges.schema)])
            for charges in (now, before)
        )
    before = before.rename({name: f"previous_{name}" for name in _FIGURES})
    return (
        now.join(before, on=_LINE, how="full", coalesce=True, nulls_equal=True)
        .with_columns(pl.col("amount", "previous_amount").fill_null(0))
        .with_columns(pl.col("participant").fill_null(""))
        .sort(_LINE)
    )


class _Spelled(NamedTuple):
    """A table's rows, as a CSV file and a workbook have them."""

    columns: list[str]
    heading: str
    lines: list[str]
    cells: pl.Series

    @classmethod
    def of(cls, table: pl.DataFrame) -> "_Spelled":
        heading, *lines = csv_lines(as_text(table, for_people=True))
        return cls(table.columns, heading, lines, sheet_rows(table))

    def files(self, rows: slice) -> dict[str, bytes]:
        return {
            "csv": for_excel("\n".join([self.heading, *self.lines[rows], ""])),
            "xlsx": workbook(self.columns, self.cells[rows].to_list()),
        }


def _data_files(run: Run, rows: pl.DataFrame) -> dict[Addressee, dict[str, bytes]]:
    """Each addressee's CSV file and workbook. The figures are spelled for all of them at once."""
    changes = [
        pl.col("previous_amount"),
        (pl.col("amount") - pl.col("previous_amount")).alias("change"),
    ]
    marked = [f"{p}\0{a}\0{who}" for (a, who), periods in run.estimated.items() for p in periods]
    estimated = pl.concat_str("period", *_WHOSE, separator="\0").is_in(marked)
    rows = rows.sort(_WHOSE, maintain_order=True)
    table = rows.select(
        *_KEY,
        "amount",
        "quantity_mwh",
        "rate",
        *(changes if run.earlier else []),
        **({"posted_on": pl.lit(run.trading_date)} if run.posted.height else {}),
        **(
            {"estimated": estimated & (pl.col("trading_date") == run.trading_date)}
            if marked
            else {}
        ),
        run_type=pl.lit(run.entry.step),
        **({"synthetic": pl.lit(True)} if run.settings.synthetic else {}),
        journal_hash=pl.lit(run.entry.hash),
    )
    spelled = plain = _Spelled.of(table)
    # Another account's estimates change nothing in a statement that has none.
    if marked and run.estimated.keys() == run.estimates.keys():
        plain = _Spelled.of(table.drop("estimated"))
    places, first = {}, 0
    for *whose, height in rows.group_by(_WHOSE, maintain_order=True).len().rows():
        places[Addressee(*whose)] = slice(first, first + height)
        first += height
    return {
        whose: (spelled if whose in run.estimated else plain).files(places.get(whose, slice(0)))
        for whose in run.addressees
    }


def total_quantity() -> pl.Expr:
    """The sum of a charge's quantities. It is blank, and not zero, if there are none."""
    return pl.when(pl.col("quantity_mwh").count() > 0).then(pl.sum("quantity_mwh"))


def _totals(rows: pl.DataFrame) -> dict[Addressee, dict[str, Total]]:
    """The totals by addressee and charge, the largest first."""
    sums = rows.group_by(*_WHOSE, "charge").agg(
        pl.col("amount", "previous_amount").sum(),
        total_quantity(),
    )
    totals: dict[Addressee, dict[str, Total]] = defaultdict(dict)
    for account, holder, charge, *figures in sums.sort(-pl.col("amount").abs(), "charge").rows():
        totals[Addressee(account, holder)][charge] = Total(*figures)
    return totals


def _net(totals: Collection[Total]) -> Total:
    return Total(sum((t.amount for t in totals), ZERO), sum((t.previous for t in totals), ZERO))


def _cells(rows: pl.DataFrame) -> dict[tuple[str, str, str | None], dict[int, str]]:
    """Each amount as it is printed, by addressee, charge and period. A period's net has no charge."""
    lines = rows.group_by(*_WHOSE, "period", "charge").agg(pl.sum("amount"))
    nets = lines.group_by(*_WHOSE, "period").agg(pl.col("amount").sum())
    cells = pl.concat([lines, nets], how="diagonal_relaxed")
    printed = cells.with_columns(money_column(cells["amount"]))
    columns = printed.group_by(*_WHOSE, "charge").agg("period", "amount")
    return {
        (account, holder, charge): dict(zip(periods, amounts, strict=True))
        for account, holder, charge, periods, amounts in columns.rows()
    }


Link = Callable[[str, int | None, str | None], str]
"""Takes an amount as it is printed, and its period and charge. None is all of them."""


def _unlinked(text: str, period: int | None, charge: str | None) -> str:
    return text


class Statements:
    """A run's figures, set out once for all its addressees."""

    def __init__(self, run: Run) -> None:
        self._run, self.table = run, _side_by_side(run)
        self.totals, self._cells = _totals(self.table), _cells(self.table)
        self._changed: dict[Addressee, list[dict[str, object]]] = defaultdict(list)
        if run.earlier:
            for line in self.table.filter(pl.col("amount") != pl.col("previous_amount")).to_dicts():
                self._changed[Addressee(line["account"], line["participant"])].append(line)
        self._adjusted: dict[Addressee, list[tuple[date, list[int], Decimal]]] = defaultdict(list)
        earlier_days = self.table.filter(pl.col("trading_date") != run.trading_date)
        by_day = earlier_days.group_by(*_WHOSE, "trading_date").agg("period", pl.sum("amount"))
        for account, holder, day, periods, amount in by_day.sort("trading_date").rows():
            self._adjusted[Addressee(account, holder)].append((day, periods, amount))
        self._starts = run.calendar.start_times(run.trading_date)
        self.shared = run.page_values | {
            "starts": self._starts,
            "earlier": run.earlier[0] if run.earlier else None,
        }

    def net(self, addressee: Addressee) -> Total:
        return _net(self.totals[addressee].values())

    def page_values(self, addressee: Addressee, link: Link = _unlinked) -> dict[str, object]:
        """What `statement.html` needs."""
        charges, columns = self.totals[addressee], []
        left_out = self._run.left_out.get(addressee.account, {})
        unknown = {period for periods in left_out.values() for period in periods}
        for charge in [*charges, None]:
            cells = self._cells.get((*addressee, charge), {})
            columns.append(
                [
                    "not settled" if p in unknown else link(cells.get(p, "0.00"), p, charge)
                    for p in self._starts
                ]
            )
        # Most of a page is this table. It holds no user's text, so it can go round the template.
        by_period = "\n".join(
            f"<tr><td>{'</td><td>'.join(row)}</td></tr>"
            for row in zip(map(str, self._starts), self._starts.values(), *columns, strict=True)
        )
        return self.shared | {
            "account": addressee.account,
            "addressee": addressee,
            "charges": charges,
            "net": self.net(addressee),
            "changed": self._changed[addressee],
            "adjusted": self._adjusted[addressee],
            "by_period": Markup(by_period),
            "left_out": left_out,
            "link": link,
        }


def render_statement(run: Run, addressee: Addressee) -> dict[str, bytes]:
    """One statement's files, by their kind."""
    statements = Statements(run)
    page = render("statement.html", **statements.page_values(addressee))
    return _data_files(run, statements.table)[addressee] | {"html": page}


def render_run(run: Run) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content."""
    statements, stems = Statements(run), run.addressees.stems()
    data_files, totals = _data_files(run, statements.table), statements.totals
    for addressee, stem in stems.items():
        yield from ((f"{stem}.{kind}", content) for kind, content in data_files[addressee].items())
        yield f"{stem}.html", render("statement.html", **statements.page_values(addressee))
    nets = {a: statements.net(a) for a in [*stems, *sorted(totals.keys() - stems.keys())]}
    overview = {"stems": stems, "nets": nets, "net": _net(nets.values())}
    yield "index.html", render("index.html", **statements.shared, **overview)
