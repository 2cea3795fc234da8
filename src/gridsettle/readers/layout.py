"""A layout says which of a file's columns are which, and how they make a table."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import polars as pl

from gridsettle.calendar import Calendar
from gridsettle.errors import Fault
from gridsettle.readers.options import ReadOptions
from gridsettle.validation.table import Column, Table


@dataclass
class Context:
    """What a file is being read for, and what is found on the way."""

    calendar: Calendar
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)


# Takes the parsed columns, and gives the table's own.
Reshape = Callable[[pl.DataFrame, Context], pl.DataFrame]


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A header or file name without regard to case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True)
class Layout:
    """`columns` maps a folded header name to the column read from it."""

    name: str
    table: Table
    columns: Mapping[str, Column]
    required: frozenset[str]
    label: str | None = None
    """What the first column says in every row, if the publisher names the file's kind there."""
    reshape: Reshape | None = None
    day_first: bool | None = None
    """Whether 01/02/2011 is 1 February, where the publisher's habit is known."""

    def found_in(self, header: Sequence[str]) -> set[str]:
        """The names of the layout's columns that a header has."""
        return {self.columns[name].name for name in map(fold, header) if name in self.columns}


def canonical(table: Table) -> Layout:
    """The table under its own column names."""
    columns = {fold(column.name): column for column in table.columns}
    required = {
        column.name
        for column in table.columns
        if (column.name in table.key or table.several_rows or table.group == "contracts")
        and not column.optional
    }
    return Layout(table.name, table, columns, frozenset(required))
