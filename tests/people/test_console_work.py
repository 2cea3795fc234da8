"""Working from the console: its forms, their guards, and the figures on its pages."""

import csv
import io
import json
import re
from decimal import Decimal

import openpyxl
import pytest

import gridsettle
from gridsettle.intake.inbox import clear_away
from gridsettle.ledger.signatures import signing_as
from support import bad_files
from support.desk import Desk
from support.forms import words
from support.markets import MONDAY, TUESDAY, WEDNESDAY, row, small_market
from support.people import console_of, log_in, open_incident, passphrase
from support.processes import eventually

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("people")]

READS = "trading_date,period,meter,kwh\n2021-07-05,2,DENIM,27999\n"


@pytest.fixture
def client(desk):
    with console_of(desk.root, acting=True) as own:
        yield own


def guards(client, path):
    return dict(re.findall(r'name="(token|ticket)" value="([^"]+)"', client.get(path).text))


def test_today_lists_what_needs_a_person_by_deadline_with_its_action(desk, client, keys):
    desk.ingest(market_prices=[row(1, WEDNESDAY, usep=100)])
    desk.check(WEDNESDAY)
    log_in(client, "olga")
    page = client.get("/")
    said = words(page)
    # Wednesday's check was due the next noon, and Tuesday's final prices not until T+5.
    assert said.index("price check is held: 7 Jul 2021") < said.index(
        "Prices are provisional: 6 Jul"
    )
    assert f'href="/act/rerun?days={TUESDAY}"' in page.text
    log_in(client, "aud")
    assert "/act" not in client.get("/").text
    with signing_as(keys["olga"]):
        open_incident(desk)
    said = words(client.get("/"))
    assert "INC-2 waits for 1 approver" in said
    assert "Prices are provisional" not in said


def test_today_shows_a_file_that_the_inbox_refused_until_it_is_sent_again(desk, client):
    (path := desk.root / "inbox/meter_reads.csv").write_text(READS.replace("27999", "much"))
    clear_away(desk.workspace, path, desk.ingest_file(path))
    log_in(client, "olga")
    assert re.search("The inbox refused meter_reads.csv .*much", words(client.get("/")))
    path.write_text(READS)
    desk.ingest_file(path)
    assert "The inbox refused" not in words(client.get("/"))


def test_a_form_needs_its_role_its_token_and_a_console_that_acts(desk, client):
    before = desk.workspace.journal.last_seq()
    values = {"days": TUESDAY, "reason": "They are right"}
    log_in(client, "olga")
    own = guards(client, "/act/confirm")
    assert client.post("/act/confirm", data=values | own | {"token": "guess"}).status_code == 403
    foreign = {"Sec-Fetch-Site": "same-site"}
    assert client.post("/act/confirm", data=values | own, headers=foreign).status_code == 403
    assert "Reason must be given" in client.post("/act/confirm", data=own | {"days": TUESDAY}).text
    log_in(client, "aud")
    assert client.get("/act/confirm").status_code == 403
    assert client.post("/act/confirm", data=values | own).status_code == 403
    with console_of(desk.root) as reading:
        log_in(reading, "olga")
        assert "--console-only" in reading.post("/act/confirm", data=values | own).text
    assert desk.workspace.journal.last_seq() == before


@pytest.mark.parametrize(
    "name", ["../../market.toml", "/etc/reads.csv", "..", "a\\b.csv", ".hidden"]
)
def test_an_uploads_name_cannot_leave_the_inbox(desk, client, name):
    log_in(client, "olga")
    before = sorted(desk.root.rglob("*.*"))
    sent = client.post(
        "/act/upload", data=guards(client, "/act/upload"), files={"files": (name, READS)}
    )
    assert sent.status_code == 400
    assert [path for path in sorted(desk.root.rglob("*.*")) if "journal" not in path.name] == [
        path for path in before if "journal" not in path.name
    ]


def test_an_upload_has_a_stated_limit(client, monkeypatch):
    log_in(client, "olga")
    assert "Up to 200 MB" in client.get("/act/upload").text
    monkeypatch.setattr("gridsettle.console.gate.LARGEST_UPLOAD_MB", 0.001)
    files = {"files": ("meter_reads.csv", READS * 100)}
    assert (
        client.post("/act/upload", data=guards(client, "/act/upload"), files=files).status_code
        == 413
    )


def test_a_decision_needs_the_passphrase_again(desk, client, keys):
    with signing_as(keys["olga"]):
        incident = open_incident(desk)
    log_in(client, "abe")
    form = guards(client, f"/incidents/{incident}") | {"decision": "approve"}
    answer = client.post(f"/incidents/{incident}", data=form | {"passphrase": passphrase("olga")})
    assert "passphrase is wrong" in answer.text
    assert passphrase("olga") not in answer.text
    # Enter in the passphrase's box presses Approve, whatever was meant.
    meant = {"passphrase": passphrase("abe"), "reason": "The wrong bus"}
    answer = client.post(f"/incidents/{incident}", data=form | meant)
    assert "Nothing was decided" in answer.text
    assert ">The wrong bus</textarea>" in answer.text
    assert desk.sql(f"select state from incidents where incident = '{incident}'") == [("open",)]


def test_a_dispute_reaches_today_and_its_answer_reaches_the_participant(desk, client):
    runs = {
        own: desk.workspace.journal.find(f"{own}:{MONDAY}").seq for own in ("preliminary", "final")
    }
    log_in(client, "delta")
    line = {"account": "DELTA", "period": 3, "charge": "LESD"}
    own = guards(
        client, f"/entries/{runs['preliminary']}/explain?account=DELTA&period=3&charge=LESD"
    )
    form = own | line | {"reason": "<b>Too much</b>"}
    path = f"/entries/{runs['preliminary']}/dispute"
    assert [client.post(path, data=form).status_code for _ in range(2)] == [303, 303]
    assert client.post(path, data=form | {"reason": "Other words"}).status_code == 409
    assert client.post(path, data=form | {"account": "CORAL"}).status_code == 404
    assert client.post(f"/entries/{runs['final']}/dispute", data=form).status_code == 400
    [raised] = desk.workspace.journal.done(["dispute"])
    # 27.481 MWh at 100.00.
    assert str(raised.details.amount) == "-2748.10"
    assert (
        client.post(f"/disputes/{raised.seq}/answer", data=own | {"answer": "Yes"}).status_code
        == 403
    )
    log_in(client, "olga")
    page = client.get("/")
    assert "Delta Retail disputes LESD of DELTA in period 3" in words(page)
    assert "<b>Too much" not in page.text
    answer = guards(client, "/disputes") | {"answer": "The meter was tested."}
    client.post(f"/disputes/{raised.seq}/answer", data=answer)
    assert "disputes LESD" not in words(client.get("/"))
    log_in(client, "delta")
    assert "The meter was tested." in client.get("/disputes").text
    gridsettle.verify(desk.root)


def test_a_month_is_the_sum_of_its_daily_statements_in_every_form(tmp_path, cli):
    desk = Desk(tmp_path / "small")
    market = small_market(MONDAY, TUESDAY)
    for own in (*market["accounts"], *market["withdrawals"]):
        own["account"] = own["account"].replace("RET", "=RET")
    desk.ingest(**market)
    desk.finalise()
    desk.publish()
    folders = [desk.publish("final")]
    desk.ingest(withdrawals=[row(1, account="=RET", weq_mwh=100)])
    desk.adjust()
    desk.finalise(TUESDAY)
    folders.append(desk.publish(day=TUESDAY))
    daily = sum(
        Decimal(line["amount"])
        for folder in folders
        for line in csv.DictReader(io.StringIO(next(folder.glob("RET.*.csv")).read_text()))
    )
    said = json.loads(
        cli("statement", "=RET", "--month", "2021-07", "--json", "-w", desk.root).stdout
    )
    page, table, book = map(tmp_path.joinpath, said["files"])
    lines = list(csv.DictReader(io.StringIO(table.read_text())))
    assert Decimal(said["net"]) == sum(Decimal(line["amount"]) for line in lines) == daily
    # Two days of 482,328.00, and one more MWh at 101.50, of which HEUC gives RET 99.99 back.
    assert daily == -2 * Decimal("482328.00") - Decimal("101.50") + Decimal("99.99")
    assert f"{-daily:,}" in page.read_text()
    assert "1 day is only preliminary" in page.read_text()
    cells = list(openpyxl.load_workbook(book).active.iter_rows(min_row=2))
    assert round(sum(own[3].value for own in cells), 2) == float(daily)
    assert {(own[1].value, own[1].data_type) for own in cells} == {("=RET", "s")}
    assert (
        "has no statement in"
        in cli("statement", "GEN", "--month", "2021-08", "-w", desk.root, status=1).stderr
    )
    with console_of(desk.root) as client:
        client.get(
            "/login", params={"invitation": (invitation := client.app.state.logins.invite())}
        )
        assert f"Net amount, 2 days {daily:,}" in words(
            client.get("/account", params={"name": "=RET"})
        )
        asked = {"account": "=RET", "month": "2021-07", "format": "xlsx"}
        assert client.get("/statement", params=asked).content == book.read_bytes()
        client.cookies.clear()
        client.get("/login", params={"invitation": invitation})
        assert client.get("/").status_code == 401


def test_an_upload_that_would_crash_its_reader_is_refused_and_the_console_goes_on(client):
    log_in(client, "olga")
    files = [
        ("files", ("corner.xlsx", bad_files.xlsx(stray="XFD1048576"))),
        ("files", ("meter_reads.csv", READS)),
    ]
    job = client.post("/act/upload", data=guards(client, "/act/upload"), files=files).headers[
        "location"
    ]
    said = eventually(lambda: "XFD1048576" in (said := words(client.get(job))) and said, 60)
    assert "Account Before Change After DELTA" in said
