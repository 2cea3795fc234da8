"""A market's rule files, and the versions of them that are in force on a day."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property
from graphlib import CycleError, TopologicalSorter
from importlib.resources import files
from importlib.resources.abc import Traversable
from itertools import chain

from gridsettle.edition import Edition
from gridsettle.errors import RuleError
from gridsettle.formatting import day_name
from gridsettle.installed import market_folder
from gridsettle.market import Market
from gridsettle.rulebook.database import QueryError, tables_read
from gridsettle.rulebook.rule import AT_FINAL_RATES, OWN_RULES, PROPOSED_RULES, Rule, parse_rule
from gridsettle.settings import LimitSettings, Settings
from gridsettle.system import worker
from gridsettle.validation.estimates import NEARBY_PERIODS
from gridsettle.validation.table import Table

MACROS = "macros.sql"

# Tables that the engine supplies: the periods being settled, each charge's header, and the price
# cap of the settings.
PERIODS = "periods"
CHARGE_CODES = "charge_codes"
PRICE_LIMITS = "price_limits"

# The tables in which every rule of a kind is booked, with its other side.
CHARGES = "charges"
ADJUSTMENTS = "adjustments"
BOOKS = {CHARGES: "charge", ADJUSTMENTS: "adjustment"}

# A rule reads what has been published with a prefix: for the week before, for the day itself, for
# earlier days but posted on this one, or for the days that those postings correct.
RECENT, LAST, POSTED, CORRECTED = "recent_", "last_", "posted_", "corrected_"
# The rules that estimate read the metering of the days around a gap, and those days' periods.
NEARBY = "nearby_"
_GROUPS = {
    RECENT: "result",
    LAST: "result",
    POSTED: "adjustment",
    CORRECTED: "result",
    NEARBY: "metering",
}

# The folder of the rules that every market has.
_SHARED = "estimation"
# Tables of these groups are stored, and may also be the result of a rule of their name.
_WORKED_OUT = ("finding", "estimate")


def source_of(market: Market, name: str) -> tuple[str, Table] | None:
    """The prefix and stored table behind a name that is not a rule's, if there is one."""
    if name == NEARBY_PERIODS.name:
        return NEARBY, NEARBY_PERIODS
    for prefix, group in _GROUPS.items():
        table = market.tables.get(name.removeprefix(prefix))
        if name.startswith(prefix) and table and table.group == group:
            return prefix, table
    if not (table := market.tables.get(name)) or table.is_finance:
        return None
    return ("", table) if (table.is_input or table.group in _WORKED_OUT) else None


@dataclass(frozen=True)
class RuleSet:
    """One version of each rule, by name, with the tables that each reads."""

    macros: str
    rules: Mapping[str, Rule]
    reads: Mapping[str, frozenset[str]]
    price_cap: float
    limits: LimitSettings = field(default_factory=LimitSettings)
    most_periods: int | None = None
    """In any day of the market. A user's charge in a later period is refused."""

    @property
    def edition(self) -> Edition:
        return Edition.of_rules(self.macros)

    def of_kind(self, kind: str) -> list[Rule]:
        return [rule for rule in self.rules.values() if rule.kind == kind]

    def checks(self, stages: Collection[str]) -> list[Rule]:
        return [rule for rule in self.of_kind("check") if rule.stage in stages]

    @cached_property
    def looking_back(self) -> set[str]:
        """The names of all that rests, at any depth, on the results of the week before."""
        return self._resting_on(RECENT)

    @cached_property
    def estimating(self) -> set[str]:
        """The names of all that rests, at any depth, on the days around a gap."""
        return self._resting_on(NEARBY)

    def _resting_on(self, prefix: str) -> set[str]:
        found = set[str]()
        for name in self.in_order(self.reads):
            if found & self.reads[name] if name in self.reads else name.startswith(prefix):
                found.add(name)
        return found

    @cached_property
    def _orders(self) -> dict[object, list[str]]:
        """Every day's step asks for the same few."""
        return {}

    def in_order(self, names: Iterable[str], known: Collection[str] = ()) -> list[str]:
        """The named tables and all that they rest on, short of any `known`, each after what it reads."""
        asked = tuple(names), frozenset(known)
        if asked not in self._orders:
            self._orders[asked] = self._sorted(*asked)
        return list(self._orders[asked])

    def _sorted(self, names: Iterable[str], known: Collection[str]) -> list[str]:
        graph: dict[str, list[str]] = {}
        waiting = list(names)
        while waiting:
            if (name := waiting.pop()) not in graph:
                graph[name] = [] if name in known else sorted(self.reads.get(name, ()))
                waiting += graph[name]
        return list(TopologicalSorter(graph).static_order())

    def stored_tables(
        self, market: Market, names: Iterable[str], known: Collection[str] = ()
    ) -> dict[str, tuple[str, Table]]:
        """The stored tables that the named ones rest on, by the name that rules read them under."""
        sources = {
            n: source_of(market, n) for n in self.in_order(names, known) if n not in self.reads
        }
        return {name: source for name, source in sources.items() if source}

    def users_behind(self, names: Iterable[str], known: Collection[str] = ()) -> tuple[Rule, ...]:
        """The user's rules that must be run to give the named tables."""
        if not any(rule.is_users for rule in self.rules.values()):
            return ()
        needed = (self.rules.get(n) for n in self.in_order(names, known) if n not in known)
        return tuple(rule for rule in needed if rule and rule.is_users)

    def texts(self, names: Iterable[str]) -> dict[str, str]:
        """The text of the files behind the named tables."""
        used = [self.rules[name] for name in self.in_order(names) if name in self.rules]
        return {MACROS: self.macros} | {rule.file: rule.text for rule in used}


class RuleBook:
    """Every version of every rule, from file names and their text."""

    def __init__(self, market: Market, texts: Mapping[str, str]) -> None:
        self.macros = texts[MACROS]
        self.rules = [parse_rule(file, texts[file]) for file in sorted(texts) if file != MACROS]
        self._market = market
        self._sets: dict[object, RuleSet] = {}

    def turning_days(self, settings: Settings) -> set[date]:
        """The days on which a version starts or ends."""
        return {day for rule in self.rules for day in rule.span(settings)}

    def unavailable_charges(self, settings: Settings) -> list[Rule]:
        """Charges that cannot be computed in the workspace's role."""
        charges = [rule for rule in self.rules if rule.kind == "charge"]
        computed = {rule.name for rule in charges if rule.role in (None, settings.role)}
        return list({rule.name: rule for rule in charges if rule.name not in computed}.values())

    def as_stored(self, settings: Settings) -> RuleSet:
        """For the files that one step used, which are one version of each rule."""
        return self._in_order({rule.name: rule for rule in self.rules}, {}, date.min, settings)

    def in_force(self, day: date, settings: Settings, *, at_final_rates: bool = False) -> RuleSet:
        """The rules for a day. A rule with no version for it, or with two, is an error."""
        versions = defaultdict(list)
        for rule in self.rules:
            if rule.role in (None, settings.role):
                versions[rule.name].append(rule)
        versions.update(
            {r.name: [r] for r in self.rules if at_final_rates and r.role == AT_FINAL_RATES}
        )
        found = (_version_for(day, settings, candidates) for candidates in versions.values())
        rules = {rule.name: rule for rule in found if rule}
        choice = (
            settings.clearing.price_cap,
            settings.limits,
            *(rule.file for rule in rules.values()),
        )
        if choice not in self._sets:
            self._sets[choice] = self._in_order(rules, versions, day, settings)
        return self._sets[choice]

    def _in_order(
        self,
        rules: Mapping[str, Rule],
        versions: Mapping[str, list[Rule]],
        day: date,
        settings: Settings,
    ) -> RuleSet:
        reads = {name: self._reads(rule, rules, versions, day) for name, rule in rules.items()}
        for book, kind in BOOKS.items():
            reads[book] = frozenset(name for name in rules if rules[name].kind == kind)
        cap, most = settings.clearing.price_cap, self._market.timetable.calendar.most_periods
        chosen = RuleSet(self.macros, rules, reads, cap, settings.limits, most)
        try:
            chosen.in_order(rules)
        except CycleError as error:
            circle = [rules[name].file if name in rules else name for name in error.args[1]]
            raise RuleError(f"These rules form a cycle: {' -> '.join(circle)}.") from None
        for rule in (
            rules[n] for n in chosen.in_order(rules) if n in chosen.estimating & rules.keys()
        ):
            if rule.kind != "quantity" and rule.stage != "estimation":
                raise RuleError(
                    f"{rule.file} rests on a {NEARBY} table, which only the rules that estimate have."
                )
        return chosen

    def _reads(
        self, rule: Rule, rules: Mapping[str, Rule], versions: Mapping[str, list[Rule]], day: date
    ) -> frozenset[str]:
        supplied = {PERIODS, CHARGE_CODES, *BOOKS}
        supplied |= set() if Edition.of_rules(self.macros).is_first else {PRICE_LIMITS}
        source = source_of(self._market, rule.name)
        if rule.name in supplied or (source and (source[0] or source[1].group not in _WORKED_OUT)):
            raise RuleError(f"{rule.file}: {rule.name} is already the name of a table.")
        worker.begin(rule.file)
        try:
            names = tables_read(rule.text, repeatable=True)
        except QueryError as error:
            raise RuleError(f"{rule.file}: {error}") from None
        for name in sorted(names - supplied - rules.keys()):
            if name in versions:
                raise _no_single_version(versions[name], [], day)
            if not source_of(self._market, name):
                raise RuleError(f"{rule.file}: there is no table or rule {name}.")
        return names


def _no_single_version(versions: list[Rule], current: list[Rule], day: date) -> RuleError:
    names = " and ".join(rule.file for rule in current or versions)
    how_many = "more than one version" if current else "no version"
    when = day_name(day) if day > date.min else "the earliest days"
    return RuleError(f"{names}: {versions[0].code} has {how_many} for {when}.")


def _version_for(day: date, settings: Settings, versions: list[Rule]) -> Rule | None:
    """A proposed version comes before a workspace's, and that before the product's.

    A rule that a user has added does not exist before its first version or after its last.
    """
    spans = {rule: rule.span(settings) for rule in versions}
    current = [rule for rule, (starts, ends) in spans.items() if starts <= day < ends]
    for folder in (PROPOSED_RULES, OWN_RULES):
        current = [rule for rule in current if rule.file.startswith(f"{folder}/")] or current
    if len(current) == 1:
        return current[0]
    starts, ends = zip(*spans.values(), strict=True)
    if all(rule.is_users for rule in versions) and not min(starts) <= day < max(ends):
        return None
    raise _no_single_version(versions, current, day)


def _sql_files(folder: Traversable, prefix: str) -> Iterator[tuple[str, str]]:
    for item in folder.iterdir():
        if item.is_dir():
            yield from _sql_files(item, f"{prefix}{item.name}/")
        elif item.name.endswith(".sql"):
            yield prefix + item.name, item.read_text(encoding="utf-8")


def macros() -> str:
    return (files("gridsettle.sql") / MACROS).read_text(encoding="utf-8")


def texts_in(*folders: str) -> dict[str, str]:
    """The macros and the rule files of some folders of `sql/`, by their path under that."""
    found = (_sql_files(files("gridsettle.sql") / folder, f"{folder}/") for folder in folders)
    return {MACROS: macros(), **dict(chain(*found))}


def built_in_texts(market: Market) -> dict[str, str]:
    """The rule files that come with a market."""
    own = _sql_files(market_folder(market.name, "sql", files("gridsettle.sql")), f"{market.name}/")
    return texts_in(*[_SHARED] * market.timetable.has_act("estimate")) | dict(own)


@cache
def built_in(market: Market) -> RuleBook:
    return RuleBook(market, built_in_texts(market))
