"""A run's statements: a page, a CSV file and a workbook for each account, and an index."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl
from markupsafe import Markup

from gridsettle.ledger.entry import Entry
from gridsettle.market import Market
from gridsettle.reports.csv_text import as_text, csv_lines, for_excel
from gridsettle.reports.pages import money_column, render
from gridsettle.reports.workbook import sheet_rows, workbook
from gridsettle.rulebook.rule import Rule
from gridsettle.schedule.calendar import Calendar
from gridsettle.settings import Settings
from gridsettle.system.files import sha256

ZERO = Decimal("0.00")
_KEY = ["trading_date", "period", "account", "charge"]
_FIGURES = ["quantity_mwh", "rate", "amount"]
_PLAIN_NAME = re.compile(
    r"(?!(con|prn|aux|nul|com\d|lpt\d|index|nmea|lmea)$)[a-z0-9][\w-]{0,59}", re.ASCII
)


class Note(NamedTuple):
    """What a market says of a day, on each statement that has one of some charges."""

    heading: str
    text: str
    rates: pl.DataFrame
    """A period, and then figures under their headings."""
    charges: frozenset[str]


@dataclass(frozen=True)
class Run:
    """A published run. `earlier` is the run that it supersedes, with that run's charges."""

    trading_date: date
    entry: Entry
    settings: Settings
    market: Market
    calendar: Calendar
    payment_day: date | None
    participants: Mapping[str, str]
    rules: Mapping[str, Rule]
    charges: pl.DataFrame
    earlier: tuple[Entry, pl.DataFrame] | None
    posted: pl.DataFrame
    """Adjustments to earlier days. An earlier run carried the same ones."""
    pays_difference: bool
    """The earlier run was paid, so only the change from it is owed."""
    administered: bool
    estimated: Mapping[str, list[int]]
    """The periods in which each account's quantity rests on an estimated reading."""
    notes: Collection[Note] = ()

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


def file_stems(accounts: Iterable[str]) -> dict[str, str]:
    """A file name for each account that is safe, and distinct, on any file system."""
    names = sorted(accounts)
    spellings = Counter(name.lower() for name in names)
    return {
        name: name
        if _PLAIN_NAME.fullmatch(name.lower()) and spellings[name.lower()] == 1
        else f"{re.sub('[^A-Za-z0-9]+', '-', name).strip('-')[:40] or 'account'}"
        f".{sha256(name.encode())[:10]}"
        for name in names
    }


def _side_by_side(run: Run) -> pl.DataFrame:
    """Each line of a run beside the earlier run's. A line that one lacks is zero there."""
    now = run.charges
    before = run.earlier[1] if run.earlier else now.clear()
    if not run.posted.is_empty():
        posted = run.posted.group_by(_KEY).agg(pl.sum("amount", "quantity_mwh"), pl.max("rate"))
        now, before = (
            pl.concat([charges, posted.select(charges.columns).cast(charges.schema)])
            for charges in (now, before)
        )
    before = before.rename({name: f"previous_{name}" for name in _FIGURES})
    return (
        now.join(before, on=_KEY, how="full", coalesce=True)
        .with_columns(pl.col("amount", "previous_amount").fill_null(0))
        .sort(_KEY)
    )


def _data_files(run: Run, rows: pl.DataFrame) -> dict[str, dict[str, bytes]]:
    """Each account's CSV file and workbook. The figures are spelled for all accounts at once."""
    changes = [
        pl.col("previous_amount"),
        (pl.col("amount") - pl.col("previous_amount")).alias("change"),
    ]
    marked = [f"{p} {account}" for account, periods in run.estimated.items() for p in periods]
    estimated = pl.format("{} {}", "period", "account").is_in(marked)
    table = rows.sort("account", maintain_order=True).select(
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
    heading, *lines = csv_lines(as_text(table, for_people=True))
    cells, places, first = sheet_rows(table), {}, 0
    for account, height in table.group_by("account", maintain_order=True).len().rows():
        places[account] = slice(first, first + height)
        first += height
    files = {}
    for account in run.participants:
        place = places.get(account, slice(0))
        files[account] = {
            "csv": for_excel("\n".join([heading, *lines[place], ""])),
            "xlsx": workbook(table.columns, cells[place].to_list()),
        }
    return files


def total_quantity() -> pl.Expr:
    """The sum of a charge's quantities. It is blank, and not zero, if there are none."""
    return pl.when(pl.col("quantity_mwh").count() > 0).then(pl.sum("quantity_mwh"))


def _totals(rows: pl.DataFrame) -> dict[str, dict[str, Total]]:
    """The totals by account and charge, the largest first."""
    sums = rows.group_by("account", "charge").agg(
        pl.col("amount", "previous_amount").sum(),
        total_quantity(),
    )
    totals: dict[str, dict[str, Total]] = defaultdict(dict)
    for account, charge, *figures in sums.sort(-pl.col("amount").abs(), "charge").rows():
        totals[account][charge] = Total(*figures)
    return totals


def _net(totals: Collection[Total]) -> Total:
    return Total(sum((t.amount for t in totals), ZERO), sum((t.previous for t in totals), ZERO))


def _cells(rows: pl.DataFrame) -> dict[tuple[str, str | None], dict[int, str]]:
    """Each amount as it is printed, by account, charge and period. A period's net has no charge."""
    lines = rows.group_by("account", "period", "charge").agg(pl.sum("amount"))
    nets = lines.group_by("account", "period").agg(pl.col("amount").sum())
    cells = pl.concat([lines, nets], how="diagonal_relaxed")
    printed = cells.with_columns(money_column(cells["amount"]))
    columns = printed.group_by("account", "charge").agg("period", "amount")
    return {
        (account, charge): dict(zip(periods, amounts, strict=True))
        for account, charge, periods, amounts in columns.rows()
    }


Link = Callable[[str, int | None, str | None], str]
"""Takes an amount as it is printed, and its period and charge. None is all of them."""


def _unlinked(text: str, period: int | None, charge: str | None) -> str:
    return text


class Statements:
    """A run's figures, set out once for all its accounts."""

    def __init__(self, run: Run) -> None:
        self._run, self.table = run, _side_by_side(run)
        self.totals, self._cells = _totals(self.table), _cells(self.table)
        self._changed: dict[str, list[dict[str, object]]] = defaultdict(list)
        if run.earlier:
            for line in self.table.filter(pl.col("amount") != pl.col("previous_amount")).to_dicts():
                self._changed[line["account"]].append(line)
        self._adjusted: dict[str, list[tuple[date, list[int], Decimal]]] = defaultdict(list)
        earlier_days = self.table.filter(pl.col("trading_date") != run.trading_date)
        by_day = earlier_days.group_by("account", "trading_date").agg("period", pl.sum("amount"))
        for account, day, periods, amount in by_day.sort("trading_date").rows():
            self._adjusted[account].append((day, periods, amount))
        self._starts = run.calendar.start_times(run.trading_date)
        self.shared = run.page_values | {
            "starts": self._starts,
            "earlier": run.earlier[0] if run.earlier else None,
        }

    def page_values(self, account: str, link: Link = _unlinked) -> dict[str, object]:
        """What `statement.html` needs."""
        charges, columns = self.totals[account], []
        for charge in [*charges, None]:
            cells = self._cells.get((account, charge), {})
            columns.append([link(cells.get(p, "0.00"), p, charge) for p in self._starts])
        # Most of a page is this table. It holds only digits, so it can go round the template.
        half_hours = "\n".join(
            f"<tr><td>{'</td><td>'.join(row)}</td></tr>"
            for row in zip(map(str, self._starts), self._starts.values(), *columns, strict=True)
        )
        return self.shared | {
            "account": account,
            "charges": charges,
            "net": _net(charges.values()),
            "changed": self._changed[account],
            "adjusted": self._adjusted[account],
            "half_hours": Markup(half_hours),
            "link": link,
        }


def render_run(run: Run) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content."""
    statements, stems = Statements(run), file_stems(run.participants)
    data_files, totals = _data_files(run, statements.table), statements.totals
    for account, stem in stems.items():
        yield from ((f"{stem}.{kind}", content) for kind, content in data_files[account].items())
        yield f"{stem}.html", render("statement.html", **statements.page_values(account))
    nets = {a: _net(totals[a].values()) for a in [*stems, *sorted(totals.keys() - stems.keys())]}
    overview = {"stems": stems, "accounts": nets, "net": _net(nets.values())}
    yield "index.html", render("index.html", **statements.shared, **overview)
