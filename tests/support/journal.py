import hashlib
import sqlite3
from contextlib import closing

GUARDS = ("journal_no_update", "journal_no_delete", "table_versions_no_delete")


def execute(desk, script, unguarded=False):
    """Run SQL on a journal's file, as someone who can write to the folder could."""
    with closing(sqlite3.connect(desk.root / "record/journal.sqlite")) as database:
        database.create_function("sha256", 1, lambda s: hashlib.sha256(s.encode()).hexdigest())
        database.executescript("".join(f"drop trigger {n};" for n in GUARDS if unguarded) + script)
