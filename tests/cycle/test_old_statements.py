"""Copies of statements are removed after a time, and come back exactly as they were issued."""

import json
import shutil
import zipfile
from datetime import date

import pytest

import gridsettle
from gridsettle.errors import RecordError
from gridsettle.flows.old_statements import clear_old_statements
from gridsettle.ledger.steps import REMOVE_COPIES
from gridsettle.schedule.due_days import due
from gridsettle.settlement import statement_copies
from gridsettle.settlement.statements import write_statements
from gridsettle.system.files import sha256
from support import sem
from support.desk import Desk
from support.files import ROOT
from support.handover import THURSDAY, add_users, through_thursday, up_to_wednesday
from support.markets import MONDAY, TUESDAY, WEDNESDAY, small_market
from support.people import console_of, log_in
from support.staff import set_at_top

KEEP = "keep_statements_days = 30"


def copies(root):
    found = (root / "statements").rglob("*")
    return {
        path.relative_to(root).as_posix(): path.read_bytes() for path in found if path.is_file()
    }


def folders(desk):
    return sorted(f"{p.parent.name}/{p.name}" for p in desk.root.glob("statements/*/*"))


def clear(desk, now):
    return desk.within_run(clear_old_statements, now=now)


def test_the_daily_run_removes_copies_some_days_after_their_issue_and_leaves_them_removed(
    desk, cli
):
    desk.ingest(**small_market(MONDAY, TUESDAY))
    desk.advance("2021-07-15")
    desk.advance("2021-07-25")
    issued = copies(desk.root)
    assert not desk.advance("2021-12-01")
    set_at_top(desk, KEEP)
    (note := desk.root / f"statements/{TUESDAY}/final/note.txt").write_text("Mine")
    assert not clear(desk, "2021-08-13")
    [removal] = [outcome for outcome in desk.advance("2021-08-14") if outcome.step == REMOVE_COPIES]
    assert removal.summary == "14 files in 2 folders"
    assert folders(desk) == [f"{MONDAY}/final", f"{TUESDAY}/final"]
    desk.advance("2021-08-24")
    assert sorted(desk.root.glob("statements/**/*")) == [note.parent.parent, note.parent, note]

    # Later runs neither look at them again nor write them, even once the setting is gone.
    assert statement_copies.old_copies(desk.workspace, desk.workspace.calendar.clock()) == []
    desk.set(KEEP, "")
    assert not desk.advance("2021-12-01")
    gridsettle.verify(desk.root)

    note.unlink()
    assert "as it was issued" in cli("restore-statements", MONDAY, "-w", desk.root).stdout
    assert len(gridsettle.restore_statements(desk.root, TUESDAY)) == 2
    assert copies(desk.root) == issued
    refusal = cli("restore-statements", WEDNESDAY, "-w", desk.root, "--json", status=1).stdout
    assert "No statements have been issued" in json.loads(refusal)["error"]


def test_a_folder_stays_if_a_copy_is_altered_or_the_record_cannot_give_it_again(desk, tmp_path):
    set_at_top(desk, KEEP)
    desk.ingest(**small_market(MONDAY, TUESDAY, WEDNESDAY))
    page = desk.publish() / "RET.html"
    for day in (TUESDAY, WEDNESDAY):
        desk.publish(day=day)
    issued = page.read_bytes()
    page.write_bytes(issued.replace(b"482,328", b"482,329"))
    [charges] = desk.workspace.tables.current(["charges"], [date.fromisoformat(TUESDAY)])
    lost = desk.workspace.store.table_path(charges.digest).rename(tmp_path / "lost")

    [removal] = clear(desk, "2021-12-01")
    assert folders(desk) == [f"{MONDAY}/preliminary", f"{TUESDAY}/preliminary"]
    assert "RET.html has been altered" in removal.warnings[0]
    assert "missing" in removal.warnings[1]
    lost.rename(desk.workspace.store.table_path(charges.digest))
    with pytest.raises(RecordError, match=r"RET\.html has been altered"):
        gridsettle.verify(desk.root)
    with pytest.raises(RecordError, match="Move it away"):
        gridsettle.restore_statements(desk.root, MONDAY)
    [folder] = gridsettle.restore_statements(desk.root, MONDAY, out=tmp_path / "out")
    assert (folder / "RET.html").read_bytes() == issued != page.read_bytes()


def test_a_folder_stays_if_it_was_issued_in_words_that_this_version_would_not_use(desk):
    set_at_top(desk, KEEP)
    desk.ingest(**small_market())
    desk.settle()
    draft = write_statements(desk.workspace, date.fromisoformat(MONDAY), "preliminary")
    (desk.root / (name := f"statements/{MONDAY}/preliminary/RET.html")).write_bytes(b"Other words")
    hashes = draft.statements | {name: sha256(b"Other words")}
    desk.commit(draft.model_copy(update={"statements": hashes}))
    issued = copies(desk.root)
    [removal] = clear(desk, "2021-12-01")
    assert "RET.html cannot be written again exactly as issued" in removal.warnings[0]
    assert copies(desk.root) == issued
    (desk.root / name).unlink()
    with pytest.raises(RecordError, match="Take it from a backup"):
        gridsettle.restore_statements(desk.root, MONDAY)


@pytest.mark.long
def test_each_holder_still_gets_its_own_files_and_archive_as_issued(tmp_path):
    desk = up_to_wednesday(tmp_path)
    through_thursday(desk)
    set_at_top(desk, KEEP)
    add_users(desk)
    issued = copies(desk.root)
    clear(desk, "2021-12-01")
    assert folders(desk) == [f"{THURSDAY}/final"]

    folder = f"statements/{WEDNESDAY}/final"
    [former] = [name for name in issued if name.startswith(f"{folder}/RET@Old") and "xlsx" in name]
    written = desk.workspace.journal.latest(date.fromisoformat(WEDNESDAY), ["final-statements"])
    with console_of(desk.root) as client:
        for name, may_have in (("ada", True), ("old", True), ("mid", False)):
            log_in(client, name)
            sent = client.get(f"/entries/{written.seq}/written/{former}")
            assert sent.content == issued[former] if may_have else sent.status_code == 404
    own = gridsettle.evidence(
        desk.root, WEDNESDAY, out=tmp_path, account="RET", participant="Old Co"
    )
    assert zipfile.ZipFile(own).read("final/statement.xlsx") == issued[former]
    whole = zipfile.ZipFile(path := gridsettle.evidence(desk.root, WEDNESDAY, out=tmp_path))
    of_day = {name: content for name, content in issued.items() if WEDNESDAY in name}
    assert {name: whole.read(name) for name in of_day} == of_day
    gridsettle.verify(path)
    assert folders(desk) == [f"{THURSDAY}/final"]


@pytest.mark.long
def test_a_day_of_the_sem_that_was_repriced_comes_back_whole(tmp_path):
    desk, (first, failed) = Desk(tmp_path, market="sem"), ("2010-06-01", "2010-06-02")
    set_at_top(desk, KEEP)
    desk.ingest(units=sem.UNITS, **sem.schedule(first), **sem.metering(first, failed))
    desk.approve(sem.fail(desk, failed, first, 2).incident)
    desk.advance("2010-06-20")
    desk.ingest(**sem.schedule(failed))
    desk.approve(sem.restore(desk, failed).incident)
    desk.advance("2010-06-21")
    issued = copies(desk.root)
    assert f"{failed}/repriced" in folders(desk)
    desk.advance("2010-08-01")
    assert folders(desk) == []
    assert not desk.advance("2010-08-02")
    for day in (first, failed):
        gridsettle.restore_statements(desk.root, day)
    assert copies(desk.root) == issued


@pytest.mark.parametrize("name", ["workspace-1", "uncorrected-1", "workspace-0.2.0"])
def test_what_an_earlier_release_issued_is_removed_only_if_it_comes_back(name, tmp_path):
    shutil.unpack_archive(ROOT / f"tests/released/{name}.zip", tmp_path)
    workspace, issued = Desk.at(tmp_path).workspace, copies(tmp_path)
    old = [entry for entry in workspace.journal.entries() if entry.step.endswith("-statements")]
    Desk.at(tmp_path).commit(removal := statement_copies.remove_copies(workspace, old))
    assert removal.details.removed
    assert not due(workspace, "preliminary-statements", workspace.calendar.clock())
    for day in {folder.split("/")[1] for folder in removal.details.removed}:
        gridsettle.restore_statements(tmp_path, day)
    assert copies(tmp_path) == issued
