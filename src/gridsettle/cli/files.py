"""Commands that work on files, with no workspace and no Prefect."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gridsettle.cli.options import Debug, ForMarket, Json, MarketName, Out, RoleName
from gridsettle.cli.output import command, say, show_json, showing_progress, warn
from gridsettle.words import count


def read(
    file: Annotated[Path, typer.Argument(help="A CSV or Parquet file.")],
    market: ForMarket = MarketName.NEMS,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Print a file as gridsettle understands it, as CSV in canonical columns."""
    with command(as_json, debug):
        from gridsettle.operations.calculate import read_file
        from gridsettle.reports.csv_text import to_csv

        reading = read_file(file, market.value)
        table, rows = reading.table.name, reading.canonical
        if as_json:
            details = {"read_as": reading.dialect, "notes": reading.notes}
            show_json(ok=True, table=table, **details, rows=rows.to_dicts())
            return
        sys.stdout.write(to_csv(rows))
        sys.stdout.flush()
        warn(f"{file.name}: {count(rows.height, 'row')} of {table}.", "dim")
        for note in reading.notes:
            warn(f"{file.name}: {note}")


def calc(
    folder: Annotated[Path, typer.Argument(help="A folder of tables, and optionally market.toml.")],
    out: Out,
    role: Annotated[
        RoleName | None,
        typer.Option(help="By default operator, unless the folder's market.toml says otherwise."),
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Apply the NEMS rule book to a folder of tables."""
    with command(as_json, debug):
        from gridsettle.operations.calculate import calculate
        from gridsettle.reports.csv_text import write_tables

        with showing_progress():
            calculation = calculate(folder, role.value if role else None)
        written = write_tables(out, calculation.results)
        if as_json:
            show_json(ok=True, files=list(written), warnings=calculation.warnings)
            return
        for warning in calculation.warnings:
            warn(warning)
        for path, rows in written.items():
            say(f"Wrote {path}: {count(rows, 'row')}.")
