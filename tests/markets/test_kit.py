"""The built-in markets pass the kit, and each check fails where it should."""

import pytest

from gridsettle import testing
from support import sem
from support.desk import Desk
from support.markets import MONDAY, TUESDAY, small_market

HEADER = "-- rule: FEE, fee\n-- kind: charge\n-- source: ours\n-- formula: A fee\n"


def settled(desk, query=None):
    if query:
        (desk.root / "rules" / "fee.sql").write_text(HEADER + query)
    desk.ingest(**small_market(MONDAY, TUESDAY))
    desk.advance("2021-07-14")
    return desk.root


@pytest.mark.long
def test_singapore_passes(desk):
    root = settled(desk)
    for check in testing.CHECKS:
        check(root)


def test_the_sem_passes(tmp_path):
    desk, days = Desk(tmp_path, market="sem"), ("2010-03-01", "2010-03-02")
    desk.ingest(units=sem.UNITS, **sem.schedule(*days), **sem.metering(*days))
    desk.advance("2010-03-31")
    for check in testing.CHECKS:
        check(desk.root)


@pytest.mark.parametrize("check", testing.CHECKS)
def test_no_check_passes_with_nothing_to_check(desk, check):
    with pytest.raises(AssertionError, match="no published run"):
        check(desk.root)


@pytest.mark.long
def test_a_rule_that_mixes_days_and_rests_on_no_input_fails(desk):
    query = "select trading_date, period, 'RET' as account, cents(-0.01 * (count(*) over ())::decimal(9, 0)) as amount from periods"
    root = settled(desk, query)
    with pytest.raises(AssertionError, match="depends on the days that are computed with it"):
        testing.check_spans(root)
    with pytest.raises(AssertionError, match=r"FEE of RET .* rests on no input"):
        testing.check_explain(root)


def test_a_lost_table_fails_the_replay(desk):
    root = settled(desk)
    [layer] = desk.workspace.tables.current(["accounts"])
    desk.workspace.store.table_path(layer.digest).unlink()
    with pytest.raises(AssertionError, match="accounts"):
        testing.check_replay(root)


def test_a_charge_on_an_unknown_account_fails_the_books(install, tmp_path):
    install()
    desk, day = Desk(tmp_path, market="hourly"), {"trading_date": "2021-11-01"}
    query = "select trading_date, period, 'NOBODY' as account, cents(-1.0) as amount from periods"
    (desk.root / "rules" / "fee.sql").write_text(HEADER + query)
    desk.ingest(
        members=[{"account": "MILL", "participant": "Mill"}],
        spot=[day | {"period": hour, "price": 80} for hour in range(1, 25)],
        use=[day | {"period": hour, "account": "MILL", "mwh": 1} for hour in range(1, 25)],
    )
    desk.advance("2021-11-04")
    with pytest.raises(AssertionError, match="accounts that are not in members"):
        testing.check_books(desk.root)
