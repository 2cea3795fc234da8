"""Computing a span of days by the rule book: frames in, each day's results and findings out.

DuckDB takes longer to plan a rule than to run it on one day, so days that share their rules and
standing data are computed together. A day's rows never depend on which other days are with it.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial

import polars as pl

from gridsettle.market import Market
from gridsettle.rulebook import rule_limits
from gridsettle.rulebook.book import CORRECTED, NEARBY, POSTED, RECENT, RuleSet, source_of
from gridsettle.rulebook.evaluation import Evaluation, Finding
from gridsettle.rulebook.rule import Rule
from gridsettle.system.stopping import plain_interrupts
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


def periods_frame(periods: Iterable[tuple[date, int]]) -> pl.DataFrame:
    """The table `periods`."""
    schema = {column.name: column.dtype for column in (TRADING_DATE, PERIOD)}
    return pl.DataFrame(list(periods), schema=schema, orient="row")


@dataclass(frozen=True)
class Span:
    """The inputs of some days that share their rules and standing data.

    `tables` are by the names that rules read, and `known` are results that were computed before.
    """

    market: Market
    rules: RuleSet
    periods: pl.DataFrame
    tables: Mapping[str, Rows] = field(default_factory=dict)
    known: Mapping[str, pl.DataFrame] = field(default_factory=dict)

    @cached_property
    def days(self) -> list[date]:
        return self.periods["trading_date"].unique().sort().to_list()

    def on(self, days: Collection[date]) -> "Span":
        """The same span, cut down to some of its days."""
        within = pl.col("trading_date").is_in(list(days))
        known = {name: rows.filter(within) for name, rows in self.known.items()}
        return replace(self, periods=self.periods.filter(within), known=known)

    def table(self, name: str) -> Rows:
        """An input table as the rules see it. One that was not given is empty."""
        if not (source := source_of(self.market, name)):
            return self.periods
        prefix, table = source
        if (rows := self.tables.get(name)) is None:
            return table.empty()
        if isinstance(rows, Bulk):
            return rows if prefix == NEARBY else rows.on(self.days)
        if table.group == "standing":
            return in_force(table, rows, self.days[0], self.rules.edition)
        if prefix in (RECENT, POSTED, CORRECTED, NEARBY) or rows.is_empty():
            return rows
        return rows.filter(pl.col("trading_date").is_in(self.days))


@dataclass
class Computed:
    """One day's part of a span. A day that a check has `stopped` has no tables."""

    findings: list[Finding] = field(default_factory=list)
    checks_run: dict[str, int] = field(default_factory=dict)
    """Each check that was run, and how many things it found."""
    rules_run: list[Rule] = field(default_factory=list)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    stopped: bool = False


_noted: ContextVar[set[Rule] | None] = ContextVar("rules_run", default=None)


@contextmanager
def noting_rules() -> Iterator[set[Rule]]:
    """Gather the rules that are run within, for work that computes many times."""
    token = _noted.set(noted := set[Rule]())
    try:
        yield noted
    finally:
        _noted.reset(token)


def compute(
    span: Span,
    checks: Iterable[Sequence[Rule]] = (),
    tables: Iterable[str] = (),
    stops: Callable[[Rule], bool] = Rule.holds_publication,
) -> dict[date, Computed]:
    """Run each group of checks in turn, and then give the named tables.

    A day goes no further than the first group in which a check that `stops` finds anything.
    """
    groups, names = list(checks), list(tables)
    asked = [check for group in groups for check in group]
    work: Callable[[], dict[date, Computed]]
    work = partial(_compute, span, groups, names, {check.name for check in asked if stops(check)})
    if users := span.rules.users_behind([*(check.name for check in asked), *names], span.known):
        work = partial(
            rule_limits.within, span.rules.limits, work, users, streamed=bool(files_of(span.tables))
        )
    days = work()
    if (noted := _noted.get()) is not None:
        noted.update(rule for day in days.values() for rule in day.rules_run)
    return days


def _compute(
    span: Span, checks: list[Sequence[Rule]], tables: list[str], stopping: set[str]
) -> dict[date, Computed]:
    days = {day: Computed() for day in span.days}
    with plain_interrupts(), ExitStack() as stack:

        def opened(part: Span) -> Evaluation:
            files = files_of(part.tables)
            return stack.enter_context(Evaluation(part.rules, part.table, files, part.known))

        going, evaluation = days, opened(span)
        for group in checks:
            for check in group:
                found = evaluation.findings(check)
                for day, computed in going.items():
                    # A lone day has all the findings, whichever day a user's check names.
                    of_day = [f for f in found if f.trading_date == day or len(days) == 1]
                    computed.findings += of_day
                    computed.checks_run[check.name] = len(of_day)
                    computed.stopped |= bool(of_day) and check.name in stopping
            for computed in going.values():
                computed.rules_run = evaluation.rules_run
            if any(computed.stopped for computed in going.values()):
                # The later rules take it that nothing is missing, so they must not see such a day.
                if not (going := {day: c for day, c in going.items() if not c.stopped}):
                    return days
                stack.close()
                evaluation = opened(span.on(going))
        for name in tables:
            rows = evaluation.table(name)
            parts = rows.partition_by("trading_date", as_dict=True) if len(days) > 1 else None
            for day, computed in going.items():
                computed.tables[name] = rows if parts is None else parts.get((day,), rows.clear())
        for computed in going.values():
            computed.rules_run = evaluation.rules_run
    return days


def tables_of(span: Span, names: Iterable[str]) -> dict[str, pl.DataFrame]:
    """Some rules' results for a span of one day, with no checks."""
    return compute(span, tables=names)[span.days[0]].tables


def as_table(rows: pl.DataFrame, table: Table, **constants: int) -> pl.DataFrame:
    """A rule's result, in a table's columns and order."""
    rows = table.complete(rows.with_columns(**constants) if constants else rows)
    typed = rows if rows.schema == table.dtypes else rows.cast(pl.Schema(table.dtypes))
    return typed.sort(table.key)
