"""Reaching a journal's database: an SQLite file, or PostgreSQL by URL."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path
from threading import get_ident
from urllib.parse import quote

import sqlalchemy as sa

from gridsettle.errors import GridsettleError
from gridsettle.system.disks import is_on_network_disk
from gridsettle.system.urls import escaped

LOCK_SECONDS = 10

# Any two numbers that nothing else in the database uses.
_APPENDING, _OPERATING = 0x67726964, 0x67726965

_kept: dict[tuple[sa.Engine, int], sa.Connection] = {}
_shared: ContextVar[dict[sa.Engine, sa.Connection] | None] = ContextVar("shared", default=None)


class _Snapshot(sqlite3.Connection):
    """A journal that is read without locks. `cause` is why it could not be opened in the usual way."""

    cause: sqlite3.OperationalError


def _connect(path: Path) -> sqlite3.Connection:
    """A write-ahead log needs files beside the journal, which a full or read-only disk refuses.

    If there is no log, no writer is at work and the journal is whole, so it can still be read.
    """
    # The driver would begin a transaction only at the first write, after the read of the chain's
    # end. `writing` begins one itself.
    connection = sqlite3.connect(path, LOCK_SECONDS, isolation_level=None, check_same_thread=False)
    log = path.with_name(f"{path.name}-wal")
    try:
        # The files that such a user made would keep the journal's owner from writing.
        if not os.access(path, os.W_OK) and not log.exists():
            raise sqlite3.OperationalError(f"this login may not write to {path}")
        connection.execute("pragma schema_version")
    except sqlite3.OperationalError as error:
        connection.close()
        if "locked" in str(error) or (log.exists() and log.stat().st_size):
            raise
        address = f"file://{quote('/' + path.absolute().as_posix().removeprefix('/'))}?immutable=1"
        snapshot = sqlite3.connect(address, uri=True, factory=_Snapshot, check_same_thread=False)
        snapshot.cause = error
        return snapshot
    except sqlite3.DatabaseError:
        # It is damaged, which the first query will say.
        pass
    return connection


@lru_cache(maxsize=8)
def sqlite_engine(path: Path) -> sa.Engine:
    """An engine holds no connection, but is kept for the statements that it has compiled."""
    url = sa.URL.create("sqlite", database=str(path))
    return sa.create_engine(url, poolclass=sa.NullPool, creator=lambda: _connect(path))


def keep_readers_apart(engine: sa.Engine) -> None:
    """With a write-ahead log, no reader of an SQLite journal holds up a write.

    A network disk cannot have one. If a reader prevents the change now, the next command makes it.
    """
    if engine.name == "sqlite":
        mode = "delete" if is_on_network_disk(Path(engine.url.database or "")) else "wal"
        with suppress(sa.exc.OperationalError), engine.connect() as connection:
            connection.exec_driver_sql("pragma busy_timeout = 200")
            connection.exec_driver_sql(f"pragma journal_mode = {mode}")


@cache
def postgres_engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(escaped(text))
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise GridsettleError("The journal's URL must be such as postgresql://USER@HOST/DATABASE.")
    try:
        return sa.create_engine(
            url.set(drivername="postgresql+psycopg"),
            pool_pre_ping=True,
            connect_args={"connect_timeout": LOCK_SECONDS},
        )
    except ImportError:
        raise GridsettleError(
            'PostgreSQL needs the postgres extra. From a checkout: pip install ".[postgres]"'
        ) from None


def reading(engine: sa.Engine) -> AbstractContextManager[sa.Connection]:
    """A command that writes makes thousands of queries, so they share the connection that it keeps."""
    kept = _kept.get((engine, get_ident()))
    if kept is None and engine.name == "sqlite" and (shared := _shared.get()) is not None:
        kept = shared.get(engine) or shared.setdefault(engine, engine.connect())
    if kept is None or isinstance(kept.connection.driver_connection, _Snapshot):
        return engine.connect()
    return nullcontext(kept)


@contextmanager
def writing(engine: sa.Engine) -> Iterator[sa.Connection]:
    """A transaction that no other writer overlaps. Readers go on."""
    with engine.begin() as connection:
        if isinstance(driver := connection.connection.driver_connection, _Snapshot):
            raise sa.exc.OperationalError(None, None, driver.cause)
        if engine.name == "sqlite":
            connection.exec_driver_sql("pragma synchronous = full")
            connection.exec_driver_sql(f"pragma busy_timeout = {int(LOCK_SECONDS * 1000)}")
            connection.exec_driver_sql("begin immediate")
        else:
            connection.exec_driver_sql(f"set local lock_timeout = '{LOCK_SECONDS}s'")
            connection.exec_driver_sql(f"select pg_advisory_xact_lock({_APPENDING})")
        yield connection


@contextmanager
def held_open(engine: sa.Engine) -> Iterator[None]:
    """This thread's queries share one connection to an SQLite file. PostgreSQL has its pool."""
    key = (engine, get_ident())
    if engine.name != "sqlite" or key in _kept or _shared.get() is not None:
        yield
        return
    with engine.connect() as connection:
        _kept[key] = connection
        try:
            yield
        finally:
            del _kept[key]


@contextmanager
def one_connection() -> Iterator[None]:
    """As `held_open`, for work that passes from thread to thread with its context, as a request does."""
    shared: dict[sa.Engine, sa.Connection] = {}
    token = _shared.set(shared)
    try:
        yield
    finally:
        _shared.reset(token)
        while shared:
            shared.popitem()[1].close()


@contextmanager
def operating_on(engine: sa.Engine) -> Iterator[None]:
    """For the length of a command that writes."""
    if engine.name == "sqlite":
        keep_readers_apart(engine)
        # While one connection is open, the others do not each make the log and clear it away.
        with held_open(engine):
            yield
        return
    # Be the database server's only operator: a lock on a shared file cannot always be trusted.
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.detach()
        connection.exec_driver_sql(f"select pg_advisory_lock({_OPERATING})")
        yield
