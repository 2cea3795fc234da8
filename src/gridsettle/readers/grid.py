"""From a file's bytes to rows of text, each with its line number."""

import codecs
import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice

import polars as pl

from gridsettle.errors import BadFileError, Fault
from gridsettle.validation.table import LINE
from gridsettle.words import count

DELIMITERS = ",;\t|"
HEADER_SEARCH_ROWS = 30

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """A header, and the means to read the cells under it.

    `cells` gives one text column for each of the header's, named by position, and `LINE`.
    """

    header: list[str]
    header_line: int
    dialect: dict[str, str]
    cells: Callable[[], tuple[pl.DataFrame, list[Fault]]]


def open_grid(file: str, content: bytes, score: Callable[[Sequence[str]], int]) -> Grid:
    """Find a file's header: the early row to which `score` gives most."""
    if content.startswith(b"PAR1"):
        return _parquet(file, content)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        cause = "this is a workbook or an archive. Save or unpack it as CSV."
        raise BadFileError(file, [Fault(None, cause)])
    text, encoding = _decode(file, content)
    candidates = [
        (score(cells), -line, len(cells), delimiter, cells)
        for delimiter in DELIMITERS
        for line, cells in islice(_rows(text[:200_000], delimiter, []), HEADER_SEARCH_ROWS)
    ]
    if not candidates:
        raise BadFileError(file, [Fault(None, "the file is empty, or is not CSV.")])
    _, above, _, delimiter, header = max(candidates, key=lambda candidate: candidate[:3])
    dialect = {"format": "csv", "encoding": encoding, "delimiter": delimiter}
    return Grid(header, -above, dialect, cache(partial(_cells, text, delimiter, -above, header)))


def _decode(file: str, content: bytes) -> tuple[str, str]:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        cause = f"the text is not {encoding.removesuffix('-sig').upper()}. Save it as CSV UTF-8."
        line = len((content[: error.start] + b".").splitlines())
        raise BadFileError(file, [Fault(line, cause)]) from None
    if "\0" in text:
        raise BadFileError(file, [Fault(None, "this is not UTF-8 text. Save it as CSV UTF-8.")])
    return text, encoding


def _rows(text: str, delimiter: str, faults: list[Fault]) -> Iterator[Row]:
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
            faults.append(Fault(line, f"this is not a row of CSV: {error}."))
        else:
            if "".join(cells).strip():
                yield line, cells


def _cells(
    text: str, delimiter: str, header_line: int, header: list[str]
) -> tuple[pl.DataFrame, list[Fault]]:
    width = max(place for place, name in enumerate(header, start=1) if name.strip())
    faults: list[Fault] = []
    lines, rows = [], []
    for line, cells in _rows(text, delimiter, faults):
        if line <= header_line:
            continue
        if len(cells) < width or "".join(cells[width:]).strip():
            has = count(len(cells), "value")
            faults.append(Fault(line, f"the row has {has}, but the header has {width} columns."))
        else:
            lines.append(line)
            rows.append(cells[:width])
    columns = {str(place): [row[place] for row in rows] for place in range(width)}
    frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    frame = frame.with_columns(pl.Series(LINE, lines, pl.Int64))
    return frame, [fault for fault in faults if (fault.line or 0) > header_line]


def _parquet(file: str, content: bytes) -> Grid:
    """Parquet goes through text too, so that it meets the same checks. Its rows count from 1."""
    try:
        frame = pl.read_parquet(io.BytesIO(content))
        cells = frame.select(
            pl.nth(place).cast(pl.String).alias(str(place)) for place in range(frame.width)
        ).with_columns(pl.int_range(1, frame.height + 1, dtype=pl.Int64).alias(LINE))
    except (pl.exceptions.PolarsError, OSError) as error:
        cause = f"this is not a flat Parquet table: {str(error).splitlines()[0]}"
        raise BadFileError(file, [Fault(None, cause)]) from None
    return Grid(frame.columns, 0, {"format": "parquet"}, lambda: (cells, []))
