"""Monday 5 July is settled. RET pays 100.00 + 1.50 for each of 4,752 MWh a day, and tax at 7%."""

from decimal import Decimal

import pytest

import gridsettle
from gridsettle.finance.price_stress import exposures_at
from gridsettle.flows.repair import repair
from support import sem
from support.desk import Desk
from support.markets import MONDAY, TUESDAY, every_period, small_market
from support.money import close, switch_on
from support.needs import call

DAY = Decimal("482328.00") * Decimal("1.07")
EXPOSURE = (
    "select exposure, days_lacking from exposures where participant = '{}' order by checked_on"
)
NETS = "select account, sum(amount) from indicative_charges where trading_date = '{}' and account not like 'op%' group by all"


def market(folder, role="operator", *, scheduled=True):
    """Tuesday has prices, at twice Monday's, and no metering."""
    desk = Desk(folder, role)
    switch_on(desk, MONDAY)
    tables = small_market(MONDAY)
    tables["market_prices"] += every_period([TUESDAY], usep=200)
    tables["facility_prices"] += every_period([TUESDAY], facility="UNIT", mep=198)
    if scheduled:
        tables["schedules"] = every_period([MONDAY, TUESDAY], facility="UNIT", energy_mw=200)
    if role == "participant":
        tables["market_prices"] = [
            line | {"afp": 0, "heuc": 0, "meuc": 1, "emc_fee": "0.3", "pso_fee": "0.2"}
            for line in tables["market_prices"]
        ]
    desk.ingest(
        **tables, credit_support=[{"instrument": "LC", "participant": "Ret Co", "amount": 2000000}]
    )
    return desk


def exposure(desk, name="Ret Co"):
    return desk.sql(EXPOSURE.format(name))[-1]


@pytest.mark.long
def test_a_price_spike_is_seen_on_the_next_day_and_nothing_is_published(tmp_path):
    desk, spiked = market(tmp_path), Decimal("201.50") * 4752 * Decimal("1.07")
    desk.advance("2021-07-07T13:00")
    assert exposure(desk) == (DAY + spiked, 0)
    assert desk.sql("select level from exposures where participant = 'Ret Co'") == [("call",)]
    assert (
        desk.sql("from charges"),
        desk.sql("from estimates"),
        list(desk.root.glob("statements/*")),
    ) == ([], [], [])
    last = desk.workspace.journal.last_seq()
    desk.advance("2021-07-07T18:00")
    assert desk.workspace.journal.last_seq() == last

    desk.ingest(
        withdrawals=every_period([TUESDAY], account="RET", weq_mwh=99),
        injections=every_period([TUESDAY], facility="UNIT", ieq_mwh=99),
    )
    desk.advance("2021-07-13")
    assert dict(desk.sql(NETS.format(TUESDAY)))["GEN"] == Decimal("197.50") * 4752
    assert desk.sql(NETS.format(MONDAY)) == []
    gridsettle.verify(desk.root, replay=True)


@pytest.mark.long
def test_a_quantity_that_cannot_be_estimated_is_named_and_its_money_is_not_put_on_others(tmp_path):
    desk = market(tmp_path, scheduled=False)
    outcomes = desk.advance("2021-07-07T13:00")
    assert any(
        "The indicative figure of GEN is incomplete" in text
        for o in outcomes
        for text in o.warnings
    )
    assert dict(desk.sql(NETS.format(TUESDAY))) == {"RET": Decimal("-201.50") * 4752}
    assert exposure(desk, "Gen Co") == (Decimal("-505896.00"), 1)

    workspace = desk.workspace
    entry = workspace.journal.search(1, step="indicative")[0]
    for layer in (*entry.outputs, *entry.proposed):
        workspace.store.table_path(layer.digest).unlink()
    assert call(desk, repair)[0].result == "done"
    gridsettle.verify(desk.root, replay=True)


def test_an_exposure_of_which_nothing_is_known_is_blank(tmp_path):
    desk, day = Desk(tmp_path, market="sem"), "2010-06-01"
    switch_on(desk, day)
    desk.ingest(
        units=sem.UNITS,
        **sem.schedule(day),
        credit_support=[{"instrument": "LC", "participant": "SUP", "amount": 1}],
    )
    desk.advance("2010-06-02")
    assert exposure(desk, "SUP") == (None, 1)
    assert exposure(desk, "PEAKER") == (-20 * sum(range(11, 59)), 0)


def test_a_price_tomorrow_adds_one_more_day_at_that_price(tmp_path):
    """With all prices equal, RET also bears the 1 MWh that is lost: HEUC is 1,000 ÷ 99, or 10.10."""
    desk = market(tmp_path)
    desk.advance("2021-07-07T13:00")
    workspace, files = desk.workspace, set(desk.root.rglob("*.parquet"))
    rows = exposures_at(workspace, workspace.calendar.clock(desk.now), Decimal(1000))
    more = rows.filter(participant="Ret Co")["exposure"][0] - exposure(desk)[0]
    assert more == round(Decimal("1011.60") * 4752 * Decimal("1.07"), 2)
    assert set(desk.root.rglob("*.parquet")) == files


@pytest.mark.long
def test_a_participant_has_its_invoices_and_accruals_from_its_own_side_and_no_payment_run(tmp_path):
    desk = market(tmp_path, "participant")
    desk.advance("2021-07-30")
    desk.now = "2021-08-02"
    close(desk, "2021-07")
    assert desk.sql(
        "select total, outstanding from issued_invoices where participant = 'Ret Co'"
    ) == [(-DAY, None)]
    books = "select book_account, sum(amount) from book_entries where participant = 'Ret Co' and booked_on < '2021-08-01' group by all"
    assert dict(desk.sql(books)) == {"payable": -DAY, "accrual": Decimal("-201.50") * 4752}
    assert desk.sql("from journal where step = 'payment-run'") == []
    assert not (desk.root / "finance/books/2021-07/aged_debt.csv").exists()


def test_a_participants_own_exposure_leaves_out_an_invoice_that_is_past_due(tmp_path):
    """Monday's invoice is due on 26 July. Tuesday is never invoiced, and stays."""
    desk, tuesday = market(tmp_path, "participant"), Decimal("201.50") * 4752 * Decimal("1.07")
    desk.advance("2021-07-26")
    assert exposure(desk) == (DAY + tuesday, 0)
    desk.advance("2021-07-27")
    assert exposure(desk) == (tuesday, 0)
