"""A statement as a market's operator publishes it. The market says how it is read."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import polars as pl

from gridsettle.readers.layout import Layout, published_layout
from gridsettle.readers.reader import Reader
from gridsettle.readers.statements.lines import STATEMENT_LINES
from gridsettle.validation.table import Column


def published_statement(
    name: str,
    headings: Mapping[str, str | Column],
    *,
    reshape: Callable[[pl.DataFrame], pl.DataFrame] | None = None,
    members: str | None = None,
    day_first: bool | None = None,
) -> Layout:
    """As `published_layout`, for `reconcile`: trading_date, period, account, charge and amount."""
    return published_layout(
        name, STATEMENT_LINES, headings, reshape=reshape, members=members, day_first=day_first
    )


def published_lines(
    reader: Reader, file: str, content: bytes
) -> tuple[pl.DataFrame, list[str]] | None:
    """A file's lines and notes on them, if it is one of the market's published statements."""
    reader = replace(reader, layouts=reader.formats.statements)
    if not reader.layouts or not reader.layouts_in(file, content):
        return None
    readings = reader.file(file, content)
    notes = [f"{reading.name}: {note}" for reading in readings for note in reading.notes]
    return pl.concat(STATEMENT_LINES.complete(reading.rows) for reading in readings), notes
