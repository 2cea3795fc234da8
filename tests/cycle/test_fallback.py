"""The previous-day method in NEMS."""

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from support.files import read_rows
from support.islanding import islanded_market, rerun
from support.markets import MONDAY, TUESDAY, every_period, row, small_market
from support.sem import fail, restore


@pytest.mark.long
def test_a_day_whose_prices_never_came_is_administered_and_later_repriced(desk):
    desk.ingest(
        **small_market(MONDAY, TUESDAY)
        | {name: small_market()[name] for name in ("market_prices", "facility_prices")}
    )
    with pytest.raises(RefusalError, match="not final"):
        fail(desk, TUESDAY, MONDAY)
    desk.finalise()
    desk.approve(fail(desk, TUESDAY, MONDAY).incident)
    with pytest.raises(RefusalError, match="restoring the real ones"):
        rerun(desk, [TUESDAY])
    assert desk.finalise(TUESDAY).result == "done"
    desk.settle(day=TUESDAY)
    assert "prices are administered" in (desk.publish("final", TUESDAY) / "RET.html").read_text()
    assert desk.sql("select price_status from trading_days") == [("final",), ("administered",)]
    desk.ingest(withdrawals=[row(1, TUESDAY, account="RET", weq_mwh=100)])
    desk.adjust(TUESDAY)

    desk.ingest(
        market_prices=every_period([TUESDAY], usep=200),
        facility_prices=every_period([TUESDAY], facility="UNIT", mep=198),
    )
    desk.approve(restore(desk, TUESDAY).incident)
    lines = read_rows(desk.publish("repriced", TUESDAY) / "RET.csv")
    # The MWh that was adjusted since is not settled a second time.
    assert {line["change"] for line in lines if line["charge"] == "LESD"} == {"-9900.00"}
    assert desk.sql("select max(weq_mwh) from settled_withdrawals") == [(100,)]
    gridsettle.verify(desk.root)


def test_a_day_that_could_not_be_cleared_is_cleared_when_it_is_restored(desk):
    tables = islanded_market({MONDAY: [], TUESDAY: []})
    tables["loads"].pop()
    desk.ingest(**tables)
    assert [desk.clear(day).result for day in (MONDAY, TUESDAY)] == ["done", "held"]
    desk.finalise()
    desk.approve(fail(desk, TUESDAY, MONDAY).incident)
    desk.finalise(TUESDAY)
    desk.ingest(loads=[row(48, TUESDAY, bus="B", load_mw=600)])
    desk.approve(restore(desk, TUESDAY).incident)
    assert desk.sql("select period, usep from market_prices where usep <> 100") == [(48, 150)]


def test_restored_prices_that_look_wrong_are_named_to_the_second_user(desk):
    tables = islanded_market({MONDAY: [], TUESDAY: range(23, 25)})
    last = tables["loads"].pop()
    desk.ingest(**tables)
    desk.clear()
    desk.finalise()
    desk.approve(fail(desk, TUESDAY, MONDAY).incident)
    desk.finalise(TUESDAY)
    desk.ingest(loads=[last])
    assert "looks wrong in periods 23" in " ".join(restore(desk, TUESDAY).warnings)
