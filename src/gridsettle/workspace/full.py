"""A workspace: one market's settings, record and statements, in one folder."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import polars as pl

from gridsettle.ledger.controls import Controls
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.layers import Version
from gridsettle.ledger.store import Store
from gridsettle.ledger.tables import Tables
from gridsettle.market import Market
from gridsettle.paths import RECORD
from gridsettle.readers.layout import FileFormats
from gridsettle.readers.market_formats import load_formats
from gridsettle.rulebook.book import RuleBook
from gridsettle.rulebook.user_rules import checked_book, rule_texts
from gridsettle.settings import SETTINGS_FILE, Settings, parse_settings
from gridsettle.workspace.light import LightWorkspace
from gridsettle.workspace.procedures import Procedures


class Workspace(LightWorkspace):
    """An open workspace, with the market that it was handed. `loading.open_workspace` makes one."""

    def __init__(
        self,
        root: Path,
        settings_text: bytes,
        market: Market,
        procedures: Callable[["Workspace"], Procedures],
        approved: Controls | None = None,
        journal: Journal | None = None,
    ) -> None:
        super().__init__(root, settings_text, market.timetable, approved, journal)
        self.market, self._procedures = market, procedures
        self.store = Store(root / RECORD)
        self.tables = Tables(self.journal, self.store, market.tables)

    def __reduce__(self) -> tuple[object, ...]:
        """Another process opens the same folder for itself."""
        arguments = (self.root, self.settings_text, self.market, self._procedures, self.approved)
        return Workspace, arguments

    def _with(self, settings: bytes, journal: Journal) -> "Workspace":
        return Workspace(self.root, settings, self.market, self._procedures, self.approved, journal)

    def with_record(self, journal: Journal, store: Store) -> "Workspace":
        """The same settings, rules and suites, over another record."""
        other = self._with(self.settings_text, journal)
        other.store = store
        other.tables = Tables(journal, store, self.market.tables)
        return other

    @cached_property
    def procedures(self) -> Procedures:
        """What the market does in its own way."""
        return self._procedures(self)

    @property
    def formats(self) -> FileFormats:
        return load_formats(self.market.name)

    @cached_property
    def book(self) -> RuleBook:
        """The market's rules with the workspace's own, all checked."""
        return checked_book(self.market, self.settings, rule_texts(self.controls))

    def as_before(self, entry: Entry) -> "Workspace":
        """The workspace with the settings that an entry had, and its tables as they then stood."""
        then = self._with(self.store.file(entry.settings[SETTINGS_FILE]), self.journal)
        then.tables = Tables(self.journal, self.store, self.market.tables, entry.seq - 1)
        return then

    def as_at(self, seq: int | None) -> "Workspace":
        """The workspace with its tables as they stood at an entry."""
        then = self.with_record(self.journal, self.store)
        then.tables = Tables(self.journal, self.store, self.market.tables, seq)
        return then

    def settings_of(self, entry: Entry) -> Settings:
        """The settings that an entry was made under."""
        return parse_settings(self.store.file(entry.settings[SETTINGS_FILE]), SETTINGS_FILE)

    def stored_settings(self) -> dict[str, str]:
        """Store the settings in force, and give them as an entry lists them."""
        return {SETTINGS_FILE: self.store.put_file(self.settings_text)}

    def check_rules(self) -> None:
        """Refuse a bad rule file now, before any step is taken."""
        _ = self.book

    def headline_prices(self, versions: Sequence[Version], run: str | None = None) -> pl.DataFrame:
        """The day, period and `price` of each headline price in some layers, or of another `run`'s."""
        headline = self.market.headline
        rows = {"run_type": run} if run else headline.rows
        prices = self.tables.assemble(headline.table, versions).filter(True, **rows)
        return prices.select("trading_date", "period", price=headline.column).drop_nulls()
