import json
import re
import shutil

import pytest

import gridsettle
from gridsettle.console import logins
from gridsettle.ledger.signatures import signing_as
from gridsettle.server.access import secret_in
from gridsettle.system.files import sha256
from support.leaks import INPUTS, leaks
from support.markets import MONDAY, TUESDAY
from support.pages import crawl, text_of
from support.people import RIVALS, console_of, log_in, passphrase

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("people")]


def guesses(desk, app):
    """Every route of the staff's console, filled in with what is really on the record."""
    entries = desk.workspace.journal.entries()
    kinds = {(own.step, own.trading_date): own for own in entries}.values()
    for route in (own for own in app.openapi()["paths"] if not own.startswith("/static/")):
        for entry in kinds if "{seq}" in route else [entries[-1]]:
            names = [*entry.statements, *dict(entry.stored_files)][:20] or ["GESC"]
            for name in names if "{name}" in route or "stored" in route else names[:1]:
                for account in INPUTS if "{account}" in route or "explain" in route else ["BRAVO"]:
                    values = {"seq": entry.seq, "day": MONDAY, "name": name, "account": account}
                    path = re.sub(r"{(\w+)}", lambda m: str(values.get(m[1], 1)), route)  # noqa: B023
                    yield f"{path}?account={account}&name={name}&period=1&charge=runway_shares"
    for participant, (_, account, _) in RIVALS.items():
        yield f"/participant?name={participant}"
        yield f"/account?name={account}"
        yield f"/evidence?day={MONDAY}&account={account}"
        yield f"/statement?account={account}&month=2021-07&format=csv"


@pytest.mark.parametrize("participant", ["Alpha Power", "Coral Retail"])
def test_a_participant_finds_no_rival_on_any_route(settled, participant):
    name, account, unit = RIVALS[participant]
    found_in = leaks(settled, participant)
    with console_of(settled.root, acting=True) as client:
        log_in(client, "aud")
        final = settled.workspace.journal.find(f"final:{MONDAY}").seq
        tree = client.get(f"/entries/{final}/explain?account={account}&period=1&charge=FSD").text
        assert len(found_in(tree)) > 3
        log_in(client, name)
        pages = crawl(client, *guesses(settled, client.app))
    for path, page in pages.items():
        assert page.status_code < 500, path
        assert not found_in(text_of(page.content)), path
    shown = [path for path, page in pages.items() if page.status_code == 200]
    for part in (f"final/{account}.xlsx", "invoices/", "/statement?", "charge=FSD", "/incidents"):
        assert any(part in path for path in shown), part
    own_charge = "GESC" if account == "ALPHA" else "LESD"
    tree = pages[f"/entries/{final}/explain?account={account}&period=1&charge={own_charge}"]
    assert unit in tree.text


@pytest.mark.parametrize(
    ("participant", "taken"),
    [("Alpha Power", "RSD"), ("Coral Retail", "BESC"), ("Delta Retail", "")],
)
def test_an_accounts_archive_holds_no_rival_and_replays(settled, cli, tmp_path, participant, taken):
    """A share of reserve rests on the other unit's size, and CORAL's contract on BRAVO's output."""
    path = gridsettle.evidence(settled.root, MONDAY, account=RIVALS[participant][1], out=tmp_path)
    assert not leaks(settled, participant)(text_of(path.read_bytes()))
    anchor = settled.workspace.journal.find(f"final:{MONDAY}").hash
    notes = json.loads(cli("verify", "--replay", "--json", "--anchor", anchor, path).stdout)[
        "notes"
    ]
    assert notes[-1].endswith(f"as published: the prices and rates{f', {taken}' * bool(taken)}.")
    assert "FSD" in notes[-1]
    cli("verify", "--anchor", "0" * 64, path, status=1)


def test_an_accounts_archive_shows_a_changed_row_and_names_an_adjustment(settled, cli, tmp_path):
    path = gridsettle.evidence(settled.root, TUESDAY, account="CORAL", out=tmp_path)
    assert "LMEE for earlier days" in cli("verify", "--replay", path).stdout
    shutil.unpack_archive(path, folder := tmp_path / "unpacked")
    reads = folder / "preliminary/tables/meter_reads.csv"
    then = sha256(reads.read_bytes())
    reads.write_text(reads.read_text().replace("71333", "71343", 1))
    assert "meter_reads.csv has been altered" in cli("verify", folder, status=1).stderr
    manifest = folder / "evidence.json"
    manifest.write_text(manifest.read_text().replace(then, sha256(reads.read_bytes())))
    said = " ".join(cli("verify", "--replay", folder, status=1).stderr.split())
    assert "LESD in period 1 is -7,133.30 on the statement, and comes to -7,134.30." in said
    said = cli("evidence", TUESDAY, "--account", "NONE", "-w", settled.root, status=1).stderr
    assert "has no statement" in said


def test_a_whole_archive_has_its_signatures_and_index_verified(desk, cli, tmp_path):
    shutil.unpack_archive(
        gridsettle.evidence(desk.root, MONDAY, out=tmp_path), own := tmp_path / "all"
    )
    assert "approve INC-1: abe, signed" in cli("verify", "--replay", own).stdout
    index, manifest = own / "index.html", own / "evidence.json"
    then = sha256(index.read_bytes())
    index.write_text(index.read_text().replace("abe, signed", "ana, signed"))
    manifest.write_text(manifest.read_text().replace(then, sha256(index.read_bytes())))
    assert "index.html has been altered" in cli("verify", own, status=1).stderr


def test_a_login_is_guarded_expires_and_ends_with_its_user(desk, keys, monkeypatch):
    with console_of(desk.root) as client:
        asked = client.get("/journal?step=final", headers={"Accept": "text/html"})
        assert asked.headers["location"] == "/login?then=%2Fjournal%3Fstep%3Dfinal"
        secret = tuple(secret_in(desk.root / ".prefect").split(":"))
        assert client.get("/", auth=secret).status_code == 401
        assert client.get("/", auth=("aud", passphrase("ada"))).status_code == 401
        assert client.get("/", auth=("abe", passphrase("abe"))).status_code == 200
        form = {"name": "abe", "passphrase": passphrase("abe"), "then": "//elsewhere.example"}
        foreign = client.post("/login", data=form, headers={"Origin": "http://elsewhere.example"})
        assert foreign.status_code == 403
        answer = client.post("/login", data=form)
        assert answer.headers["location"] == "/"
        assert re.search("HttpOnly.*SameSite=strict", answer.headers["set-cookie"])
        assert client.get("/").status_code == 200
        with signing_as(keys["ada"]):
            gridsettle.remove_user(desk.root, "abe")
        assert client.get("/", auth=("abe", passphrase("abe"))).status_code == 401
        log_in(client, "ana")
        cookies = dict(client.cookies)
        client.post("/logout")
        client.cookies.update(cookies)
        assert client.get("/").status_code == 401
        client.cookies.clear()
        log_in(client, "ana")
        assert client.get("/").status_code == 200
        monkeypatch.setattr(logins, "IDLE_SECONDS", 0)
        assert client.get("/").status_code == 401
        assert client.post("/logout").headers["location"] == "/login"
