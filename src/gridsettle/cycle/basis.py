"""Everything that one step for one day rests on: tables, rules, settings and suites."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from gridsettle.calendar import DAY, days_between
from gridsettle.cycle.cycles import cycle_of
from gridsettle.errors import GridsettleError
from gridsettle.files import sha256
from gridsettle.ledger.entry import Draft, Entry, Version, content_of, in_effect
from gridsettle.rulebook.book import LAST, POSTED, RECENT, RuleBook, RuleSet
from gridsettle.rulebook.evaluation import Evaluation, Finding
from gridsettle.rulebook.settlement import evaluate, periods_frame, table_from
from gridsettle.settings import SETTINGS_FILE
from gridsettle.validation.bulk import Rows
from gridsettle.validation.gate import Verdict, judge
from gridsettle.validation.table import Table
from gridsettle.version import VERSION
from gridsettle.words import first_few
from gridsettle.workspace import EXPECTATIONS, Workspace

RECENT_DAYS = 7


def layers_for(prefix: str, table: Table, day: date, inputs: Iterable[Version]) -> list[Version]:
    """Those of a step's inputs that make the table that rules read under a prefix."""
    own = [version for version in inputs if version.name == table.name]
    return [
        v
        for v in own
        if prefix not in (RECENT, LAST) or (v.trading_date == day) == (prefix == LAST)
    ]


def frames_for(
    sources: Mapping[str, tuple[str, Table]],
    day: date,
    inputs: Sequence[Version],
    load: Callable[[str, list[Version]], Rows],
) -> dict[str, Rows]:
    layers = {name: layers_for(*source, day, inputs) for name, source in sources.items()}
    return {name: load(sources[name][1].name, own) for name, own in layers.items() if own}


def stored_rules(workspace: Workspace, entry: Entry) -> RuleSet:
    """The rules that an entry was made under."""
    texts = {file: workspace.store.file(digest).decode() for file, digest in entry.rules.items()}
    return RuleBook(workspace.market, texts).as_stored()


def posted_in(workspace: Workspace, run: Entry) -> list[Entry]:
    """The adjustments that a run's statements carry."""
    return [workspace.journal.entry(seq) for seq in run.details.get("posted", [])]


def whole_day(workspace: Workspace, day: date) -> pl.DataFrame:
    return periods_frame((day, n + 1) for n in range(workspace.calendar.periods_in(day)))


@dataclass(frozen=True)
class Worked:
    """Rules and suites that were run elsewhere. They are used only by a step with the same `key`."""

    key: object
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    verdicts: dict[str, Verdict] = field(default_factory=dict)


_offered: ContextVar[Worked | None] = ContextVar("worked_ahead", default=None)


@contextmanager
def offering(worked: Worked | None) -> Iterator[None]:
    token = _offered.set(worked)
    try:
        yield
    finally:
        _offered.reset(token)


@dataclass
class Basis:
    """Fixes a step's inputs, from the checks and summaries of `stages` and any further `tables`.

    It gathers the step's problems and warnings, and makes its journal entry. `laid_over` are the
    adjustments to be posted, or layers that are only proposed. `at` and `rules` stand in for the
    present record and rules.
    """

    workspace: Workspace
    step: str
    day: date
    stages: Sequence[str]
    tables: Sequence[str] = ()
    laid_over: Sequence[Version] = ()
    at: int | None = None
    rules: RuleSet | None = None

    def __post_init__(self) -> None:
        workspace, day = self.workspace, self.day
        self._rules = rules = self.rules or workspace.book.in_force(day, workspace.settings)
        self._summaries = rules.of_kind("summary", *self.stages)
        checks = [*rules.of_kind("check", *self.stages), *self._summaries]
        self._targets = targets = [
            *(name for name in self.tables if name in rules.reads),
            *(rule.name for rule in checks),
        ]
        self._sources = rules.stored_tables(workspace.market, targets)
        self._rule_texts = {file: text.encode() for file, text in rules.texts(targets).items()}

        def stored(prefixes: Sequence[str], days: list[date]) -> list[Version]:
            names = [table.name for prefix, table in self._sources.values() if prefix in prefixes]
            return workspace.tables.current(names, days, self.at)

        prefixes = {table.name: prefix for prefix, table in self._sources.values()}
        more = [
            version
            for version in self.laid_over
            if version.name in prefixes
            and (prefixes[version.name] == POSTED or version.trading_date in (None, day))
        ]
        week = days_between(day - DAY * RECENT_DAYS, day - DAY)
        own = stored(["", LAST], [day])
        self.inputs = in_effect([*own, *stored([RECENT], week), *more])
        self._apart_from_history = content_of(in_effect([*own, *more]))
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self._validation: dict[str, Any] = {}

    @cached_property
    def _settings(self) -> dict[str, bytes]:
        suites = {
            _suite_file(rule.name): _suite(self.workspace, rule.name) for rule in self._summaries
        }
        return {SETTINGS_FILE: self.workspace.settings_text} | suites

    def is_that_of(self, entry: Entry) -> bool:
        """Whether an earlier step rested on the same content, and so would come out the same."""
        rules, settings = (
            {f: sha256(text) for f, text in own.items()}
            for own in (self._rule_texts, self._settings)
        )
        then = (content_of(entry.inputs), entry.rules, entry.settings, entry.product_version)
        return then == (content_of(self.inputs), rules, settings, VERSION)

    def already_tried(self) -> Entry | None:
        """The day's last attempt, if it was this step on this basis and came to a verdict."""
        last = self.workspace.journal.latest(
            self.day, cycle_of(self.workspace).day_steps, done=False
        )
        if last and last.step == self.step and last.outcome != "failed" and self.is_that_of(last):
            return last
        return None

    def evaluation(self) -> Evaluation:
        """Load and validate the inputs, and set the rules over every period of the day."""
        workspace, known = self.workspace, self._worked.tables
        needed = self._rules.in_order(self._targets, known)
        sources = {name: source for name, source in self._sources.items() if name in needed}
        tables = frames_for(sources, self.day, self.inputs, workspace.tables.open)
        return evaluate(
            workspace.market, self._rules, tables, whole_day(workspace, self.day), known
        )

    @cached_property
    def _key(self) -> object:
        return self.day, self._apart_from_history, self._rule_texts, self._settings, VERSION

    @cached_property
    def _worked(self) -> Worked:
        offered = _offered.get()
        return offered if offered and offered.key == self._key else Worked(self._key)

    def work_ahead(self) -> Worked:
        """Run every rule and suite that does not read earlier days' results, which may not exist yet."""
        rules, worked = self._rules, Worked(self._key)
        history = {name for name, (prefix, _) in self._sources.items() if prefix == RECENT}
        waiting = {n for n in rules.in_order(self._targets) if history & set(rules.in_order([n]))}
        wanted = {*self._targets, *(read for name in waiting for read in rules.reads.get(name, ()))}
        with self.evaluation() as evaluation:
            for name in sorted((wanted - waiting) & rules.reads.keys()):
                worked.tables[name] = evaluation.table(name)
            for summary in (own for own in self._summaries if own.name not in waiting):
                worked.verdicts[summary.name] = self._verdict(summary.name, evaluation)
            results = [
                self.workspace.tables.definitions[name]
                for name in self.tables
                if name in worked.tables
            ]
            self.workspace.tables.put_results(
                self.day, {own.name: table_from(evaluation, own) for own in results}
            )
        return worked

    def _verdict(self, name: str, evaluation: Evaluation) -> Verdict:
        file = _suite_file(name)
        return self._worked.verdicts.get(name) or judge(
            file, self._settings[file], evaluation.table(name).sort("period")
        )

    def hold_for(self, findings: list[Finding]) -> None:
        for finding in findings:
            stops = finding.check.stops(publishing=True)
            (self.problems if stops else self.warnings).append(str(finding))

    def gate(self, evaluation: Evaluation) -> None:
        """Run each summary through the workspace's suite of the same name."""
        for summary in self._summaries:
            file, verdict = _suite_file(summary.name), self._verdict(summary.name, evaluation)
            self.problems += verdict.problems
            self.warnings += verdict.warnings
            self._validation[file] = verdict.result

    def draft(self, evaluation: Evaluation, **fields: Any) -> Draft:
        """The journal entry: held if there is any problem, else done."""
        put = self.workspace.store.put_file
        return Draft(
            step=self.step,
            trading_date=self.day,
            outcome="held" if self.problems else "done",
            problems=first_few(self.problems, 200),
            warnings=self.warnings,
            inputs=self.inputs,
            rules={file: put(text) for file, text in self._rule_texts.items()},
            settings={file: put(text) for file, text in self._settings.items()},
            validation={"checks": evaluation.checks_run, "suites": self._validation},
            **fields,
        )


def _suite_file(name: str) -> str:
    return f"{EXPECTATIONS}/{name}.json"


def _suite(workspace: Workspace, name: str) -> bytes:
    try:
        return (workspace.root / _suite_file(name)).read_bytes()
    except FileNotFoundError:
        raise GridsettleError(
            f"{_suite_file(name)} is missing, and nothing is published without it. "
            "Copy it from a new workspace."
        ) from None
