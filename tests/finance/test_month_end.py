"""At 10% tax A owes 660.00 and B 451.00 on 26 July, and the generators are owed 1,100.00."""

from decimal import Decimal

import pytest

import gridsettle
from support.money import balances, close, example, nems_day, pay


@pytest.fixture
def july(tmp_path):
    desk = example(tmp_path, "nems", 'ledger_codes = { bank = "1000" }', gst=Decimal("0.1"))
    pay(desk, ("a", "2021-07-26", "A", 660), ("b", "2021-07-26", "B", 151), then="2021-07-27")
    desk.ingest(**nems_day("2021-07-06"))
    desk.advance("2021-08-02")
    return desk


def lines(desk, name, month="2021-07"):
    return (desk.root / f"finance/books/{month}/{name}.csv").read_text().splitlines()[1:]


def test_a_month_is_closed_with_its_accruals_and_never_changes(july):
    """6 July was invoiced only on 2 August, so July accrues it."""
    assert (
        close(july, "2021-07").summary == "July 2021 is closed, with an accrual for 1 trading day."
    )
    assert lines(july, "trial_balance")[:5] == [
        "accrual,A,0.00,600.00,0.00,600.00,",
        "accrual,B,0.00,410.00,0.00,410.00,",
        "accrual,G1,0.00,0.00,700.00,-700.00,",
        "accrual,G2,0.00,0.00,300.00,-300.00,",
        "bank,,0.00,811.00,800.00,11.00,1000",
    ]
    assert lines(july, "aged_debt") == ["B,0.00,300.00,0.00,0.00,0.00,300.00"]
    assert lines(july, "tax") == ["input_tax,0.10,1000.00,100.00", "output_tax,0.10,1010.00,101.00"]
    assert sum(Decimal(line.split(",")[-2]) for line in lines(july, "journal")) == 0
    assert (
        "accrual" in balances(july, "2021-07-31"),
        "accrual" in balances(july, "2021-08-01"),
    ) == (True, False)

    files = {path: path.read_bytes() for path in (july.root / "finance/books/2021-07").iterdir()}
    before = balances(july, "2021-07-31")
    pay(july, ("b2", "2021-07-30", "B", 300), then="2021-08-03")
    assert july.sql("select distinct booked_on::text from book_entries where reference = 'b2'") == [
        ("2021-08-01",)
    ]
    assert (close(july, "2021-07").result, balances(july, "2021-07-31")) == ("unchanged", before)
    july.now = "2021-09-01"
    close(july, "2021-08")
    assert "bank,,11.00,300.00,300.00,11.00,1000" in lines(july, "trial_balance", "2021-08")
    assert files == {path: path.read_bytes() for path in files}
    gridsettle.verify(july.root, replay=True)


def test_only_a_month_that_has_ended_can_be_closed(desk):
    assert "until it has ended" in close(desk, "2021-07").problems[0]
    assert "The books begin with 1 Jul 2021" in close(desk, "2021-06").problems[0]
    with pytest.raises(gridsettle.GridsettleError, match="not a month"):
        gridsettle.close(desk.root, "July")


@pytest.mark.long
def test_a_month_that_was_skipped_is_closed_first_with_its_own_files(july):
    """6 July is accrued in July, and invoiced in August with tax of 101.00 and 100.00."""
    july.now = "2021-09-01"
    assert "until it has ended" in close(july, "2021-09").problems[0]
    assert not (july.root / "finance/books").exists()
    assert close(july, "2021-08").summary.startswith("August 2021 is closed")
    assert "2021-07-06,A,-600.00,false" in lines(july, "accruals")
    assert lines(july, "tax", "2021-08") == [
        "input_tax,0.10,1000.00,100.00",
        "output_tax,0.10,1010.00,101.00",
    ]
    assert close(july, "2021-07").result == "unchanged"


def test_money_that_comes_on_a_months_last_saturday_is_in_that_months_bank(desk):
    """A's 600.00 is five days late, at 0.02% a day. G1 and G2 share 590.00 of it on the Monday."""
    pay(desk, ("a", "2021-07-31", "A", 600), ("x", "2021-07-31", "Nobody", 5), then="2021-08-01")
    close(desk, "2021-07")
    assert "bank,,0.00,605.00,0.00,605.00" in lines(desk, "trial_balance")
    assert "prepayment,A,0.00,0.00,600.00,-600.00" in lines(desk, "trial_balance")
    desk.advance("2021-08-02")
    banks = [balances(desk, day).get("bank") for day in ("2021-07-31", "2021-08-01", "2021-08-02")]
    assert (banks, balances(desk)["operator:interest"]) == (["605.00", "605.00", "15.00"], "-0.60")
    assert "prepayment" not in balances(desk)
    gridsettle.verify(desk.root, replay=True)


def test_a_receipt_of_the_next_month_has_no_part_in_the_close(desk):
    """July's bank has A's 600.00, less the 590.00 that was paid out."""
    pay(desk, ("a", "2021-07-26", "A", 600), then="2021-07-27")
    pay(desk, ("b", "2021-08-02", "B", 410), then="2021-08-02")
    pay(desk, ("b", "2021-08-02", "B", 400))
    assert close(desk, "2021-07").warnings == ()
    assert (balances(desk, "2021-07-31")["bank"], balances(desk)["bank"]) == ("10.00", "10.00")
