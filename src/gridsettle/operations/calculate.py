"""`read` and `calc`: work on files, with no workspace and no Prefect."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from gridsettle import progress
from gridsettle.errors import GridsettleError
from gridsettle.markets import MARKETS, NEMS
from gridsettle.readers.folders import read_folder, read_frames
from gridsettle.readers.reading import Reading, content_of, read_content
from gridsettle.rulebook.book import built_in
from gridsettle.rulebook.evaluation import Finding
from gridsettle.rulebook.settlement import Settlement, evaluate, settle, spans
from gridsettle.settings import check_settings, settings_beside
from gridsettle.validation.catalogue import results_of, tables_of
from gridsettle.words import count, day_name, first_few


@dataclass(frozen=True)
class Calculation:
    results: dict[str, pl.DataFrame]
    warnings: list[str]


def read_file(path: Path, market: str) -> Reading:
    check_settings({"market": market}, "read")
    return read_content(MARKETS[market], path.name, content_of(path))


def calculate(source: Path | Mapping[str, pl.DataFrame], role: str | None) -> Calculation:
    """Settle every period that the tables name, on each day that has metering."""
    from gridsettle.validation.schemas import checked

    settings = settings_beside(source)
    settings = check_settings(dict(settings) | {"role": role or settings.role}, "calc")
    if isinstance(source, Path):
        tables, warnings = read_folder(NEMS, source)
    else:
        tables, warnings = read_frames(NEMS, source)
    periods = _periods(tables, warnings)
    book = built_in(NEMS)
    parts: list[Settlement] = []
    days = periods["trading_date"].unique().to_list()
    for span in progress.track("Settling", spans(NEMS, book, settings, tables, days)):
        within = periods.filter(pl.col("trading_date").is_in(span))
        with evaluate(NEMS, book.in_force(span[0], settings), tables, within) as evaluation:
            parts.append(settle(NEMS, evaluation, publishing=False))
    if stops := _dated([finding for part in parts for finding in part.stops]):
        raise GridsettleError("\n".join([*stops, "Nothing was calculated."]))
    warnings += _dated([finding for part in parts for finding in part.warnings])
    warnings += [
        f"{rule.code}, {rule.title}, cannot be computed without the whole market's data."
        for rule in book.unavailable_charges(settings)
    ]
    results = {
        table.name: checked(table, pl.concat(part.results[table.name] for part in parts))
        for table in results_of(NEMS)
    }
    return Calculation(results, warnings)


def _periods(tables: Mapping[str, pl.DataFrame], warnings: list[str]) -> pl.DataFrame:
    """Prices name periods too, so that a period missing from all the metering is still noticed."""
    groups = {name: tables_of(NEMS)[name].group for name in tables}
    metered = {
        day
        for name, frame in tables.items()
        if groups[name] == "metering"
        for day in frame["trading_date"].unique()
    }
    if not metered:
        raise GridsettleError(
            "There is nothing to settle: no withdrawals, injections or meter reads were found."
        )
    named = pl.concat(
        frame.select("trading_date", "period").unique()
        for name, frame in tables.items()
        if groups[name] != "standing"
    ).unique()
    if others := set(named["trading_date"]) - metered:
        warnings.append(
            f"Left out {count(len(others), 'day')} with prices but no metering, "
            f"first {day_name(min(others))}."
        )
    return named.filter(pl.col("trading_date").is_in(metered)).sort("trading_date", "period")


def _dated(findings: list[Finding]) -> list[str]:
    return first_few([f"{day_name(finding.trading_date)}: {finding}" for finding in findings])
