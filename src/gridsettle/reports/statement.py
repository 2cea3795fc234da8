"""A run's statements: a page and a CSV file for each account, and an index."""

import codecs
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from gridsettle.calendar import Calendar
from gridsettle.files import sha256
from gridsettle.ledger.entry import Entry
from gridsettle.reports.csv_text import to_csv
from gridsettle.reports.pages import render
from gridsettle.rulebook.rule import Rule
from gridsettle.settings import Settings
from gridsettle.words import money

ZERO = Decimal("0.00")
_KEY = ["trading_date", "period", "account", "charge"]
_FIGURES = ["quantity_mwh", "rate", "amount"]
_PLAIN_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d|index)$)[a-z0-9][\w-]{0,59}", re.ASCII)


@dataclass(frozen=True)
class Run:
    """A published run. `earlier` is the run that it supersedes, with that run's charges."""

    trading_date: date
    entry: Entry
    settings: Settings
    calendar: Calendar
    payment_day: date
    participants: Mapping[str, str]
    rules: Mapping[str, Rule]
    charges: pl.DataFrame
    earlier: tuple[Entry, pl.DataFrame] | None


class Line(NamedTuple):
    """One charge in one period, beside what the earlier run made it."""

    period: int
    charge: str
    quantity_mwh: Decimal | None
    rate: Decimal | None
    amount: Decimal
    previous_quantity_mwh: Decimal | None
    previous_rate: Decimal | None
    previous_amount: Decimal


class Total(NamedTuple):
    """The sum of some lines."""

    amount: Decimal
    previous: Decimal
    mwh: Decimal | None

    @classmethod
    def of(cls, lines: list[Line]) -> "Total":
        quantities = [line.quantity_mwh for line in lines if line.quantity_mwh is not None]
        return cls(
            sum((line.amount for line in lines), ZERO),
            sum((line.previous_amount for line in lines), ZERO),
            sum(quantities, ZERO) if quantities else None,
        )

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
    """A charge that a run has no row for came to nothing in that run."""
    before = run.earlier[1] if run.earlier else run.charges.clear()
    before = before.rename({name: f"previous_{name}" for name in _FIGURES})
    return (
        run.charges.join(before, on=_KEY, how="full", coalesce=True)
        .with_columns(pl.col("amount", "previous_amount").fill_null(0))
        .sort(_KEY)
    )


def _csv(run: Run, rows: pl.DataFrame) -> bytes:
    changes = [
        pl.col("previous_amount"),
        (pl.col("amount") - pl.col("previous_amount")).alias("change"),
    ]
    table = rows.select(
        *_KEY,
        "amount",
        "quantity_mwh",
        "rate",
        *(changes if run.earlier else []),
        run_type=pl.lit(run.entry.step),
        **({"synthetic": pl.lit(True)} if run.settings.synthetic else {}),
        journal_hash=pl.lit(run.entry.hash),
    )
    text = to_csv(table, for_people=True)
    # Excel takes a file with no mark for the local code page, which only matters outside ASCII.
    return text.encode() if text.isascii() else codecs.BOM_UTF8 + text.encode()


def _page_values(run: Run, lines: list[Line], periods: range) -> dict[str, object]:
    by_charge: dict[str, list[Line]] = defaultdict(list)
    by_period: dict[int, dict[str, Decimal]] = {period: {} for period in periods}
    for line in lines:
        by_charge[line.charge].append(line)
        by_period[line.period][line.charge] = line.amount
    totals = {code: Total.of(charged) for code, charged in by_charge.items()}
    largest_first = sorted(totals, key=lambda code: (-abs(totals[code].amount), code))
    return {
        "net": Total.of(lines),
        "charges": {code: totals[code] for code in largest_first},
        "periods": {
            period: [
                *(money(amounts.get(code, ZERO)) for code in largest_first),
                money(sum(amounts.values(), ZERO)),
            ]
            for period, amounts in by_period.items()
        },
        "changed": [line for line in lines if run.earlier and line.amount != line.previous_amount],
    }


def render_run(run: Run) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content."""
    table = _side_by_side(run)
    by_account = {key[0]: rows for key, rows in table.partition_by("account", as_dict=True).items()}
    lines = {
        account: [Line(*row) for row in rows.select(Line._fields).rows()]
        for account, rows in by_account.items()
    }
    stems = file_stems(run.participants)
    periods = range(1, run.calendar.periods_in(run.trading_date) + 1)
    starts = {p: f"{run.calendar.period_start(run.trading_date, p):%H:%M}" for p in periods}
    shared = {
        "run": run,
        "starts": starts,
        "market": run.calendar.market,
        "earlier": run.earlier[0] if run.earlier else None,
    }

    for account, stem in stems.items():
        yield f"{stem}.csv", _csv(run, by_account.get(account, table.clear()))
        page = _page_values(run, lines.get(account, []), periods)
        yield f"{stem}.html", render("statement.html", account=account, **shared, **page)

    accounts = [*stems, *sorted(lines.keys() - stems.keys())]
    yield (
        "index.html",
        render(
            "index.html",
            **shared,
            stems=stems,
            accounts={account: Total.of(lines.get(account, [])) for account in accounts},
            net=Total.of([line for own in lines.values() for line in own]),
        ),
    )
