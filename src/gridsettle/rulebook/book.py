"""A market's rule files, and the versions of them that are in force on a day."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.resources import files
from importlib.resources.abc import Traversable

from gridsettle.errors import RuleError
from gridsettle.markets import Market
from gridsettle.rulebook.database import QueryError, tables_read
from gridsettle.rulebook.rule import Rule, parse_rule
from gridsettle.settings import Settings
from gridsettle.validation.catalogue import inputs_of, results_of, tables_of
from gridsettle.words import day_name

MACROS = "macros.sql"

# Tables that the engine supplies: the periods being settled, and every charge with its other side.
PERIODS = "periods"
CHARGES = "charges"

# `recent_X` is the published result X of the days just before.
RECENT = "recent_"


@dataclass(frozen=True)
class RuleSet:
    """One version of each rule, by name, with the tables that each reads."""

    macros: str
    rules: Mapping[str, Rule]
    reads: Mapping[str, frozenset[str]]

    def of_kind(self, kind: str, *stages: str) -> list[Rule]:
        return [
            rule
            for rule in self.rules.values()
            if rule.kind == kind and (not stages or rule.stage in stages)
        ]

    def in_order(self, names: Iterable[str]) -> list[str]:
        """The named tables and all that they rest on, each after what it reads."""
        graph: dict[str, list[str]] = {}
        waiting = list(names)
        while waiting:
            if (name := waiting.pop()) not in graph:
                graph[name] = sorted(self.reads.get(name, ()))
                waiting += graph[name]
        return list(TopologicalSorter(graph).static_order())

    def texts(self, names: Iterable[str]) -> dict[str, str]:
        """The text of the files behind the named tables."""
        used = [self.rules[name] for name in self.in_order(names) if name in self.rules]
        return {MACROS: self.macros} | {rule.file: rule.text for rule in used}


class RuleBook:
    """Every version of every rule, from file names and their text."""

    def __init__(self, market: Market, texts: Mapping[str, str]) -> None:
        self.macros = texts[MACROS]
        self.rules = [parse_rule(file, texts[file]) for file in sorted(texts) if file != MACROS]
        self._given = {
            PERIODS,
            *(table.name for table in inputs_of(market)),
            *(RECENT + table.name for table in results_of(market)),
        }
        self._findings = {t.name for t in tables_of(market).values() if t.group == "finding"}

    def turning_days(self, settings: Settings) -> set[date]:
        """The days on which a version starts or ends."""
        return {day for rule in self.rules for day in rule.span(settings)}

    def unavailable_charges(self, settings: Settings) -> list[Rule]:
        """Charges that cannot be computed in the workspace's role."""
        charges = [rule for rule in self.rules if rule.kind == "charge"]
        computed = {rule.name for rule in charges if rule.role in (None, settings.role)}
        return list({rule.name: rule for rule in charges if rule.name not in computed}.values())

    def in_force(self, day: date, settings: Settings) -> RuleSet:
        """The rules for a day. A rule with no version for it, or with two, is an error."""
        versions = defaultdict(list)
        for rule in self.rules:
            if rule.role in (None, settings.role):
                versions[rule.name].append(rule)
        rules = {name: _version_for(day, settings, versions[name]) for name in versions}
        reads = {name: self._reads(rule, rules) for name, rule in rules.items()}
        reads[CHARGES] = frozenset(name for name in rules if rules[name].kind == "charge")
        chosen = RuleSet(self.macros, rules, reads)
        try:
            chosen.in_order(rules)
        except CycleError as error:
            circle = [rules[name].file if name in rules else name for name in error.args[1]]
            raise RuleError(f"These rules form a cycle: {' -> '.join(circle)}.") from None
        return chosen

    def _reads(self, rule: Rule, rules: Mapping[str, Rule]) -> frozenset[str]:
        if rule.name in self._given or rule.name == CHARGES:
            raise RuleError(f"{rule.file}: {rule.name} is already the name of a table.")
        try:
            names = tables_read(rule.text)
        except QueryError as error:
            raise RuleError(f"{rule.file}: {error}") from None
        if unknown := names - self._given - self._findings - rules.keys() - {CHARGES}:
            raise RuleError(f"{rule.file}: there is no table or rule {', '.join(sorted(unknown))}.")
        return names


def _version_for(day: date, settings: Settings, versions: list[Rule]) -> Rule:
    spans = {rule: rule.span(settings) for rule in versions}
    current = [rule for rule, (starts, ends) in spans.items() if starts <= day < ends]
    if len(current) == 1:
        return current[0]
    names = " and ".join(rule.file for rule in current or versions)
    how_many = "more than one version" if current else "no version"
    raise RuleError(f"{names}: {versions[0].code} has {how_many} for {day_name(day)}.")


def _sql_files(folder: Traversable, prefix: str) -> Iterator[tuple[str, str]]:
    for item in folder.iterdir():
        if item.is_dir():
            yield from _sql_files(item, f"{prefix}{item.name}/")
        elif item.name.endswith(".sql"):
            yield prefix + item.name, item.read_text(encoding="utf-8")


def built_in_texts(market: Market) -> dict[str, str]:
    """The rule files that ship with the product, by their path under `sql/`."""
    root = files("gridsettle.sql")
    macros = (root / MACROS).read_text(encoding="utf-8")
    return {MACROS: macros, **dict(_sql_files(root / market.name, f"{market.name}/"))}


@cache
def built_in(market: Market) -> RuleBook:
    return RuleBook(market, built_in_texts(market))
