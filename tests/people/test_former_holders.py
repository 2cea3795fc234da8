"""Whoever is invoiced for a line sees it, and no one else does. `support.handover` has the sums."""

import csv
import html
import io
import json
import re
import shutil
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import GridsettleError
from gridsettle.ledger import journal
from gridsettle.ledger.steps import statements_step
from support.desk import Desk
from support.handover import HOLDERS, THURSDAY, add_users, through_thursday, up_to_wednesday
from support.markets import MONDAY, TUESDAY, WEDNESDAY, small_market
from support.money import switch_on
from support.pages import crawl, text_of
from support.people import console_of, log_in

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("former holders")]

DAYS = (MONDAY, TUESDAY, WEDNESDAY, THURSDAY)
# Each one's net amount on each day's final statements. Mid Co's Thursday is 482,328.00 + 1,188.75.
INVOICED = {
    "old": {MONDAY: "-482328.00", WEDNESDAY: "-710.50", THURSDAY: "-1189.75"},
    "mid": {TUESDAY: "-482328.00", WEDNESDAY: "-304.50", THURSDAY: "-483516.75"},
    "new": {WEDNESDAY: "-481328.10"},
}
# Figures that are on one holder's statements alone, and sums that would give two holders' away.
OWN = {
    "old": ["707.00", "710.50", "1189.75", "1196.75", "700.00", "Old Co", "Old-Co"],
    "mid": ["303.00", "304.50", "1188.75", "1191.75", "300.00", "Mid Co", "Mid-Co"],
    "new": ["481328.10", "8800.00", "New Co", "New-Co"],
    "nobody": ["1010.00", "1015.00", "2378.50", "2388.50", "482343.10"],
}


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    desk = up_to_wednesday(tmp_path_factory.mktemp("handover"))
    through_thursday(desk)
    add_users(desk)
    return desk


def seq_of(desk, day, run="final"):
    return desk.workspace.journal.find(f"{run}:{day}").seq


def net_on(page):
    cells = re.search(r">Net amount</td>(.*?)</tr></tfoot>", page.text, re.DOTALL)[1]
    return Decimal(re.findall(r">(-?[\d,]+\.\d\d)<", cells)[-1].replace(",", ""))


def rows_in(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def rivals_in(content, name):
    text = re.sub(r"(?<=\d),(?=\d{3}\.\d\d\b)", "", text_of(content))
    secrets = (secret for owner, own in OWN.items() if owner != name for secret in own)
    return [s for s in secrets if re.search(rf"(?<![\d.]){re.escape(s)}(?!\d)", text)]


def final_nets(client, day, seq):
    """The sums of the statements that a day's page offers for a run: as files, and as pages."""
    shown = client.get(f"/days/{day}").text.split("Final run</h2>")[1].split("<h2>")[0]
    links = list(map(html.unescape, re.findall(r'href="(/entries/[^"]*)"', shown)))
    files = [client.get(link).text for link in links if link.endswith("csv")]
    pages = [client.get(link) for link in links if re.search(rf"/{seq}/statement\?[^&]*$", link)]
    in_files = sum(Decimal(line["amount"]) for text in files for line in rows_in(text))
    return in_files, sum(map(net_on, pages))


def check_invoices_and_secrets(desk, name, days):
    """Gives the pages that it read."""
    query = (
        f"select trading_date::text, net_amount from invoices where participant = '{HOLDERS[name]}'"
    )
    expected = {day: Decimal(net) for day, net in INVOICED[name].items() if day in days}
    assert dict(desk.sql(query)) == expected
    wednesday, last = seq_of(desk, WEDNESDAY), seq_of(desk, days[-1])
    rival = HOLDERS["mid" if name == "old" else "old"]
    asked = (
        "/statement?month=2021-07&",
        f"/entries/{last}/statement?",
        f"/entries/{last}/explain?",
    )
    guesses = [f"{path}account=RET&participant={rival}" for path in asked]
    for entry in desk.workspace.journal.entries():
        if entry.seq > wednesday and entry.step == statements_step("final"):
            names = (n for n in entry.statements if re.search("(RET.*|NEXT.*|MEA).csv|index", n))
            guesses += [f"/entries/{entry.seq}/written/{n}" for n in names]
    # Trees and archives take long, so it opens only those that an adjustment is in.
    skip = rf"period=(?!1\b)|/(?!{wednesday}/|{last}/)\d+/explain|charge=(?!LMEE|MEUD)|(day=|/)2021-07-0[56]"
    with console_of(desk.root) as client:
        log_in(client, name)
        for day in days:
            net = expected.get(day, 0)
            assert final_nets(client, day, seq_of(desk, day)) == (net, net), day
        assert net_on(client.get("/")) == sum(expected.values())
        pages = crawl(client, *guesses, skip=skip)
    for path, page in pages.items():
        assert page.status_code == 200 or (path in guesses and page.status_code == 404), path
        assert not rivals_in(page.content, name), path
    return pages


@pytest.mark.parametrize("name", HOLDERS)
def test_each_invoice_is_the_sum_of_statements_that_show_no_rival(story, name):
    pages = check_invoices_and_secrets(story, name, DAYS)
    everything = " ".join(text_of(page.content) for page in pages.values()).replace(",", "")
    assert [own for own in OWN[name][:2] if own not in everything] == []
    if name == "old":
        # Thursday's invoice with 7% GST, though it has no account left, and whatever the dates.
        for path in ("/", "/account?name=RET&month=2021-07"):
            assert re.search(
                r"Falling due.*?20210708-\d+</a>.*?>-1,273.03<", pages[path].text, re.S
            )
        explain = "/entries/{}/explain?account=RET&period=1&charge={}".format
        assert ">106" in pages[explain(seq_of(story, WEDNESDAY), "LMEE")].text
        assert "1.25" in pages[explain(seq_of(story, THURSDAY), "MEUD")].text


def test_an_earlier_releases_run_keeps_its_files_and_the_console_parts_them(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(journal, "VERSION", "0.2.0")
        desk = up_to_wednesday(tmp_path)
    folder = desk.root / "statements" / WEDNESDAY / "final"
    assert sorted(path.name for path in folder.glob("RET*.csv")) == ["RET.csv"]
    # All three holders' lines: 481,328.10 + 710.50 + 304.50.
    assert "482,343.10" in (folder / "RET.html").read_text()
    assert "Participant" not in (folder / "NMEA.csv").read_text()
    add_users(desk)
    for name in ("old", "new"):
        check_invoices_and_secrets(desk, name, DAYS[:3])
    path = gridsettle.evidence(desk.root, WEDNESDAY, account="RET", out=tmp_path)
    assert "made from the record" in text_of(path.read_bytes())
    gridsettle.verify(path, replay=True)


def test_each_holder_disputes_its_own_part_of_one_charge_and_period(story, tmp_path):
    desk = Desk.at(shutil.copytree(story.root, tmp_path / "workspace"))
    seq, answers = seq_of(desk, WEDNESDAY, "preliminary"), []
    with console_of(desk.root, acting=True) as client:
        for name, charge in (("old", "LMEE"), ("mid", "LMEE"), ("new", "LMEE"), ("old", "LESD")):
            log_in(client, name)
            page = client.get(f"/entries/{seq}/explain?account=RET&period=1").text
            page += client.get(f"/entries/{seq}/explain?account=RET&charge=LMEE").text
            page += client.get(f"/entries/{seq}/explain?account=RET&charge=LESD").text
            token = re.search(r'name="token" value="([^"]+)"', page)[1]
            form = {"token": token, "account": "RET", "period": 1, "charge": charge, "reason": name}
            answers.append(client.post(f"/entries/{seq}/dispute", data=form).status_code)
            assert not rivals_in(client.get("/disputes").content, name)
        again = client.post(
            f"/entries/{seq}/dispute", data=form | {"charge": "LMEE", "reason": "2"}
        )
    assert [*answers, again.status_code] == [303, 303, 400, 400, 409]
    raised = [entry.details for entry in desk.workspace.journal.done(["dispute"])]
    assert [(d.participant, d.amount) for d in raised] == [("Old Co", -707), ("Mid Co", -303)]
    gridsettle.verify(desk.root)


def test_the_staff_see_every_line_and_whose_it_is(story):
    folder, seq = story.root / "statements" / WEDNESDAY / "final", seq_of(story, WEDNESDAY)
    index = (folder / "index.html").read_text()
    assert re.search(r"Old Co, a former holder</td>.*?-710\.50", index, re.DOTALL)
    for report in ("NMEA", "LMEA"):
        rows = rows_in((folder / f"{report}.csv").read_text())
        assert {r["Participant"]: r[report] for r in rows} == {
            "Old Co": "-710.50",
            "Mid Co": "-304.50",
        }
    assert "<dt>Accounts</dt><dd>RET</dd>" in next(folder.glob("invoices/Old*")).read_text()
    with console_of(story.root) as client:
        log_in(client, "ada")
        page = client.get(f"/entries/{seq}/statement?account=RET")
        assert net_on(page) == Decimal("-481328.10")
        assert "Old Co</a>, of -710.50" in page.text
        page = client.get(f"/entries/{seq}/statement?account=RET&participant=Mid Co")
        assert net_on(page) == Decimal("-304.50")
        tree = client.get(f"/entries/{seq}/explain?account=RET&period=1&charge=LMEE").text
        assert re.search(r"when Old Co held it = <b>-707\b", tree)
        # 482,328.00 + 710.50 + 1,189.75.
        for path in ("/participant?name=", "/statement?account=RET&month=2021-07&participant="):
            assert net_on(client.get(f"{path}Old Co")) == Decimal("-484228.25")


def test_the_commands_keep_the_holders_apart(story, cli, tmp_path):
    root = story.root
    asked = ("statement", "RET", "--month", "2021-07", "--out", tmp_path, "-w", root, "--json")
    said = json.loads(cli(*asked).stdout)["participants"]
    nets = {"Old Co": "-484228.25", "Mid Co": "-483821.25", "New Co": "-481328.10"}
    assert {name: own["net"] for name, own in said.items()} == nets
    for name, participant in HOLDERS.items():
        for file in said[participant]["files"]:
            assert not rivals_in(tmp_path.joinpath(file).read_bytes(), name)
    lines = gridsettle.statement(root, "RET", month="2021-07")
    assert lines.filter(participant="Old Co")["amount"].sum() == Decimal(nets["Old Co"])

    line = (root, "RET", WEDNESDAY, 1, "LMEE")
    assert gridsettle.explain(*line)["value"] == -1010
    assert gridsettle.explain(*line, participant="Mid Co")["value"] == -303
    with pytest.raises(GridsettleError, match="has no"):
        gridsettle.explain(*line, participant="New Co")

    daily = (root / "statements" / WEDNESDAY / "final").glob("RET*.csv")
    (zeroed,) = (root / "statements" / THURSDAY / "final").glob("NEXT@*.csv")
    with pytest.warns(UserWarning, match='as the statement of "New Co"'):
        assert gridsettle.reconcile(root, zeroed).is_empty()
    for path in [*daily, *tmp_path.glob("RET*.csv")]:
        assert gridsettle.reconcile(root, path).is_empty(), path.name
    whose = {"account": "RET", "participant": "Old Co", "out": tmp_path}
    gridsettle.verify(gridsettle.evidence(root, THURSDAY, **whose), replay=True)
    with pytest.raises(GridsettleError, match="has no statement"):
        gridsettle.evidence(root, TUESDAY, **whose)


def test_a_participants_month_has_its_own_lines_of_all_its_accounts(story, cli, tmp_path):
    """Mid Co held RET on Tuesday, and NEXT on Thursday."""
    month = {"month": "2021-07"}
    whole = gridsettle.statement(story.root, "Mid Co", **month)
    assert whole.equals(gridsettle.statement(story.root, None, participant="Mid Co", **month))
    for account in ("RET", "NEXT"):
        part = gridsettle.statement(story.root, account, participant="Mid Co", **month)
        assert whole.filter(account=account).equals(part)
    assert set(whole["account"]) == {"RET", "NEXT"}
    cli("statement", "Mid Co", "--month", "2021-07", "--out", tmp_path, "-w", story.root)
    [page] = tmp_path.glob("Mid-Co.*.all-accounts-2021-07.html")
    assert f"{whole['amount'].sum():,}" in page.read_text()
    assert not rivals_in(page.read_bytes(), "mid")
    with pytest.raises(GridsettleError, match="has no statement"):
        gridsettle.statement(story.root, "Mid Co", participant="Old Co", **month)


@pytest.mark.long
def test_with_payments_on_a_former_holder_has_its_own_invoices_and_exposure(tmp_path):
    desk = up_to_wednesday(tmp_path)
    switch_on(desk, MONDAY)
    desk.ingest(credit_support=[{"instrument": "LC", "participant": "New Co", "amount": 1}])
    desk.advance("2022-01-31")
    add_users(desk)
    with console_of(desk.root) as client:
        log_in(client, "old")
        pages = crawl(client, skip="period=|evidence|static|xlsx")
    for path, page in pages.items():
        assert page.status_code == 200, path
        assert not rivals_in(page.content, "old"), path
    # Wednesday's invoice has only Monday's correction: 7 MWh at 101.50, with 7% GST.
    assert re.search(r"20210707-\d+</a>.*?>-760.24<.*?overdue", pages["/"].text)
    assert "Notice of default" in pages["/invoices"].text
    assert "760.24" in pages["/credit"].text


def test_a_back_dated_holder_is_shown_no_incidents_money_but_its_own(tmp_path):
    """Monday is invoiced to Old Co. MEUC then rises by 1 on its 4,752 MWh, and by 2 once it is New Co's."""
    (desk := Desk(tmp_path)).ingest(**small_market())
    desk.ingest(accounts=[{"account": "RET", "participant": "Old Co", "role": "retailer"}])
    desk.advance("2021-07-31")
    for meuc in (2, 4):
        desk.ingest(tariffs=[{"valid_from": "2021-01-01", "meuc": meuc}])
        desk.approve(desk.resettle().incident)
        desk.offer("accounts", [{"account": "RET", "participant": "New Co", "role": "retailer"}])
    desk.ingest(accounts=[{"account": "IDLE", "participant": "Mid Co", "role": "retailer"}])
    add_users(desk)
    seen = {}
    with console_of(desk.root) as client:
        for name in HOLDERS:
            log_in(client, name)
            seen[name] = re.findall(r">(-?[\d,]+\.\d\d)<", client.get("/incidents").text)
    assert seen == {
        "old": ["-482,328.00", "-487,080.00", "-4,752.00"],
        "mid": [],
        "new": ["0.00", "-9,504.00", "-9,504.00"],
    }
