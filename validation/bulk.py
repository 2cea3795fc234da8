"""A table too large to hold, as Parquet files that DuckDB lays over one another as it reads."""

import glob
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, groupby
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from gridsettle.validation.table import Table

if TYPE_CHECKING:
    import duckdb

# Past this, DuckDB works through files in the system's temporary folder.
MEMORY_MB = 900

_TYPES = {pl.Date: "date", pl.Int32: "integer", pl.String: "varchar"}


def literal(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def columns_of(path: Path) -> list[str]:
    return pl.scan_parquet(path, glob=False).collect_schema().names()


def _pattern(path: Path) -> str:
    """DuckDB takes every path as a pattern."""
    return literal(glob.escape(str(path)))


def scan(*paths: Path) -> str:
    """SQL that reads some files, whatever characters their paths have."""
    files = ", ".join(map(_pattern, paths))
    return f"read_parquet([{files}], hive_partitioning = false, union_by_name = true)"


@contextmanager
def reading(*paths: Path, memory_mb: int = MEMORY_MB) -> Iterator["duckdb.DuckDBPyConnection"]:
    """A database that can reach these files, and nothing else."""
    import duckdb

    with (
        tempfile.TemporaryDirectory(prefix="gridsettle-") as spill,
        duckdb.connect(
            config={"memory_limit": f"{memory_mb}MB", "temp_directory": spill}
        ) as database,
    ):
        database.execute(
            f"set allowed_paths = [{', '.join([*map(literal, paths), *map(_pattern, paths)])}];"
            "set autoinstall_known_extensions = false; set autoload_known_extensions = false;"
            "set python_enable_replacements = false; set enable_progress_bar = false;"
            "set enable_external_access = false; set lock_configuration = true"
        )
        yield database


class Stream:
    """Given the rows themselves, DuckDB and Polars would first import PyArrow, which is large."""

    def __init__(self, rows: "pl.DataFrame | duckdb.DuckDBPyRelation") -> None:
        self.__arrow_c_stream__ = rows.__arrow_c_stream__


def copy_in(database: "duckdb.DuckDBPyConnection", name: str, frame: pl.DataFrame) -> None:
    """Copy a frame into a database, as a temporary table."""
    database.register("_incoming", Stream(frame))
    database.execute(f'create or replace temp table "{name}" as from _incoming')
    database.unregister("_incoming")


def _type(dtype: pl.DataType) -> str:
    if isinstance(dtype, pl.Decimal):
        return f"decimal({dtype.precision}, {dtype.scale})"
    return _TYPES[type(dtype)]


@dataclass(frozen=True)
class Bulk:
    """Each day's layers, oldest first. They combine exactly as `versions.merge` combines frames."""

    table: Table
    days: Mapping[date, Sequence[Path]]
    estimates: pl.DataFrame | None = None
    """Rows that stand for missing values. They are in no file, so `query` lacks them."""

    @property
    def files(self) -> list[Path]:
        return [path for layers in self.days.values() for path in layers]

    @property
    def query(self) -> str:
        """There must be at least one day."""
        return " union all ".join(map(self._of_day, self.days.values()))

    def _of_day(self, layers: Sequence[Path]) -> str:
        """Corrections with the same columns are combined first, so the day is joined only once."""
        key, dtypes, query = ", ".join(self.table.key), self.table.dtypes, ""
        for carried, run in chain(groupby(layers[:1], columns_of), groupby(layers[1:], columns_of)):
            paths = list(run)
            typed = (f"{n if n in carried else 'null'}::{_type(dtypes[n])} as {n}" for n in dtypes)
            sql = f"select {', '.join(typed)} from {scan(*paths)}"
            if len(paths) > 1:
                sql += f" qualify file_index = max(file_index) over (partition by {key})"
            latest = (
                f"case when named then new.{n} else old.{n} end as {n}"
                if n in carried
                else f"old.{n}"
                for n in (column.name for column in self.table.values)
            )
            over = f"full join (select *, true as named from ({sql})) as new using ({key})"
            query = (
                f"select {key}, {', '.join(latest)} from ({query}) as old {over}" if query else sql
            )
        return query

    def on(self, days: Collection[date]) -> "Bulk | pl.DataFrame":
        kept = {day: layers for day, layers in self.days.items() if day in days}
        if (estimates := self.estimates) is not None:
            estimates = estimates.filter(pl.col("trading_date").is_in(list(days)))
        if kept:
            return replace(self, days=kept, estimates=estimates)
        return self.table.empty() if estimates is None else estimates

    def show_as(self, database: "duckdb.DuckDBPyConnection", name: str) -> None:
        """Make it a temporary view in a database that can reach its files."""
        query = self.query
        if self.estimates is not None:
            copy_in(database, more := f"_estimated_{name}", self.estimates)
            query = (
                f"from ({query}) where {self.table.estimated[0]} is not null "
                f'union all by name from "{more}"'
            )
        database.execute(f'create temp view "{name}" as {query}')

    def fetch(self, select: str, where: str = "true") -> pl.DataFrame:
        with reading(*self.files) as database:
            self.show_as(database, "whole")
            frame: pl.DataFrame = database.sql(f"select {select} from whole where {where}").pl()
        return frame

    def named_by(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Its rows that have the same keys as some others, which may have only a part of the key."""
        key = [name for name in self.table.key if name in rows.columns]
        with reading(*self.files) as database:
            copy_in(database, "wanted", rows.select(key))
            frame: pl.DataFrame = database.sql(
                f"from ({self.query}) semi join wanted using ({', '.join(key)})"
            ).pl()
        return frame


Rows = pl.DataFrame | Bulk


def files_of(tables: Mapping[str, Rows]) -> list[Path]:
    return [path for rows in tables.values() if isinstance(rows, Bulk) for path in rows.files]


def periods_in(rows: Rows) -> pl.DataFrame:
    if isinstance(rows, Bulk):
        return rows.fetch("distinct trading_date, period")
    return rows.select("trading_date", "period").unique()
