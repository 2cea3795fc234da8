"""An operator's four slips on a settled workspace, each put right with the commands alone."""

import json
from decimal import Decimal

import pytest

import gridsettle
from support.files import read_rows, write_rows, write_tables
from support.markets import MONDAY, TUESDAY, market_with_services, row

pytestmark = pytest.mark.long

NOW = "2021-07-31T12:00"
ADJUSTED = """select account, charge, sum(amount)::text from adjustments
    where account not like 'operator:%' group by all having sum(amount) <> 0 order by all"""


@pytest.fixture
def settled(desk, server, monkeypatch, tmp_path):
    """Monday is final. RET has paid 10,048.50 and an FSD of 99.00 in each period."""
    desk.ingest(**market_with_services())
    desk.advance(NOW)
    monkeypatch.chdir(desk.root)
    monkeypatch.setenv("GRIDSETTLE_USER", "first")
    yield desk
    gridsettle.verify(desk.root, replay=True)


@pytest.fixture
def say(cli):
    """Run a command, and give what it printed, on one line."""

    def run(*arguments, status=0):
        as_of = ("--as-of", NOW) * (arguments[0] != "ingest")
        result = cli(*arguments, *as_of, status=status)
        return " ".join((result.stdout if "--json" in arguments else result.output).split())

    return run


@pytest.fixture
def approve(say, monkeypatch):
    def as_second_user(incident):
        with monkeypatch.context() as patch:
            patch.setenv("GRIDSETTLE_USER", "second")
            return say("approve", incident)

    return as_second_user


def test_a_row_with_the_wrong_year_is_named_brings_no_days_into_play_and_is_taken_back(
    settled, say, tmp_path
):
    rows = [row(3, account="RET", weq_mwh=100), row(4, "2020-07-05", account="RET", weq_mwh=101)]
    slip = write_rows(tmp_path / "slip.csv", rows)
    assert "5 Jul 2020, at line 3, is far from the days in play" in say("ingest", slip)
    status = say("status")
    assert "2 trading days" in status
    assert "from slip.csv, is far from the days in play" in status

    assert "INC" not in say("withdraw", slip, "--reason", "Wrong year")
    assert "1 trading day," in say("status")
    assert settled.sql("select count(*), max(weq_mwh) from withdrawals") == [(48, 99)]

    rows[1]["trading_date"] = MONDAY
    say("ingest", write_rows(slip, rows))
    say("run")
    # 3 MWh more, at USEP 100.00, AFP 1.00 and MEUC 1.00, and at fees of 0.50.
    assert settled.sql(ADJUSTED) == [("RET", "LMEE", "-306.00"), ("RET", "LMEF", "-1.50")]


def test_a_correction_in_kwh_is_seen_beforehand_held_and_replaced(settled, say, tmp_path):
    slip = write_rows(tmp_path / "slip.csv", [row(3, facility="UNIT", ieq_mwh=61000)])
    # 60,940 MWh more, at 99.00 less fees of 0.50.
    preview = say("ingest", "--dry-run", slip)
    assert "1,017 times the 60 that it replaces" in preview
    assert "6,002,590.00" in preview

    say("ingest", slip)
    say("run", status=1)
    status = say("status")
    assert "facility UNIT is far beyond its history" in status
    assert "slip.csv, line 2, gives ieq_mwh 61,000" in status
    assert settled.sql(ADJUSTED) == []
    say("approve", "INC-1", status=1)

    first = settled.root.parent / "delivery-5" / "injections.csv"
    assert "gridsettle withdraw" in say("ingest", first)
    say("withdraw", "slip.csv", "--reason", "It was in kWh")
    say("run")
    assert "INC-1" not in say("status")
    assert settled.sql(ADJUSTED) == []

    say("ingest", write_rows(slip, [row(3, facility="UNIT", ieq_mwh=61)]))
    say("run")
    assert settled.sql(ADJUSTED) == [("GEN", "GMEE", "99.00"), ("GEN", "GMEF", "-0.50")]


def test_a_late_tariff_and_contract_are_shown_with_the_money_and_resettled(
    settled, say, approve, tmp_path
):
    late = {
        "tariffs": [{"valid_from": "2021-01-01", "meuc": "1.25"}],
        "bilaterals": [row(7, seller="GEN", buyer="RET", baq_mwh=10, bwf=0, bif=0)],
    }
    statement = (settled.root / "statements" / MONDAY / "final" / "RET.csv").read_bytes()
    assert "gridsettle resettle" in say("ingest", *write_tables(tmp_path / "late", late))
    say("run")
    # MEUD rises by 0.25 × 99 × 48 = 1,188.00. The contract moves 10 × 100.00 from GEN to RET.
    [change] = json.loads(say("status", "--json"))["late_changes"]
    assert change["amounts"] == {"GEN": "-1000.00", "RET": "-188.00"}
    assert "A late change is not settled: 5 Jul 2021 (SGD 1,188.00)" in (status := say("status"))
    assert f"Resettle: gridsettle resettle {MONDAY}" in status

    assert json.loads(say("resettle", MONDAY, "--reason", "Late", "--json"))["incident"] == "INC-1"
    assert settled.sql(ADJUSTED) == []
    approve("INC-1")
    assert settled.sql(ADJUSTED) == [
        ("GEN", "BESC", "-1000.00"),
        ("RET", "BESC", "1000.00"),
        ("RET", "MEUD", "-1188.00"),
    ]
    assert "Not yet settled" not in say("status")
    assert "Nothing would change" in say("resettle", MONDAY, "--reason", "Again", status=1)

    daily = {
        name: rows for name, rows in market_with_services(TUESDAY).items() if "period" in rows[0]
    }
    settled.ingest(**daily)
    say("run")
    lines = read_rows(settled.root / "statements" / TUESDAY / "final" / "RET.csv")
    assert sum(Decimal(own["amount"]) for own in lines if own["trading_date"] == MONDAY) == -188
    assert (settled.root / "statements" / MONDAY / "final" / "RET.csv").read_bytes() == statement


def test_a_facility_given_to_its_right_account_takes_its_regulation_and_reserve_with_it(
    settled, say, approve, tmp_path
):
    say("ingest", write_rows(tmp_path / "facilities.csv", [{"facility": "UNIT", "account": "NEW"}]))
    say("run")
    # Energy and fees move at once. Left behind: (109.00 − 5.00 + 100.00 − 68.18) × 48.
    assert "A late change is not settled: 5 Jul 2021 (SGD 6,519.36)" in say("status")
    approve(gridsettle.resettle(settled.root, MONDAY, reason="UNIT is NEW's", as_of=NOW))
    moved = {
        "EMCF": "-864.00",
        "FSC": "5232.00",
        "FSD": "-240.00",
        "GESC": "285120.00",
        "PSOF": "-576.00",
        "RSC": "4800.00",
        "RSD": "-3272.64",
    }
    assert settled.sql(ADJUSTED) == [
        *(("GEN", code, str(-Decimal(amount))) for code, amount in moved.items()),
        *(("NEW", code, amount) for code, amount in moved.items()),
    ]
    say("run")
    assert "Not yet settled" not in say("status")
