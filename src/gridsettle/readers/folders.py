"""Finding the data files in a folder, and reading a whole folder of tables."""

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping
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


Tables = dict[str, pl.DataFrame]
Source = Path | Mapping[str, pl.DataFrame]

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


def _files(market: Market, source: Source, notes: list[str]) -> Iterator[tuple[str, bytes]]:
    if not isinstance(source, Path):
        # Frames meet the same checks as files by becoming files.
        for name, frame in source.items():
            if not is_output(market, Path(name)):
                frame.write_parquet(parquet := io.BytesIO())
                yield name, parquet.getvalue()
        return
    if not source.is_dir():
        raise GridsettleError(f"{source} is not a folder.")
    for path in progress.track("Reading files", data_files(source, deep=False)):
        if is_output(market, path):
            notes.append(f"{path.name}: {LEFT_OUT}.")
        else:
            yield path.name, content_of(path)


def read_over(market: Market, source: Source, earlier: Tables) -> tuple[Tables, list[str]]:
    """The tables in a folder or in frames, laid over earlier ones, and notes on how they were read.

    Later names are later versions. One bad file refuses them all.
    """
    layers = defaultdict(list, {name: [frame] for name, frame in earlier.items()})
    notes: list[str] = []
    problems: list[str] = []
    for file, content in _files(market, source, notes):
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
