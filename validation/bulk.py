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


def _type(dtype: pl.DataType) -> str:
    if isinstance(dtype, pl.Decimal):
        return f"decimal({dtype.precision}, {dtype.scale})"
    return _TYPES[type(dtype)]


@dataclass(frozen=True)
class Bulk:
    """Each day's layers, oldest first. They combine exactly as `versions.merge` combines frames."""

    table: Table
    days: Mapping[date, Sequence[Path]]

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
        return replace(self, days=kept) if kept else self.table.empty()

    def fetch(self, select: str, where: str = "true") -> pl.DataFrame:
        with reading(*self.files) as database:
            frame: pl.DataFrame = database.sql(
                f"select {select} from ({self.query}) where {where}"
            ).pl()
        return frame

    def named_by(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Its rows that have the same keys as some others."""
        with reading(*self.files) as database:
            database.register("wanted", rows.select(self.table.key).to_arrow())
            key = ", ".join(self.table.key)
            frame: pl.DataFrame = database.sql(
                f"from ({self.query}) semi join wanted using ({key})"
            ).pl()
        return frame


Rows = pl.DataFrame | Bulk


def files_of(tables: Mapping[str, Rows]) -> list[Path]:
    return [path for rows in tables.values() if isinstance(rows, Bulk) for path in rows.files]


def periods_in(rows: Rows) -> pl.DataFrame:
    if isinstance(rows, Bulk):
        return rows.fetch("distinct trading_date, period")
    return rows.select("trading_date", "period").unique()
