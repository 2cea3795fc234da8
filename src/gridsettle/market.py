"""What is fixed about a market, as the rule book, the readers and the reports need it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from gridsettle.schedule.timetable import Timetable
from gridsettle.validation.books import ADJUSTMENT_BOOK, CHARGES, LEFT_OUT
from gridsettle.validation.estimates import ESTIMATE_TABLES
from gridsettle.validation.finance import FINANCE
from gridsettle.validation.table import Table

# A market's rule files are stored under its name, and these are the folders of other rules.
_TAKEN = ("estimation", "finance", "proposed", "rules")


@dataclass(frozen=True)
class Headline:
    """The one price that stands for a period, per MWh. Its table has no row for any account."""

    title: str
    table: str
    column: str
    rows: Mapping[str, str] = field(default_factory=dict)
    """If the table has several rows for a period: the values that choose one."""
    cap: tuple[str, str] | None = None
    """The columns that say whether it was capped, and what it would have been."""
    spread: tuple[str, str] | None = None
    """The table and column of the local prices around it."""


@dataclass(frozen=True)
class Market:
    """`name` is that of its entry point. Markets of one name are equal."""

    name: str
    title: str
    timetable: Timetable = field(compare=False)
    tables: Mapping[str, Table] = field(compare=False)
    holders: tuple[str, str]
    """The standing table that lists each `account`, and its column that names their participants."""
    headline: Headline = field(compare=False)
    published: tuple[str, ...] = field(default=(), compare=False)
    """The tables that every participant may see. None has a row for an account or its units."""
    own_flows: str | None = None
    """The module that orders its flows, if it has steps besides its runs."""

    def __post_init__(self) -> None:
        if not re.fullmatch("[a-z][a-z0-9-]*", self.name) or self.name in _TAKEN:
            raise ValueError(f"{self.name} cannot be the name of a market.")
        (accounts, holder), headline = self.holders, self.headline
        wanted = [(accounts, "account"), (accounts, holder), (headline.table, headline.column)]
        daily = (*self.timetable.metering_tables, *self.published)
        for table, column in [*wanted, *((name, None) for name in daily)]:
            if table not in self.tables or column not in (None, *self.tables[table].dtypes):
                raise ValueError(f"{self.name} has no {'.'.join(filter(None, (table, column)))}.")
        for table in (headline.table, *self.published):
            if "account" in self.tables[table].dtypes:
                raise ValueError(f"{table} has accounts' rows, so not everyone may see it.")

    @property
    def currency(self) -> str:
        return self.timetable.currency

    @property
    def inputs(self) -> list[Table]:
        """The tables that users bring."""
        return [table for table in self.tables.values() if table.is_input]

    @property
    def results(self) -> list[Table]:
        """The tables that a settlement run publishes."""
        return [table for table in self.tables.values() if table.group == "result"]


def market_tables(*own: Table) -> dict[str, Table]:
    """A market's own tables by name, with those of the books that every market keeps."""
    shared = (CHARGES, LEFT_OUT, ADJUSTMENT_BOOK, *ESTIMATE_TABLES, *FINANCE)
    if len(tables := {table.name: table for table in (*own, *shared)}) < len(own) + len(shared):
        raise ValueError("Two tables have one name, or one has the name of a table of the books.")
    return tables
