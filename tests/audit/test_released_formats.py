"""Files that released versions wrote. They are never made again: every later version must open them."""

import shutil

import pytest

import gridsettle
from gridsettle.ledger.entry import Entry
from support.desk import Desk
from support.files import ROOT
from support.markets import MONDAY, TUESDAY

RELEASED = ROOT / "tests" / "released"


@pytest.mark.parametrize(
    "archive", sorted(RELEASED.glob("workspace-*.zip")), ids=lambda path: path.stem
)
def test_an_old_workspace_opens_verifies_replays_and_goes_on(archive, tmp_path):
    shutil.unpack_archive(archive, root := tmp_path / "workspace")
    gridsettle.verify(root, replay=True)
    # 99 MWh at 100.00.
    assert gridsettle.explain(root, "RET", MONDAY, 30, "LESD")["value"] == -9900
    Desk.at(root).advance("2021-08-31")
    assert gridsettle.status(root)["stage"].to_list() == ["final", "final"]
    assert "What changed" in (root / "statements" / TUESDAY / "final/RET.html").read_text()


@pytest.mark.parametrize(
    "archive", sorted(RELEASED.glob("evidence-*.zip")), ids=lambda path: path.stem
)
def test_an_old_evidence_archive_replays(cli, archive):
    assert " replayed, with the same results" in cli("verify", "--replay", archive).stdout


def test_an_old_key_still_signs(tmp_path):
    shutil.unpack_archive(RELEASED / "workspace-0.2.0.zip", tmp_path)
    with gridsettle.signed_in(tmp_path, "admin-1", "released words"):
        gridsettle.remove_user(tmp_path, "auditor-1")
    assert gridsettle.users(tmp_path)["name"].to_list() == ["admin-1"]


SIGNED = sorted(RELEASED.glob("signed-*.zip"))


@pytest.mark.parametrize(
    "archive",
    [pytest.param(path, marks=[pytest.mark.long] * ("0.2.0" not in path.name)) for path in SIGNED],
    ids=lambda path: path.stem,
)
def test_a_workspace_with_users_replays_and_gives_every_page_again_as_it_was(archive, tmp_path):
    shutil.unpack_archive(archive, root := tmp_path / "workspace")
    gridsettle.verify(root, replay=True)
    folders = [root / name for name in ("statements", "notices", "incidents")]
    pages = {path: path.read_bytes() for folder in folders for path in folder.rglob("*.*")}
    for folder in folders:
        shutil.rmtree(folder)
    Desk.at(root).advance("2021-08-31" if "nems" in archive.name else "2010-08-31")
    assert len(pages) > 40
    assert [path for path in pages if path.read_bytes() != pages[path]] == []
    assert len(set(gridsettle.status(root)["stage"])) == 1
    gridsettle.verify(root, replay=True)


@pytest.mark.parametrize(
    "archive",
    [*SIGNED, *sorted(RELEASED.glob("workspace-*.zip")), RELEASED / "uncorrected-1.zip"],
    ids=lambda path: path.stem,
)
def test_an_entry_that_is_read_and_written_again_is_the_stored_text(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    bodies = [row["body"] for row in Desk.at(tmp_path).workspace.journal.stored_rows()]
    assert len(bodies) > 10
    assert [Entry.parse(body).body() for body in bodies] == bodies
