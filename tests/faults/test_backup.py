"""A backup is a whole workspace. RET pays 482,328.00 a day, and 101.50 for each MWh more."""

import json
import random
import shutil
import subprocess
import sys
import time
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.operations.backup import backup
from support.desk import Desk
from support.files import ROOT, write_rows
from support.journal import execute, move_journal, postgres_server
from support.markets import MONDAY, TUESDAY, WEDNESDAY, row, small_market
from support.people import passphrase
from support.processes import environment
from support.staff import Staff

pytestmark = pytest.mark.xdist_group("backup")

OWED = """select sum(amount) from (
    select account, amount from charges union all select account, amount from adjustments
) where account = 'RET'"""
RUN = """import sys
from pathlib import Path
from support.desk import Desk
desk = Desk.at(Path(sys.argv[1]))
print(flush=True)
desk.advance("2021-08-02")
"""


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("settled"))
    for name, rows in small_market().items():
        write_rows(desk.root / f"inbox/{name}.csv", rows)
    desk.advance("2021-07-31")
    return desk.root


@pytest.fixture
def desk(settled, tmp_path):
    return Desk.at(shutil.copytree(settled, tmp_path / "workspace"))


def correct(desk, period):
    rows = [row(period, account="RET", weq_mwh=100)]
    return write_rows(desk.root / f"inbox/withdrawals-{period}.csv", rows)


def stamps(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.stat().st_ino for path in files}


def test_a_backup_opens_as_it_is_and_the_second_copies_only_what_is_new(desk, tmp_path, cli):
    copy = tmp_path / "backup"
    correct(desk, 1)
    (rule := desk.root / "rules/notes.txt").write_text("For now")
    said = cli("backup", copy, "-w", desk.root).stdout
    assert "Its inbox has 1 file" in said
    assert "The backup is verified" in said
    statement = f"statements/{MONDAY}/final/RET.html"
    assert (copy / statement).read_bytes() == (desk.root / statement).read_bytes()
    assert json.loads(cli("backup", copy, "-w", desk.root, "--json").stdout)["files_copied"] == 0

    before = stamps(copy)
    rule.unlink()
    desk.advance("2021-08-02")
    (rotten := next((copy / "record/tables").glob("*/*"))).write_bytes(b"rot")
    gridsettle.backup(desk.root, copy)
    after = stamps(copy)
    assert before.keys() - after.keys() == {"inbox/withdrawals-1.csv", "rules/notes.txt"}
    again = {name for name in before.keys() & after.keys() if before[name] != after[name]}
    assert again <= {
        "record/journal.sqlite",
        "record/backup.json",
        "record/writer.lock",
        rotten.relative_to(copy).as_posix(),
    }
    assert gridsettle.query(copy, OWED).item() == Decimal("-482429.50")
    gridsettle.verify(copy, replay=True)


def test_users_can_sign_in_to_a_backup_of_a_postgresql_journal(desk, tmp_path):
    Staff(desk, {"ada": ["admin"]})
    with postgres_server() as new_database:
        move_journal(desk, new_database())
        head = gridsettle.backup(desk.root, copy := tmp_path / "backup")
        assert gridsettle.backup(desk.root, copy) == head
        desk.workspace.journal.engine.dispose()
    with gridsettle.signed_in(copy, "ada", passphrase("ada")):
        gridsettle.add_user(copy, "abe", roles="approver", passphrase=passphrase("abe"))
    gridsettle.verify(copy, anchor=head)


@pytest.mark.parametrize("place", ["inside", "in use", "a workspace", "worked in"])
def test_a_backup_writes_over_nothing_but_an_earlier_one(desk, tmp_path, place):
    folder = desk.root / "inbox/backup" if place == "inside" else tmp_path / "other"
    if place == "in use":
        write_rows(folder / "mine.csv", [{"a": 1}])
    elif place == "a workspace":
        gridsettle.init(folder)
    elif place == "worked in":
        gridsettle.backup(desk.root, folder)
        Desk.at(folder).ingest(withdrawals=[row(1, account="RET", weq_mwh=100)])
    before = stamps(folder)
    with pytest.raises(gridsettle.GridsettleError, match="Nothing was changed"):
        gridsettle.backup(desk.root, folder)
    assert stamps(folder) == before


def test_damage_in_the_workspace_never_spoils_its_backup(desk, tmp_path):
    head = gridsettle.backup(desk.root, copy := tmp_path / "backup")
    next((desk.root / "record/tables").glob("*/*")).write_bytes(b"rot")
    (desk.root / f"statements/{MONDAY}/final/RET.html").write_text("Nothing is owed")
    assert gridsettle.backup(desk.root, copy) == head
    assert "is missing" in backup(desk.root, tmp_path / "another").problems[0]
    execute(desk, "delete from journal where seq = 3", unguarded=True)
    with pytest.raises(gridsettle.GridsettleError, match="The journal was not backed up"):
        gridsettle.backup(desk.root, copy)
    gridsettle.verify(copy, anchor=head)


def test_verify_names_a_file_in_the_archive_that_the_journal_never_took_in(desk, cli):
    cli("verify", "-w", desk.root)
    correct(desk, 1).rename(desk.root / "archive/withdrawals-1.csv")
    said = cli("verify", "-w", desk.root, status=1).stderr
    assert "archive/withdrawals-1.csv was never taken in" in said


@pytest.mark.long
@pytest.mark.parametrize("journal", ["sqlite", "postgresql"])
def test_a_backup_at_any_moment_of_a_run_goes_on_to_the_same_cents(desk, tmp_path, journal):
    for period in range(1, 31):
        correct(desk, period)
    for name, rows in small_market(TUESDAY, WEDNESDAY).items():
        if "period" in rows[0]:
            write_rows(desk.root / f"inbox/{name}.csv", rows)
    with postgres_server() as new_database:
        if journal == "postgresql":
            move_journal(desk, new_database())
        command, moments, copies = [sys.executable, "-c", RUN, desk.root], random.Random(1), {}
        with subprocess.Popen(
            command, env=environment(PYTHONPATH=str(ROOT / "tests")), stdout=subprocess.PIPE
        ) as run:
            run.stdout.readline()
            while run.poll() is None:
                done = backup(desk.root, tmp_path / "backup")
                assert done.problems == []
                if done.entries not in copies:
                    copies[done.entries] = shutil.copytree(
                        done.folder, tmp_path / str(done.entries)
                    )
                time.sleep(moments.uniform(0, 0.3))
        assert run.returncode == 0
        owed = desk.sql(OWED)
        desk.workspace.journal.engine.dispose()
    assert len(copies) >= 3
    for copy in moments.sample(list(copies.values()), 3):
        Desk.at(copy).advance("2021-08-02")
        assert Desk.at(copy).sql(OWED) == owed
        assert Desk.at(copy).sql("select sum(amount) from adjustments where account = 'RET'") == [
            (-3045,)
        ]
        gridsettle.verify(copy)
