"""Tables as the journal says they stand."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date

import polars as pl

from gridsettle.ledger.entry import Version
from gridsettle.ledger.journal import Journal
from gridsettle.ledger.store import Store
from gridsettle.validation.table import Table
from gridsettle.validation.versions import merge

# Tables that have kept to their schema, by name and content, and need not be tried again.
_valid: set[tuple[str, ...]] = set()


class Tables:
    """Reads and stores versions of a market's tables.

    A version of an input is a stack of layers, one for each file that changed it. A version of a
    result is the whole of one run's output, and supersedes the run before.
    """

    def __init__(self, journal: Journal, store: Store, definitions: Mapping[str, Table]) -> None:
        self._journal = journal
        self._store = store
        self.definitions = definitions

    def put(self, name: str, day: date | None, frame: pl.DataFrame) -> Version:
        """Store a layer. It stays invisible until an entry lists it as an output."""
        return Version(name=name, trading_date=day, digest=self._store.put_table(frame))

    def current(
        self, names: Collection[str], days: Collection[date] | None = None, at: int | None = None
    ) -> list[Version]:
        """The layers that make up some tables, now or as they stood at an entry."""
        versions = self._journal.versions(names, days, at)
        last = {(version.name, version.trading_date): version for version in versions}
        return [
            version
            for version in versions
            if self.definitions[version.name].group != "result"
            or last[version.name, version.trading_date] is version
        ]

    def assemble(self, name: str, versions: Iterable[Version]) -> pl.DataFrame:
        """The table that its layers among `versions` make."""
        table = self.definitions[name]
        by_day: dict[date, list[pl.DataFrame]] = defaultdict(list)
        for version in versions:
            if version.name == name:
                by_day[version.trading_date or date.min].append(self._store.table(version.digest))
        days = [merge(table, by_day[day]) for day in sorted(by_day)]
        return pl.concat(days) if days else table.empty()

    def load(self, name: str, versions: Iterable[Version]) -> pl.DataFrame:
        """As `assemble`, and held to the table's schema."""
        from gridsettle.validation.schemas import checked

        layers = [version for version in versions if version.name == name]
        frame = self.assemble(name, layers)
        if (content := (name, *(layer.digest for layer in layers))) not in _valid:
            checked(self.definitions[name], frame)
            _valid.add(content)
        return frame

    def read(
        self, name: str, days: Collection[date] | None = None, at: int | None = None
    ) -> pl.DataFrame:
        """A table, now or as it stood at an entry."""
        return self.assemble(name, self.current([name], days, at))
