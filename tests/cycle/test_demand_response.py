"""Curtailed load, and a battery's settlement.

RET curtails 2 MWh at an LCP of 1,000 in period 9, so LCSC is 2,000.00.
"""

from datetime import date
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.incidents.administration import declare_failure
from gridsettle.markets.nems.days_waiting import to_clear
from support.desk import Desk
from support.islanding import rerun
from support.markets import MONDAY, TUESDAY, every_period, row, small_market
from support.today import clear_all, metering, spiking_market

CURTAILED = [row(9, account="RET", lcq_mwh=2)]
LCP = [row(9, lcp=1000)]
PAID = "select amount from charges where account = 'RET' and charge = 'LCSC'"
PRICES = "select usep, lcp from market_prices where period = 9"


def test_a_curtailment_with_no_lcp_holds_the_day_and_is_then_paid_by_all_load(desk):
    desk.ingest(**small_market(), curtailments=CURTAILED)
    desk.finalise()
    assert desk.settle().problems == (
        "Account RET curtailed load, but the load curtailment price (LCP) is missing in period 9.",
    )
    desk.ingest(market_prices=LCP)
    page = (desk.publish() / "RET.html").read_text()
    assert desk.sql(PAID) == [(2000,)]
    # 2,000 ÷ 99 MWh.
    rate = Decimal("20.20")
    assert desk.sql("select period, heur, hlcu, heuc from period_rates where heuc <> 0") == [
        (9, 0, rate, rate)
    ]
    assert "<td>9</td><td>04:00</td><td>0.00</td><td>20.20</td><td>20.20</td>" in page
    parts = gridsettle.explain(desk.root, "RET", MONDAY, 9, "HEUC")["children"]
    assert [(own["name"], own["value"]) for own in parts] == [("HEUR", 0), ("HLCU", rate)]


@pytest.mark.parametrize(
    ("curtailment", "problem"),
    [
        (
            row(9, account="NOBODY", lcq_mwh=2),
            "Account NOBODY has a curtailment, but is not in accounts",
        ),
        (row(9, account="RET", lcq_mwh=None), "The curtailment of account RET is missing"),
    ],
)
def test_a_curtailment_that_cannot_be_paid_is_named(curtailment, problem, desk):
    desk.ingest(
        **small_market() | {"market_prices": every_period([MONDAY], usep=100, lcp=5)},
        curtailments=[curtailment],
    )
    desk.finalise()
    assert problem in desk.settle().problems[0]


def test_a_participant_is_paid_from_the_published_lcp_and_sees_the_published_parts(tmp_path):
    desk, market = Desk(tmp_path, role="participant"), small_market()
    rates = {"afp": 0, "heuc": "2.5", "hlcu": 3, "meuc": 0, "emc_fee": 0, "pso_fee": 0}
    desk.ingest(
        accounts=market["accounts"][1:],
        withdrawals=market["withdrawals"],
        market_prices=every_period([MONDAY], usep=100, lcp=1000, **rates),
        curtailments=CURTAILED,
    )
    desk.finalise()
    assert "<td>-0.50</td><td>3.00</td><td>2.50</td>" in (desk.publish() / "RET.html").read_text()
    assert desk.sql(PAID) == [(2000,)]


def test_a_late_curtailment_is_resettled_and_the_final_rates_stand_if_metering_moved(desk):
    desk.ingest(**small_market() | {"market_prices": every_period([MONDAY], usep=100, lcp=1000)})
    desk.advance("2021-07-31")
    desk.ingest(curtailments=CURTAILED, withdrawals=[row(1, account="RET", weq_mwh=100)])
    desk.approve(desk.resettle().incident)
    moved = "select charge, amount from adjustments where account = 'RET' and period = 9"
    assert desk.sql(moved) == [("LCSC", 2000)]


@pytest.mark.long
def test_lcp_stands_beside_cleared_prices_whenever_it_comes(desk):
    desk.ingest(market_prices=[row(9, lcp=900)])
    wrong, workspace = desk.workspace.journal.last_seq(), desk.workspace
    tables = spiking_market({}, [MONDAY]) | metering(MONDAY) | {"curtailments": CURTAILED}
    clear_all(desk, tables, [MONDAY])
    assert len(to_clear(workspace, workspace.calendar.clock())) == 1
    assert desk.sql(PRICES) == [(100, 900)]
    desk.withdraw(wrong)
    assert desk.sql(PRICES) == [(100, None)]
    assert (
        "LCP can come in a file with no other"
        in desk.offer("market_prices", [row(9, usep=1, lcp=1000)]).problems[0]
    )
    desk.ingest(market_prices=LCP, loads=[row(9, bus="B", load_mw=400)])
    desk.clear()
    assert desk.sql(PRICES) == [(4000, 1000)]
    desk.check()
    desk.approve(rerun(desk, files=desk.files(loads=[row(9, bus="B", load_mw=200)])).incident)
    assert desk.sql(PRICES) == [(100, 1000)]
    assert "only through an incident" in desk.offer("market_prices", [row(9, lcp=1500)]).problems[0]
    desk.approve(rerun(desk, files=desk.files(market_prices=[row(9, lcp=1500)])).incident)
    desk.finalise()
    desk.settle()
    assert desk.sql(PAID) == [(3000,)]
    gridsettle.verify(desk.root, replay=True)


def test_an_administered_day_keeps_its_own_lcp_and_takes_no_other_days_cap(desk):
    cap = {"rusep": 4000, "threshold": 100, "capped": True}
    desk.ingest(
        **small_market() | {"market_prices": every_period([MONDAY], usep=100, lcp=0, **cap)}
    )
    desk.ingest(market_prices=[row(9, TUESDAY, lcp=1000)])
    desk.finalise()
    days = map(date.fromisoformat, (TUESDAY, MONDAY))
    desk.approve(desk.commit(declare_failure(desk.workspace, *days, 1, "No prices")).incident)
    own = f"select usep, lcp, rusep, capped from market_prices where trading_date = '{TUESDAY}'"
    assert desk.sql(f"{own} and period in (8, 9) order by period") == [
        (100, 0, None, None),
        (100, 1000, None, None),
    ]


def test_a_battery_is_settled_at_its_own_price_both_ways_and_charging_passes_the_gate(desk):
    market = small_market()
    market["accounts"].append({"account": "STORE", "participant": "Store Co", "role": "generator"})
    market["facilities"].append({"facility": "ESS", "account": "STORE", "kind": "ESS"})
    market["facility_prices"] += every_period([MONDAY], facility="ESS", mep=98)
    market["injections"] += [
        row(p, facility="ESS", ieq_mwh={1: -99, 2: 10}.get(p, 0)) for p in range(1, 49)
    ]
    # In period 1 it takes all that there is but the losses.
    market["withdrawals"][0]["weq_mwh"], market["withdrawals"][1]["weq_mwh"] = "0.2", 109
    desk.ingest(**market)
    desk.finalise()
    outcome = desk.settle()
    assert (outcome.result, outcome.warnings) == ("done", ())
    energy = (
        "select amount from charges where account = 'STORE' and charge = 'GESC' order by period"
    )
    assert desk.sql(energy) == [(-9702,), (980,)]
