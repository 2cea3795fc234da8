"""The append-only, hash-chained journal."""

import json
import sqlite3
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing
from datetime import UTC, date, datetime
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import sqlalchemy as sa

from gridsettle.errors import GridsettleError, RecordError
from gridsettle.ledger.authority import DECISIONS, attested
from gridsettle.ledger.engines import (
    held_open,
    keep_readers_apart,
    postgres_engine,
    reading,
    sqlite_engine,
    writing,
)
from gridsettle.ledger.entry import GENESIS, Actor, Attempt, Draft, Entry
from gridsettle.ledger.layers import Version
from gridsettle.ledger.migrations import HEAD
from gridsettle.ledger.steps import ENDORSE, OPEN_INCIDENT, USER_STEPS
from gridsettle.ledger.users import Users, users_after
from gridsettle.system.files import sha256
from gridsettle.system.urls import without_password
from gridsettle.version import VERSION

# `body` is the entry. The other columns, and all of `table_versions`, repeat parts of it so that
# they can be searched; `verify` holds them to it.
JOURNAL = sa.table(
    "journal",
    sa.column("seq", sa.Integer),
    sa.column("hash", sa.String),
    sa.column("step", sa.String),
    sa.column("trading_date", sa.Date),
    sa.column("outcome", sa.String),
    sa.column("once", sa.String),
    sa.column("user_name", sa.String),
    sa.column("warnings", sa.Text),
    sa.column("body", sa.Text),
)
VERSIONS = sa.table(
    "table_versions",
    sa.column("seq", sa.Integer),
    sa.column("name", sa.String),
    sa.column("trading_date", sa.Date),
    sa.column("digest", sa.String),
    sa.column("whole", sa.Boolean),
)

K = TypeVar("K")
V = TypeVar("V")

# For a journal and a question: the number and hash of the last entry that was read, and the answer.
_summaries: dict[object, tuple[int, str, dict[Any, Any]]] = {}


class Mark(NamedTuple):
    """The latest entry with a given day, step and outcome."""

    trading_date: date
    step: str
    outcome: str
    seq: int


def journal_row(entry: Entry, body: str) -> dict[str, Any]:
    """An entry as a row of `journal`."""
    repeated = {"seq", "step", "trading_date", "outcome", "once"}
    return entry.model_dump(include=repeated) | {
        "user_name": entry.actor.user,
        "warnings": json.dumps(entry.warnings) if entry.warnings else None,
        "hash": sha256(body.encode()),
        "body": body,
    }


def _insert(connection: sa.Connection, body: str) -> Entry:
    entry = Entry.parse(body)
    connection.execute(JOURNAL.insert(), journal_row(entry, body))
    if entry.outputs:
        connection.execute(VERSIONS.insert(), [dict(output) for output in entry.published])
    return entry


class Journal:
    """A journal in an SQLite file or at a URL. It is brought up to the present format when opened."""

    def __init__(self, place: Path | str, *, create: bool = False) -> None:
        if isinstance(place, Path) and not create and not place.is_file():
            raise RecordError(f"The journal {place} is missing. Restore it from a backup.")
        self.engine = sqlite_engine(place) if isinstance(place, Path) else postgres_engine(place)
        self._name = place if isinstance(place, Path) else without_password(place)
        found = self._format()
        if create and found:
            raise GridsettleError(f"{self._name} already holds a journal. Nothing was changed.")
        if not create and not found:
            raise RecordError(f"{self._name} is not a gridsettle journal, or is damaged.")
        if found != HEAD:
            self._migrate(found)
            keep_readers_apart(self.engine)

    def _format(self) -> str | None:
        try:
            return str(self._rows(sa.text("select version_num from alembic_version"))[0][0])
        except sa.exc.OperationalError as error:
            if "no such table" not in str(error):
                raise
        except (sa.exc.DatabaseError, IndexError):
            pass
        return None

    def _migrate(self, found: str | None) -> None:
        from alembic import command
        from alembic.config import Config
        from alembic.script import ScriptDirectory

        config = Config()
        location = str(files("gridsettle.ledger.migrations"))
        config.set_main_option("script_location", location.replace("%", "%%"))
        known = {step.revision for step in ScriptDirectory.from_config(config).walk_revisions()}
        if found is not None and found not in known:
            raise GridsettleError(
                f"This workspace is in format {found}, written by a newer gridsettle. "
                f"Version {VERSION} reads formats up to {HEAD}. Upgrade gridsettle to open it."
            )
        with writing(self.engine) as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def _rows(self, query: sa.Executable) -> list[Any]:
        with reading(self.engine) as connection:
            return list(connection.execute(query).all())

    def append(self, draft: Draft, attempt: Attempt) -> Entry:
        """Commit one entry in one transaction. Its files must already be in the store.

        If the draft's `once` key is taken, nothing is written and that entry is returned.
        """
        with writing(self.engine) as connection:
            if draft.once and (earlier := self.find(draft.once)):
                return earlier
            end = sa.select(JOURNAL.c.seq, JOURNAL.c.hash).order_by(JOURNAL.c.seq.desc()).limit(1)
            seq, previous = connection.execute(end).first() or (0, GENESIS)
            entry = Entry(
                **dict(draft),
                seq=seq + 1,
                previous=previous,
                recorded_at=datetime.now(UTC),
                actor=Actor.current(),
                attempt=attempt,
                product_version=VERSION,
            )
            earlier_acts = self.done([OPEN_INCIDENT, ENDORSE]) if entry.step in DECISIONS else []
            return _insert(connection, attested(entry, self.users(), earlier_acts).body())

    def held_open(self) -> AbstractContextManager[None]:
        """For many queries in a row."""
        return held_open(self.engine)

    def users(self) -> Users:
        """Those in force now."""
        return users_after(self.done(USER_STEPS))

    def copy_in(self, bodies: Iterable[str]) -> None:
        """Fill a new journal with another's entries, exactly as they were written."""
        with writing(self.engine) as connection:
            for body in bodies:
                _insert(connection, body)

    def copy_to(self, path: Path) -> "Journal":
        """A copy in a new SQLite file, as it stands at one moment."""
        if self.engine.name != "sqlite":
            (copy := Journal(path, create=True)).copy_in(row["body"] for row in self.stored_rows())
            return copy
        with self.engine.connect() as connection, closing(sqlite3.connect(path)) as target:
            cast(sqlite3.Connection, connection.connection.driver_connection).backup(target)
        return Journal(path)

    def _latest(self, *conditions: sa.ColumnElement[bool]) -> Entry | None:
        query = sa.select(JOURNAL).where(*conditions).order_by(JOURNAL.c.seq.desc()).limit(1)
        return next((_intact(row) for row in self._rows(query)), None)

    def entry(self, seq: int) -> Entry:
        if entry := self._latest(JOURNAL.c.seq == seq):
            return entry
        raise RecordError(f"Journal entry {seq} is missing. Run gridsettle verify.")

    def last_seq(self) -> int:
        """The number of the latest entry, or 0."""
        return int(self._rows(sa.select(sa.func.max(JOURNAL.c.seq)))[0][0] or 0)

    def find(self, once: str) -> Entry | None:
        """The entry that took a `once` key."""
        return self._latest(JOURNAL.c.once == once)

    def latest(self, day: date, steps: Collection[str], *, done: bool = True) -> Entry | None:
        """The day's last entry for any of the steps: that was done, or with any outcome."""
        return self._latest(
            JOURNAL.c.trading_date == day,
            JOURNAL.c.step.in_(steps),
            JOURNAL.c.outcome == "done" if done else sa.true(),
        )

    def done(self, steps: Collection[str], at: int | None = None, after: int = 0) -> list[Entry]:
        """Every entry in which one of the steps was done, oldest first."""
        wanted = (JOURNAL.c.step.in_(steps), JOURNAL.c.outcome == "done", _up_to(JOURNAL, at))
        query = sa.select(JOURNAL).where(*wanted, JOURNAL.c.seq > after).order_by("seq")
        return list(map(_intact, self._rows(query)))

    def remembered(self, steps: Collection[str], at: int | None = None) -> Collection[Entry]:
        """As `done`, for steps that a command asks about many times. Each entry is read only once."""
        return self._summed_up(
            frozenset(steps),
            at,
            lambda after, last: ((entry.seq, entry) for entry in self.done(steps, last, after)),
        ).values()

    def proposing(self, step: str) -> list[Entry]:
        """The entries of a step that keep tables aside, and warn that they do. No other is read."""
        wanted = (
            JOURNAL.c.step == step,
            JOURNAL.c.outcome == "done",
            JOURNAL.c.warnings.is_not(None),
        )
        query = sa.select(JOURNAL).where(*wanted, JOURNAL.c.body.contains('"proposed":[{'))
        return list(map(_intact, self._rows(query.order_by("seq"))))

    def search(
        self,
        most: int,
        before: int | None = None,
        among: Collection[int] | None = None,
        **equal: object,
    ) -> list[Entry]:
        """The newest entries whose columns have the given values. None is any value."""
        wanted = [JOURNAL.c[name] == value for name, value in equal.items() if value is not None]
        wanted += [] if among is None else [JOURNAL.c.seq.in_(among)]
        query = sa.select(JOURNAL).where(*wanted, _up_to(JOURNAL, before and before - 1))
        return list(map(_intact, self._rows(query.order_by(JOURNAL.c.seq.desc()).limit(most))))

    def values_of(self, column: str) -> list[str]:
        query = sa.select(JOURNAL.c[column]).distinct().order_by(column)
        return [row[0] for row in self._rows(query)]

    def warnings(self, among: Collection[int]) -> dict[int, list[str]]:
        """Those of some entries, where they have any, without reading their bodies."""
        wanted = (JOURNAL.c.seq.in_(among), JOURNAL.c.warnings.is_not(None))
        query = sa.select(JOURNAL.c.seq, JOURNAL.c.warnings).where(*wanted)
        return {seq: json.loads(texts) for seq, texts in self._rows(query)}

    def hashes(
        self, steps: Collection[str], after: int = 0, at: int | None = None
    ) -> dict[int, str]:
        """Those of the entries in which some steps were done, without reading their bodies."""
        wanted = (JOURNAL.c.step.in_(steps), JOURNAL.c.outcome == "done", JOURNAL.c.seq > after)
        query = sa.select(JOURNAL.c.seq, JOURNAL.c.hash).where(*wanted, _up_to(JOURNAL, at))
        return dict(map(tuple, self._rows(query.order_by("seq"))))

    def last_done(self, step: str) -> int:
        """The number of the latest entry in which a step was done for any day, or 0."""
        wanted = (JOURNAL.c.step == step, JOURNAL.c.outcome == "done")
        return int(self._rows(sa.select(sa.func.max(JOURNAL.c.seq)).where(*wanted))[0][0] or 0)

    def _summed_up(
        self, key: object, at: int | None, read: Callable[[int, int], Iterable[tuple[K, V]]]
    ) -> dict[K, V]:
        """The latest value of each key, where `read` gives those after one entry and up to another.

        A command asks again and again, so only the entries since it last asked are read.
        """
        if at is not None:
            return dict(read(0, at))
        place, ends = (self._name, key), sa.select(JOURNAL.c.seq, JOURNAL.c.hash)
        seq, digest, known = _summaries.get(place, (0, GENESIS, {}))
        latest = self._rows(ends.order_by(JOURNAL.c.seq.desc()).limit(1))
        last, last_digest = latest[0] if latest else (0, GENESIS)
        if (last, last_digest) != (seq, digest):
            if seq and self._rows(ends.where(JOURNAL.c.seq == seq)) != [(seq, digest)]:
                seq, known = 0, {}
            known = known | dict(read(seq, last))
            _summaries[place] = (last, last_digest, known)
        return known

    def marks(self, at: int | None = None) -> Collection[Mark]:
        """How far every day has come, without reading any entry's body."""
        keys = (JOURNAL.c.trading_date, JOURNAL.c.step, JOURNAL.c.outcome)
        query = sa.select(*keys, sa.func.max(JOURNAL.c.seq)).where(keys[0].is_not(None))

        def read(after: int, last: int) -> Iterator[tuple[object, Mark]]:
            rows = self._rows(query.where(_between(JOURNAL, after, last)).group_by(*keys))
            return (((day, step, how), Mark(day, step, how, seq)) for day, step, how, seq in rows)

        return self._summed_up("marks", at, read).values()

    def last_changes(
        self, at: int | None = None, names: Collection[str] = (), without: Collection[str] = ()
    ) -> Mapping[date | None, int]:
        """For each day with data, the last entry that added any. Standing data is under None."""
        day, name = VERSIONS.c.trading_date, VERSIONS.c.name
        query = sa.select(day, sa.func.max(VERSIONS.c.seq)).group_by(day)
        query = query.where(name.in_(names) if names else name.not_in(without))
        return self._summed_up(
            (frozenset(names), frozenset(without)),
            at,
            lambda after, last: self._rows(query.where(_between(VERSIONS, after, last))),
        )

    def versions(
        self, names: Collection[str], days: Collection[date] | None = None, at: int | None = None
    ) -> list[Version]:
        """The layers of some tables, oldest first, as they stood at an entry (by default now).

        Standing layers are included whatever the days.
        """
        query = sa.select(VERSIONS).where(VERSIONS.c.name.in_(names)).order_by(VERSIONS.c.seq)
        if days is not None:
            day = VERSIONS.c.trading_date
            query = query.where(day.is_(None) | day.in_(days))
        found = [Version(**row._asdict()) for row in self._rows(query.where(_up_to(VERSIONS, at)))]
        # Where one entry stacks layers, only its own list has their order: the index does not.
        places = Counter((layer.seq or 0, layer.name, layer.trading_date) for layer in found)
        stacking = {seq for (seq, _, _), layers in places.items() if layers > 1}
        order = {layer: n for seq in stacking for n, layer in enumerate(self.entry(seq).published)}
        return sorted(found, key=lambda layer: (layer.seq, order.get(layer, 0))) if order else found

    def stored_rows(self) -> list[dict[str, Any]]:
        """Every row of `journal` as it is stored, unchecked, for an audit."""
        return [row._asdict() for row in self._rows(sa.select(JOURNAL).order_by(JOURNAL.c.seq))]

    def entries(self, at: int | None = None) -> list[Entry]:
        """Every entry, oldest first."""
        query = sa.select(JOURNAL).where(_up_to(JOURNAL, at)).order_by(JOURNAL.c.seq)
        return [_intact(row) for row in self._rows(query)]

    def index(self) -> list[Version]:
        """Every row of `table_versions`, for an audit."""
        return [Version(**row._asdict()) for row in self._rows(sa.select(VERSIONS))]


def _between(table: sa.TableClause, after: int, last: int) -> sa.ColumnElement[bool]:
    return table.c.seq.between(after + 1, last)


def _up_to(table: sa.TableClause, at: int | None) -> sa.ColumnElement[bool]:
    return sa.true() if at is None else table.c.seq <= at


def _intact(row: Any) -> Entry:
    if sha256(row.body.encode()) != row.hash:
        raise RecordError(f"Journal entry {row.seq} has been altered. Run gridsettle verify.")
    try:
        return _parsed(row.body)
    except ValueError:
        raise RecordError(
            f"Journal entry {row.seq} cannot be read. Run gridsettle verify."
        ) from None


# A step reads the same few entries again and again, and a run's is long.
_parsed = lru_cache(maxsize=64)(Entry.parse)
