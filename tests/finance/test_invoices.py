"""In the small market RET pays 482,328.00 a day, and GEN is paid 472,800.00, before tax at 7%."""

from decimal import Decimal

import gridsettle
from support import sem
from support.desk import Desk
from support.markets import MONDAY, TUESDAY, row, small_market
from support.money import balances, switch_on

ISSUED = "select invoice, participant, issued_on::text, due_on::text, total::text, outstanding::text from issued_invoices"


def test_without_payments_the_printed_invoices_are_listed_and_nothing_is_booked(tmp_path):
    desk = Desk(tmp_path)
    desk.ingest(**small_market(MONDAY, TUESDAY))
    desk.advance("2021-07-21")
    printed = desk.sql(ISSUED)
    assert printed[:2] == [
        ("20210705-001", "Gen Co", "2021-07-21", "2021-07-26", "505896.00", None),
        ("20210705-002", "Ret Co", "2021-07-21", "2021-07-26", "-516090.96", None),
    ]
    pages = [
        path.read_text()
        for path in sorted((desk.root / f"statements/{MONDAY}/final/invoices").iterdir())
    ]
    assert [("Invoice 20210705-002" in page, "Legal name" in page) for page in pages] == [
        (False, False),
        (True, False),
    ]
    assert (balances(desk), (desk.root / "finance").exists()) == ({}, False)

    switch_on(desk, TUESDAY)
    desk.advance("2021-07-22")
    assert desk.sql(ISSUED) == [*printed[:2], *((*line[:-1], line[-2]) for line in printed[2:])]
    assert balances(desk) == {
        "receivable": "516090.96",
        "payable": "-505896.00",
        "output_tax": "-33762.96",
        "input_tax": "33096.00",
        "operator:meuc": "-4752.00",
        "operator:emc_fees": "-2865.60",
        "operator:pso_fees": "-1910.40",
    }


def test_an_invoice_keeps_both_parties_as_they_were_when_it_was_issued(tmp_path):
    desk = Desk(tmp_path)
    switch_on(
        desk, MONDAY, 'legal_name = "Pool <Ltd>"', 'tax_id = "T-1"', 'bank_account = "POOL-1"'
    )
    ret = {
        "participant": "Ret Co",
        "legal_name": "Retail Pte",
        "address": "1 Quay",
        "tax_id": "T-2",
    }
    desk.ingest(**small_market(), participants=[ret])
    desk.advance("2021-07-21")
    desk.ingest(participants=[ret | {"legal_name": "Renamed Pte"}])
    [path] = (desk.root / f"statements/{MONDAY}/final/invoices").glob("Ret*")
    page = path.read_text()
    assert all(
        text in page
        for text in ("Pool &lt;Ltd&gt;", "T-1", "POOL-1", "Retail Pte", "1 Quay", "T-2")
    )
    path.unlink()
    gridsettle.restore_statements(desk.root, MONDAY)
    assert path.read_text() == page


def test_each_run_of_the_sem_invoices_its_difference(tmp_path):
    """2 MWh more in period 5 are 2 × 1.05 × 15. M+4 is on Friday 1 October."""
    desk, day = Desk(tmp_path, market="sem"), "2010-06-01"
    switch_on(desk, day)
    desk.ingest(units=sem.UNITS, **sem.schedule(day), **sem.metering(day))
    desk.advance("2010-06-09")
    desk.ingest(metered_quantities=[row(5, day, unit="SUPPLY", metered_mwh=82)])
    desk.advance("2010-10-01")
    assert desk.sql(f"{ISSUED} where issued_on > '2010-06-09'") == [
        ("20100601-M4-001", "SUP", "2010-10-01", "2010-10-06", "-31.50", "-31.50")
    ]
    assert "EUR 31.50" in (desk.root / "finance/invoices/20100601-M4-001.html").read_text()
    tree = gridsettle.explain_invoice(desk.root, "20100601-M4-001")
    assert sum(run["value"] for run in tree["children"][0]["children"]) == Decimal("-31.50")


def test_a_slip_in_the_header_of_accounts_is_not_taken_for_participants(tmp_path):
    outcome = Desk(tmp_path).offer(
        "list", [{"acount": "A", "participant": "A Co", "role": "retailer"}]
    )
    assert outcome.result == "refused"
