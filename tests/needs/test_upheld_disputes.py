"""Which correction settles a dispute. RET's LESD is -9,900.00 a period, and its MEUD -99.00."""

from decimal import Decimal

import pytest

from gridsettle.acts import act
from gridsettle.incidents.disputing import answer, dispute
from gridsettle.ledger.disputes import all_disputes
from support.markets import MONDAY, TUESDAY, market_with_services, row, small_market
from support.needs import act_of, decide_on, do, needs, send

pytestmark = pytest.mark.long


def upheld(desk, charge, account="RET", day=MONDAY, claimed=None):
    """Of period 1 of a preliminary statement. Gives its item's key."""
    run = desk.workspace.journal.find(f"preliminary:{day}")
    line = (desk.workspace, run, account, [1], charge, "It is wrong")
    seq = desk.commit(dispute(*line, as_of=run.attempt.as_of, claimed=claimed)).entry
    desk.commit(answer(desk.workspace, seq, "So it is", "upheld"))
    return f"upheld:{seq}"


def moved(desk):
    desk.advance(desk.now)
    disputes = all_disputes(desk.workspace.journal)
    return [each.settled and each.settled.details.moved for each in disputes]


def test_a_resettlement_settles_only_the_charge_that_it_moves(desk):
    desk.ingest(**small_market())
    desk.advance("2021-07-31")
    energy, _ = upheld(desk, "LESD"), upheld(desk, "MEUD")
    send(desk, tariffs=[{"valid_from": "2021-01-01", "meuc": "0.5", "emc_fee": 0}])
    decide_on(desk, do(desk, act("resettle", days=MONDAY)).incident)
    assert moved(desk) == [None, Decimal("49.50")]
    assert list(needs(desk)) == [energy]


def test_corrected_metering_settles_no_dispute_of_a_reserve_credit(desk):
    """GEN is paid 98.50 for one more MWh."""
    desk.ingest(**market_with_services())
    desk.advance("2021-07-31")
    for charge in ("RSC", "GESC"):
        upheld(desk, charge, "GEN")
    send(desk, injections=[row(1, facility="UNIT", ieq_mwh=61)])
    assert moved(desk) == [None, Decimal("98.50")]


def test_a_holder_that_loses_the_account_is_told_its_own_figure_and_not_the_new_holders(desk):
    desk.ingest(**small_market())
    desk.advance("2021-07-13")
    upheld(desk, "LESD", claimed=Decimal(0))
    desk.ingest(
        accounts=[{"account": "RET", "participant": "New Co", "role": "retailer"}],
        withdrawals=[row(1, account="RET", weq_mwh=88)],
    )
    desk.advance("2021-07-31")
    assert moved(desk) == [9900]


def test_a_run_from_before_the_dispute_settles_it_only_if_it_is_what_is_claimed(desk):
    desk.ingest(**small_market())
    desk.advance("2021-07-13")
    desk.ingest(withdrawals=[row(1, account="RET", weq_mwh=98)])
    desk.advance("2021-07-31")
    upheld(desk, "LESD", claimed=Decimal(-9000))
    upheld(desk, "MEUD", claimed=Decimal(-98))
    assert moved(desk) == [None, 1]


def test_a_disputed_adjustment_is_resettled_on_the_day_that_was_adjusted(desk):
    desk.ingest(**small_market())
    desk.advance("2021-07-31")
    send(desk, withdrawals=[row(1, account="RET", weq_mwh=100)])
    desk.advance(desk.now)
    send(
        desk, **{name: rows for name, rows in small_market(TUESDAY).items() if "period" in rows[0]}
    )
    desk.advance(desk.now)
    key = upheld(desk, "LMEE", day=TUESDAY)
    assert act_of(needs(desk)[key], "resettle").values == {"days": MONDAY}
