"""A layout says which of a file's columns are which, and how they make a table."""

import pickle
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

import polars as pl

from gridsettle.edition import Edition
from gridsettle.errors import Doubt, Fault
from gridsettle.market import Market
from gridsettle.readers.cells.numbers import decimal_mark, has_hundreds_too, may_be_thousands
from gridsettle.readers.cells.times import day_is_first
from gridsettle.readers.cells.values import Habits
from gridsettle.schedule.calendar import Calendar
from gridsettle.settings import ReadOptions
from gridsettle.validation.table import TEXT, Column, Table


@dataclass(kw_only=True)
class Context(Habits):
    """What a file is being read for, and how it turns out to be written."""

    calendar: Calendar
    options: ReadOptions
    own_days: bool = False
    delimiter: str | None = None
    currency: str = ""
    learned: bool = False
    zone: ZoneInfo | None = None
    dialect: dict[str, str] = field(default_factory=dict)
    edition: Edition = Edition.CURRENT
    """A file that is on the record must be read as it was then."""
    labels: dict[str, str] = field(default_factory=dict)
    """The file's own name for each column of the table."""
    roles: dict[int, str] = field(default_factory=dict)
    """What each of the file's columns was taken for, by its place."""
    doubts: list[Doubt] = field(default_factory=list)
    """Those that draw only a note. If the file is refused for another, they are asked about too."""
    understood: list[str] = field(default_factory=list)
    forecasts: list[tuple[date, int]] = field(default_factory=list)
    """The periods that were left out, because their prices are only forecast."""

    def learn(self, numbers: list[pl.Series], dates: list[pl.Series]) -> None:
        """Settle, from the whole file, what no single cell can."""
        if self.learned:
            return
        options, self.learned = self.options, True
        said = {"comma": ",", "point": "."}.get(options.decimal or "")
        # A cell that is a number, and not text, is given to us with a point whatever the locale.
        pointed = (number.str.contains(r"^-?\d+\.\d+$").any() for number in numbers)
        if self.delimiter is None and any(pointed):
            said = "."
        self.mark = said or decimal_mark(numbers)
        assumed = not said and self.mark == "."
        if assumed and self.delimiter in (";", "\t") and may_be_thousands(numbers):
            if self.edition.doubts_figures and has_hundreds_too(numbers):
                cause = (
                    "the point in numbers such as 1.234 may mark thousands, since others are in the "
                    "hundreds. Say which, with --decimal comma if it does, or --decimal point."
                )
                self.faults.append(Fault(None, cause, doubt=Doubt("decimal", detail="point")))
            self.notes.append(
                "Took the point in numbers such as 1.234 as a decimal point. If it marks "
                "thousands, use --decimal comma."
            )
        self.day_first = day_is_first(dates) if options.day_first is None else options.day_first
        if self.mark == ",":
            self.dialect["decimal"] = "comma"
        if self.day_first is not None:
            self.dialect["dates"] = "day first" if self.day_first else "month first"

    def note_currencies(self, named: set[str]) -> None:
        if others := " and ".join(sorted(named - {self.currency})):
            self.notes.append(
                f"Its money is said to be in {others}, but was taken as {self.currency}."
            )

    def blame(self, lines: Iterable[int], cause: str) -> None:
        """Add a fault for each of some lines that has none yet."""
        blamed = {fault.line for fault in self.faults}
        self.faults += [Fault(line, cause) for line in lines if line not in blamed]

    def for_more(self) -> "Context":
        """A context for a later block. If a point was only assumed, a comma there is ambiguous."""
        assumed = self.mark == "." and not self.options.decimal
        return replace(self, faults=[], notes=[], mark=None if assumed else self.mark)


# The column in which a publisher names the kind of file, in every row.
LABEL = Column("label", TEXT, "The kind of file")

# Takes the parsed columns, and gives the table's own.
Reshape = Callable[[pl.DataFrame, Context], pl.DataFrame]


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A header or file name without regard to case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True)
class Layout:
    """One kind of file. `columns` maps a folded header name to the column read from it."""

    name: str
    table: Table
    columns: Mapping[str, Column]
    required: frozenset[str]
    label: str | None = None
    """What the first column says in every row, if the publisher names the file's kind there."""
    reshape: Reshape | None = None
    day_first: bool | None = None
    """Whether 01/02/2011 is 1 February, where the publisher's habit is known."""
    published: bool = False
    """It is a publisher's, so that columns which are not needed are no surprise."""
    certain_by: str | None = None
    """Without this heading, a file that also has a column of energy is a user's own meter data."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """What the publisher calls each column, for messages about one that is absent."""
    unnamed: Column | None = None
    """A column that may have any name. It is the second, or the only one that is not known."""
    free_form: bool = False
    """It is meter data in any shape."""
    members: str | None = None
    """A pattern such as *_data.csv. An archive's files of that name are taken as one."""

    def found_in(self, header: Sequence[str]) -> set[str]:
        """The names of the layout's columns that a header has."""
        return {self.columns[name].name for name in map(fold, header) if name in self.columns}


@dataclass(frozen=True, eq=False)
class FileFormats:
    """The files that one market can read: each table in its own columns, and these besides."""

    market: Market
    publisher: str
    published: Sequence[Layout]
    """The layouts of the files that its operator publishes."""
    meter_data: Layout | None = None
    """For a market of half-hours that takes meter data in any shape."""
    statements: Sequence[Layout] = ()
    """The layouts in which its operator publishes what it settled. Only `reconcile` reads them."""

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps([getattr(self, each.name) for each in fields(self)])

    def __reduce__(self) -> tuple[object, ...]:
        """They go with each file to the process that reads it, which need make them only once."""
        return _formats_from, (self._pickled,)


@lru_cache(maxsize=8)
def _formats_from(pickled: bytes) -> FileFormats:
    return FileFormats(*pickle.loads(pickled))


@dataclass(frozen=True)
class _OnRows:
    change: Callable[[pl.DataFrame], pl.DataFrame]

    def __call__(self, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
        return self.change(rows)


def published_layout(
    name: str,
    table: Table,
    headings: Mapping[str, str | Column],
    *,
    reshape: Callable[[pl.DataFrame], pl.DataFrame] | None = None,
    members: str | None = None,
    day_first: bool | None = None,
) -> Layout:
    """A file as an operator publishes it. Headings that are not listed are never read.

    Each heading gives the table's column of some name, or a column that only `reshape` sees. That
    function adds the table's other columns to the rows, and keeps all that they have.
    """
    own = {column.name: column for column in table.columns}
    columns = {text: own[c] if isinstance(c, str) else c for text, c in headings.items()}
    return Layout(
        name,
        table,
        {fold(text): column for text, column in columns.items()},
        frozenset(column.name for column in columns.values() if not column.optional),
        reshape=_OnRows(reshape) if reshape else None,
        day_first=day_first,
        published=True,
        headings={column.name: text for text, column in reversed(columns.items())},
        members=members,
    )


def canonical(table: Table) -> Layout:
    """The table under its own column names."""
    columns = {fold(column.name): column for column in table.columns}
    # A file of any other table may carry only the columns that it corrects.
    is_whole = table.several_rows or table.is_finance or table.group in ("contracts", "cash")
    required = {
        column.name
        for column in table.columns
        if (column.name in table.key or is_whole) and not column.optional
    }
    return Layout(table.name, table, columns, frozenset(required))
