"""Finding the data files in a folder, and reading a whole folder of tables."""

import io
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import polars as pl

from gridsettle import progress
from gridsettle.errors import BadFileError, GridsettleError
from gridsettle.markets import Market
from gridsettle.readers.reading import content_of, read_content
from gridsettle.validation.catalogue import tables_of
from gridsettle.validation.versions import merge, standing_faults

# Notes and settings, and files that a browser or a copy has not finished. Anything else is read or
# refused, so that no data is passed over in silence.
_NOT_DATA = {".md", ".toml", ".part", ".partial", ".crdownload", ".tmp"}


LEFT_OUT = "left out, because gridsettle works this table out for itself"


def is_output(market: Market, path: Path) -> bool:
    """Whether a file is named as `clear` or `calc` name a table that is never an input."""
    table = tables_of(market).get(path.stem)
    return table is not None and not table.is_input


def data_files(folder: Path, *, deep: bool = True) -> list[Path]:
    """A folder's data files, in name order."""
    return sorted(
        path
        for path in (folder.rglob("*") if deep else folder.iterdir())
        if path.is_file()
        and path.suffix.lower() not in _NOT_DATA
        and path.stem.lower() != "readme"
        and not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
    )


def read_folder(market: Market, folder: Path) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """The tables in a folder, and notes on how they were read. Later names are later versions."""
    if not folder.is_dir():
        raise GridsettleError(f"{folder} is not a folder.")
    found = data_files(folder, deep=False)
    inputs = [path for path in found if not is_output(market, path)]
    paths = progress.track("Reading files", inputs)
    tables, notes = read_all(market, ((path.name, content_of(path)) for path in paths))
    return tables, notes + [f"{path.name}: {LEFT_OUT}." for path in found if path not in inputs]


def read_frames(
    market: Market, frames: Mapping[str, pl.DataFrame]
) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """Frames meet the same checks as files by becoming files."""
    files = []
    for name, frame in frames.items():
        if not is_output(market, Path(name)):
            frame.write_parquet(parquet := io.BytesIO())
            files.append((name, parquet.getvalue()))
    return read_all(market, files)


def read_all(
    market: Market, files: Iterable[tuple[str, bytes]]
) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """The tables that some files make, oldest first. One bad file refuses them all."""
    layers: dict[str, list[pl.DataFrame]] = defaultdict(list)
    notes: list[str] = []
    problems: list[str] = []
    for file, content in files:
        try:
            reading = read_content(market, file, content)
            table = reading.table
            if table.group == "standing":
                current = merge(table, layers[table.name])
                if faults := standing_faults(table, current, reading.rows):
                    raise BadFileError(file, faults)
        except BadFileError as error:
            problems += error.problems
        else:
            layers[table.name].append(reading.rows)
            notes += [f"{file}: {note}" for note in reading.notes]
    if problems:
        raise GridsettleError("\n".join([*problems, "Nothing was calculated."]))
    return {name: merge(tables_of(market)[name], layers[name]) for name in layers}, notes
