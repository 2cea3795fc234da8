"""One hour, worked out step by step, for a requirement of 100 effective MW.

FAST's 9 MW are 9% of it, so its benefits factor is 2.5: rank (6 + 0.5 × 16) ÷ 2.5 ÷ 0.8 = 7, 22.5 MW.
CHEAP ranks at (5 + 0.5 × 6) ÷ 1 = 8 with 50 MW. DEAR, at (8 + 1 × 6 + 2) ÷ 0.8 = 20, gives the last 27.5.
On actual mileage the performance offers are 0.5 × 20 ÷ 2 = 5, 2.5 and 5 ÷ 0.8 = 6.25, which is RMPCP.
"""

import json

import pytest

OFFERS = """\
facility,signal,capability_mw,capability_price,performance_price,lost_opportunity_cost,\
mileage_ratio,historic_score,actual_mileage_ratio,score
DEAR,RegA,50,8,1,2,6,0.8,5,0.25
CHEAP,RegA,50,5,0.5,0,6,1,5,0.26
FAST,RegD,9,6,0.5,0,16,0.8,20,0.9
GLUT,RegD,60,20,0,0,16,1,20,1
SPARE,RegA,50,30,0,0,6,1,5,1
"""


@pytest.fixture
def clear(cli, tmp_path):
    def run(*flags, offers=OFFERS):
        (path := tmp_path / "offers.csv").write_text(offers)
        done = cli("regulation", "clear", path, "--json", *flags)
        return {row.pop("facility"): row for row in json.loads(done.stdout)["rows"]}, done.stderr

    return run


def test_merit_order_prices_and_payments(clear):
    rows, _ = clear("--requirement", 100)
    assert [
        (name, row["rank_price"], row["scheduled_mw"], row["payment"]) for name, row in rows.items()
    ] == [
        ("FAST", "7.00", "9.000", "405.00"),
        ("CHEAP", "8.00", "50.000", "260.00"),
        ("DEAR", "20.00", "27.500", "0.00"),
        ("SPARE", "30.00", "0.000", "0.00"),
        ("GLUT", None, "0.000", "0.00"),
    ]
    names = ("clearing_price", "rmpcp", "rmccp", "performance_payment", "capability_payment")
    assert [rows["FAST"][name] for name in names] == ["20.00", "6.25", "13.75", "126.56", "278.44"]
    assert "25% or less" in rows["DEAR"]["note"]
    assert "benefits factor is zero" in rows["GLUT"]["note"]


def test_the_curve_is_the_papers_unless_another_is_given(clear):
    assert clear("--requirement", "22.5")[0]["FAST"]["benefits_factor"] == "1.000000"
    assert (
        clear("--requirement", 100, "--curve", "0:2,90:1")[0]["FAST"]["benefits_factor"]
        == "1.900000"
    )


def test_a_missing_score_is_not_a_zero_payment_and_a_shortfall_is_said(clear):
    rows, said = clear("--requirement", 1000, offers=OFFERS.replace("20,0.9", "20,"))
    assert rows["FAST"]["payment"] is None
    assert "effective MW short" in said
