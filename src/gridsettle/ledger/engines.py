"""Reaching a journal's database: an SQLite file, or PostgreSQL by URL."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path

import sqlalchemy as sa

from gridsettle.errors import GridsettleError

LOCK_SECONDS = 10

# Any two numbers that nothing else in the database uses.
_APPENDING, _OPERATING = 0x67726964, 0x67726965


@lru_cache(maxsize=8)
def sqlite_engine(path: Path) -> sa.Engine:
    """An engine holds no connection, but is kept for the statements that it has compiled."""
    return sa.create_engine(
        sa.URL.create("sqlite", database=str(path)),
        poolclass=sa.NullPool,
        # The driver would begin a transaction only at the first write, after the read of the
        # chain's end. `writing` begins one itself.
        connect_args={"isolation_level": None, "timeout": LOCK_SECONDS},
    )


@cache
def postgres_engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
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


@contextmanager
def writing(engine: sa.Engine) -> Iterator[sa.Connection]:
    """A transaction that no other writer overlaps. Readers go on."""
    with engine.begin() as connection:
        if engine.name == "sqlite":
            connection.exec_driver_sql(f"pragma busy_timeout = {int(LOCK_SECONDS * 1000)}")
            connection.exec_driver_sql("begin immediate")
        else:
            connection.exec_driver_sql(f"set local lock_timeout = '{LOCK_SECONDS}s'")
            connection.exec_driver_sql(f"select pg_advisory_xact_lock({_APPENDING})")
        yield connection


@contextmanager
def across_machines(engine: sa.Engine) -> Iterator[None]:
    """Be a database server's only operator: a lock on a shared file cannot always be trusted."""
    if engine.name == "sqlite":
        yield
        return
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.detach()
        connection.exec_driver_sql(f"select pg_advisory_lock({_OPERATING})")
        yield
