"""A owes 600.00 from 21 July 2021, a Wednesday, until it pays."""

from decimal import Decimal

import pytest

import gridsettle
from support.markets import TUESDAY
from support.money import example, nems_day, pay, receipt
from support.needs import needs

FIGURES = "exposure::text, cover::text, level"


def of(desk, name="A", columns=FIGURES):
    return desk.sql(
        f"select {columns} from exposures where participant = '{name}' order by checked_on"
    )[-1]


def cover(desk, amount, instrument="LC", **more):
    others = [{"instrument": "OTHER", "participant": "B", "amount": 9000, **dict.fromkeys(more)}]
    desk.ingest(
        credit_support=[
            {"instrument": instrument, "participant": "A", "amount": amount, **more},
            *others,
        ]
    )
    desk.advance(desk.now)


@pytest.mark.parametrize(
    ("amount", "level"),
    [("1000.00", "ok"), ("999.99", "warning"), ("857.15", "warning"), ("857.14", "call")],
)
def test_the_level_turns_at_60_and_70_percent_of_cover(desk, amount, level):
    cover(desk, amount)
    assert (of(desk), of(desk, "G1")) == (("600.00", amount, level), ("-700.00", "0.00", "ok"))


def test_a_call_that_is_not_met_in_two_business_days_is_a_default_until_it_is(desk, cli):
    cover(desk, 800)
    call = ("2021-07-23", "200.00", "400.00")
    assert of(desk, columns="call_due_on::text, call_prepayment::text, call_support::text") == call
    assert {key: need.money for key, need in needs(desk).items()} == {"call:A": 200}
    desk.advance("2021-07-22")
    assert of(desk)[2] == "call"
    desk.advance("2021-07-23")
    assert (of(desk)[2], list(needs(desk))) == ("default", ["default:A:call"])
    notices = sorted((desk.root / "finance/credit").rglob("*.html"))
    assert [path.name.split("-")[:2] for path in notices] == [["call", "A"], ["default", "A"]]
    assert (
        "prepay <b>200.00</b>, or give further support of <b>400.00</b>" in notices[0].read_text()
    )
    assert "invoice 20210705-001 = 600.00" in cli("credit", "A", "-w", desk.root).output

    pay(desk, ("a", "2021-07-24", "A", 200), then="2021-07-24")
    assert (of(desk), needs(desk)) == (("400.00", "800.00", "ok"), {})
    gridsettle.verify(desk.root, replay=True)


def test_a_drawing_reduces_its_instrument_and_never_below_nothing(desk):
    cover(desk, 500)
    pay(desk, ("draw", "2021-07-21", "A", 100, None, "LC"), then="2021-07-21")
    assert of(desk)[:2] == ("500.00", "400.00")
    warning = desk.offer(
        "payments", [receipt("more", "2021-07-21", "A", 450, None, "LC")]
    ).warnings[0]
    assert '550.00 would be drawn from "LC", which is for 500.00' in warning
    desk.advance("2021-07-22")
    assert of(desk)[:2] == ("50.00", "0.00")


@pytest.mark.parametrize(("ends", "level"), [("2021-08-04", "warning"), ("2021-08-05", "ok")])
def test_cover_that_ends_within_ten_business_days_is_a_warning_unless_it_is_renewed(
    desk, ends, level
):
    cover(desk, 5000, valid_to=ends)
    assert of(desk)[2] == level
    cover(desk, 5000, valid_from=ends)
    assert of(desk)[2] == "ok"


@pytest.mark.long
def test_exposure_has_days_with_tax_and_adjustments_that_are_not_yet_invoiced(tmp_path):
    """At 10%, Monday's invoice is 660.00. 7 July is the same, and has only its preliminary run."""
    desk = example(tmp_path, gst=Decimal("0.1"))
    for day in (TUESDAY, "2021-07-07"):
        desk.ingest(**nems_day(day))
    cover(desk, 5000)
    desk.ingest(
        withdrawals=[{"trading_date": TUESDAY, "period": 1, "account": "RA", "weq_mwh": "6.1"}]
    )
    desk.advance(desk.now)
    parts = "invoiced::text, uninvoiced::text, adjustments::text, exposure::text"
    assert of(desk, columns=parts) == ("1320.00", "660.00", "10.00", "1990.00")


def test_a_reversal_never_makes_an_instrument_larger_than_it_is(desk):
    desk.ingest(payments=[receipt("back", "2021-07-21", "A", -50, instrument="LC")])
    cover(desk, 2000)
    assert of(desk) == ("650.00", "2000.00", "ok")


def test_a_run_as_of_an_earlier_day_rewrites_no_check_and_ends_no_default(desk):
    cover(desk, 800)
    desk.advance("2021-07-23")
    before = desk.sql("from exposures")
    said = [text for outcome in desk.advance("2021-07-22") for text in outcome.warnings]
    assert said == ["There is no credit check, since one has been made for 23 Jul 2021."]
    assert (desk.sql("from exposures"), list(needs(desk))) == (before, ["default:A:call"])


def test_the_check_names_a_day_that_it_leaves_out_for_want_of_prices(desk):
    cover(desk, 2000)
    desk.ingest(withdrawals=nems_day(TUESDAY)["withdrawals"])
    [check] = [outcome for outcome in desk.advance("2021-07-22") if outcome.step == "check-credit"]
    assert check.warnings == (
        "Every exposure leaves out 6 Jul 2021, where the price check is held.",
    )
