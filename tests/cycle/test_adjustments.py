"""RET pays 101.00 a MWh for energy and 0.50 in fees. GEN is paid 99.00, less the same fees."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest

import gridsettle
from gridsettle.markets.nems.days_waiting import to_adjust
from support import fraction_model
from support.files import read_rows
from support.markets import MONDAY, TUESDAY, WEDNESDAY, every_period, row, small_market

OWN = "select charge, amount, posted_on::text from adjustments where account not like 'operator:%' order by correction, charge"


@pytest.fixture
def final(desk):
    desk.ingest(**small_market(MONDAY, TUESDAY, WEDNESDAY))
    desk.settle()
    desk.settle("final")
    return desk


def is_due(desk):
    return bool(to_adjust(desk.workspace, desk.workspace.calendar.clock()))


def test_a_correction_is_settled_at_the_final_rates_and_posted_once_on_the_next_statement(final):
    before = final.sql("from charges")
    assert not is_due(final)
    final.ingest(
        tariffs=[{"valid_from": "2021-01-01", "meuc": 7}],
        withdrawals=[row(3, account="RET", weq_mwh=100)],
        injections=[row(3, facility="UNIT", ieq_mwh=103)],
    )
    assert is_due(final)
    final.adjust()
    assert not is_due(final)
    amounts = [("GMEE", 297), ("GMEF", Decimal("-1.5")), ("LMEE", -101), ("LMEF", Decimal("-0.5"))]
    assert final.sql(OWN) == [(*pair, None) for pair in amounts]
    assert final.sql("from charges") == before
    fees = "select account, sum(amount) from adjustments where account like '%fees' group by all order by all"
    assert final.sql(fees) == [
        ("operator:emc_fees", Decimal("1.2")),
        ("operator:pso_fees", Decimal("0.8")),
    ]

    final.publish(day=TUESDAY)
    final.publish(day=WEDNESDAY)
    folder = final.publish("final", TUESDAY)
    assert final.sql(OWN) == [(*pair, TUESDAY) for pair in amounts]
    # (297 − 100) ÷ 99 MWh, in the same period and no other. LMEE's other 1.00 is MEUC.
    uplift = "select trading_date::text, period, heuc from period_rates where heuc <> 0"
    assert final.sql(uplift) == [(TUESDAY, 3, Decimal("1.99"))]
    assert final.sql("select amount from adjustments where account = 'operator:meuc'") == [(1,)]
    posted = [line for line in read_rows(folder / "RET.csv") if line["trading_date"] == MONDAY]
    assert [(line["charge"], line["amount"], line["change"]) for line in posted] == [
        ("LMEE", "-101.00", "0.00"),
        ("LMEF", "-0.50", "0.00"),
    ]
    assert "Adjustments to earlier days" in (folder / "RET.html").read_text()
    assert (folder / "NMEA.csv").read_text().splitlines() == [
        "Sett ID,Sett Date(Prelim),Sett Date,Period,GMEE,GMEF,LMEE,LMEF,NMEA",
        "GEN,2021-07-06,2021-07-05,3,297.00,-1.50,0.00,0.00,295.50",
        "RET,2021-07-06,2021-07-05,3,0.00,0.00,-101.00,-0.50,-101.50",
    ]
    assert (folder / "LMEA.csv").read_text().splitlines()[
        1
    ] == "RET,2021-07-05,3,1.000,1.000,100.00,0.00,0.00,1.00,0.20,0.30,-101.00,-0.50,-101.50"
    assert final.sql("select amount from net_amounts where subtotal = 'NMEA' order by 1") == [
        (Decimal("-101.5"),),
        (Decimal("295.5"),),
    ]
    for day in (MONDAY, TUESDAY):
        assert gridsettle.explain(final.root, "RET", day, 3, "LMEE")["value"] == -101
    gridsettle.verify(final.root)


@pytest.mark.long
def test_any_chain_of_corrections_sums_to_one_correction_within_a_cent_a_step(desk):
    rng, tables, steps = random.Random(5), small_market(), 4
    tables["tariffs"] = [{"meuc": "0.123457", "emc_fee": "0.349133", "pso_fee": "0.291777"}]
    for line in tables["facility_prices"]:
        line["mep"] = Decimal(rng.randint(9000, 9999)) / 100
    desk.ingest(**tables)
    desk.settle()
    desk.settle("final")
    for step in range(steps):
        last = {
            name: [
                line | {column: Decimal(rng.randint(0, 200_000)) / 1000} for line in tables[name]
            ]
            for name, column in (("injections", "ieq_mwh"), ("withdrawals", "weq_mwh"))
        }
        desk.ingest(**last)
        # Such wild figures fail the gate, so a second user lets them through.
        assert desk.adjust().result == "held"
        desk.approve(f"INC-{step + 1}")
        assert desk.adjust().result == "done"
    summed = Counter(
        {
            key[:3]: Fraction(key[3])
            for key in desk.sql(
                "select period, account, charge, sum(amount) from adjustments group by all"
            )
        }
    )
    for period, afp, heuc in desk.sql("select period, afp, heuc from period_rates"):
        old, new = (
            {n: [r for r in rows if r.get("period", period) == period] for n, rows in own.items()}
            for own in (tables, last)
        )
        at_once = fraction_model.adjust(old, new, Fraction(afp), Fraction(heuc))
        assert len(at_once) == 4
        for (account, code), amount in at_once.items():
            assert abs(summed[period, account, code] - amount) <= Fraction(steps, 100)


def test_data_after_the_cut_off_is_kept_and_reported_but_not_settled(final):
    final.now = "2022-08-01"
    final.ingest(withdrawals=[row(3, account="RET", weq_mwh=100)])
    [warning] = final.adjust(as_of="2022-08-01").warnings
    assert "It would have adjusted 1 account, -101.50 net" in warning
    assert final.sql(OWN) == []
    assert final.sql("select max(weq_mwh) from withdrawals") == [(100,)]
    assert gridsettle.status(final.root)["warnings"][0].to_list() == [warning]


def test_a_reading_that_is_taken_back_holds_the_adjustment_and_is_never_zero(final):
    final.ingest(injections=[row(3, facility="UNIT", ieq_mwh=None)])
    problem, source = final.adjust().problems
    assert problem == "The injection of facility UNIT is missing in period 3."
    assert source.startswith("injections.csv, line 2, gives ieq_mwh blank")


def test_a_facility_that_was_settled_to_the_wrong_account_is_adjusted(final):
    final.ingest(
        facilities=[{"facility": "UNIT", "account": "RET", "valid_from": TUESDAY, "kind": "GRF"}]
    )
    assert not is_due(final)
    final.ingest(facilities=[{"facility": "UNIT", "account": "RET"}])
    assert is_due(final)
    final.adjust()
    moved = (
        "select account, amount from adjustments where charge = 'GMEE' and period = 1 order by all"
    )
    assert final.sql(moved) == [("GEN", -9900), ("RET", 9900)]


def test_an_account_that_has_closed_is_still_invoiced_to_its_participant(final):
    final.ingest(withdrawals=[row(3, account="RET", weq_mwh=100)])
    final.adjust()
    assert "waits for the next preliminary" in gridsettle.status(final.root)["warnings"][0][0]
    heir = {"account": "NEW", "participant": "New Co", "role": "retailer", "valid_from": TUESDAY}
    final.ingest(
        accounts=[
            {"account": "RET", "participant": "Ret Co", "role": "retailer", "valid_to": TUESDAY},
            heir,
        ]
    )
    final.ingest(
        withdrawals=every_period([TUESDAY], account="RET", weq_mwh=None)
        + every_period([TUESDAY], account="NEW", weq_mwh=99)
    )
    assert "101.50" in (final.publish(day=TUESDAY) / "RET.html").read_text()
    assert final.sql("select participant from net_amounts where subtotal = 'NMEA'") == [("Ret Co",)]


def test_an_adjustment_keeps_the_final_runs_rules_and_the_day_that_its_data_came(final):
    final.ingest(withdrawals=[row(3, account="RET", wcq_mwh=89)])
    final.ingest(bilaterals=[row(1, seller="TYPO", buyer="RET", baq_mwh=1, bwf=0, bif=0)])
    final.set("# wcq_from = 0001-01-01", "wcq_from = 2030-01-01")
    final.adjust(as_of="2025-01-01")
    assert final.sql(OWN) == [("LMEE", 10, None), ("LMEF", 5, None)]
    assert gridsettle.explain(final.root, "RET", MONDAY, 3, "LMEE")["value"] == 10
