"""Tables as CSV."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl

from gridsettle.system.files import write_whole
from gridsettle.system.sharing import make_folder

# How text begins that a spreadsheet would run, or that would be mistaken for guarded text.
GUARDED = r"('*[=+\-@\t\r])"


def _text(values: pl.Series) -> pl.Series:
    dtype = values.dtype
    if dtype.is_nested() or dtype in (pl.Duration, pl.Binary):
        spelled = [value if value is None else str(value) for value in values.to_list()]
        return pl.Series(values.name, spelled, pl.String)
    text = values.cast(pl.String)
    if dtype == pl.Datetime:
        return text.str.replace(r"\.0+$", "")
    if isinstance(dtype, pl.Decimal) and dtype.scale > 3:
        spare = dtype.scale - 2
        return text.str.head(-spare) + text.str.tail(spare).str.strip_chars_end("0")
    return text


def _guarded(text: pl.Series) -> pl.Series:
    if not text.str.contains(f"^{GUARDED}").any():
        return text
    return text.str.replace(f"^{GUARDED}", "'${1}").str.replace(r"^'(-\d+\.\d+)$", "${1}")


def as_text(frame: pl.DataFrame, *, for_people: bool = False) -> pl.DataFrame:
    """Every value as text. Rates lose their trailing zeros, down to two places.

    With `for_people`, text that a spreadsheet would run gets a leading apostrophe.
    """
    if for_people:
        frame = frame.with_columns(
            _guarded(column) for column in frame if column.dtype == pl.String
        )
    return pl.DataFrame([_text(values) for values in frame.get_columns()])


def unguarded(frame: pl.DataFrame) -> pl.DataFrame:
    """Text that was written for people, as it was before."""
    return frame.with_columns(pl.col(pl.String).str.replace(f"^'{GUARDED}", "${1}"))


def for_excel(text: str) -> bytes:
    """Encode CSV for Excel. Outside ASCII it needs a mark, or Excel assumes the local code page."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def csv_lines(frame: pl.DataFrame) -> list[str]:
    """The heading and each row. A line end within quotes stays in its row."""
    lines = frame.write_csv().split("\n")[:-1]
    if len(lines) == frame.height + 1:
        return lines
    rows = (row.write_csv(include_header=False)[:-1] for row in frame.iter_slices(1))
    return [frame.clear().write_csv()[:-1], *rows]


def _is_plain(dtype: pl.DataType) -> bool:
    if isinstance(dtype, pl.Decimal):
        return dtype.scale <= 3
    return dtype.is_integer() or dtype == pl.Date


def to_csv(frame: pl.DataFrame, *, for_people: bool = False) -> str:
    """A table as CSV, spelled as by `as_text`. Plain columns are left to Polars, which is faster."""
    guarded = (
        _guarded(column) if for_people and column.dtype == pl.String else column for column in frame
    )
    return pl.DataFrame(
        [column if _is_plain(column.dtype) else _text(column) for column in guarded]
    ).write_csv()


def write_tables(folder: Path, tables: Mapping[str, pl.DataFrame]) -> dict[Path, int]:
    """Write each table as NAME.csv. Gives the files and how many rows each has.

    People open these in spreadsheets, so text is guarded. The readers take the guard off again.
    """
    frames = {folder / f"{name}.csv": frame for name, frame in tables.items()}

    def write(path: Path) -> int:
        write_whole(path, to_csv(frames[path], for_people=True).encode(), durable=False)
        return frames[path].height

    make_folder(folder)
    with ThreadPoolExecutor(2) as threads:
        return dict(zip(frames, threads.map(write, frames), strict=True))
