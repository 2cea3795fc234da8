"""Tables as the journal says they stand."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache

import polars as pl

from gridsettle.ledger.journal import Journal
from gridsettle.ledger.layers import Version, in_effect
from gridsettle.ledger.store import Store, content_digest
from gridsettle.validation.bulk import Bulk, Rows
from gridsettle.validation.schemas import checked
from gridsettle.validation.table import Table
from gridsettle.validation.versions import merge

LARGE_BYTES = 2**20
TALL_LAYERS = 20

# Tables that have kept to their schema, by name and content, and need not be tried again.
_valid: set[tuple[str, ...]] = set()


@lru_cache(maxsize=256)
def _turning_days(store: Store, digest: str) -> set[date]:
    rows = store.table(digest)
    return {
        day
        for name in ("valid_from", "valid_to")
        if name in rows
        for day in rows[name].drop_nulls().unique()
    }


class Tables:
    """Reads and stores versions of a market's tables.

    A version is a stack of layers, one for each file that changed it. What a step works out is a
    whole layer, which supersedes those before it.
    """

    def __init__(
        self,
        journal: Journal,
        store: Store,
        definitions: Mapping[str, Table],
        at: int | None = None,
    ) -> None:
        """With `at`, the present is that entry."""
        self._journal, self.at = journal, at
        self._store = store
        self._tall: dict[str, tuple[list[str], pl.DataFrame]] = {}
        self.definitions = definitions
        self.prices = [table.name for table in definitions.values() if table.group == "prices"]

    def put(self, name: str, day: date | None, frame: pl.DataFrame, *, whole: bool) -> Version:
        """Store a layer. It stays invisible until an entry lists it as an output."""
        digest = self._store.put_table(frame)
        return Version(name=name, trading_date=day, digest=digest, whole=whole)

    def put_results(self, day: date, frames: Mapping[str, pl.DataFrame]) -> list[Version]:
        """Hold what a step has worked out to its schemas, and store it."""

        versions = []
        for name, frame in frames.items():
            # One that is stored already has met its schema.
            if not self._store.table_path(digest := content_digest(frame)).exists():
                self._store.put_table(checked(self.definitions[name], frame), digest)
            _valid.add((name, digest))
            versions.append(Version(name=name, trading_date=day, digest=digest, whole=True))
        return versions

    def current(
        self, names: Collection[str], days: Collection[date] | None = None, at: int | None = None
    ) -> list[Version]:
        """The layers that make up some tables, now or as they stood at an entry."""
        return in_effect(self._journal.versions(names, days, self.at if at is None else at))

    def assemble(self, name: str, versions: Iterable[Version]) -> pl.DataFrame:
        """The table that its layers among `versions` make."""
        table = self.definitions[name]
        by_day: dict[date, list[str]] = defaultdict(list)
        for version in in_effect(layer for layer in versions if layer.name == name):
            by_day[version.trading_date or date.min].append(version.digest)
        days = [self._merged(table, by_day[day]) for day in sorted(by_day)]
        return pl.concat(days) if days else table.empty()

    def _merged(self, table: Table, digests: list[str]) -> pl.DataFrame:
        """A tall stack is remembered, so that each of thousands of files does not read all before it."""
        known, frame = self._tall.get(table.name, ([], table.empty()))
        start = len(known) if digests[: len(known)] == known else 0
        frame = merge(table, [frame] * bool(start) + list(map(self._store.table, digests[start:])))
        if len(digests) > TALL_LAYERS:
            self._tall[table.name] = digests, frame
        return frame

    def in_bulk(self, name: str, versions: Iterable[Version]) -> Bulk:
        days = defaultdict(list)
        for version in in_effect(layer for layer in versions if layer.name == name):
            days[version.trading_date or date.min].append(self._store.checked_table(version.digest))
        return Bulk(self.definitions[name], days)

    def is_large(self, name: str, versions: Iterable[Version]) -> bool:
        """Many small files do not make a large table, though each has the weight of its own footer."""
        if not self.definitions[name].streams:
            return False
        sizes = [self._store.size_of(layer.digest) for layer in versions if layer.name == name]
        return sum(sizes) > LARGE_BYTES * max(1, len(sizes) / 100)

    def open(self, name: str, versions: Sequence[Version]) -> Rows:
        """As `load`, but a large table stays in its files. It met the schema's tests on its way in."""
        return (
            self.in_bulk(name, versions)
            if self.is_large(name, versions)
            else self.load(name, versions)
        )

    def load(self, name: str, versions: Iterable[Version]) -> pl.DataFrame:
        """As `assemble`, and held to the table's schema."""

        layers = [version for version in versions if version.name == name]
        frame = self.assemble(name, layers)
        by_day = defaultdict(list)
        for layer in layers:
            by_day[layer.trading_date].append(layer.digest)
        if not (days := {(name, *digests) for digests in by_day.values()}) <= _valid:
            checked(self.definitions[name], frame)
            _valid.update(days)
        return frame

    def turning_days(self, standing: Iterable[Version]) -> set[date]:
        """The days on which any row of some standing layers starts or ends."""
        return {day for layer in standing for day in _turning_days(self._store, layer.digest)}

    def read(
        self, name: str, days: Collection[date] | None = None, at: int | None = None
    ) -> pl.DataFrame:
        """A table, now or as it stood at an entry."""
        return self.assemble(name, self.current([name], days, at))
