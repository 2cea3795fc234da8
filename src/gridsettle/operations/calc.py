"""`read` and `calc`: work on files, with no workspace and no Prefect."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import polars as pl

from gridsettle import progress
from gridsettle.errors import GridsettleError
from gridsettle.formatting import count, day_name, first_few
from gridsettle.installed import market_names
from gridsettle.market import Market
from gridsettle.readers.folders import Source, Tables, read_over
from gridsettle.readers.likeliest.proposal import read_or_propose
from gridsettle.readers.market_formats import load_formats
from gridsettle.readers.reader import Reader, Reading, one_table
from gridsettle.readers.sheets.containers import content_of
from gridsettle.rulebook.book import CHARGES, LAST, RuleBook
from gridsettle.rulebook.compute import (
    ADJUSTED,
    ADJUSTMENT_STAGES,
    CHECK_ORDER,
    Computed,
    Span,
    as_table,
    compute,
)
from gridsettle.rulebook.evaluation import Finding
from gridsettle.rulebook.rule import Rule
from gridsettle.rulebook.user_rules import allows_spans, checked_book, own_texts
from gridsettle.settings import ReadOptions, Settings, check_settings, settings_beside
from gridsettle.validation.bulk import Rows, periods_in
from gridsettle.validation.schemas import checked
from gridsettle.workspace.loading import procedures_of


@dataclass(frozen=True)
class Calculation:
    results: dict[str, pl.DataFrame]
    warnings: list[str]


def _fit_of(reader: Reader, file: str, content: bytes) -> int:
    """How well a market knows a file. Any market can take meter data, so that does not count."""
    if reader.options.table:
        return reader.options.table in reader.formats.market.tables
    return sum(not layout.free_form for layout in reader.layouts_in(file, content))


def read_file(path: Path, market: str | None, options: ReadOptions) -> Reading:
    """Read one file. With no market, the best fit is used, and meter data keeps its own days."""
    content = content_of(path)
    if market:
        chosen = load_formats(market)
    else:
        known = map(load_formats, market_names())
        chosen = max(
            known, key=lambda formats: _fit_of(Reader(formats, options), path.name, content)
        )
    return one_table(
        path.name, read_or_propose(Reader(chosen, options, own_days=not market), path.name, content)
    )


def calculate(
    source: Source,
    role: str | None,
    corrected: Source | None = None,
    options: ReadOptions | None = None,
) -> Calculation:
    """Settle every period that the tables name, on each day that has metering.

    With `corrected` metering, also work out the adjustments. They are posted nowhere.
    """
    settings = settings_beside(source)
    settings = check_settings(dict(settings) | {"role": role or settings.role}, "calc")
    formats = load_formats(settings.market)
    market = formats.market
    if corrected is not None and ADJUSTED[1] not in market.tables:
        raise GridsettleError(f"The {market.title} has no adjustments for corrected metering.")
    book = checked_book(market, settings, own_texts(source) if isinstance(source, Path) else {})
    reader = Reader(formats, settings.reading.overridden_by(options))
    with tempfile.TemporaryDirectory(prefix="gridsettle-") as scratch:
        tables, warnings = read_over(reader, source, {}, Path(scratch))
        periods = _periods(market, tables, warnings)
        spans = _spans(market, book, settings, tables, periods)
        in_book = {CHARGES, *(rule.name for rule in book.rules)}
        names = [table.name for table in market.results if table.name in in_book]
        results, findings = _settle(market, spans, CHECK_ORDER, names)
        warnings += _dated(findings)
        if corrected is not None:
            later, notes = read_over(reader, corrected, tables, Path(scratch))
            warnings += notes
            _require_only_metering(market, tables, later, periods)
            settled = {LAST + name: frame for name, frame in results.items()}
            spans = _spans(market, book, settings, {**later, **settled}, periods)
            found, _ = _settle(market, spans, [ADJUSTMENT_STAGES], ADJUSTED, correction=1)
            adjustments = found["adjustments"]
            results["adjustments"] = adjustments.drop("correction", "participant", "posted_on")
            results |= procedures_of(market.name).adjustment_reports(found)
    warnings += [
        f"{rule.code}, {rule.title}, cannot be computed without the whole market's data."
        for rule in book.unavailable_charges(settings)
    ]
    return Calculation(results, warnings)


def _settle(
    market: Market,
    spans: Iterator[Span],
    stages: Sequence[Sequence[str]],
    names: Sequence[str],
    **constants: int,
) -> tuple[Tables, list[Finding]]:
    """Run the checks of the stages and compute the named tables, over all the spans."""
    days: list[Computed] = []
    for span in progress.track("Settling", list(spans)):
        days += compute(
            span, map(span.rules.checks, stages), names, Rule.stops_calculation
        ).values()
    findings = [finding for day in days for finding in day.findings]
    if stops := _dated([finding for finding in findings if finding.check.stops_calculation()]):
        raise GridsettleError("\n".join([*stops, "Nothing was calculated."]))
    whole = {market.tables[n]: pl.concat(day.tables[n] for day in days) for n in names}
    return {t.name: checked(t, as_table(whole[t], t, **constants)) for t in whole}, findings


def _spans(
    market: Market,
    book: RuleBook,
    settings: Settings,
    tables: Mapping[str, Rows],
    periods: pl.DataFrame,
) -> Iterator[Span]:
    """Split the days wherever a rule or any standing row starts or ends."""
    turns = book.turning_days(settings)
    for rows in tables.values():
        if isinstance(rows, pl.DataFrame) and "valid_from" in rows.columns:
            turns.update(rows["valid_from"].drop_nulls(), rows["valid_to"].drop_nulls())
    days = periods["trading_date"].unique().sort()
    for _, era in groupby(days, key=lambda day: sum(turn <= day for turn in turns)):
        rules = book.in_force((alike := list(era))[0], settings)
        for span in [alike] if allows_spans(market, rules) else [[day] for day in alike]:
            yield Span(market, rules, periods, tables).on(span)


def _require_only_metering(
    market: Market, tables: Mapping[str, Rows], later: Mapping[str, Rows], periods: pl.DataFrame
) -> None:
    metering = market.timetable.metering_tables
    for name, rows in later.items():
        before = tables.get(name)
        if (
            isinstance(rows, pl.DataFrame)
            and isinstance(before, pl.DataFrame)
            and rows.equals(before)
        ):
            continue
        if name not in (*metering, "meters", "facilities"):
            raise GridsettleError(f"The corrections change {name}. Only metering can be corrected.")
        if (
            name in metering
            and periods_in(rows).join(periods, on=periods.columns, how="anti").height
        ):
            raise GridsettleError(f"The corrected {name} are for periods that were not settled.")


def _periods(market: Market, tables: Mapping[str, Rows], warnings: list[str]) -> pl.DataFrame:
    """The periods to settle. Prices name them too, so that one with no metering at all is noticed."""
    groups = {name: market.tables[name].group for name in tables}
    each = {
        name: periods_in(tables[name]) for name in tables if groups[name] in ("metering", "prices")
    }
    metered = {
        day for name in each if groups[name] == "metering" for day in each[name]["trading_date"]
    }
    if not metered:
        names = ", ".join(market.timetable.metering_tables)
        raise GridsettleError(f"There is nothing to settle: no metering was found ({names}).")
    named = pl.concat(each.values()).unique()
    if others := set(named["trading_date"]) - metered:
        warnings.append(
            f"Left out {count(len(others), 'day')} with prices but no metering, "
            f"first {day_name(min(others))}."
        )
    settled = named.filter(pl.col("trading_date").is_in(metered)).sort("trading_date", "period")
    for name in (name for name in tables if groups[name] == "contracts"):
        unsettled = periods_in(tables[name]).join(settled, on=settled.columns, how="anti")
        if unsettled.height:
            day, period = min(unsettled.rows())
            warnings.append(
                f"Left out the {name} of {count(unsettled.height, 'period')} with no metering, "
                f"first {day_name(day)}, period {period}."
            )
    return settled


def _dated(findings: list[Finding]) -> list[str]:
    return first_few([f"{day_name(finding.trading_date)}: {finding}" for finding in findings])
