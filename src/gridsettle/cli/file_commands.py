"""Commands that work on files, with no workspace and no Prefect."""

import gc
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridsettle.cli.options import Json, Out, SaveProfile, SomeDays, UseProfile, installed_market
from gridsettle.cli.output import say, show_json, showing_progress, warn, warn_each
from gridsettle.cli.reading_flags import Flags, given, offering, read_options, reading_flags
from gridsettle.cli.running import command
from gridsettle.formatting import count, money
from gridsettle.installed import DEFAULT_MARKET, market_tool
from gridsettle.schedule.calendar import parse_days, parse_periods
from gridsettle.settings import IslandedPricing, Role

if TYPE_CHECKING:
    import polars as pl


@reading_flags
@command
def read(
    file: Annotated[Path, typer.Argument(help="CSV, Excel, Parquet or ZIP.")],
    market: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            callback=installed_market,
            help="By default, the one that knows the file.",
        ),
    ] = None,
    profile: UseProfile = None,
    save_profile: SaveProfile = None,
    options: Flags = None,
    as_json: Json = False,
) -> None:
    """Print a file as gridsettle understands it, as CSV in canonical columns."""
    from gridsettle.operations.calc import read_file
    from gridsettle.operations.profile_use import choices_for
    from gridsettle.reports.csv_text import to_csv

    choices = choices_for(market, [file], read_options(options), profile, save_profile)
    with offering("read", file, *given(market=market, save_profile=save_profile)):
        reading = read_file(file, market, choices.options)
    warn_each([*choices.notes, *choices.keep()])
    table, rows = reading.table.name, reading.canonical
    if as_json:
        details = {"read_as": reading.dialect, "understood": reading.understood}
        show_json(ok=True, table=table, **details, notes=reading.notes, rows=rows.to_dicts())
        return
    sys.stdout.write(to_csv(rows, for_people=True))
    sys.stdout.flush()
    warn(
        f"{file.name}: {count(rows.height, 'row')} of {table}. {reading.understood}".strip(), "dim"
    )
    for note in reading.notes:
        warn(f"{file.name}: {note}")


def _write(
    out: Path,
    tables: "Mapping[str, pl.DataFrame]",
    warnings: list[str],
    as_json: bool,
    **more: object,
) -> None:
    from gridsettle.reports.csv_text import write_tables

    written = write_tables(out, tables)
    if as_json:
        show_json(ok=True, files=list(written), warnings=warnings, **more)
        return
    warn_each(warnings)
    for path, rows in written.items():
        say(f"Wrote {path}: {count(rows, 'row')}.")


@reading_flags
@command
def clear(
    case: Annotated[
        Path, typer.Argument(help="A folder of tables, a MATPOWER .m file, or a workspace.")
    ],
    out: Out,
    day: SomeDays = None,
    no_losses: Annotated[
        bool, typer.Option("--no-losses", help="Take every line as lossless.")
    ] = False,
    islanded_pricing: Annotated[
        IslandedPricing | None,
        typer.Option(
            help="How to price an islanded facility. By default rerun, the rule in force."
        ),
    ] = None,
    line_model: Annotated[
        str | None,
        typer.Option(
            metavar="nems|matpower",
            help="For a MATPOWER file. matpower takes each line as 1 ÷ (x × tap). By default nems.",
        ),
    ] = None,
    write_lp: Annotated[
        str | None,
        typer.Option(
            metavar="PERIODS", help="Also write these periods' linear programmes: 3,23-25."
        ),
    ] = None,
    options: Flags = None,
    as_json: Json = False,
) -> None:
    """Clear energy, regulation and reserve together, and price every bus and facility."""
    # Imports and models make many objects and little garbage.
    gc.set_threshold(1_000_000)
    tool = market_tool(DEFAULT_MARKET, "clear", "clearing")
    clearing = tool.Clearing(
        case,
        parse_days(day or []),
        losses=False if no_losses else None,
        islanded_pricing=islanded_pricing,
        options=read_options(options),
        lp_folder=out / "lp",
        lp_periods=parse_periods(write_lp) or (),
        line_model=line_model,
    )
    with showing_progress():
        results = clearing.results()
    solves = results["solves"]
    totals = {"periods": solves.height, "cost_per_hour": solves["cost_per_hour"].sum()}
    _write(out, results, clearing.warnings, as_json, **totals, lp_files=clearing.lp_files)
    if not as_json:
        for path in clearing.lp_files:
            say(f"Wrote {path}.")
        usep = results["market_prices"]["usep"].sort()
        span = " to ".join(dict.fromkeys(map(money, (usep[0], usep[-1]))))
        say(f"Cleared {count(solves.height, 'period')}. USEP is {span}.")


@reading_flags
@command
def calc(
    folder: Annotated[Path, typer.Argument(help="A folder of tables, and optionally market.toml.")],
    out: Out,
    corrected: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Corrected metering. Also writes adjustments.csv."),
    ] = None,
    role: Annotated[
        Role | None,
        typer.Option(help="By default operator, unless the folder's market.toml says otherwise."),
    ] = None,
    options: Flags = None,
    as_json: Json = False,
) -> None:
    """Apply a rule book to a folder of tables: that of the NEMS, or of the folder's market.toml."""
    from gridsettle.operations.calc import calculate

    with showing_progress():
        calculation = calculate(folder, role, corrected, read_options(options))
    _write(out, calculation.results, calculation.warnings, as_json)
