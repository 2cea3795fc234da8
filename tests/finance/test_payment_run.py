"""On 26 July A owes 600.00 and B 410.00, and G1 is owed 700.00 and G2 300.00. Interest is 0.02% a day."""

import pytest

import gridsettle
from gridsettle.acts import act
from gridsettle.flows.repair import repair
from support.money import (
    OUTSTANDING,
    balances,
    example,
    figures,
    invoice_of,
    nems_day,
    paid_on,
    pay,
    receipt,
    write_off,
)
from support.needs import call, decide_on, do, needs, send

DUE = "2021-07-26"
IN_FULL = [("a", DUE, "A", 600), ("b", DUE, "B", 410)]
IN_PART = [("a", DUE, "A", 600), ("b", DUE, "B", 110)]
INTEREST = "select issued_on::text, total from issued_invoices where kind = 'interest'"


@pytest.mark.parametrize("market", ["nems", "sem"])
def test_the_worked_example(tmp_path, market):
    desk = example(tmp_path, market)
    assert desk.sql("select distinct due_on::text from issued_invoices") == [(DUE,)]
    pay(desk, *IN_PART, then="2021-07-27")
    assert paid_on(desk, "2021-07-27") == {"G1": "490.00", "G2": "210.00"}
    assert {key: need.money for key, need in needs(desk).items()} == {"default:B": 300}
    pay(desk, ("b2", "2021-07-29", "B", "100.01"), then="2021-07-29")
    assert paid_on(desk, "2021-07-29") == {"G1": "70.01", "G2": "30.00"}
    pay(desk, ("b3", "2021-08-05", "B", "199.99", invoice_of(desk, "B")), then="2021-08-05")
    assert paid_on(desk, "2021-08-05") == {"G1": "139.99", "G2": "60.00"}
    assert figures(desk, INTEREST) == {"2021-07-29": "-0.06", "2021-08-05": "-0.40"}
    assert (set(figures(desk, OUTSTANDING).values()), needs(desk)) == ({"0.00"}, {})
    kept = "operator:meuc" if market == "nems" else "operator:balancing"
    assert balances(desk) == {
        "bank": "10.00",
        kept: "-10.00",
        "receivable": "0.46",
        "operator:interest": "-0.46",
    }

    last = desk.workspace.journal.last_seq()
    desk.advance("2021-08-05T18:00")
    assert desk.workspace.journal.last_seq() == last
    gridsettle.verify(desk.root, replay=True)


def test_a_default_is_noticed_once_and_creditors_are_not_told_whose_it_is(desk):
    desk.ingest(
        participants=[{"participant": "G1", "legal_name": "=G One", "bank_account": "G1-7"}],
        credit_support=[{"instrument": "LC-B", "participant": "B", "amount": 5000}],
    )
    pay(desk, *IN_PART, then="2021-07-27")
    desk.advance("2021-07-28")
    [folder] = (desk.root / "finance/payments").iterdir()
    assert (folder / "payment_list.csv").read_text().splitlines()[1:] == [
        "2021-07-27,G1,'=G One,G1-7,SGD,490.00,20210705-003",
        "2021-07-27,G2,,,SGD,210.00,20210705-004",
    ]
    debtor, creditor = (
        (folder / f"{name}.html").read_text() for name in ("default-B", "short-paid-G2")
    )
    assert all(text in debtor for text in ("SGD 300.00", "LC-B", "5,000.00", "POOL-1"))
    assert ("90.00" in creditor, "20210705-002" in creditor, ">B<" in creditor) == (
        True,
        False,
        False,
    )


def test_nothing_is_paid_out_before_the_due_date_has_passed_or_on_a_day_off(desk):
    pay(desk, ("a", "2021-07-22", "A", 1000), ("b", "2021-07-22", "B", 410), then="2021-07-24")
    assert desk.sql("from receipts") == []
    desk.advance(DUE)
    assert (desk.sql("from payouts"), balances(desk)["prepayment"]) == ([], "-400.00")
    desk.advance("2021-07-30")
    assert paid_on(desk, "2021-07-30") == {"G1": "700.00", "G2": "300.00"}


def test_a_reference_that_comes_again_is_a_correction_and_no_payout_is_undone(desk):
    pay(desk, *IN_FULL, then="2021-07-27")
    warning = desk.offer("payments", [receipt("b", DUE, "B", 41)]).warnings[0]
    assert 'it corrects "b", which was 410.00 from B' in warning
    desk.advance("2021-07-28")
    assert figures(desk, OUTSTANDING) == {"A": "0.00", "B": "-369.00", "G1": "0.00", "G2": "0.00"}
    assert (balances(desk)["bank"], needs(desk)["default:B"].money) == ("-359.00", 369)


def test_interest_is_given_back_when_the_value_date_was_wrong(desk):
    """Ten days on 410.00 is 0.82."""
    pay(desk, IN_FULL[0], ("b", "2021-08-05", "B", 410), then="2021-08-05")
    pay(desk, IN_FULL[1], then="2021-08-06")
    desk.advance("2021-08-10")
    assert figures(desk, INTEREST) == {"2021-08-05": "-0.82", "2021-08-06": "0.82"}
    assert balances(desk) == {"bank": "10.00", "operator:meuc": "-10.00"}


def test_a_wrong_file_is_previewed_and_withdrawn_with_a_second_user(desk):
    wrong = desk.files(payments=[receipt("x", DUE, "A", 1010)])
    assert gridsettle.ingest(desk.root, wrong, dry_run=True)["files"]["rows_added"].to_list() == [1]
    file = pay(desk, ("x", DUE, "A", 1010), then="2021-07-27")
    incident = do(desk, act("withdraw", file=file)).incident
    assert (
        "1,010.00 from A on 26 Jul 2021, and would be nothing"
        in (desk.root / f"incidents/{incident}.html").read_text()
    )
    decide_on(desk, incident)
    desk.advance("2021-07-27")
    assert balances(desk)["bank"] == "-590.00"
    pay(desk, *IN_FULL, then="2021-07-28")
    assert paid_on(desk, "2021-07-28") == {"G1": "287.00", "G2": "123.00"}
    gridsettle.verify(desk.root, replay=True)


def test_a_receipt_that_matches_no_one_waits_in_suspense_and_on_the_list(desk):
    taken = desk.offer(
        "payments", [receipt("a b", DUE, "AA", 600), receipt("b", DUE, "B", 410, "X-1", "LC")]
    )
    assert [text.partition(".")[0] for text in taken.warnings] == [
        'At line 2, there is no participant "AA"',
        'At line 3, "B" has no invoice "X-1" to pay',
        'At line 3, "B" has no instrument "LC" in force on that day',
    ]
    desk.advance(DUE)
    assert (balances(desk)["bank"], balances(desk)["operator:suspense"]) == ("1010.00", "-600.00")
    assert {key: need.money for key, need in needs(desk).items()} == {"receipt:a%20b": 600}
    pay(desk, ("a b", DUE, "A", 600), then="2021-07-27")
    assert (balances(desk), needs(desk)) == ({"bank": "10.00", "operator:meuc": "-10.00"}, {})


def test_a_receipt_in_the_future_or_with_payments_off_is_refused(desk):
    assert (
        "line 2: the value date 1 Jan 2099 is in the future"
        in desk.offer("payments", [receipt("a", "2099-01-01", "A", 1)]).problems[0]
    )
    path = desk.root / "market.toml"
    path.write_text(path.read_text().partition("\n[payments]")[0])
    assert "payments are off" in desk.offer("payments", [receipt("a", DUE, "A", 1)]).problems[0]


def test_creditors_bear_a_write_off_for_good(desk):
    pay(desk, *IN_PART, then="2021-07-27")
    assert "not an unpaid debt" in write_off(desk, invoice_of(desk, "A")).problems[0]
    debts = needs(desk)["default:B"].acts[-1].values["invoices"].split()
    incident = write_off(desk, *debts).incident
    assert {key: need.money for key, need in needs(desk).items()} == {f"incident:{incident}": 300}
    decide_on(desk, incident)
    assert figures(desk, "select participant, amount from write_offs") == {
        "B": "-300.00",
        "G1": "210.00",
        "G2": "90.00",
    }
    notices = {
        p.stem: p.read_text() for p in (desk.root / "finance/write-offs" / incident).iterdir()
    }
    assert sorted(notices) == ["G1", "G2"]
    assert "SGD 210.00</b> that you were owed will not be paid" in notices["G1"]
    assert debts[0] not in notices["G1"]
    pay(desk, ("late", "2021-07-28", "B", 300), then="2021-07-28")
    assert (paid_on(desk, "2021-07-28"), balances(desk)["prepayment"], needs(desk)) == (
        {},
        "-300.00",
        {},
    )
    gridsettle.verify(desk.root, replay=True)


def test_an_invoice_is_explained_down_to_its_charges_and_the_line_of_each_receipt(desk, cli):
    pay(desk, *IN_PART, then="2021-07-27")
    pay(desk, ("b2", "2021-07-29", "B", "100.01"), then="2021-07-29")
    debt, credit, interest = (
        cli("invoice", invoice_of(desk, *whose), "-w", desk.root).output
        for whose in (["B"], ["G1"], ["B", "interest"])
    )
    assert all(
        text in debt
        for text in ("= -199.99", "MEUD RB = -10.00", "= 110.00  (payments.csv, line 3")
    )
    assert "-(100.01 × 210.00 ÷ 300.00)" in credit
    assert "-(100.01 × 0.073 × 3 ÷ 365)" in interest


def test_lost_ledgers_are_made_again(desk):
    pay(desk, *IN_PART, then="2021-07-27")
    workspace = desk.workspace
    for layer in workspace.tables.current(
        ["payments", "invoice_register", "payouts", "book_entries"]
    ):
        workspace.store.table_path(layer.digest).unlink()
    assert call(desk, repair)[0].result == "done"
    assert paid_on(desk, "2021-07-27") == {"G1": "490.00", "G2": "210.00"}
    gridsettle.verify(desk.root)


def test_a_write_off_that_waits_does_not_overwrite_later_entries(desk):
    """B's 300.00 of 5 July goes, with as much of the credits. 6 July's invoices stay whole."""
    pay(desk, *IN_PART, then="2021-07-27")
    incident = write_off(desk, invoice_of(desk, "B")).incident
    desk.ingest(**nems_day("2021-07-06"))
    desk.advance("2021-07-28")
    decide_on(desk, incident)
    assert balances(desk) == {
        "bank": "10.00",
        "receivable": "1010.00",
        "payable": "-1000.00",
        "operator:meuc": "-20.00",
    }


def test_a_payment_that_bounces_pays_no_one_though_its_reversal_sorts_first(desk):
    """Only A's 600.00 is there. 1,000.00 less B's unpaid 410.00 is shared 7 to 3."""
    pay(desk, *IN_FULL, ("0 returned", DUE, "B", -410), then="2021-07-27")
    assert paid_on(desk, "2021-07-27") == {"G1": "413.00", "G2": "177.00"}
    assert (balances(desk)["bank"], needs(desk)["default:B"].money) == ("10.00", 410)


def test_a_receipt_that_matches_no_one_is_listed_at_once_and_until_it_is_put_right(desk):
    desk.now = "2021-07-24"
    pay(desk, ("x", "2021-07-24", "Nobody", 5), ("y", "2021-07-24", "Newcomer", 7))
    assert {key: need.money for key, need in needs(desk).items()} == {
        "receipt:x": 5,
        "receipt:y": 7,
    }
    send(desk, participants=[{"participant": "Newcomer", "legal_name": "Newcomer Ltd"}])
    assert list(needs(desk)) == ["receipt:x"]
    pay(desk, ("x", "2021-07-24", "Nobody", 0), then=DUE)
    assert (needs(desk), balances(desk)["bank"]) == ({}, "7.00")
    gridsettle.verify(desk.root, replay=True)


def test_a_receipt_that_looks_like_a_slip_is_taken_with_a_warning(desk):
    pay(desk, *IN_PART, then="2021-07-27")
    paid = invoice_of(desk, "A")
    rows = [receipt("again", DUE, "A", 600, paid), receipt("b", DUE, "A", 110)]
    taken = desk.offer("payments", [*rows, receipt("old", "2012-07-26", "B", 1)])
    assert [text.partition(". ")[0] for text in taken.warnings] == [
        f"At line 2, invoice {paid} has been paid or written off already",
        'At line 3, it corrects "b", which was 110.00 from B on 26 Jul 2021',
        "At line 4, the value date 26 Jul 2012 is before the books begin, on 1 Jul 2021",
    ]


def test_a_run_says_that_it_pays_out_on_a_file_whose_withdrawal_waits(desk):
    file = pay(desk, *IN_PART, ("b2", "2021-07-29", "B", 100), then="2021-07-27")
    incident = do(desk, act("withdraw", file=file)).incident
    [run] = [outcome for outcome in desk.advance("2021-07-29") if outcome.step == "payment-run"]
    assert f"It takes up receipts of payments.csv, which {incident} would withdraw." in run.warnings
