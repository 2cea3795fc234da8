"""In each period SUP pays for 80 × 1.05 = 84 MWh, and the others are paid for fewer.

So a change of 1.00 in one period's SMP puts 84.00 at stake.
"""

import pytest

from gridsettle.acts import act
from support.desk import Desk
from support.markets import row
from support.needs import act_of, decide_on, do, needs, send
from support.sem import UNITS, metering, schedule

FIRST, NEXT = "2010-06-01", "2010-06-02"


@pytest.fixture
def settled(tmp_path):
    desk = Desk(tmp_path, market="sem")
    desk.ingest(units=UNITS, **schedule(FIRST), **metering(FIRST))
    desk.advance("2010-06-14")
    return desk


def test_corrected_prices_are_listed_with_their_money_until_they_are_restored(settled):
    send(settled, system_prices=[row(5, FIRST, run_type="EP2", smp=25)])
    [need] = needs(settled).values()
    assert (need.title, need.money) == ("Corrected prices wait to be restored", 840)
    incident = do(settled, need.acts[0]).incident
    assert {key: need.money for key, need in needs(settled).items()} == {
        f"incident:{incident}": 840
    }
    decide_on(settled, incident)
    assert needs(settled) == {}


def test_a_restoration_lapses_when_its_file_is_withdrawn(settled):
    send(settled, system_prices=[row(5, FIRST, run_type="EP2", smp=25)])
    [need] = needs(settled).values()
    do(settled, act_of(need, "restored"))
    do(settled, act_of(need, "withdraw"))
    assert needs(settled) == {}


def test_real_prices_of_an_administered_day_are_listed_as_they_come(settled):
    """They are 10.00 above those of the day before, in all 48 periods."""
    send(settled, **metering(NEXT))
    settled.advance(settled.now)
    failure = act_of(needs(settled)[f"held:{NEXT}"], "msp-failure")
    assert failure.values == {"day": NEXT, "previous_day": FIRST}
    incident = do(settled, failure).incident
    assert list(needs(settled)) == [f"incident:{incident}"]
    decide_on(settled, incident)
    settled.advance(settled.now)
    assert needs(settled) == {}

    send(settled, system_prices=schedule(NEXT)["system_prices"])
    [need] = needs(settled).values()
    assert (need.acts[0].name, need.money) == ("upload", None)
    send(settled, market_schedules=schedule(NEXT)["market_schedules"])
    [need] = needs(settled).values()
    assert (need.title, need.acts[0].name) == ("Real prices wait to be restored", "restored")
    assert need.money >= 48 * 840


@pytest.mark.parametrize(("now", "then"), [("2010-06-14", "2010-10-01"), ("2011-08-01", None)])
def test_a_late_collapse_is_listed_until_a_run_or_a_resettlement_settles_it(settled, now, then):
    """In period 5 the price goes from 15 to PEAK's offer of 90."""
    settled.advance(now)
    decide_on(
        settled, do(settled, act("collapse", start=f"{FIRST}T08:00", end=f"{FIRST}T08:20")).incident
    )
    [need] = needs(settled).values()
    assert (need.title, need.money) == ("A collapse is not yet settled", 75 * 84)
    if then:
        assert "The m4 run settles it, on 1 Oct 2010." in need.cause[0]
        settled.advance(then)
    else:
        decide_on(settled, do(settled, act_of(need, "resettle")).incident)
    assert needs(settled) == {}


@pytest.mark.long
def test_a_lapsed_collapse_is_not_hidden_by_another_at_a_different_hour(settled):
    for hour in ("08", "18"):
        do(settled, act("collapse", start=f"{FIRST}T{hour}:00", end=f"{FIRST}T{hour}:10"))
    decide_on(settled, "INC-2")
    [lapsed] = (need for need in needs(settled).values() if need.kind == "lapsed")
    assert lapsed.acts[0].values["start"].startswith(f"{FIRST}T08:00")
    do(settled, lapsed.acts[0])
    assert sorted(need.kind for need in needs(settled).values()) == ["collapse", "incident"]
