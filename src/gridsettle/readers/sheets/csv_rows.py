"""From the text of a CSV file to its cells."""

import csv
import io
import re
from collections.abc import Iterator

import polars as pl

from gridsettle.errors import Fault
from gridsettle.formatting import count
from gridsettle.readers import limits
from gridsettle.readers.sheets.margins import is_remark
from gridsettle.validation.table import LINE

# How many values each row had. It is there only if some left off their last cells.
GIVEN = "values_given"

# Below this, a file is read row by row as fast as Polars can be asked.
_LARGE = 20_000
_FIGURE = re.compile(r"\W{0,3}\d[\d.,' ]*")
_PACKED = (b"\x1f\x8b", b"x\x01", b"x^", b"x\x9c", b"x\xda", b"\x28\xb5\x2f\xfd")

Row = tuple[int, list[str]]


def numbered(frame: pl.DataFrame, first: int = 1) -> pl.DataFrame:
    """Every cell as text, in columns named by position, and `LINE`."""
    lines = pl.int_range(first, first + frame.height, dtype=pl.Int64).alias(LINE)
    return frame.select(
        *(pl.nth(place).cast(pl.String).alias(str(place)) for place in range(frame.width)), lines
    )


def plain_cells(
    body: bytes, lines: int, delimiter: str, header: list[str], first: int
) -> pl.DataFrame | None:
    """Read cells fast, if each line is one whole row with at most simple quotes. Else None."""
    if b"\r" in body and body.count(b"\r") != body.count(b"\r\n"):
        return None
    width = _width(header)
    # Polars would fill out every short row, and unpack whatever begins like a compressed file.
    if width * lines > len(body) or body.startswith(_PACKED):
        return None
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    try:
        frame = pl.read_csv(
            body, has_header=False, separator=delimiter, schema=schema, quote_char=None
        )
    except pl.exceptions.PolarsError:
        return None
    lines += not body.endswith(b"\n")
    short = frame[:, -1].has_nulls() and body.count(delimiter.encode()) != lines * (width - 1)
    longest = frame.select(pl.max_horizontal(pl.all().str.len_bytes().max())).item() or 0
    if frame.height != lines or short or longest > limits.CELL_CHARACTERS:
        return None
    if b'"' in body:
        if not frame.select(
            pl.all_horizontal(pl.all().str.contains('^("[^"]*"|[^"]*)$').all())
        ).item():
            return None
        frame = frame.select(pl.all().str.strip_chars('"'))
    frame = numbered(frame, first)
    if (frame["0"] == header[0]).any():
        return None
    if frame["0"].has_nulls() or (frame["0"] < "!").any():
        return frame.filter(pl.any_horizontal(pl.exclude(LINE).str.strip_chars() != ""))
    return frame


def _width(header: list[str]) -> int:
    return max(place for place, name in enumerate(header, start=1) if name.strip())


def rows_of(text: str, delimiter: str, faults: list[Fault]) -> Iterator[Row]:
    """The rows that are not empty, each with the line on which it begins."""
    source = io.StringIO(text, newline="")
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            too_long = "field limit" in str(error)
            faults.append(
                Fault(line, limits.TOO_LONG if too_long else f"this is not a row of CSV: {error}.")
            )
        else:
            if len(whole := "".join(cells)) > limits.CELL_CHARACTERS < max(map(len, cells)):
                faults.append(Fault(line, limits.TOO_LONG))
            elif whole.strip():
                yield line, cells


def wrong_length(line: int, values: int, width: int) -> Fault:
    return Fault(line, f"the row has {count(values, 'value')}, but the header has {width} columns.")


def _damaged(rows: list[Row], width: int, cut_off: bool) -> set[int]:
    """The lines of short rows that have lost a value, and not just left off their empty cells.

    Where most rows end in a figure, a short one may have lost any cell, and moved the rest along.
    """
    short = [(line, cells) for line, cells in rows if len(cells) < width]
    if not short:
        return set()
    if cut_off and short == rows[-1:] and len(rows) > 1 and not is_remark(short[0][1]):
        return {short[0][0]}
    figures = [
        sum(len(cells) > place and bool(_FIGURE.fullmatch(cells[place])) for _, cells in rows)
        for place in range(width)
    ]
    needed = max((place for place in range(width) if 2 * figures[place] > len(rows)), default=-1)
    return {line for line, cells in short if len(cells) <= needed and not is_remark(cells)}


def cells_of(
    text: str, delimiter: str, header_line: int, header: list[str]
) -> tuple[pl.DataFrame, list[Fault]]:
    """The rows below the header. One that is too long, or is damaged, is a fault."""
    width = _width(header)
    if header_line == 1 and len(text) > _LARGE and "\r" not in text[: text.find("\n") - 1]:
        body = text.partition("\n")[2].encode()
        if (plain := plain_cells(body, body.count(b"\n"), delimiter, header, 2)) is not None:
            return plain, []
    faults: list[Fault] = []
    found = [
        (line, cells)
        for line, cells in rows_of(text, delimiter, faults)
        if line > header_line and cells != header
    ]
    bad = _damaged(found, width, cut_off=not text.endswith(("\n", "\r")))
    bad |= {line for line, cells in found if "".join(cells[width:]).strip()}
    faults += [wrong_length(line, len(cells), width) for line, cells in found if line in bad]
    found = [row for row in found if row[0] not in bad]
    rows = [cells if len(cells) >= width else cells + [""] * width for _, cells in found]
    columns = {str(place): [row[place] for row in rows] for place in range(width)}
    frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    frame = frame.with_columns(pl.Series(LINE, [line for line, _ in found], pl.Int64))
    if min(given := [len(cells) for _, cells in found], default=width) < width:
        frame = frame.with_columns(pl.Series(GIVEN, given))
    return frame, [fault for fault in faults if (fault.line or 0) > header_line]
