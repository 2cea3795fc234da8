"""Reaching round the product to its journal, as someone who can write to the database could."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa

from gridsettle.ledger.journal import Journal
from gridsettle.server.access import listen

GUARDS = ("journal_no_update", "journal_no_delete", "table_versions_no_delete")


def execute(desk, script, unguarded=False):
    engine = desk.workspace.journal.engine
    with engine.begin() as connection:
        if engine.name == "sqlite":
            database = connection.connection.driver_connection
            database.create_function("sha256", 1, lambda s: hashlib.sha256(s.encode()).hexdigest())
            before = [f"drop trigger {name}" for name in GUARDS]
        else:
            before = ["set local session_replication_role = replica"]
            script = script.replace(
                "sha256(body)", "encode(sha256(convert_to(body, 'UTF8')), 'hex')"
            )
        for statement in filter(None, before * unguarded + script.split(";")):
            connection.exec_driver_sql(statement)


@contextmanager
def postgres_server():
    """A real server of our own, on loopback. Gives a function that makes an empty database."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    if not found:
        pytest.skip("PostgreSQL is not installed")
    # PostgreSQL will not run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder, listen(0) as probe:
        port = probe.getsockname()[1]
        probe.close()
        shutil.chown(folder, user or os.geteuid())

        def run(program, *arguments):
            command = [Path(found).with_name(program), "-D", folder, *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run(
            "initdb",
            "--no-sync",
            "--auth=trust",
            "--username=tester",
            "--encoding=UTF8",
            "--no-locale",
        )
        run("pg_ctl", "start", "-l", "log", "-o", f"-p {port} -h 127.0.0.1 -k {folder} -F")
        address, made = f"tester@127.0.0.1:{port}", []

        def new_database():
            made.append(name := f"journal{len(made)}")
            admin = sa.create_engine(
                f"postgresql+psycopg://{address}/postgres", poolclass=sa.NullPool
            )
            with admin.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
                connection.exec_driver_sql(f"create database {name}")
            return f"postgresql://{address}/{name}"

        try:
            yield new_database
        finally:
            run("pg_ctl", "stop", "--mode=immediate")


def move_journal(desk, url):
    bodies = [row["body"] for row in desk.workspace.journal.stored_rows()]
    Journal(url, create=True).copy_in(bodies)
    (desk.root / "record/journal.url").write_text(url)
    (desk.root / "record/journal.sqlite").unlink()
