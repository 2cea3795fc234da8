"""Finding the data files in a folder, and reading a whole folder of tables."""

import io
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle import progress
from gridsettle.acts import Act, read_so
from gridsettle.errors import BadFileError, GridsettleError
from gridsettle.market import Market
from gridsettle.readers import limits
from gridsettle.readers.large.new_files import stream_new, table_to_stream
from gridsettle.readers.likeliest.proposal import proposal_for
from gridsettle.readers.reader import Reader, Reading, price_clashes
from gridsettle.readers.sheets.containers import is_data
from gridsettle.validation.bulk import Bulk, Rows
from gridsettle.validation.table import Table
from gridsettle.validation.versions import merge, standing_faults

Tables = dict[str, pl.DataFrame]
Source = Path | Mapping[str, pl.DataFrame]

LEFT_OUT = "left out, because gridsettle works this table out for itself"


def is_output(market: Market, path: Path) -> bool:
    """Whether a file is named as `clear` or `calc` name a table that is never an input."""
    table = market.tables.get(path.stem)
    return table is not None and not table.is_input and table.group != "estimate"


def data_files(folder: Path, *, deep: bool = True) -> list[Path]:
    """A folder's data files, in name order."""
    return sorted(
        path
        for path in (folder.rglob("*") if deep else folder.iterdir())
        if path.is_file() and is_data(path.relative_to(folder))
    )


def files_under(paths: Iterable[Path]) -> list[Path]:
    """Files, and every data file under any folder."""
    files: list[Path] = []
    for path in paths:
        if not path.exists():
            raise GridsettleError(f"{path} does not exist.")
        found = data_files(path) if path.is_dir() else [path]
        if not found:
            raise GridsettleError(f"{path} holds no data files.")
        files += [file.parent.resolve() / file.name for file in found]
    return list(dict.fromkeys(files))


def _files(market: Market, source: Source, notes: list[str]) -> Iterator[tuple[str, bytes | Path]]:
    if not isinstance(source, Path):
        # Frames meet the same checks as files by becoming files.
        for name, frame in source.items():
            if not is_output(market, Path(name)):
                frame.write_parquet(parquet := io.BytesIO())
                yield name, parquet.getvalue()
        return
    if source.suffix.lower() in (".zip", ".xlsx", ".xls", ".ods") and source.is_file():
        yield source.name, source
        return
    if not source.is_dir():
        raise GridsettleError(f"{source} is not a folder, an archive or a workbook.")
    for path in progress.track("Reading files", data_files(source, deep=False)):
        if is_output(market, path):
            notes.append(f"{path.name}: {LEFT_OUT}.")
        else:
            yield path.name, path


def _in_memory(table: Table, layers: list[Rows]) -> pl.DataFrame:
    return merge(table, [layer for layer in layers if isinstance(layer, pl.DataFrame)])


def _combined(table: Table, layers: list[Rows], scratch: Path) -> Rows:
    if not any(isinstance(layer, Bulk) for layer in layers):
        return _in_memory(table, layers)
    days, folder = defaultdict[date, list[Path]](list), Path(tempfile.mkdtemp(dir=scratch))
    for number, layer in enumerate(layers):
        if isinstance(layer, Bulk):
            for day, paths in layer.days.items():
                days[day] += paths
        else:
            for (day,), rows in layer.partition_by("trading_date", as_dict=True).items():
                rows.write_parquet(path := folder / f"{number}-{day}.parquet")
                days[day].append(path)
    return Bulk(table, days)


def _offer(reader: Reader, path: Path, error: BadFileError) -> tuple[list[str], list[Act]] | None:
    """A refused file's likeliest reading. It is for `read`, since flags would reach every file."""
    if path.stat().st_size >= limits.ORDINARY_BYTES or not any(f.doubt for f in error.faults):
        return None
    found = proposal_for(reader, path.name, path.read_bytes(), error)
    if not found or not found.flags:
        return None
    advice = f"The command below prints {path.name} in plain columns. Save that in its place."
    words = ["read", str(path), "--market", reader.formats.market.name, *found.flags]
    return [*found.after(error), advice], [read_so(words)]


def read_over(
    reader: Reader, source: Source, earlier: Mapping[str, Rows], scratch: Path
) -> tuple[dict[str, Rows], list[str]]:
    """The tables in a folder or in frames, laid over earlier ones, and notes on how they were read.

    Later names are later versions. One bad file refuses them all. Large tables are left in `scratch`.
    """
    layers = defaultdict(list, {name: [rows] for name, rows in earlier.items()})
    definitions, notes, problems = reader.formats.market.tables, list[str](), list[str]()
    priced, remedies = list[Reading](), list[Act]()
    for file, content in _files(reader.formats.market, source, notes):
        try:
            if isinstance(content, Path) and table_to_stream(reader, content):
                streamed = stream_new(reader, file, content, Path(tempfile.mkdtemp(dir=scratch)))
                days = {day: [path] for day, path in streamed.days.items()}
                layers[streamed.table.name] += [Bulk(streamed.table, days)] * bool(days)
                notes += [f"{file}: {note}" for note in streamed.notes]
                continue
            for reading in (
                reader.path(content) if isinstance(content, Path) else reader.parts(file, content)
            ):
                table = reading.table
                if table.group == "standing":
                    current = _in_memory(table, layers[table.name])
                    if faults := standing_faults(table, current, reading.rows):
                        raise BadFileError(reading.name, faults)
                layers[table.name].append(reading.rows)
                priced += [reading] * (table.group == "prices")
                said = [reading.understood] * reading.is_free_form + reading.notes
                notes += [f"{reading.name}: {note}" for note in said]
        except BadFileError as error:
            offer = _offer(reader, content, error) if isinstance(content, Path) else None
            lines, acts = offer or (error.problems, [])
            problems, remedies = [*problems, *lines], [*remedies, *acts]
    if problems:
        refusal = GridsettleError("\n".join([*problems, "Nothing was calculated."]))
        raise refusal.with_remedies(*remedies)
    notes += [clash for clash in price_clashes(priced) if not any(clash in note for note in notes)]
    return {
        name: _combined(definitions[name], stack, scratch) for name, stack in layers.items()
    }, notes
