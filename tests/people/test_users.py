import json
import shutil
import time

import pytest

import gridsettle
from gridsettle.errors import SignInError
from gridsettle.people import attempts
from gridsettle.people.sign_in import sign_in
from support.desk import Desk
from support.files import ROOT
from support.people import passphrase

pytestmark = pytest.mark.xdist_group("people")


def test_the_first_user_is_an_admin_and_turns_identity_on(tmp_path, cli, monkeypatch):
    root = Desk(tmp_path).root
    for command in (["status"], ["verify"], ["user", "list"]):
        assert "names are only asserted" in cli(*command, "-w", root).stdout
    add = ["user", "add", "-w", root]
    assert "GRIDSETTLE_NEW_PASSPHRASE" in cli(*add, "ada", "--role", "admin", status=1).stderr
    monkeypatch.setenv("GRIDSETTLE_NEW_PASSPHRASE", "short")
    assert "at least 8" in cli(*add, "ada", "--role", "admin", status=1).stderr
    monkeypatch.setenv("GRIDSETTLE_NEW_PASSPHRASE", passphrase("ada"))
    assert "as admin, operator, auditor" in cli(*add, "ada", "--role", "auditor", "operator").stdout
    assert "is not a user" in cli(*add, "eve", "--role", "admin", status=1).stderr
    assert "only asserted" not in cli("status", "-w", root).stdout
    stored = b"".join(path.read_bytes() for path in root.rglob("*") if path.is_file())
    assert passphrase("ada").encode() not in stored
    assert next((root / "keys").glob("ada.*.key")).stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("user", "arguments", "said"),
    [
        ("olga", "add eve --role approver", "needs the role admin"),
        ("ada", "add ABE --role approver", "abe is a user already"),
        ("ada", "add service --role approver", "cannot be a user's name"),
        ("ada", "add ../eve --role approver", "cannot be a user's name"),
        ("ada", "add eve --role participant", "goes with --participant"),
        ("ada", "add eve --role participant --role auditor --participant X", "no other role"),
        ("ada", "remove ada", "the last admin"),
        ("ada", "add ada --role auditor --replace", "the last admin"),
    ],
)
def test_a_change_of_users_that_is_not_allowed(desk, cli, be, monkeypatch, user, arguments, said):
    be(user)
    monkeypatch.setenv("GRIDSETTLE_NEW_PASSPHRASE", "some other words")
    before = gridsettle.users(desk.root), sorted((desk.root / "keys").glob("*.key"))
    assert said in cli("user", *arguments.split(), "-w", desk.root, status=1).stderr
    assert gridsettle.users(desk.root).equals(before[0])
    assert sorted((desk.root / "keys").glob("*.key")) == before[1]


def test_old_signatures_outlast_a_new_passphrase_a_lost_one_and_a_removal(
    desk, be, tmp_path, monkeypatch
):
    old_key = shutil.copy(next((desk.root / "keys").glob("olga.*")), tmp_path)
    be("olga")
    gridsettle.change_passphrase(desk.root, passphrase="olga's own words")
    with pytest.raises(SignInError, match="not the present key"):
        sign_in(desk.workspace, "olga", passphrase("olga"), tmp_path / old_key)
    assert sign_in(desk.workspace, "Olga", "olga's own words").name == "olga"
    be("ada")
    outside = {"key": tmp_path / "abe.key", "passphrase": "found again", "replace": True}
    with pytest.warns(UserWarning, match="user endorse abe"):
        gridsettle.add_user(desk.root, "abe", roles="approver", **outside)
    assert not list((desk.root / "keys").glob("abe.*"))
    be("abe", "found again")
    gridsettle.change_passphrase(desk.root, passphrase="and changed")
    moved = (tmp_path / "abe.key").rename(tmp_path / "moved.key")
    assert sign_in(desk.workspace, "abe", "and changed", moved).name == "abe"
    be("abe", "and changed")
    monkeypatch.setenv("GRIDSETTLE_KEY", str(moved))
    gridsettle.change_passphrase(desk.root, passphrase="and once more")
    assert sign_in(desk.workspace, "abe", "and once more", moved).name == "abe"
    assert not (tmp_path / "abe.key").exists()
    monkeypatch.delenv("GRIDSETTLE_KEY")
    be("ada")
    gridsettle.remove_user(desk.root, "abe")
    gridsettle.verify(desk.root)


def test_wrong_passphrases_are_refused_for_longer_each_time_and_are_journalled_once(
    desk, monkeypatch
):
    waits, before, now = [], desk.workspace.journal.last_seq(), [10**9]
    monkeypatch.setattr(time, "time", lambda: now[0])
    for name in ["abe"] * 11 + ["my passphrase, by mistake"]:
        with pytest.raises(SignInError) as refusal:
            sign_in(desk.workspace, name, "a guess")
        waits.append(getattr(refusal.value, "seconds", 0))
        now[0] += waits[-1]
    assert waits == [0, 0, 0, 1, 0, 2, 0, 4, 0, 8, 0, 0]
    now[0] += attempts.JOURNAL_EVERY_SECONDS
    sign_in(desk.workspace, "abe", passphrase("abe"))
    assert [own.problems[0] for own in desk.workspace.journal.entries()[before:]] == [
        "1 wrong passphrase for abe, the last at a command.",
        "1 wrong passphrase for names that are no user's, the last at a command.",
        "6 wrong passphrases for abe, the last at a command.",
    ]


def test_a_workspace_of_the_first_release_takes_users_and_keeps_its_hashes(tmp_path, cli):
    shutil.unpack_archive(ROOT / "tests/released/workspace-1.zip", root := tmp_path / "old")
    head = json.loads(cli("verify", "--json", "-w", root).stdout)["head"]
    gridsettle.add_user(root, "ada", roles="admin", passphrase=passphrase("ada"))
    Desk.at(root).advance("2021-08-31")
    said = cli("verify", "--anchor", head, "-w", root).stdout
    assert "approve INC-1: second, unsigned." in said
    assert "add-user ada: ada, signed with key" in said
