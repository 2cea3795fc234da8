"""A file's lines, numbered as the readers number them."""

import io
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from gridsettle.readers.sheets.containers import is_plain, parts_of


def lines_of(path: Path, file: str, part: str, encoding: str | None) -> Iterator[tuple[int, str]]:
    """The numbered lines of `part`: the file, a sheet or a member. Cells are joined by bars."""
    if is_plain(path):
        with path.open(encoding=encoding or "utf-8-sig", errors="replace") as text:
            yield from enumerate((line.rstrip("\n") for line in text), start=1)
        return
    members = parts_of(file, path.read_bytes())
    for content in (member.content for member in members if member.name == part):
        if isinstance(content, bytes) and not content.startswith(b"PAR1"):
            lines = io.StringIO(content.decode(encoding or "utf-8", "replace"), newline=None)
            yield from enumerate((line.rstrip("\n") for line in lines), start=1)
        else:
            table = pl.read_parquet(io.BytesIO(content)) if isinstance(content, bytes) else content
            cells = pl.concat_str(pl.all().cast(pl.String).fill_null(""), separator=" | ")
            yield from enumerate(table.select(cells).to_series(), start=1)
