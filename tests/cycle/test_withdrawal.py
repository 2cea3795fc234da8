"""Taking a file back, and seeing beforehand what a file would do."""

from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import GridsettleError, RefusalError
from gridsettle.operations.status import status
from gridsettle.readers.large import streaming
from support.files import write_rows
from support.markets import MONDAY, TUESDAY, every_period, row, small_market

CHANGED = "select period, weq_mwh from withdrawals where weq_mwh <> 99 order by period"
NET = "select sum(amount) from adjustments where account = 'RET'"


@pytest.fixture
def market(desk):
    desk.ingest(**small_market())
    return desk


def correct(desk, **mwh_by_period):
    rows = [row(int(name[1:]), account="RET", weq_mwh=mwh) for name, mwh in mwh_by_period.items()]
    return desk.offer("withdrawals", rows)


def test_tables_read_as_if_the_file_had_never_come_and_the_past_still_shows_it(market):
    wrong = correct(market, p1=91, p2=92, p3=93).entry
    # The later file repeats one of its rows, and changes another.
    correct(market, p2=92, p3=94)
    market.withdraw(wrong)
    assert market.sql(CHANGED) == [(2, 92), (3, 94)]
    assert market.sql(CHANGED, at=wrong) == [(1, 91), (2, 92), (3, 93)]
    with pytest.raises(RefusalError, match="already withdrawn"):
        market.withdraw(wrong)
    assert correct(market, p1=91, p2=92, p3=93).result == "done"
    assert market.sql(CHANGED) == [(1, 91), (2, 92), (3, 93)]
    gridsettle.verify(market.root, replay=True)


def test_streamed_files_are_withdrawn_alike(desk, monkeypatch):
    monkeypatch.setattr(streaming, "LARGE_BYTES", 100)
    wrong, _ = (
        desk.offer("meter_reads", rows).entry
        for rows in (
            every_period([MONDAY], meter="A", kwh=1) + every_period([MONDAY], meter="B", kwh=2),
            every_period([MONDAY], meter="B", kwh=2),
        )
    )
    assert desk.workspace.journal.entry(wrong).details.streamed
    desk.withdraw(wrong)
    assert desk.sql("select meter, sum(kwh) from meter_reads group by all") == [("B", 96)]


def test_an_earlier_file_that_is_sent_again_says_what_has_changed_its_rows(market):
    correct(market, p1=91)
    later = correct(market, p1=92).entry
    again = correct(market, p1=91)
    assert again.result == "unchanged"
    assert f"gridsettle withdraw {later}" in again.remedies[0].command


def test_a_name_that_several_files_had_is_not_guessed(market):
    correct(market, p1=91)
    with pytest.raises(RefusalError, match="Several files"):
        market.withdraw("withdrawals.csv")
    with pytest.raises(RefusalError, match="No file was taken in"):
        market.withdraw("1; drop table journal")


@pytest.mark.long
def test_a_file_that_was_settled_goes_only_with_approval_and_its_money_goes_back(market):
    market.advance("2021-07-31")
    wrong = correct(market, p3=100).entry
    market.advance("2021-08-01")
    opened = market.withdraw(wrong)
    assert market.sql(CHANGED) == [(3, 100)]
    market.advance("2021-08-01")
    [incident] = status(market.root).incidents
    assert "101.50" in (market.root / incident.report).read_text()
    market.approve(opened.incident)
    assert market.sql(CHANGED) == []
    assert market.sql(NET) == [(Decimal("-101.50"),)]
    market.advance("2021-08-02")
    assert market.sql(NET) == [(0,)]
    gridsettle.verify(market.root, replay=True)


@pytest.mark.long
def test_a_tariff_that_a_final_run_used_is_withdrawn_and_resettled(market):
    wrong = market.offer("tariffs", [{"valid_from": "2021-01-01", "meuc": 3}]).entry
    market.advance("2021-07-31")
    market.approve(market.withdraw(wrong).incident)
    market.review()
    assert status(market.root).late_changes[0].amounts == {"RET": 2 * 48 * 99}
    market.approve(market.resettle().incident)
    assert market.sql(NET) == [(2 * 48 * 99,)]
    gridsettle.verify(market.root, replay=True)


def test_prices_can_be_withdrawn_only_until_they_are_checked(market):
    market.withdraw(market.offer("market_prices", [row(1, usep=101)]).entry)
    market.check()
    with pytest.raises(RefusalError, match="would change the checked prices"):
        market.withdraw("market_prices.csv")


@pytest.mark.parametrize(
    ("day", "words"), [("2022-07-05", "far from the days in play"), ("2091-07-05", "in the future")]
)
def test_a_stray_date_is_named_and_holds_nothing_up(market, day, words):
    [warning] = market.offer("injections", [row(1, day, facility="UNIT", ieq_mwh=1)]).warnings
    assert words in warning
    market.advance("2022-08-01")
    found = gridsettle.status(market.root, as_of="2022-08-01")
    assert found.select("stage", "overdue").rows() == [("final", False), ("stray", False)]


def test_a_dry_run_gives_the_money_and_leaves_every_byte(market, tmp_path):
    market.ingest(
        **{name: rows for name, rows in small_market(TUESDAY).items() if "period" in rows[0]}
    )
    market.finalise()
    market.settle()
    market.settle("final")
    rows = [row(3, account="RET", weq_mwh=100), row(3, TUESDAY, account="RET", weq_mwh=90)]
    file = write_rows(tmp_path / "new.csv", rows)

    def every_byte():
        return {own: own.is_file() and own.read_bytes() for own in market.root.rglob("*")}

    before = every_byte()
    found = gridsettle.ingest(market.root, file, dry_run=True)
    assert every_byte() == before
    assert found["files"].select("rows_added", "rows_changed").rows() == [(0, 2)]
    # Monday is adjusted by −101.50. On Tuesday HEUC takes up the 9 MWh, and saves only 9 × 1.50.
    assert found["money"].select("account", "change").rows() == [("RET", -88)]
    with pytest.raises(GridsettleError, match="line 2"):
        gridsettle.ingest(
            market.root, write_rows(file, [row(49, account="RET", weq_mwh=1)]), dry_run=True
        )
