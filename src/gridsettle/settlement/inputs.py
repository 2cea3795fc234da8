"""Everything that one step for one day rests on: tables, rules, settings and suites."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import chain
from typing import Any, Self

import polars as pl

from gridsettle.edition import Edition
from gridsettle.errors import GridsettleError
from gridsettle.ledger.details import Stopped
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.estimates import MADE_ESTIMATES
from gridsettle.ledger.layers import Version, content_of, in_effect
from gridsettle.paths import EXPECTATIONS
from gridsettle.rulebook.book import (
    CORRECTED,
    LAST,
    MACROS,
    NEARBY,
    POSTED,
    RECENT,
    RuleBook,
    RuleSet,
)
from gridsettle.rulebook.compute import Span, periods_frame, tables_of
from gridsettle.schedule.calendar import DAY, days_between
from gridsettle.settings import SETTINGS_FILE
from gridsettle.system.files import sha256
from gridsettle.validation.bulk import Rows
from gridsettle.validation.estimates import ESTIMATES, laid_in, no_estimates
from gridsettle.validation.table import Table
from gridsettle.validation.versions import in_force
from gridsettle.version import VERSION
from gridsettle.workspace.full import Workspace

RECENT_DAYS = 7

# Each task of a step asks for the same estimates, and finding them reads all the day's metering.
_last_estimates: dict[object, pl.DataFrame] = {}


def layers_for(prefix: str, table: Table, day: date, inputs: Iterable[Version]) -> list[Version]:
    """Those of a step's inputs that make the table that rules read under a prefix."""
    layers = [version for version in inputs if version.name == table.name]
    if prefix == RECENT:
        return [v for v in layers if day - DAY * RECENT_DAYS <= (v.trading_date or day) < day]
    return [v for v in layers if prefix not in ("", LAST) or v.trading_date in (None, day)]


def stored_rules(workspace: Workspace, entry: Entry) -> RuleSet:
    """The rules that an entry was made under, with its limits or the present ones if those are higher."""
    texts = {file: workspace.store.text(digest) for file, digest in entry.rules.items()}
    then = workspace.settings_of(entry)
    limits = then.limits.at_least(workspace.settings.limits)
    return RuleBook(workspace.market, texts).as_stored(then.model_copy(update={"limits": limits}))


def standing_in(workspace: Workspace, entry: Entry, name: str) -> pl.DataFrame:
    """The rows of a standing table that were in force for a day's step."""
    tables, macros = workspace.tables, workspace.store.text(entry.rules[MACROS])
    rows, day = tables.assemble(name, entry.inputs), entry.trading_date or date.min
    return in_force(tables.definitions[name], rows, day, Edition.of_rules(macros))


def load_as_stored(
    workspace: Workspace,
    rules: RuleSet,
    days: Mapping[date, Sequence[Version]],
    names: Iterable[str],
    known: Mapping[str, pl.DataFrame] | None = None,
    load: Callable[[str, list[Version]], Rows] | None = None,
) -> Span:
    """Load what the named rules read, from each day's layers. Each table is held to its schema.

    The days around a gap are left to `estimate_methods`, which reads only as many as it needs.
    """
    tables = {}
    for name, (prefix, table) in rules.stored_tables(workspace.market, names, known or ()).items():
        if prefix == NEARBY:
            continue
        # Days share their standing data, and much of the week before.
        stacks: dict[date | None, list[Version]] = {}
        for day, versions in days.items():
            layers = layers_for(prefix, table, day, versions)
            for when in {layer.trading_date for layer in layers} - stacks.keys():
                stacks[when] = [layer for layer in layers if layer.trading_date == when]
        if stacks:
            tables[name] = (load or workspace.tables.open)(table.name, [*chain(*stacks.values())])
    whole = workspace.calendar.whole_days(days)
    periods = periods_frame((day, period) for day in whole for period in whole[day])
    return Span(workspace.market, rules, periods, tables, known or {})


def has_estimates(versions: Iterable[Version]) -> bool:
    """Whether any were ever made for the day of some layers. They may all have been replaced."""
    return any(version.name in MADE_ESTIMATES for version in versions)


def estimates_in(
    workspace: Workspace, rules: RuleSet, day: date, versions: Sequence[Version]
) -> pl.DataFrame:
    """The estimates that stand among a day's layers."""
    if ESTIMATES.name not in rules.rules or not has_estimates(versions):
        return no_estimates()
    names = [ESTIMATES.name]
    read = {table.name for _, table in rules.stored_tables(workspace.market, names).values()}
    key = (day, *rules.texts(names).values(), *content_of(v for v in versions if v.name in read))
    if (found := _last_estimates.get(key)) is None:
        rows = tables_of(load_as_stored(workspace, rules, {day: versions}, names), names)
        found = rows[ESTIMATES.name].cast(no_estimates().schema).sort(ESTIMATES.key)
        _last_estimates.clear()
        _last_estimates[key] = found
    return found


def load_span(
    workspace: Workspace,
    rules: RuleSet,
    days: Mapping[date, Sequence[Version]],
    names: Iterable[str],
    known: Mapping[str, pl.DataFrame] | None = None,
    load: Callable[[str, list[Version]], Rows] | None = None,
) -> Span:
    """As `load_as_stored`, with the estimates that stand laid into the metering."""
    known, names = dict(known or {}), list(names)
    if ESTIMATES.name in rules.rules and ESTIMATES.name not in known:
        known[ESTIMATES.name] = pl.concat(estimates_in(workspace, rules, *d) for d in days.items())
    span = load_as_stored(workspace, rules, days, names, known, load)
    if (estimates := known.get(ESTIMATES.name)) is None or estimates.is_empty():
        return span
    metering = {
        name: laid_in(table, span.tables.get(name, table.empty()), estimates)
        for name, (prefix, table) in rules.stored_tables(workspace.market, names, known).items()
        if table.estimated and not prefix
    }
    return replace(span, tables={**span.tables, **metering})


def span_of(
    workspace: Workspace, entry: Entry, rules: RuleSet, names: Iterable[str], **more: Any
) -> Span:
    """As `load_span`, for the day and inputs of a step that is on the record."""
    return load_span(
        workspace, rules, {entry.trading_date or date.min: entry.inputs}, names, **more
    )


class StepInputs:
    """Fixes which layers and rule files a step rests on. It loads none of them.

    The step has the checks and summaries of `stages`, and gives `tables`. `laid_over` are the
    adjustments to be posted, or layers that are only proposed. `at` and `rules` stand in for the
    present record and rules. `pinned` tables are read as they stood at an entry.
    """

    def __init__(
        self,
        workspace: Workspace,
        step: str,
        day: date,
        stages: Collection[str],
        tables: Iterable[str] = (),
        laid_over: Sequence[Version] = (),
        *,
        at: int | None = None,
        rules: RuleSet | None = None,
        pinned: Mapping[str, int] | None = None,
    ) -> None:
        self.workspace, self.step, self.day, self.at = workspace, step, day, at
        self.rules = rules = rules or workspace.book.in_force(day, workspace.settings)
        self.tables = [name for name in tables if name in rules.reads]
        self.summaries = [rule.name for rule in rules.of_kind("summary") if rule.stage in stages]
        self.targets = [
            *self.tables,
            *(rule.name for rule in rules.checks(stages)),
            *self.summaries,
        ]
        read, sources = self.targets, rules.stored_tables(workspace.market, self.targets).values()
        if ESTIMATES.name in rules.rules and any(table.estimated for _, table in sources):
            read = [*read, ESTIMATES.name]
        self.rule_texts = {file: text.encode() for file, text in rules.texts(read).items()}
        self._sources = rules.stored_tables(workspace.market, read).values()
        self._pinned, self.left_out = pinned or {}, list[Version]()
        prefixes = {table.name: prefix for prefix, table in self._sources if prefix != NEARBY}
        self._laid_over = [
            layer
            for layer in laid_over
            if layer.name in prefixes
            and (prefixes[layer.name] == POSTED or layer.trading_date in (None, day))
        ]
        self.corrected_days = [
            layer.trading_date or day for layer in self._laid_over if prefixes[layer.name] == POSTED
        ]
        self._stored = self._current(["", LAST], [day])
        if self.corrected_days:
            self._stored += self._current([CORRECTED], self.corrected_days)
        self.versions = self._with_history()

    def _current(self, prefixes: Sequence[str], days: list[date]) -> list[Version]:
        names = [table.name for prefix, table in self._sources if prefix in prefixes]
        current, pinned = self.workspace.tables.current, self._pinned
        layers = current([name for name in names if name not in pinned], days, self.at)
        return layers + [v for n in names if n in pinned for v in current([n], days, pinned[n])]

    def _with_history(self) -> list[Version]:
        week = days_between(self.day - DAY * RECENT_DAYS, self.day - DAY)
        return in_effect([*self._stored, *self._current([RECENT], week), *self._laid_over])

    def with_latest_history(self) -> Self:
        """The same inputs, with the week before as it now stands."""
        later = copy(self)
        later.versions = self._with_history()
        return later

    def without(self, layer: Version) -> Self:
        """The same inputs, as if one layer had never come."""
        fewer = copy(self)
        fewer.left_out = [*self.left_out, layer]
        fewer.versions = [version for version in self.versions if version != layer]
        return fewer

    @property
    def is_large(self) -> bool:
        """Whether the day has so many meters that it alone fills the memory that is allowed."""
        return any(self.workspace.tables.is_large(t.name, self.versions) for _, t in self._sources)

    @property
    def follows_earlier_days(self) -> bool:
        """Whether its tables, and not just its checks, depend on which earlier days are published."""
        return bool(self.corrected_days or self.rules.looking_back.intersection(self.tables))

    @cached_property
    def settings(self) -> dict[str, bytes]:
        """The settings file, and the suite of each summary."""
        suites = {suite_file(name): _suite(self.workspace, name) for name in self.summaries}
        return {SETTINGS_FILE: self.workspace.settings_text} | suites

    def is_that_of(self, entry: Entry) -> bool:
        """Whether an earlier step rested on the same content, and so would come out the same."""
        if (content_of(entry.inputs), entry.product_version) != (
            content_of(self.versions),
            VERSION,
        ):
            return False
        then = entry.rules | entry.settings
        return then == {f: sha256(text) for f, text in (self.rule_texts | self.settings).items()}

    def standing_verdict(self) -> Entry | None:
        """The day's last attempt, if it was this step on these inputs, and waits for no approver."""
        journal, steps = self.workspace.journal, self.workspace.timetable.day_steps
        last = journal.latest(self.day, steps, done=False)
        if not last or last.step != self.step or last.outcome == "failed":
            return None
        is_awaiting = isinstance(last.details, Stopped) and last.details.awaiting
        return last if not is_awaiting and self.is_that_of(last) else None


def suite_file(name: str) -> str:
    return f"{EXPECTATIONS}/{name}.json"


def _suite(workspace: Workspace, name: str) -> bytes:
    try:
        if workspace.approved:
            return workspace.approved[suite_file(name)]
        return (workspace.root / suite_file(name)).read_bytes()
    except (FileNotFoundError, KeyError):
        raise GridsettleError(
            f"{suite_file(name)} is missing, and nothing is published without it. "
            "Copy it from a new workspace."
        ) from None
