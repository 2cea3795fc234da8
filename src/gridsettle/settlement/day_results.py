"""Computing stored days, in as few spans as they allow, and what has been found for each."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import groupby
from math import ceil
from typing import Any, Self

import polars as pl

from gridsettle.acts import Act
from gridsettle.formatting import first_few
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.layers import Version, content_of
from gridsettle.ledger.outcome import StepEnded
from gridsettle.rulebook.book import RuleSet
from gridsettle.rulebook.compute import GATE_STAGES, Computed, as_table, compute
from gridsettle.rulebook.rule import Rule
from gridsettle.rulebook.user_rules import allows_spans
from gridsettle.settlement.inputs import StepInputs, load_span, suite_file
from gridsettle.validation.expectations import Verdict, judge, judge_together

MOST_DAYS = 8


@dataclass(frozen=True)
class DayResult:
    """What a step has worked out so far. Any of its `problems` holds the day."""

    inputs: StepInputs
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    problems: Sequence[str] = ()
    warnings: Sequence[str] = ()
    rules_run: Sequence[Rule] = ()
    checks_run: Mapping[str, int] = field(default_factory=dict)
    suites_run: Mapping[str, Any] = field(default_factory=dict)
    remedies: Sequence[Act] = ()

    def table(self, name: str, **constants: int) -> pl.DataFrame:
        """What the rule of a table's name gave, in that table's columns and order."""
        return as_table(self.tables[name], self.inputs.workspace.market.tables[name], **constants)

    def noting(self, problems: Iterable[str] = (), warnings: Iterable[str] = ()) -> Self:
        return replace(
            self, problems=[*self.problems, *problems], warnings=[*self.warnings, *warnings]
        )

    def store(self, names: Iterable[str]) -> list[Version]:
        """Store some of its tables, for an entry to list."""
        frames = {name: self.table(name) for name in names}
        return self.inputs.workspace.tables.put_results(self.inputs.day, frames)

    def unless_held(self) -> Self:
        """Itself, or else the step ends with an entry that holds the day."""
        if self.problems:
            raise StepEnded(self.draft())
        return self

    def draft(self, **fields: Any) -> Draft:
        """The journal entry: held if there is any problem, else done."""
        inputs, put = self.inputs, self.inputs.workspace.store.put_file
        return Draft(
            step=inputs.step,
            trading_date=inputs.day,
            outcome="held" if self.problems else "done",
            problems=first_few(list(dict.fromkeys(self.problems)), 200),
            warnings=list(dict.fromkeys(self.warnings)),
            remedies=list(self.remedies),
            inputs=inputs.versions,
            rules={file: put(text) for file, text in inputs.rule_texts.items()},
            settings={file: put(text) for file, text in inputs.settings.items()},
            validation={"checks": self.checks_run, "suites": self.suites_run},
            **fields,
        )


Days = Mapping[date, DayResult]


def likeness(inputs: StepInputs) -> object:
    """Days for which this is equal share their rules and standing data."""
    standing = [layer for layer in inputs.versions if layer.trading_date is None]
    era = sum(turn <= inputs.day for turn in inputs.workspace.tables.turning_days(standing))
    return inputs.rule_texts, content_of(standing), era


def _span_key(day: DayResult) -> object:
    inputs, workspace = day.inputs, day.inputs.workspace
    if inputs.corrected_days or inputs.is_large or not allows_spans(workspace.market, inputs.rules):
        return inputs.day
    return likeness(inputs)


def spans_of(days: Iterable[DayResult]) -> list[Days]:
    """Neighbouring days that share their rules and standing data, in spans of even length."""
    spans: list[Days] = []
    for _, group in groupby(days, _span_key):
        size = ceil(len(alike := list(group)) / ceil(len(alike) / MOST_DAYS))
        starts = range(0, len(alike), size)
        spans += [{day.inputs.day: day for day in alike[n : n + size]} for n in starts]
    return spans


def compute_span(
    span: Days,
    *stages: Collection[str],
    results: bool = False,
    summaries: bool = False,
    look_back: bool = True,
    stops: Callable[[Rule], bool] = Rule.holds_publication,
) -> Days:
    """Take further each day of a span that is not held.

    It runs those checks of each group of `stages` that have not been run, and then gives the step's
    `results` and `summaries` if asked. Without `look_back`, it leaves out the checks and summaries
    that read the week before, since that may not all be published yet.
    """
    if not (going := {when: day for when, day in span.items() if not day.problems}):
        return span
    first = next(iter(going.values()))
    inputs, rules = first.inputs, first.inputs.rules
    left_out = {*first.checks_run, *first.tables}
    left_out |= set() if look_back or inputs.follows_earlier_days else rules.looking_back
    checks = [[c for c in rules.checks(group) if c.name not in left_out] for group in stages]
    wanted = [
        n for n in inputs.tables * results + inputs.summaries * summaries if n not in left_out
    ]
    if summaries and not look_back:
        # Whatever those rules read of the day itself is worked out now, with the span.
        later = [name for name in inputs.targets if name in left_out & rules.looking_back]
        read = {
            r
            for name in rules.in_order(later)
            if name in rules.looking_back
            for r in rules.reads.get(name, ())
        }
        wanted += sorted(_can_keep(rules, read) - rules.looking_back - left_out - {*wanted})
    if not (now := [*wanted, *(check.name for group in checks for check in group)]):
        return span
    needed = rules.in_order(now, first.tables)
    known = {
        name: pl.concat(day.tables[name] for day in going.values())
        for name in first.tables.keys() & needed
    }
    versions = {when: day.inputs.versions for when, day in going.items()}
    loaded = load_span(inputs.workspace, rules, versions, now, known)
    computed = compute(loaded, checks, [*wanted, *_worth_keeping(first, needed, now)], stops)
    return {
        when: _with(day, computed[when]) if when in going else day for when, day in span.items()
    }


def _can_keep(rules: RuleSet, names: Iterable[str]) -> set[str]:
    """A user's rule may give a type that a frame cannot hold, so its result is not carried."""
    users = {name for name, rule in rules.rules.items() if rule.is_users or rule.kind == "check"}
    return (rules.reads.keys() & names) - users


def _worth_keeping(day: DayResult, made: Sequence[str], done: Sequence[str]) -> list[str]:
    """The tables among those `made` that the rest of the step reads, and need not compute again."""
    rules, before = day.inputs.rules, {*day.tables, *day.checks_run, *done}
    kept, rest = _can_keep(rules, made), [n for n in day.inputs.targets if n not in before]
    return [name for name in rules.in_order(rest, kept) if name in kept - before]


def _with(day: DayResult, computed: Computed) -> DayResult:
    found = computed.findings
    return replace(
        day.noting(
            (str(finding) for finding in found if finding.check.holds_publication()),
            (str(finding) for finding in found if not finding.check.holds_publication()),
        ),
        tables={**day.tables, **computed.tables},
        rules_run=[*day.rules_run, *computed.rules_run],
        checks_run={**day.checks_run, **computed.checks_run},
    )


def compute_day(day: StepInputs | DayResult, *stages: Collection[str], **how: Any) -> DayResult:
    """As `compute_span`, for one day."""
    day = day if isinstance(day, DayResult) else DayResult(day)
    return compute_span({day.inputs.day: day}, *stages, **how)[day.inputs.day]


def compute_days(
    days: Iterable[StepInputs], *stages: Collection[str], **how: Any
) -> Iterator[DayResult]:
    """As `compute_span`, for any days, in their order."""
    for span in spans_of(map(DayResult, days)):
        yield from compute_span(span, *stages, **how).values()


def _judged(day: DayResult, file: str, verdict: Verdict) -> DayResult:
    suites = {**day.suites_run, file: verdict.result}
    return replace(day.noting(verdict.problems, verdict.warnings), suites_run=suites)


def run_suites(day: DayResult, stage: str | None = None) -> DayResult:
    """Put each summary that a day has, or those of a stage, through its suite, unless that is done."""
    for name in (name for name in day.inputs.summaries if name in day.tables):
        file = suite_file(name)
        if file not in day.suites_run and stage in (None, day.inputs.rules.rules[name].stage):
            summary, limits = (
                day.tables[name].sort("period"),
                day.inputs.workspace.settings.clearing,
            )
            day = _judged(day, file, judge(file, day.inputs.settings[file], summary, limits))
    return day


def run_price_suites(span: Days) -> Days:
    """As `run_suites`, for a span's prices. A result that is of several days lists them."""
    going = {when: day for when, day in span.items() if not day.problems}
    if len(going) > 1:
        inputs, tables = (first := going[min(going)]).inputs, first.tables
        for name in (
            n for n in inputs.summaries if n in tables and inputs.rules.rules[n].stage == "prices"
        ):
            file, summaries = suite_file(name), [day.tables[name] for day in going.values()]
            limits = inputs.workspace.settings.clearing
            if verdict := judge_together(file, inputs.settings[file], summaries, limits):
                going = {when: _judged(day, file, verdict) for when, day in going.items()}
    return {**span, **{when: run_suites(day, "prices") for when, day in going.items()}}


def second_look(day: DayResult) -> DayResult:
    """Put a day that was settled before through the later checks, and the suites whatever those find.

    It gives no warnings, since they were given the first time.
    """
    checked = compute_day(day, GATE_STAGES, summaries=True, stops=lambda _: False)
    return replace(run_suites(checked), warnings=day.warnings)
