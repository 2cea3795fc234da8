"""What the console shows of the worked example: A owes 600.00 and B 410.00; G1 is owed 700.00, G2 300.00."""

import re
import shutil
import sys
from subprocess import check_output

import pytest

import gridsettle
from gridsettle.acts import act
from gridsettle.ledger.signatures import signing_as
from gridsettle.people.enrolment import add_user
from gridsettle.reports.pages import environment_of
from support.desk import Desk
from support.forms import Form, send, words
from support.markets import MONDAY, small_market
from support.money import close, example, invoice_of, nems_day, pay, receipt, switch_on
from support.pages import crawl, text_of
from support.people import console_of, log_in, passphrase
from support.staff import Staff

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("finance pages")]

IN_PART = (("from-a", "2021-07-26", "A", 600), ("from-b", "2021-07-26", "B", 110))
COVER = [
    {"instrument": "LC-OF-A", "participant": "A", "amount": 9876},
    {"instrument": "LC-OF-B", "participant": "B", "amount": 400},
]


def with_users(desk):
    staff = Staff(desk)
    with signing_as(staff.keys["solo"]):
        for name in ("G1", "B"):
            add_user(
                desk.root, name.lower(), ["participant"], name, passphrase=passphrase(name.lower())
            )
    return staff


def in_default(desk):
    """B has paid 110.00, so G1 has had 490.00 and G2 210.00. 55.55 has come from no one."""
    desk.ingest(credit_support=COVER)
    pay(desk, *IN_PART, ("stray", "2021-07-26", "Nobody <b>", "55.55"), then="2021-07-27")
    return desk


@pytest.fixture(scope="module")
def defaulted(invoiced, tmp_path_factory):
    desk = Desk.at(shutil.copytree(invoiced, tmp_path_factory.mktemp("pages") / "workspace"))
    desk.now = "2021-07-21"
    in_default(desk).now = "2021-08-01"
    close(desk, "2021-07")
    return with_users(desk)


@pytest.fixture
def staff(defaulted, tmp_path):
    return defaulted.copy_to(tmp_path / "copy")


@pytest.fixture
def client(staff):
    with console_of(staff.desk.root, acting=True) as client:
        log_in(client, "solo")
        yield client


def link_to(page, title):
    return re.search(rf'href="([^"]+)">{title}', page.text)[1]


def test_payments_shows_each_default_who_is_short_and_what_came(client):
    said = words(page := client.get("/payments"))
    for line in (
        "has not paid B 20210705-002 410.00 300.00",
        "is short G1 20210705-003 700.00 210.00",
        "is short G2 20210705-004 300.00 90.00",
        "26 Jul 2021 4 1,010.00 300.00 1,000.00 300.00",
        "stray Nobody <b> 55.55 matches no one",
        "from-a A 600.00 taken up",
        "27 Jul 2021 done 700.00 0.00",
        "own or reconstructed",
    ):
        assert line in said
    assert re.search(r"Aged debt.*Total B 300.00 300.00 All", said)
    assert ",490.00," in client.get(link_to(page, "Payment list")).text
    assert "bank" in client.get(link_to(page, "Trial balance")).text
    assert "26 Jul 2021 3 300.00 300.00 overdue" in words(client.get("/"))


def test_a_run_that_waits_shows_the_defaults_that_it_would_leave(client, staff):
    staff.send("solo", payments=[receipt("more", "2021-08-02", "B", 100)])
    staff.run("2021-08-02")
    said = words(client.get("/payments"))
    for line in ("B 20210705-002 410.00 200.00", "G1 20210705-003 700.00 140.00"):
        assert line in said
    assert "more B 100.00 waits for a payment run" in said
    staff.approve("cole", "INC-1")
    assert ",70.00," in client.get(link_to(client.get("/incidents/INC-1"), "Payment list")).text


def test_one_whose_money_has_come_does_not_look_like_a_defaulter(client, staff):
    for amount, state in (("299.99", "overdue"), ("300.00", "money has come")):
        staff.send("solo", payments=[receipt("more", "2021-08-02", "B", amount)])
        said = words(client.get("/participant?name=B"))
        assert f"-410.00 -300.00 {state} Receipts of {amount} wait for a payment run" in said
    assert "The next run on a business day takes them up" in words(client.get("/"))


def test_an_invoice_leads_to_its_document_its_charges_and_the_line_of_each_receipt(client):
    page = client.get("/invoices/20210705-002")
    assert "Total, with tax -410.00 Outstanding -300.00" in words(page)
    assert "from-b,2021-07-26,B,110" in client.get(link_to(page, "payments.csv")).text
    for title in ("Open the invoice alone", "RB, final run"):
        assert "410.00" in client.get(link_to(page, title).replace("&amp;", "&")).text
    assert "400.00" in client.get(link_to(page, "<b>LESD").replace("&amp;", "&")).text
    assert "700.00 × 700.00 ÷ 1000.00" in words(client.get("/invoices/20210705-003"))


def test_a_paper_whose_copy_is_lost_is_made_again_and_an_altered_one_is_refused(client, staff):
    link = link_to(client.get("/payments"), "Notice of default")
    path, written = staff.desk.root / link.partition("/written/")[2], client.get(link).content
    path.unlink()
    assert client.get(link).content == written
    path.write_bytes(written.replace(b"300.00", b"3.00"))
    assert client.get(link).status_code == 409


def test_credit_ranks_everyone_and_marks_a_figure_that_is_not_known(client, staff):
    said = words(client.get("/credit"))
    assert "Margin call B 300.00 400.00 75.0% call Prepay 100.00, or give support of 200.00" in said
    assert "A 0.00 9,876.00 ok" in said
    # A day with prices and no metering, of which nothing can be estimated for a newcomer.
    newcomer = {"account": "RC", "participant": "C", "role": "retailer", "valid_from": "2021-07-06"}
    prices = {name: rows for name, rows in nems_day("2021-07-06").items() if "prices" in name}
    staff.send("solo", accounts=[newcomer], **prices)
    staff.run("2021-07-28T13:00")
    assert "C not known 0.00 incomplete: 1 day lacks a figure" in words(client.get("/credit"))
    said = words(client.get("/credit?participant=C"))
    assert "so far as it is known not known" in said
    assert not re.search(r"(exposure|invoiced) (\(incomplete\) )?= 0.00", said)


def test_a_price_tomorrow_is_tried_on_everyone_and_a_doubtful_one_is_refused(client):
    """A takes 6 MWh in each of 48 periods, so 30.00 comes to 8,640.00. The last day has no other cost."""
    said = words(client.get("/credit/what-if?price=30,00"))
    assert "A 0.00 ok 8,640.00 9,876.00 87.5% call 3,702.00" in said
    for price in ("1,234", "dear", "10000000"):
        page = client.get("/credit/what-if", params={"price": price})
        assert (page.status_code, Form(page, "/credit/what-if").at_fault) == (400, ["price"])


@pytest.mark.parametrize(
    ("name", "own", "secrets"),
    [
        (
            "g1",
            [
                "20210705-003 26 Jul 2021 700.00 210.00 overdue",
                "Notice of short payment",
                "-490.00",
            ],
            r"\b(G2|GA2|RA|RB|from-[ab]|LC-OF-.|Nobody|410\.00|300\.00|1,?000\.00|90\.00|9,876)\b",
        ),
        (
            "b",
            ["20210705-002 26 Jul 2021 -410.00 -300.00 overdue", "Notice of default", "LC-OF-B"],
            r"\b(G[12]|GA[12]|RA|from-a|LC-OF-A|Nobody|490\.00|700\.00|600\.00|9,876|payments\.csv)\b",
        ),
    ],
)
def test_a_participant_finds_its_own_money_and_no_one_elses(client, staff, name, own, secrets):
    entries = staff.desk.workspace.journal.done(["finance-papers"])
    guesses = [
        *(f"/entries/{entry.seq}/written/{path}" for entry in entries for path in entry.statements),
        *(f"/invoices/20210705-00{n}" for n in range(1, 5)),
        *(f"/{page}?participant=G2" for page in ("invoices", "credit", "payments")),
        *(f"/statement?month=2021-07&{field}=G2" for field in ("account", "participant")),
        *("/participant?name=G2", "/account?name=GA2&month=2020-01", "/credit/what-if?price=100"),
    ]
    log_in(client, name)
    pages = crawl(client, *guesses, skip="period=|evidence|static|xlsx")
    for path, page in pages.items():
        assert page.status_code == 200 or (path in guesses and page.status_code == 404), path
        if path not in ("/participant?name=G2", "/account?name=GA2&month=2020-01"):
            assert not re.findall(secrets, text_of(page.content)), path
        else:
            assert "20210705-004" not in page.text
    said = " ".join(words(page) for page in pages.values())
    assert [text for text in own if text not in said] == []
    assert own[0] in words(client.get("/?month=2020-01"))


def test_a_button_keeps_the_end_of_a_long_file_name():
    buttons = environment_of("gridsettle.console").get_template("acts.html").module.buttons
    shown = buttons(
        [act("withdraw", "meter_reads_" * 9 + "2021-07-05_v2.csv", file=7)], ["withdraw"]
    )
    assert re.search(r">Withdraw meter_reads.*….*2021-07-05_v2.csv</a>", shown)


def test_the_forms_say_what_their_values_stand_for(client):
    assert "20210705-002 B owes SGD 300.00, due on 26 Jul 2021" in words(
        client.get("/act/write-off")
    )
    assert "It is not an overdue debt" in words(client.get("/act/write-off?invoices=20210705-001"))
    assert Form(client.get("/act/close"), "/act/close").choices["month"][:2] == [
        "2021-08",
        "2021-09",
    ]
    said = words(client.get("/act/set-aside?keys=receipt:stray"))
    assert 'receipt:stray A receipt matches no one (SGD 55.55). "stray" is from' in said


def test_a_debt_is_written_off_and_a_month_closed_from_the_console(client, staff, server):
    page = send(client, "/act/write-off", invoices="20210705-001", reason="Gone")
    assert Form(page, "/act/write-off").at_fault == ["invoices"]
    assert "INC-1 is open" in words(send(client, "/act/write-off", page, invoices="20210705-002"))
    staff.approve("cole", "INC-1")
    assert "700.00 0.00 ended by a write-off" in words(client.get("/invoices?participant=G1"))
    assert "August 2021 is closed" in words(send(client, "/act/close", month="Aug 2021"))


def test_falling_due_has_the_days_that_are_not_yet_invoiced_with_payments_off(desk):
    """At 10%, a day that has only its preliminary run will cost A 660.00."""
    settings = desk.root / "market.toml"
    settings.write_text(settings.read_text().partition("\n[payments]\n")[0])
    tariff = {"valid_from": "2021-07-06", "meuc": "2.5", "emc_fee": 0, "pso_fee": 0, "gst": "0.1"}
    desk.ingest(tariffs=[tariff], **nems_day("2021-07-07"))
    desk.advance("2021-07-21")
    with_users(desk)
    with console_of(desk.root, acting=True) as client:
        log_in(client, "solo")
        assert "Not yet invoiced: -660.00 for 1 day" in words(client.get("/participant?name=A"))
        assert not re.search('href="/(payments|credit|act/close)"', client.get("/act").text)
        for path in ("/payments", "/credit"):
            assert "first_trading_day" in words(client.get(path))
        assert "needs payments to be on" in words(client.get("/act/write-off"))


def test_an_invoice_that_no_payment_run_follows_is_not_shown_as_paid(tmp_path):
    desk, tables = Desk(tmp_path, "participant"), small_market()
    switch_on(desk, MONDAY)
    rates = {"afp": 0, "heuc": 0, "meuc": 1, "emc_fee": 0, "pso_fee": 0}
    desk.ingest(**tables | {"market_prices": [line | rates for line in tables["market_prices"]]})
    desk.advance("2021-07-30")
    with_users(desk)
    with console_of(desk.root, acting=True) as client:
        log_in(client, "solo")
        said = words(client.get("/payments"))
        assert "no payment run" in said
        assert "Close a month" in said
        assert not re.search("Write off|Defaults|settled", said)
        assert "Outstanding Not known" in words(
            client.get(f"/invoices/{invoice_of(desk, 'Ret Co')}")
        )


def test_an_invoice_of_the_sem_has_its_own_document(tmp_path):
    desk = in_default(example(tmp_path, "sem"))
    number = invoice_of(desk, "G1")
    with_users(desk)
    with console_of(desk.root) as client:
        log_in(client, "g1")
        assert f"{number} 26 Jul 2021 700.00 210.00 overdue" in words(client.get("/"))
        page = client.get(f"/invoices/{number}")
        assert "G1, initial run" in words(page)
        assert "EUR 700.00" in words(client.get(link_to(page, "Open the invoice alone")))


def test_a_dry_run_of_payments_shows_what_each_has_paid_and_settles_no_day(desk, cli):
    pay(desk, *IN_PART)
    desk.ingest(**nems_day("2021-07-20"))
    files = desk.files(
        payments=[receipt("from-b", "2021-07-26", "B", 100), receipt("new", "2021-07-26", "G1", 5)],
        credit_support=COVER,
    )
    found = gridsettle.ingest(desk.root, files, dry_run=True)
    assert found["receipts"].rows() == [("B", 110, -10, 100), ("G1", 0, 5, 5)]
    said = cli("ingest", "--dry-run", "-w", desk.root, *files).output
    assert re.search(r"B +110.00 +-10.00 +100.00", said)
    assert "No money would move" not in said
    code = (
        "import sys; from pathlib import Path; from gridsettle.operations.preview import preview;"
        "found = preview(sys.argv[1], map(Path, sys.argv[2:]), None);"
        "print(found.days, 'great_expectations' in sys.modules)"
    )
    assert check_output([sys.executable, "-c", code, desk.root, *files], text=True) == "[] False\n"
