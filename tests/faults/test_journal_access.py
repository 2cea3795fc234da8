"""Reaching the journal: past a reader, on a network disk, and by a URL with a password."""

import sqlite3
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest
import sqlalchemy as sa

from gridsettle.ledger import engines
from gridsettle.server.access import listen
from gridsettle.system.disks import is_among_network_disks
from gridsettle.system.urls import without_password, without_passwords
from support.files import write_rows
from support.markets import small_market


@pytest.mark.parametrize("made_by", ["this version", "the first release"])
def test_an_open_reader_does_not_hold_up_a_write(desk, tmp_path, monkeypatch, made_by):
    monkeypatch.setattr(engines, "LOCK_SECONDS", 0.1)
    with closing(sqlite3.connect(desk.root / "record/journal.sqlite")) as reader:
        if made_by == "the first release":
            reader.execute("pragma journal_mode = delete")
            with desk.workspace.exclusive():
                pass
        reader.execute("begin")
        assert reader.execute("select count(*) from journal").fetchone() == (0,)
        accounts = write_rows(tmp_path / "accounts.csv", small_market()["accounts"])
        assert desk.ingest_file(accounts).result == "done"
    assert desk.workspace.journal.last_seq() == 1


def test_a_journal_with_no_room_for_its_log_is_read_but_not_written(desk):
    # Nothing can be made at this name, as on a disk that is full or read-only.
    (desk.root / "record/journal.sqlite-wal").symlink_to(desk.root / "nowhere/log")
    journal = desk.workspace.journal
    assert journal.last_seq() == 0
    with (
        pytest.raises(sa.exc.OperationalError, match="unable to open"),
        engines.writing(journal.engine),
    ):
        pass


@pytest.mark.parametrize(
    ("path", "is_network"),
    [
        (PurePosixPath("/home/me/w"), False),
        (PurePosixPath("/srv/w"), True),
        (PurePosixPath("/srv/local/w"), False),
        (PurePosixPath("/srv2/w"), False),
        (PurePosixPath("/mnt/far/w"), True),
        (PureWindowsPath("C:/w"), False),
        (PureWindowsPath("Z:/w"), True),
        (PureWindowsPath("//files/share/w"), True),
    ],
    ids=str,
)
def test_a_network_disk_is_told_from_a_local_one(path, is_network):
    disks = [
        ("/", "ext4", "rw"),
        ("/srv", "autofs", "rw"),
        ("/srv", "nfs4", "rw"),
        ("/srv/local", "xfs", "rw"),
        ("/mnt/far", "fuse.sshfs", "rw"),
        ("C:\\", "NTFS", "rw,fixed"),
        ("Z:\\", "NTFS", "rw,remote"),
    ]
    assert is_among_network_disks(path, disks) == is_network


@pytest.mark.parametrize(
    ("login", "query", "password"),
    [
        ("me:open@sesame", "", "open@sesame"),
        ("me:open/sesame%40", "", "open/sesame@"),
        ("me", "?password=open@sesame", "open@sesame"),
    ],
)
def test_a_password_in_a_url_is_used_and_never_shown(cli, tmp_path, login, query, password):
    with listen(0) as unused:
        place = f"127.0.0.1:{unused.getsockname()[1]}/journal"
    url = f"postgresql://{login}@{place}{query}"
    given = engines.postgres_engine(url).url
    assert (given.host, given.password or given.query["password"]) == ("127.0.0.1", password)
    assert without_password(url) == f"postgresql://me@{place}"
    assert without_passwords(f"No '{url}' here") == f"No 'postgresql://me@{place}' here"
    said = cli("init", tmp_path / "new", "--journal", url, status=1).output
    assert "cannot be used" in said
    assert "sesame" not in said
