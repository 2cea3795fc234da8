"""Reading a large file of meter reads a block at a time, into a Parquet file for each day.

Each block meets the same parser and tests as a small file. What needs the whole file is left to
`stream_checks`.
"""

import io
import os
import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from gridsettle import progress
from gridsettle.errors import BadFileError, Fault
from gridsettle.readers.large import stream_checks
from gridsettle.readers.large.day_files import DayFiles
from gridsettle.readers.layout import Context, Layout
from gridsettle.readers.limits import TOO_LONG, refuse
from gridsettle.readers.meters.quality import require_use
from gridsettle.readers.reader import Reader, checked_rows
from gridsettle.readers.sheets.containers import Part, is_plain
from gridsettle.readers.sheets.csv_rows import numbered, rows_of
from gridsettle.readers.sheets.grid import Grid, block_cells, not_flat
from gridsettle.readers.sheets.margins import is_remark
from gridsettle.validation.table import Table

LARGE_BYTES = 8 * 2**20
BLOCK_BYTES = 8 * 2**20
BLOCK_ROWS = 250_000
# A file with this many faults is read no further.
MOST_FAULTS = 1000

Cells = Callable[[], tuple[pl.DataFrame, list[Fault]]]


@dataclass(frozen=True)
class Streamed:
    """As a `Reading`, with the rows left in a file for each day."""

    name: str
    table: Table
    days: dict[date, Path]
    count: int
    dialect: dict[str, str]
    notes: list[str]


def recognise_head(reader: Reader, file: str, path: Path) -> tuple[Grid, Layout]:
    """Recognise a file from its first whole lines, or from its columns if it is Parquet."""
    if is_plain(path):
        with path.open("rb") as text:
            head = text.read(2**16).rpartition(b"\n")[0]
    else:
        pl.scan_parquet(path, glob=False).head(0).collect().write_parquet(empty := io.BytesIO())
        head = empty.getvalue()
    return reader.recognise(Part(file, head))


def _has_bare_cr(path: Path) -> bool:
    """Whether a line ends at a CR alone. Blocks are cut at LF, so could not skip such a header."""
    with path.open("rb") as file:
        return is_plain(path) and bool(re.search(rb"\r[^\n]", file.read(2**16)))


def _ends_in_a_remark(path: Path, grid: Grid) -> bool:
    """Whether the last row is a remark, such as a total, which needs the whole file to check."""
    if "delimiter" not in grid.dialect:
        return False
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2**12, 0))
        tail = file.read().partition(b"\n")[2].decode(errors="replace")
    return any(
        is_remark(cells) for _, cells in list(rows_of(tail, grid.dialect["delimiter"], []))[-1:]
    )


def streamable(reader: Reader, path: Path, least_bytes: int) -> tuple[Grid, Layout] | None:
    """The header and layout, if it is a large UTF-8 or Parquet file in the table's own columns."""
    try:
        if (
            path.stat().st_size < least_bytes
            or reader.options.estimate_gaps
            or reader.options.encoding
            or _has_bare_cr(path)
        ):
            return None
        grid, layout = recognise_head(reader, path.name, path)
    except (OSError, BadFileError, pl.exceptions.PolarsError):
        return None
    readable = grid.dialect.get("encoding", "utf-8").startswith("utf-8")
    whole = {c.name for c in layout.table.columns if not c.optional} <= layout.found_in(grid.header)
    plain = layout.table.streams and not layout.free_form and readable and whole
    return (grid, layout) if plain and not _ends_in_a_remark(path, grid) else None


def _batches(file: str, path: Path) -> Iterator[Cells]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    first = 1
    try:
        for batch in pq.ParquetFile(path).iter_batches(BLOCK_ROWS):
            yield partial(lambda cells: (cells, []), numbered(pl.DataFrame(batch), first))
            first += batch.num_rows
    except (pa.ArrowException, pl.exceptions.PolarsError, OSError) as error:
        # Arrow reports a damaged page as an OSError with no number.
        if getattr(error, "errno", None):
            raise
        raise not_flat(file, error) from None


def _blocks(name: str, path: Path, grid: Grid) -> Iterator[Cells]:
    size, first = path.stat().st_size, grid.header_line + 1
    with path.open("rb") as file:
        for _ in range(grid.header_line):
            file.readline()
        while block := file.read(BLOCK_BYTES) + file.readline(BLOCK_BYTES):
            progress.announce("Reading meter data", file.tell(), size)
            lines = block.count(b"\n")
            if len(block) == 2 * BLOCK_BYTES and not block.endswith(b"\n"):
                raise refuse(name, TOO_LONG, first + lines)
            yield partial(block_cells, block, first, lines, grid)
            first += lines


def _parsed(
    file: str, grid: Grid, layout: Layout, context: Context, cells: Cells
) -> dict[date, Any]:
    """A block's rows by day, ready to write."""
    rows = checked_rows(file, replace(grid, cells=cells), layout, context)
    # Eighteen digits are stored as plain integers, which are far quicker to write and to sum.
    narrow = {
        n: pl.Decimal(18, t.scale) for n, t in rows.schema.items() if isinstance(t, pl.Decimal)
    }
    rows = rows.cast(pl.Schema(narrow))
    if rows.height and rows["trading_date"].min() == rows["trading_date"].max():
        return {rows["trading_date"][0]: rows.to_arrow()}
    days = rows.partition_by("trading_date", as_dict=True)
    return {day: day_rows.to_arrow() for (day,), day_rows in days.items()}


def stream(
    reader: Reader, file: str, path: Path, found: tuple[Grid, Layout], folder: Path
) -> Streamed:
    """Read it whole into `folder`, or raise `BadFileError`. The first block settles its habits."""
    grid, layout = found
    context, count, threads = reader.context(grid), 0, min(os.cpu_count() or 1, 4)
    with ThreadPoolExecutor(threads) as pool, closing(DayFiles(folder)) as files:
        waiting: deque[tuple[Context, Future[dict[date, Any]]]] = deque()

        def write_next() -> None:
            nonlocal count
            block_context, result = waiting.popleft()
            for day, rows in result.result().items():
                files.write(day, rows)
                count += rows.num_rows
            if block_context is not context:
                context.faults += block_context.faults
                context.notes += [note for note in block_context.notes if note not in context.notes]

        for cells in _blocks(file, path, grid) if is_plain(path) else _batches(file, path):
            copied = context.for_more() if context.learned else context
            waiting.append((copied, pool.submit(_parsed, file, grid, layout, copied, cells)))
            if copied is context or len(waiting) > threads:
                write_next()
            if len(context.faults) > MOST_FAULTS:
                break
        while waiting:
            write_next()
        days = {} if context.faults else files.finish()
    for day, own_path in days.items():
        count -= stream_checks.review(layout.table, day, own_path, context)
    if days and not context.faults:
        require_use(file, stream_checks.sample(next(iter(days.values()))), context)
    if context.faults:
        raise BadFileError(file, context.faults)
    dialect = {**grid.dialect, "layout": layout.name, **context.dialect}
    return Streamed(file, layout.table, days, count, dialect, context.notes)
