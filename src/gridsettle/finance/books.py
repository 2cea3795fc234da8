"""The ledgers as they stand, the rules that work on them, and the rows that one step adds."""

from collections.abc import Mapping
from copy import copy
from datetime import date
from functools import lru_cache
from typing import Any, Self

import polars as pl

from gridsettle.errors import RefusalError
from gridsettle.ledger.bookings import open_bookings, open_from
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.finance import BOOK_ENTRIES, PARTICIPANTS, REGISTER, Booking
from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import Proposal
from gridsettle.rulebook.book import MACROS, RuleSet, texts_in
from gridsettle.rulebook.database import tables_read
from gridsettle.rulebook.evaluation import Evaluation
from gridsettle.rulebook.rule import parse_rule
from gridsettle.settings import PaymentSettings
from gridsettle.validation.schemas import checked
from gridsettle.validation.table import RATE
from gridsettle.workspace.full import Workspace

FOLDER = "finance"
_BEFORE_ANY = date(1900, 1, 1)


def payment_settings(workspace: Workspace) -> PaymentSettings:
    if settings := workspace.settings.payments:
        return settings
    raise RefusalError("Payments are off. Set first_trading_day under [payments] in market.toml.")


def next_booking(workspace: Workspace, day: date, *, replacing: str | None = None) -> Booking:
    """Where a new step's rows go. It is `replacing` any open incident of that kind.

    An approval publishes rows that were numbered when they were proposed, so those numbers are kept
    free. Every other ledger that an incident adds to is one whose change makes it lapse.
    """
    reserved: dict[str, int] = {}
    for incident in open_bookings(workspace.journal):
        for layer in incident.opened.proposed if incident.kind != replacing else ():
            if layer.name in (REGISTER, BOOK_ENTRIES):
                numbers = workspace.store.table(layer.digest)["number"]
                reserved[layer.name] = max(reserved.get(layer.name, 0), *numbers)
    return Booking(day=day, open_from=open_from(workspace.journal), reserved=reserved)


@lru_cache(maxsize=8)
def _rule_set(texts: tuple[tuple[str, str], ...]) -> RuleSet:
    rules = [parse_rule(file, text) for file, text in texts if file != MACROS]
    reads = {rule.name: tables_read(rule.text, repeatable=True) for rule in rules}
    return RuleSet(dict(texts)[MACROS], {rule.name: rule for rule in rules}, reads, price_cap=0)


@lru_cache(maxsize=1)
def present_rules() -> RuleSet:
    return _rule_set(tuple(sorted(texts_in(FOLDER).items())))


def rules_of(workspace: Workspace, entry: Entry) -> RuleSet:
    """Those that an entry was made under."""
    return _rule_set(
        tuple((file, workspace.store.text(digest)) for file, digest in entry.rules.items())
    )


class Books:
    """The books on a step's day. Rows that are added can be read at once, and are stored at the end."""

    def __init__(
        self, workspace: Workspace, booking: Booking, rules: RuleSet | None = None
    ) -> None:
        self.workspace, self.booking, self.rules = workspace, booking, rules or present_rules()
        self._stored: dict[str, pl.DataFrame] = {}
        self._added: dict[str, pl.DataFrame] = {}

    @classmethod
    def before(cls, workspace: Workspace, entry: Entry) -> Self:
        """As an entry found them, under its own settings and rules."""
        return cls(workspace.as_before(entry), Booking.of(entry), rules_of(workspace, entry))

    @classmethod
    def after(cls, workspace: Workspace, entry: Entry) -> Self:
        """As an entry left them, or would if it is an incident's."""
        books = cls.before(workspace, entry)
        layers = entry.proposed if isinstance(entry.details, Proposal) else entry.outputs
        books._added = {
            layer.name: workspace.tables.assemble(layer.name, [layer]) for layer in layers
        }
        return books

    def copy(self) -> Self:
        """One that can be added to without changing this one, so that a task can be tried again."""
        other = copy(self)
        other._added = dict(self._added)
        return other

    def stored(self, name: str) -> pl.DataFrame:
        if name not in self._stored:
            self._stored[name] = self.workspace.tables.read(name)
        return self._stored[name]

    def added(self, name: str) -> pl.DataFrame:
        return self._added.get(name, self.workspace.tables.definitions[name].empty())

    def table(self, name: str) -> pl.DataFrame:
        """A table with what has been added, or one of the two that every rule may read."""
        if name == "terms":
            return self._terms()
        if name == "known_participants":
            holders, column = self.workspace.market.holders
            named = [self.table(PARTICIPANTS), self.table(REGISTER)]
            names = [self.table(holders)[column], *(rows["participant"] for rows in named)]
            return pl.DataFrame({"participant": pl.concat(names).drop_nulls().unique()})
        return pl.concat([self.stored(name), self.added(name)])

    def _terms(self) -> pl.DataFrame:
        settings, booking = self.workspace.settings, self.booking
        rates = settings.payments or PaymentSettings(first_trading_day=booking.day)
        names = ("interest_rate", "warn_above", "call_above", "call_to")
        terms = {
            "this_day": booking.day,
            "open_from": booking.open_from or _BEFORE_ANY,
            "side": 1 if settings.role == "operator" else -1,
            **booking.terms,
            **{name: getattr(rates, name) for name in names},
        }
        return pl.DataFrame([terms], schema_overrides=dict.fromkeys(names, RATE))

    def run(self, rule: str, **given: pl.DataFrame) -> pl.DataFrame:
        """A rule's result. `given` are the tables that it reads besides the books' own."""

        def fetch(name: str) -> pl.DataFrame:
            return given[name] if name in given else self.table(name)

        with Evaluation(self.rules, fetch) as evaluation:
            return evaluation.table(rule)

    def add(self, name: str, rows: pl.DataFrame) -> pl.DataFrame:
        """Add rows to a ledger. Gives them as it has them, with their numbers."""
        table = self.workspace.tables.definitions[name]
        if "number" in table.dtypes:
            taken = self.table(name).select(pl.max("number")).item() or 0
            rows = rows.with_row_index("number", max(taken, self.booking.reserved.get(name, 0)) + 1)
        rows = table.complete(rows).cast(pl.Schema(table.dtypes))
        self._added[name] = pl.concat([self.added(name), rows])
        return rows

    @property
    def additions(self) -> dict[str, pl.DataFrame]:
        """The rows that have been added, by their ledger."""
        return {name: rows for name, rows in sorted(self._added.items()) if rows.height}

    def layers(self) -> list[Version]:
        """Store all that has been added."""
        tables = self.workspace.tables
        return [
            tables.put(name, None, checked(tables.definitions[name], rows), whole=False)
            for name, rows in self.additions.items()
        ]

    def stored_rules(self) -> dict[str, str]:
        texts: Mapping[str, str] = self.rules.texts(self.rules.rules)
        return {file: self.workspace.store.put_file(text.encode()) for file, text in texts.items()}

    def entry_fields(self) -> dict[str, Any]:
        """What an entry that publishes the added rows has."""
        settings = self.workspace.stored_settings()
        return {"outputs": self.layers(), "rules": self.stored_rules(), "settings": settings}
