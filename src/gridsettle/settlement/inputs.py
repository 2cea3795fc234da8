"""Everything that one step for one day rests on: tables, rules, settings and suites."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, Self

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.formatting import first_few
from gridsettle.ledger.entry import Draft, Entry, Version, content_of, in_effect
from gridsettle.ledger.outcome import Outcome, StepEnded
from gridsettle.paths import EXPECTATIONS
from gridsettle.rulebook.book import (
    CORRECTED,
    LAST,
    MACROS,
    POSTED,
    RECENT,
    RuleBook,
    RuleSet,
    is_first_edition,
)
from gridsettle.rulebook.evaluation import Evaluation
from gridsettle.rulebook.settlement import as_table, evaluate, periods_frame
from gridsettle.schedule.calendar import DAY, days_between
from gridsettle.settings import SETTINGS_FILE
from gridsettle.system.files import sha256
from gridsettle.validation.bulk import Rows
from gridsettle.validation.expectations import Verdict, judge
from gridsettle.validation.table import Table
from gridsettle.validation.versions import in_force
from gridsettle.version import VERSION
from gridsettle.workspace.full import Workspace

RECENT_DAYS = 7


def layers_for(prefix: str, table: Table, day: date, inputs: Iterable[Version]) -> list[Version]:
    """Those of a step's inputs that make the table that rules read under a prefix."""
    own = [version for version in inputs if version.name == table.name]
    if prefix == RECENT:
        return [v for v in own if day - DAY * RECENT_DAYS <= (v.trading_date or day) < day]
    return [v for v in own if prefix != LAST or v.trading_date == day]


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
    return RuleBook(workspace.market, texts).as_stored(workspace.settings_of(entry))


def standing_in(workspace: Workspace, entry: Entry, name: str) -> pl.DataFrame:
    """The rows of a standing table that were in force for a day's step."""
    tables, macros = workspace.tables, workspace.store.file(entry.rules[MACROS]).decode()
    rows, day = tables.assemble(name, entry.inputs), entry.trading_date or date.min
    return in_force(tables.definitions[name], rows, day, reviving=is_first_edition(macros))


def posted_in(workspace: Workspace, run: Entry) -> list[Entry]:
    """The adjustments that a run's statements carry."""
    return [workspace.journal.entry(seq) for seq in run.details.get("posted", [])]


def whole_day(workspace: Workspace, day: date) -> pl.DataFrame:
    return periods_frame((day, n + 1) for n in range(workspace.calendar.periods_in(day)))


@dataclass(frozen=True)
class PrecomputedRules:
    """Rules and suites that were run ahead of a step. It uses them only if it has the same `key`."""

    key: object
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    outputs: dict[str, Version] = field(default_factory=dict)
    """Those of the tables that are in the store, though no entry names them yet."""
    rows: dict[str, int] = field(default_factory=dict)
    """How many each layer has that was read or stored, by its hash."""
    on_history: "PrecomputedRules | None" = None
    """The rest, which holds only if earlier days' results are those of its own `key`."""


def history_key(layers: Iterable[Version]) -> object:
    return {(layer.name, layer.trading_date, layer.digest) for layer in layers}


@dataclass
class StepInputs:
    """Fixes what a step rests on: the checks and summaries of `stages`, and any further `tables`.

    It gathers the step's problems and warnings, and makes its journal entry. `laid_over` are the
    adjustments to be posted, or layers that are only proposed. `at` and `rules` stand in for the
    present record and rules. `pinned` tables are read as they stood at an entry. Close it to free the
    database in which its rules run.
    """

    workspace: Workspace
    step: str
    day: date
    stages: Sequence[str]
    tables: Sequence[str] = ()
    laid_over: Sequence[Version] = ()
    at: int | None = None
    rules: RuleSet | None = None
    precomputed: PrecomputedRules | None = None
    pinned: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        workspace, day = self.workspace, self.day
        self.rule_set = rules = self.rules or workspace.book.in_force(day, workspace.settings)
        self.summaries = rules.of_kind("summary", *self.stages)
        checks = [*rules.of_kind("check", *self.stages), *self.summaries]
        self.targets = targets = [
            *(name for name in self.tables if name in rules.reads),
            *(rule.name for rule in checks),
        ]
        self.sources = rules.stored_tables(workspace.market, targets)
        self.rule_texts = {file: text.encode() for file, text in rules.texts(targets).items()}

        def stored(prefixes: Sequence[str], days: list[date]) -> list[Version]:
            names = [table.name for prefix, table in self.sources.values() if prefix in prefixes]
            current, pinned = workspace.tables.current, self.pinned
            layers = current([name for name in names if name not in pinned], days, self.at)
            return layers + [v for n in names if n in pinned for v in current([n], days, pinned[n])]

        prefixes = {table.name: prefix for prefix, table in self.sources.values()}
        more = [
            version
            for version in self.laid_over
            if version.name in prefixes
            and (prefixes[version.name] == POSTED or version.trading_date in (None, day))
        ]
        week = days_between(day - DAY * RECENT_DAYS, day - DAY)
        own = stored(["", LAST], [day])
        if corrected := [v.trading_date or day for v in more if prefixes[v.name] == POSTED]:
            own += stored([CORRECTED], corrected)
        self.history = stored([RECENT], week)
        self.versions = in_effect([*own, *self.history, *more])
        self._apart_from_history = content_of(in_effect([*own, *more]))
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self.checks_run: dict[str, int] = {}
        """Each check that has been run, and how many things it found."""
        self.suites_run: dict[str, Any] = {}
        self._evaluation: Evaluation | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """It can still be used afterwards, and then runs again any rule that it needs."""
        if self._evaluation:
            self._evaluation.close()
        self._evaluation = None

    @cached_property
    def _settings(self) -> dict[str, bytes]:
        suites = {
            _suite_file(rule.name): _suite(self.workspace, rule.name) for rule in self.summaries
        }
        return {SETTINGS_FILE: self.workspace.settings_text} | suites

    def is_that_of(self, entry: Entry) -> bool:
        """Whether an earlier step rested on the same content, and so would come out the same."""
        rules, settings = (
            {f: sha256(text) for f, text in own.items()}
            for own in (self.rule_texts, self._settings)
        )
        then = (content_of(entry.inputs), entry.rules, entry.settings, entry.product_version)
        return then == (content_of(self.versions), rules, settings, VERSION)

    def already_tried(self) -> Entry | None:
        """The day's last attempt, if it was this step on this inputs and came to a verdict."""
        last = self.workspace.journal.latest(
            self.day, self.workspace.timetable.day_steps, done=False
        )
        if last and last.step == self.step and last.outcome != "failed" and self.is_that_of(last):
            return last
        return None

    def end_if_already_tried(self) -> None:
        if earlier := self.already_tried():
            raise StepEnded(Outcome.as_before(earlier))

    @property
    def evaluation(self) -> Evaluation:
        """The rules, set over every period of the day. Its tables are validated as they load."""
        if self._evaluation is None:
            workspace, known = self.workspace, self._precomputed.tables
            needed = self.rule_set.in_order(self.targets, known)
            sources = {name: source for name, source in self.sources.items() if name in needed}
            tables = frames_for(sources, self.day, self.versions, workspace.tables.open)
            periods = whole_day(workspace, self.day)
            self._evaluation = evaluate(workspace.market, self.rule_set, tables, periods, known)
        return self._evaluation

    @cached_property
    def key(self) -> object:
        """All that its rules rest on, but for earlier days' results."""
        return self.day, self._apart_from_history, self.rule_texts, self._settings, VERSION

    @cached_property
    def _precomputed(self) -> PrecomputedRules:
        offered = self.precomputed
        if not offered or offered.key != self.key:
            return PrecomputedRules(self.key)
        if (rest := offered.on_history) and rest.key == history_key(self.history):
            tables, verdicts = offered.tables | rest.tables, offered.verdicts | rest.verdicts
            return replace(offered, tables=tables, verdicts=verdicts)
        return offered

    def _table(self, name: str) -> pl.DataFrame:
        known = self._precomputed.tables
        return known[name] if name in known else self.evaluation.table(name)

    def result(self, name: str, **constants: int) -> pl.DataFrame:
        """What the rule of a table's name gives, in that table's columns and order."""
        return as_table(self._table(name), self.workspace.tables.definitions[name], **constants)

    def store(self, results: Mapping[str, pl.DataFrame]) -> list[Version]:
        """Store some of its own results, as an entry's outputs."""
        ahead = self._precomputed.outputs
        rest = {name: rows for name, rows in results.items() if name not in ahead}
        stored = ahead | {
            own.name: own for own in self.workspace.tables.put_results(self.day, rest)
        }
        return [stored[name] for name in results]

    def run_checks(self, *stages: str) -> None:
        """Run the SQL checks of some stages. What they find holds the day, or is a warning."""
        for finding in self.evaluation.findings(*stages):
            stops = finding.check.stops(publishing=True)
            (self.problems if stops else self.warnings).append(str(finding))
        self.checks_run |= self.evaluation.checks_run

    def suite(self, name: str) -> tuple[str, bytes]:
        """The file and text of the suite that judges a summary."""
        return _suite_file(name), self._settings[_suite_file(name)]

    def verdict(self, name: str) -> Verdict:
        return self._precomputed.verdicts.get(name) or judge(
            *self.suite(name), self._table(name).sort("period")
        )

    def run_suites(self) -> None:
        """Put each summary through the workspace's suite of that name, unless the day is held."""
        summaries = [] if self.problems else self.summaries
        for name, verdict in {own.name: self.verdict(own.name) for own in summaries}.items():
            self.problems += verdict.problems
            self.warnings += verdict.warnings
            self.suites_run[_suite_file(name)] = verdict.result

    def second_look(self, *stages: str) -> list[str]:
        """What some checks, and then the suites, find in a day that was settled before.

        None of it holds the day by itself, and warnings were given the first time.
        """
        before = list(self.warnings)
        try:
            self.run_checks(*stages)
            found, self.problems = self.problems, []
            self.run_suites()
            return found + self.problems
        finally:
            self.problems, self.warnings = [], before

    def end_if_held(self) -> None:
        if self.problems:
            raise StepEnded(self.draft())

    def draft(self, **fields: Any) -> Draft:
        """The journal entry: held if there is any problem, else done."""
        put = self.workspace.store.put_file
        return Draft(
            step=self.step,
            trading_date=self.day,
            outcome="held" if self.problems else "done",
            # A task that is retried runs its checks again.
            problems=first_few(list(dict.fromkeys(self.problems)), 200),
            warnings=list(dict.fromkeys(self.warnings)),
            inputs=self.versions,
            rules={file: put(text) for file, text in self.rule_texts.items()},
            settings={file: put(text) for file, text in self._settings.items()},
            validation={"checks": self.checks_run, "suites": self.suites_run},
            **fields,
        )


def _suite_file(name: str) -> str:
    return f"{EXPECTATIONS}/{name}.json"


def _suite(workspace: Workspace, name: str) -> bytes:
    try:
        if workspace.approved:
            return workspace.approved[_suite_file(name)]
        return (workspace.root / _suite_file(name)).read_bytes()
    except (FileNotFoundError, KeyError):
        raise GridsettleError(
            f"{_suite_file(name)} is missing, and nothing is published without it. "
            "Copy it from a new workspace."
        ) from None
