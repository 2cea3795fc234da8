from datetime import date

from gridsettle.markets.nems.clearing_step import is_cleared
from gridsettle.markets.nems.days_waiting import to_check, to_clear
from support.islanding import ALL_DAY, islanded_market
from support.markets import MONDAY, TUESDAY, every_period, row


def due(desk, step):
    workspace = desk.workspace
    return [
        str(day.trading_date)
        for day in {"clear": to_clear, "check-prices": to_check}[step](
            workspace, workspace.calendar.clock()
        )
    ]


def test_a_later_file_replaces_a_facilitys_offers_whole_and_the_day_is_cleared_again(desk):
    desk.ingest(**islanded_market({MONDAY: []}))
    desk.ingest(
        energy_offers=[row(1, facility="G", price=p, quantity_mw=100) for p in (60, 60, 70)]
    )
    assert [desk.clear().result for _ in range(2)] == ["done", "unchanged"]
    assert is_cleared(desk.workspace, date.fromisoformat(MONDAY))
    desk.ingest(energy_offers=[row(1, facility="G", price=80, quantity_mw=300)])
    assert not is_cleared(desk.workspace, date.fromisoformat(MONDAY))
    first = desk.workspace.journal.last_seq()
    desk.clear()
    usep = "select usep from market_prices where period = 1"
    assert (desk.sql(usep, at=first), desk.sql(usep)) == ([(70,)], [(80,)])


def test_a_day_with_a_gap_is_held_and_its_prices_are_not_checked(desk):
    tables = islanded_market({MONDAY: []})
    tables["energy_offers"] = [offer for offer in tables["energy_offers"] if offer["period"] != 7]
    desk.ingest(**tables)
    assert desk.clear().problems == ("There are no energy offers in period 7.",)
    assert (due(desk, "clear"), due(desk, "check-prices")) == ([MONDAY], [])
    assert not is_cleared(desk.workspace, date.fromisoformat(MONDAY))


def test_a_day_with_imported_prices_is_not_cleared(desk):
    desk.ingest(
        **islanded_market({MONDAY: [], TUESDAY: []}), market_prices=every_period([MONDAY], usep=1)
    )
    assert due(desk, "clear") == [TUESDAY]


def test_neighbours_and_starting_outputs_carry_from_one_day_to_the_next(desk):
    desk.set(
        "# islanded_pricing_from = {}", 'islanded_pricing_from = { 2021-07-06 = "neighbours" }'
    )
    tables = islanded_market({MONDAY: [1], TUESDAY: ALL_DAY})
    tables["outages"].append(row(48, kind="line", name="A-S2"))
    desk.ingest(**tables)
    for day in (MONDAY, TUESDAY):
        desk.clear(day)
    # With everything in service A would be a neighbour too, but it was not when last seen.
    prices = "select method, buses from facility_prices where facility = 'X' and period = 1"
    assert desk.sql(prices) == [("rerun", None), ("neighbours", "B")]
    starts = (
        "select start_mw from schedules where facility = 'G' and period = 1 order by trading_date"
    )
    assert desk.sql(starts) == [(None,), (200,)]
