"""Settling periods by the rule book: frames in, frames out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

import polars as pl

from gridsettle.markets import Market
from gridsettle.rulebook.book import PERIODS, RECENT, RuleBook, RuleSet
from gridsettle.rulebook.evaluation import Evaluation, Finding
from gridsettle.settings import Settings
from gridsettle.validation.catalogue import results_of, tables_of
from gridsettle.validation.schemas import checked
from gridsettle.validation.table import PERIOD, TRADING_DATE
from gridsettle.validation.versions import in_force


@dataclass
class Settlement:
    """The result tables, unless a check stopped the work."""

    stops: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    results: dict[str, pl.DataFrame] = field(default_factory=dict)


def periods_frame(periods: Iterable[tuple[date, int]]) -> pl.DataFrame:
    """The table `periods`."""
    schema = {column.name: column.dtype for column in (TRADING_DATE, PERIOD)}
    return pl.DataFrame(list(periods), schema=schema, orient="row")


def spans(
    market: Market,
    book: RuleBook,
    settings: Settings,
    tables: Mapping[str, pl.DataFrame],
    days: Sequence[date],
) -> list[list[date]]:
    """Split days where a rule or any standing row starts or ends. A span is settled in one go."""
    turns = book.turning_days(settings)
    for name, frame in tables.items():
        if tables_of(market)[name].group == "standing":
            turns.update(frame["valid_from"].drop_nulls(), frame["valid_to"].drop_nulls())
    by_era = groupby(sorted(days), key=lambda day: sum(turn <= day for turn in turns))
    return [list(span) for _, span in by_era]


def evaluate(
    market: Market, rules: RuleSet, tables: Mapping[str, pl.DataFrame], periods: pl.DataFrame
) -> Evaluation:
    """Set the rules over the periods of one span. A table that is not given is empty."""
    days = periods["trading_date"].unique().sort().to_list()
    given = {PERIODS: periods}
    for table in tables_of(market).values():
        name = RECENT + table.name if table.group == "result" else table.name
        frame = tables[name] if name in tables else table.empty()
        if table.group == "standing":
            frame = in_force(table, frame, days[0])
        elif table.group != "result":
            frame = frame.filter(pl.col("trading_date").is_in(days))
        given[name] = frame
    return Evaluation(rules, given)


def settle(market: Market, evaluation: Evaluation, *, publishing: bool) -> Settlement:
    """Check the inputs, run the rules, and check that the books balance."""
    settlement = Settlement()
    for stages in (("prices", "inputs"), ("results",), ("books",)):
        for finding in evaluation.findings(*stages):
            only_warns = finding.check.holds_only_publication and not publishing
            (settlement.warnings if only_warns else settlement.stops).append(finding)
        if settlement.stops:
            return settlement
    for table in results_of(market):
        frame = table.complete(evaluation.table(table.name)).cast(pl.Schema(table.dtypes))
        settlement.results[table.name] = checked(table, frame.sort(table.key))
    return settlement
