"""The one definition of a table.

Its Pandera schema, its reader, its template and its reference page are all derived from this.
It is plain data, so that commands which only look at the record need not import Pandera.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import polars as pl

# Wider than 18 digits, so DuckDB multiplies in 128 bits; narrower than 38, so that it can still
# give two columns of different scale a common type without dropping decimals.
PRECISION = 19

# The line of the source file that a row came from.
LINE = "source_line"

# Users bring the first seven. A finding is worked out on the way to prices, an estimate where metering
# is missing, a result by a settlement run, an adjustment after the last run, and a ledger by invoicing
# and what follows it.
Group = Literal[
    "standing",
    "clearing",
    "prices",
    "metering",
    "contracts",
    "telemetry",
    "cash",
    "finding",
    "estimate",
    "result",
    "adjustment",
    "ledger",
]


@dataclass(frozen=True)
class Column:
    """One column.

    `optional` columns may be left out or blank. `may_be_missing` ones are needed, but a blank is
    taken in as a missing value, which holds the day. `locks` marks a price that cannot change once
    it is final. `rounds` marks a figure that is no money, and so may lose decimals with a note.
    `estimable` marks metering for which an estimate may stand.
    """

    name: str
    dtype: pl.DataType
    meaning: str
    optional: bool = False
    may_be_missing: bool = False
    locks: bool = False
    rounds: bool = False
    estimable: bool = False
    is_sum: bool = False
    """It is a sum of money, which may be far larger than any price or quantity."""
    absent_is_zero: bool = False
    """It is a result whose rows are left out when they come to nothing."""
    choices: tuple[str, ...] = ()
    sign: Literal["any", "not negative", "positive", "fraction"] = "any"
    reserved_prefix: str | None = None
    within: tuple[float, float] | None = None
    """The least and most that make sense. Only new files must keep to it: the record stays as it is."""
    added_later: bool = False
    """An earlier release did not have it, so what that release stored leaves it blank."""
    further_tests: Callable[[], dict[str, pl.Expr]] = dict
    """Tests of a value against other columns or rows of its file."""

    @property
    def nullable(self) -> bool:
        return self.optional or self.may_be_missing

    def tests(self) -> dict[str, pl.Expr]:
        """What each value must pass, by the words for one that does not."""
        value = pl.col(self.name)
        tests: dict[str, pl.Expr] = {}
        if self.choices:
            tests[f"is not one of {', '.join(self.choices)}"] = value.is_in(self.choices)
        if self.sign == "not negative":
            tests["is negative"] = value >= 0
        if self.sign == "positive":
            tests["is not above zero"] = value > 0
        if self.sign == "fraction":
            tests["is not from 0 to 1"] = value.is_between(0, 1)
        if prefix := self.reserved_prefix:
            cause = f"begins with {prefix} which is kept for the operator's own accounts"
            tests[cause] = ~value.str.to_lowercase().str.starts_with(prefix)
        return tests | self.further_tests()

    def range_tests(self) -> dict[str, pl.Expr]:
        """As `tests`, for `within`. A value of the wrong sign has failed already."""
        if not self.within:
            return {}
        value, (least, most) = pl.col(self.name).cast(pl.Float64), self.within
        remedy = "Write 50% as 0.5" if most <= 10 else "Check its unit"
        tests = {f"is above {most:,}. {remedy}": value <= most}
        if least:
            signed = pl.all_horizontal(True, *self.tests().values())
            tests[f"is below {least:,}. {remedy}"] = (value >= least) | ~signed
        return tests


@dataclass(frozen=True)
class Table:
    """A table. `key` names the columns that tell one row from another.

    With `several_rows`, it tells one set of rows from another, and a set is replaced whole.
    """

    name: str
    group: Group
    meaning: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    several_rows: bool = False
    administered: bool = False
    """It is worked out as soon as a day is administered, as well as by each run."""
    whole_days: bool = False
    """Each account's rows must be known, cover whole days and not overlap, and a file is answered."""

    streams: bool = False
    """It may be too large to hold, and is then read and settled from files."""
    is_finance: bool = False
    """It is for payments, credit or the books. No rule of settlement can read it."""

    @property
    def is_daily(self) -> bool:
        """Whether its rows are each of one trading day, and are stored by it."""
        return "trading_date" in self.key

    @property
    def compared(self) -> bool:
        """Whether `diff` looks at it."""
        return self.group in ("prices", "result") and "period" in self.key

    @property
    def is_input(self) -> bool:
        return self.group not in ("finding", "estimate", "result", "adjustment", "ledger")

    @property
    def estimated(self) -> list[str]:
        """The columns in which an estimate may stand for a missing value."""
        return [column.name for column in self.columns if column.estimable]

    @property
    def dtypes(self) -> dict[str, pl.DataType]:
        return {column.name: column.dtype for column in self.columns}

    @property
    def values(self) -> tuple[Column, ...]:
        """The columns outside the key."""
        return tuple(column for column in self.columns if column.name not in self.key)

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.dtypes)

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    def complete(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with exactly this table's columns, blank where it had none."""
        if self.dtypes.keys() <= set(frame.columns):
            return frame[list(self.dtypes)]
        return frame.select(
            name if name in frame.columns else pl.lit(None, dtype).alias(name)
            for name, dtype in self.dtypes.items()
        )


def decimal(places: int) -> pl.DataType:
    return pl.Decimal(PRECISION, places)


TEXT = pl.String()
FLAG = pl.Boolean()
PRICE = MONEY = decimal(2)
QUANTITY = decimal(3)
RATE = decimal(6)

# The sane range of a part of something.
SHARE = (0, 1)

TRADING_DATE = Column("trading_date", pl.Date(), "The trading day")
PERIOD = Column("period", pl.Int32(), "The period; 1 starts the trading day", sign="positive")
VALID_FROM = Column("valid_from", pl.Date(), "First day in force; blank: always", optional=True)
VALID_TO = Column("valid_to", pl.Date(), "First day not in force; blank: no end", optional=True)


def unsigned(name: str, dtype: pl.DataType, meaning: str, **flags: Any) -> Column:
    """A column of figures that cannot be negative. `flags` are other fields of `Column`."""
    return Column(name, dtype, meaning, sign="not negative", **flags)


def by_period(
    name: str, group: Group, meaning: str, key: list[Column], values: list[Column], **flags: bool
) -> Table:
    """A table with rows for each trading day and period. `flags` are other fields of `Table`."""
    key = [TRADING_DATE, PERIOD, *key]
    names = tuple(column.name for column in key)
    return Table(name, group, meaning, names, (*key, *values), **flags)


def by_day(name: str, meaning: str, key: list[Column], values: list[Column]) -> Table:
    """A result with rows for a whole trading day."""
    key = [TRADING_DATE, *key]
    return Table(name, "result", meaning, tuple(column.name for column in key), (*key, *values))


def standing(
    name: str, meaning: str, key: list[Column], values: list[Column], **flags: bool
) -> Table:
    """A table whose rows hold from one day to another."""
    names = (*(column.name for column in key), VALID_FROM.name)
    return Table(name, "standing", meaning, names, (*key, *values, VALID_FROM, VALID_TO), **flags)
