"""Settling periods by the rule book: frames in, frames out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

import polars as pl

from gridsettle.market import Market
from gridsettle.rulebook.book import CORRECTED, POSTED, RECENT, RuleBook, RuleSet, source_of
from gridsettle.rulebook.evaluation import Evaluation, Finding
from gridsettle.settings import Settings
from gridsettle.validation.bulk import Bulk, Rows, files_of
from gridsettle.validation.table import PERIOD, TRADING_DATE, Table
from gridsettle.validation.versions import in_force

INPUT_STAGES = ("prices", "inputs", "contracts")
SETTLEMENT_STAGES = (*INPUT_STAGES, "results", "books")
# Each is run only if those before it stop nothing.
CHECK_ORDER = (INPUT_STAGES, ("results",), ("books",))
ADJUSTMENT_STAGES = ("prices", "inputs")
# What a corrected day must also pass, unless a second user lets it through.
GATE_STAGES = ("contracts", "results", "books", "corrections")
ADJUSTED = ("adjustments", "withdrawal_errors", "settled_injections", "settled_withdrawals")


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
    tables: Mapping[str, Rows],
    days: Sequence[date],
) -> list[list[date]]:
    """Split days where a rule or any standing row starts or ends. A span is settled in one go."""
    turns = book.turning_days(settings)
    for name, frame in tables.items():
        if market.tables[name].group == "standing" and isinstance(frame, pl.DataFrame):
            turns.update(frame["valid_from"].drop_nulls(), frame["valid_to"].drop_nulls())
    by_era = groupby(sorted(days), key=lambda day: sum(turn <= day for turn in turns))
    return [list(span) for _, span in by_era]


def giving(
    market: Market, rules: RuleSet, tables: Mapping[str, Rows], periods: pl.DataFrame
) -> Callable[[str], Rows]:
    """Each table as the rules see it, over the periods of one span. One not given is empty."""
    days = periods["trading_date"].unique().sort().to_list()

    def given(name: str) -> Rows:
        if not (source := source_of(market, name)):
            return periods
        prefix, table = source
        if (frame := tables.get(name)) is None:
            return table.empty()
        if isinstance(frame, Bulk):
            return frame.on(days)
        if table.group == "standing":
            return in_force(table, frame, days[0], reviving=rules.first_edition)
        if prefix in (RECENT, POSTED, CORRECTED) or frame.is_empty():
            return frame
        return frame.filter(pl.col("trading_date").is_in(days))

    return given


def evaluate(
    market: Market,
    rules: RuleSet,
    tables: Mapping[str, Rows],
    periods: pl.DataFrame,
    known: Mapping[str, pl.DataFrame] | None = None,
) -> Evaluation:
    return Evaluation(rules, giving(market, rules, tables, periods), files_of(tables), known)


def as_table(rows: pl.DataFrame, table: Table, **constants: int) -> pl.DataFrame:
    """A rule's result, in a table's columns and order."""
    rows = table.complete(rows.with_columns(**constants) if constants else rows)
    return (rows if rows.schema == table.dtypes else rows.cast(pl.Schema(table.dtypes))).sort(
        table.key
    )


def table_from(evaluation: Evaluation, table: Table, **constants: int) -> pl.DataFrame:
    """The result of the rule that has a table's name."""
    return as_table(evaluation.table(table.name), table, **constants)


def settle(market: Market, evaluation: Evaluation, *, publishing: bool) -> Settlement:
    """Check the inputs, run the rules, and check that the books balance."""
    settlement = Settlement()
    for stages in CHECK_ORDER:
        for finding in evaluation.findings(*stages):
            stops = finding.check.stops(publishing=publishing)
            (settlement.stops if stops else settlement.warnings).append(finding)
        if settlement.stops:
            return settlement
    settlement.results = {table.name: table_from(evaluation, table) for table in market.results}
    return settlement


def adjust(
    market: Market, evaluation: Evaluation, correction: int, *, publishing: bool
) -> Settlement:
    """Check corrected inputs, and work out what they change since the day was last settled."""
    findings = evaluation.findings(*ADJUSTMENT_STAGES)
    settlement = Settlement([f for f in findings if f.check.stops(publishing=publishing)])
    for name in [] if settlement.stops else ADJUSTED:
        settlement.results[name] = table_from(
            evaluation, market.tables[name], correction=correction
        )
    return settlement
