"""Running the rules that estimate over a day's gaps, on as little of the record as they need."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

import polars as pl

from gridsettle.errors import RuleError
from gridsettle.ledger.layers import Version
from gridsettle.market import Market
from gridsettle.rulebook.book import NEARBY, RuleSet
from gridsettle.rulebook.compute import Span, as_table, tables_of
from gridsettle.schedule.calendar import DAY, Calendar, days_between
from gridsettle.settlement.inputs import load_as_stored
from gridsettle.validation.bulk import Bulk, Rows
from gridsettle.validation.estimates import ESTIMATES, NEARBY_PERIODS
from gridsettle.validation.table import Table
from gridsettle.workspace.full import Workspace

GAPS, NEW_ESTIMATES = "metering_gaps", "new_estimates"
# The rules are given this many days before a gap, and the day after it.
DAYS_BEFORE = 56
# The built-in rule is content with this many like days, so no more are read where all have a value.
_LIKE_DAYS = 3
# The days around this many meters are held in memory at once.
_MOST_NAMES = 5000


def days_around(day: date) -> list[date]:
    return days_between(day - DAY * DAYS_BEFORE, day + DAY)


def holidays_around(calendar: Calendar, days: Iterable[date]) -> list[date]:
    return sorted(filter(calendar.is_holiday, {near for day in days for near in days_around(day)}))


def tables_by_quantity(market: Market) -> dict[str, Table]:
    """Each quantity that can be estimated, and the table that it is a column of."""
    return {column: table for table in market.inputs for column in table.estimated}


@lru_cache(maxsize=256)
def _periods(calendar: Calendar, day: date, kind: str) -> pl.DataFrame:
    starts = [calendar.period_start(day, n) for n in range(1, calendar.periods_in(day) + 1)]
    seconds, per_hour = calendar.period.seconds, 60 // calendar.period_minutes
    rows = [
        (day, n, int(at.timestamp()) // seconds, f"{at:%H:%M}", bool(at.fold), kind, per_hour)
        for n, at in enumerate(starts, 1)
    ]
    return pl.DataFrame(rows, NEARBY_PERIODS.dtypes, orient="row")


def _kind(day: date, holidays: Container[date]) -> str:
    if day.weekday() == 6 or day in holidays:
        return "sunday"
    return "saturday" if day.weekday() == 5 else "business"


def nearby_periods(
    calendar: Calendar, days: Iterable[date], holidays: Container[date]
) -> pl.DataFrame:
    """The table that tells the rules when each period of some days starts, and its kind of day."""
    return pl.concat(_periods(calendar, day, _kind(day, holidays)) for day in sorted(days))


@dataclass
class Surroundings:
    """What a day's gaps may be estimated from. `read` gathers those of `layers` that were needed.

    `arriving` are rows that are not yet on the record, and are laid over it, by their table.
    """

    workspace: Workspace
    rules: RuleSet
    day: date
    layers: Sequence[Version]
    holidays: Sequence[date]
    arriving: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    read: set[Version] = field(default_factory=set)

    def _periods(self, days: Iterable[date]) -> pl.DataFrame:
        return nearby_periods(self.workspace.calendar, days, self.holidays)

    def open(self, table: Table, days: Iterable[date]) -> Rows:
        """Some days of a table, as they are on the record."""
        wanted = set(days)
        layers = [v for v in self.layers if v.name == table.name and v.trading_date in wanted]
        self.read.update(layers)
        return self.workspace.tables.open(table.name, layers)

    def span(self, names: Sequence[str], known: Mapping[str, pl.DataFrame] | None = None) -> Span:
        """The day's metering as it came, for some rules. Of the days around, it has the last week."""
        market, week = self.workspace.market, days_between(self.day - DAY * 7, self.day)
        sources = self.rules.stored_tables(market, names, known or ())
        nearby: dict[str, Rows] = {
            name: self._periods(week) if table is NEARBY_PERIODS else self.open(table, week)
            for name, (prefix, table) in sources.items()
            if prefix == NEARBY
        }
        return self._with(nearby, names, known or {})

    def _with(
        self, nearby: Mapping[str, Rows], names: Sequence[str], known: Mapping[str, pl.DataFrame]
    ) -> Span:
        def load(name: str, layers: list[Version]) -> Rows:
            self.read.update(layers)
            return self.workspace.tables.open(name, layers)

        days = {self.day: self.layers}
        span = load_as_stored(self.workspace, self.rules, days, names, known, load)
        return Span(span.market, span.rules, span.periods, {**span.tables, **nearby}, known)

    def _rows(self, table: Table, days: Sequence[date], names: pl.DataFrame) -> pl.DataFrame:
        """The rows of some names on some days."""
        stored, name = self.open(table, days), table.key[-1]
        rows = (
            stored.named_by(names)
            if isinstance(stored, Bulk)
            else stored.join(names, on=name, how="semi")
        )
        if (arriving := self.arriving.get(table.name)) is None:
            return rows
        new = arriving.filter(pl.col("trading_date").is_in(days)).join(names, on=name, how="semi")
        return pl.concat([rows.join(new, on=table.key, how="anti"), table.complete(new)])

    def _widening(self, table: Table) -> Iterator[list[date]]:
        """The days to read, nearest first. A user's own rule is given all of them at once."""
        has = {layer.trading_date for layer in self.layers if layer.name == table.name}
        if table.name in self.arriving:
            has.update(self.arriving[table.name]["trading_date"].unique())
        days = [day for day in reversed(days_around(self.day)) if day in has]
        if self.rules.users_behind([NEW_ESTIMATES], [GAPS]):
            yield days
            return
        kind = _kind(self.day, self.holidays)
        like = [day for day in days if day < self.day and _kind(day, self.holidays) == kind]
        first = sorted({*(d for d in days if d >= self.day - DAY), *like[:_LIKE_DAYS]})
        yield first
        done = _LIKE_DAYS
        while more := like[done : done * 2]:
            yield more
            done *= 2

    def rounds(self, table: Table, gaps: pl.DataFrame) -> Iterator[tuple[Span, pl.DataFrame]]:
        """Estimate some gaps in one table. Further days are read only for those that need them.

        Gives each round's inputs, and its estimates. A later round's replace an earlier one's.
        """
        rows, name = table.empty(), table.key[-1]
        for days in self._widening(table):
            names = gaps.select(pl.col("name").unique().alias(name))
            rows = pl.concat(
                [rows.join(names, on=name, how="semi"), self._rows(table, days, names)]
            )
            periods = self._periods({self.day, *rows["trading_date"].unique()})
            nearby = {NEARBY + table.name: rows, NEARBY_PERIODS.name: periods}
            span = self._with(nearby, [NEW_ESTIMATES], {GAPS: gaps})
            found = self._checked(table, tables_of(span, [NEW_ESTIMATES])[NEW_ESTIMATES], gaps)
            yield span, found
            settled = found.filter(
                (pl.col("method") != "like_days")
                | (pl.col("source_days").str.count_matches(" ") + 1 >= _LIKE_DAYS)
            )
            gaps = gaps.filter(~pl.col("follows_dispatch")).join(
                settled, on=ESTIMATES.key, how="anti"
            )
            if gaps.is_empty():
                return

    def _checked(self, table: Table, rows: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
        """A user's rule may give what is no gap, or no value, or what could not have been metered."""
        rows = as_table(rows, ESTIMATES).drop_nulls("value")
        rows = rows.join(gaps, on=ESTIMATES.key, how="semi")
        unsigned = [column.name for column in table.values if column.sign == "not negative"]
        negative = rows.filter(pl.col("quantity").is_in(unsigned), pl.col("value") < 0)
        twice = rows.filter(pl.struct(ESTIMATES.key).is_duplicated())
        for faulty, cause in ((negative, "a negative value"), (twice, "more than one value")):
            for name, period in faulty.select("name", "period").head(1).rows():
                users = self.rules.users_behind([NEW_ESTIMATES], [GAPS])
                files = ", ".join(rule.file for rule in users or [self.rules.rules[NEW_ESTIMATES]])
                raise RuleError(f"{files}: {name} is given {cause} in period {period}.")
        return rows

    def estimate(self, gaps: pl.DataFrame) -> pl.DataFrame:
        """A row of `estimates` for each of the day's gaps that a method can fill."""
        found = [ESTIMATES.empty()]
        for table in (table for table in self.workspace.market.inputs if table.estimated):
            batch = (pl.col("name").rank("dense") - 1) // _MOST_NAMES
            of_table = gaps.filter(pl.col("quantity").is_in(table.estimated))
            for part in of_table.with_columns(batch=batch).partition_by("batch", include_key=False):
                rounds = pl.concat(rows for _, rows in self.rounds(table, part))
                found.append(rounds.unique(ESTIMATES.key, keep="last"))
        return pl.concat(found).sort(ESTIMATES.key)

    def sources_of(self, estimates: pl.DataFrame) -> list[Version]:
        """The layers that gave some estimates their values: metering, and the day's schedules."""
        market, places = self.workspace.market, set[tuple[str, str]]()
        for quantity, days in estimates.select("quantity", "source_days").unique().rows():
            table = tables_by_quantity(market)[quantity]
            places.update((table.name, day) for day in (days or "").split())
            if not days:
                read = self.rules.stored_tables(market, [NEW_ESTIMATES], [GAPS]).values()
                places.update((t.name, str(self.day)) for prefix, t in read if not prefix)
        return [v for v in self.layers if (v.name, str(v.trading_date)) in places]
