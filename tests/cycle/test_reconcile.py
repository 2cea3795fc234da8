import json
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest

import gridsettle
from support.files import read_rows, write_rows
from support.markets import MONDAY, TUESDAY, row, small_market

NAME = "=<script>1</script>"


@pytest.fixture
def statement(desk):
    """The retailer's, without its suffix. Its name is one that a spreadsheet or browser would run."""
    market = small_market()
    for named in [market["accounts"][1], *market["withdrawals"]]:
        named["account"] = NAME
    desk.ingest(**market)
    desk.finalise()
    return next(path for path in desk.publish().glob("*script*.xlsx"))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_our_own_statement_agrees(desk, statement, suffix):
    assert gridsettle.reconcile(desk.root, statement.with_suffix(suffix)).is_empty()


def test_differences_are_ranked_and_traced(desk, statement, cli, tmp_path):
    rows = read_rows(statement.with_suffix(".csv"))
    energy = [row for row in rows if row["charge"] == "LESD"]
    energy[0] |= {"rate": 101, "amount": -9999}
    energy[1] |= {"quantity_mwh": 109, "amount": -10900}
    energy[2] |= {"amount": "-9900.01"}
    rows.append(energy[3] | {"charge": "FINE", "amount": -5})
    theirs = write_rows(tmp_path / "theirs.csv", [*rows, energy[4]])
    asked = ("reconcile", theirs, "--label", "FINE=extra", "-w", desk.root, "--json")
    found = json.loads(cli(*asked).stdout)
    assert [(own["period"], own["difference"], own["cause"]) for own in found["differences"]] == [
        (5, "9900.00", "repeated"),
        (2, "1000.00", "quantity"),
        (1, "99.00", "price"),
        (4, "5.00", "only in theirs"),
        (3, "0.01", "rounding"),
    ]
    notice = (desk.root / found["notice"]).read_text()
    assert "11,004.01" in notice
    assert "&lt;script&gt;" in notice
    assert "<script>" not in notice


def test_daily_totals_with_the_other_sign_are_compared_by_the_day(desk, statement, tmp_path):
    totals = {"LESD": 475_200, "MEUD": 4752, "EMCF": "1,425.60", "PSOF": 951}
    rows = [{"Date": "5 Jul 2021", "Code": code, "Amount": own} for code, own in totals.items()]
    theirs = write_rows(tmp_path / "theirs.csv", rows)
    with pytest.raises(gridsettle.GridsettleError, match="Add --flip-signs"):
        gridsettle.reconcile(desk.root, theirs, account=NAME)
    found = gridsettle.reconcile(desk.root, theirs, account=NAME, flip_signs=True)
    assert found["charge", "difference"].rows() == [("PSOF", Decimal("0.60"))]


def test_the_workbook_has_numbers_as_numbers_and_names_as_text(statement):
    header, *rows = openpyxl.load_workbook(statement).active.iter_rows()
    columns = {cell.value: [row[n] for row in rows] for n, cell in enumerate(header)}
    assert sum(Decimal(str(cell.value)) for cell in columns["amount"]) == -482_328
    assert {(cell.value, cell.data_type) for cell in columns["account"]} == {(NAME, "s")}
    assert columns["trading_date"][0].value == datetime.fromisoformat("2021-07-05")


def test_a_generators_credits_and_debits_are_told_apart(desk, statement, tmp_path):
    lines = {"Vente": ("", 475_200), "Frais marché": (1440, ""), "Frais réseau": (961, "")}
    rows = [
        {"Jour": MONDAY, "Poste": label, "Doit": debit, "Avoir": credit}
        for label, (debit, credit) in lines.items()
    ]
    with pytest.raises(gridsettle.GridsettleError, match=r"1 of 3 amounts differ, by 1\.00") as no:
        gridsettle.reconcile(desk.root, write_rows(tmp_path / "theirs.csv", rows))
    wanted = "--column debit=Doit --column credit=Avoir --account GEN --label Vente=GESC"
    assert wanted in no.value.remedies[0].command


@pytest.mark.long
def test_adjustments_agree_as_the_invoices_subtotal_or_under_their_own_day(desk, tmp_path):
    desk.ingest(**small_market(MONDAY, TUESDAY))
    desk.finalise()
    desk.publish()
    desk.publish("final")
    desk.ingest(withdrawals=[row(1, account="RET", weq_mwh=100)])
    desk.adjust()
    desk.finalise(TUESDAY)
    desk.publish(day=TUESDAY)
    # One more MWh at 101.50. HEUC gives its 100.00 of energy back to 99 MWh, at 1.01.
    daily = {"NESC": -475_200, "UPLIFT": "-4652.01", "FEES": -2376}
    for day in (TUESDAY, MONDAY):
        rows = [{"date": TUESDAY, "charge": name, "amount": daily[name]} for name in daily]
        rows.append({"date": day, "charge": "NMEA", "amount": "-101.60"})
        if day == MONDAY:
            rows.append({"date": day, "charge": "Total", "amount": "-482429.60"})
        path = write_rows(tmp_path / "theirs.csv", rows)
        found = gridsettle.reconcile(desk.root, path, account="RET")
        assert found["charge", "difference"].rows() == [("NMEA", Decimal("0.10"))]


@pytest.mark.long
def test_the_report_of_adjustments_agrees_and_the_adjusted_day_names_them(desk, cli, tmp_path):
    desk.ingest(**small_market(MONDAY, TUESDAY))
    desk.finalise()
    desk.publish()
    first = next(desk.publish("final").glob("RET.csv"))
    desk.ingest(withdrawals=[row(1, account="RET", weq_mwh=100)])
    desk.adjust()
    desk.finalise(TUESDAY)
    report = next(desk.publish(day=TUESDAY).rglob("NMEA.csv"))
    assert "amounts agree" in (said := cli("reconcile", report, "-w", desk.root).stderr)
    assert "only adjustments" in said
    own_day = [{"date": MONDAY, "period": 1, "charge": "NMEA", "amount": "-101.60"}]
    found = gridsettle.reconcile(desk.root, write_rows(tmp_path / "a.csv", own_day), account="RET")
    assert found["difference"].to_list() == [Decimal("0.10")]
    # One more MWh at 101.50.
    said = cli("reconcile", first, "-w", desk.root).stderr
    assert (
        "since adjusted 5 Jul 2021 by -101.50 net. That belongs to the statements of 6 Jul" in said
    )
