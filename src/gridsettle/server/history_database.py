"""Getting Prefect's database ready. Migrating a new one is slow, so a user does it once and copies it."""

import asyncio
import shutil
import sqlite3
import zlib
from contextlib import closing, suppress
from pathlib import Path

import prefect
from prefect.server.database import provide_database_interface

from gridsettle.paths import PREFECT_HOME
from gridsettle.server.state_files import DATABASE, LOCK
from gridsettle.server.tuning import prefect_cache
from gridsettle.system.files import writing_whole
from gridsettle.system.locks import is_held
from gridsettle.system.sharing import share_like

# A database carries this as its user_version once it has been migrated for this Prefect.
_STAMP = zlib.crc32(prefect.__version__.encode()) >> 1
_FILES = (DATABASE, f"{DATABASE}-wal", f"{DATABASE}-shm")


def _is_current(path: Path) -> bool:
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(path)) as database:
        return bool(database.execute("pragma user_version").fetchone()[0] == _STAMP)
    return False


def _migrate(path: Path) -> None:
    asyncio.run(provide_database_interface().create_db())
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"pragma user_version = {_STAMP}")


def _make(home: Path) -> None:
    path, empty = home / DATABASE, prefect_cache(home) / "empty.db"
    if empty.exists():
        shutil.copyfile(empty, path)
        if _is_current(path):
            return
        path.unlink()
    # SQLite would make it unwritable by the group, whatever the umask.
    path.touch()
    _migrate(path)
    with (
        suppress(OSError, sqlite3.Error),
        writing_whole(empty) as partial,
        closing(sqlite3.connect(path)) as database,
    ):
        database.execute("vacuum into ?", [str(partial)])


def prepare(home: Path, root: Path | None) -> None:
    """Make or migrate the database. One kept outside its workspace starts from any that is inside."""
    path, unmade = home / DATABASE, home / "making-database"
    if unmade.exists() or not path.exists():
        unmade.touch()
        for name in _FILES:
            (home / name).unlink(missing_ok=True)
        inside = root / PREFECT_HOME if root else home
        if (inside / DATABASE).exists() and not is_held(inside / LOCK):
            for name in filter(lambda name: (inside / name).exists(), _FILES[:2]):
                shutil.copyfile(inside / name, home / name)
        else:
            _make(home)
        unmade.unlink()
    for name in _FILES:
        share_like(home, home / name)
    if not _is_current(path):
        _migrate(path)
