"""Dates that were used stay as they were, whatever a later holiday calendar says."""

import shutil
from datetime import date

import pytest

import gridsettle
from gridsettle.incidents import notices
from gridsettle.markets.nems import price_steps
from gridsettle.schedule import calendar
from gridsettle.settlement import statements
from support.markets import MONDAY, row, small_market
from support.new_holidays import with_holidays


def pages(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("issued", "due"),
    [
        # T + 20 is Sunday 25 July.
        ("2021-07-19", "26 Jul 2021"),
        # Issued late, on the Saturday before National Day.
        ("2021-08-07", "10 Aug 2021"),
    ],
)
def test_an_invoice_is_never_due_before_it_is_issued_and_keeps_its_date(desk, issued, due):
    desk.now = issued
    desk.ingest(**small_market())
    desk.step(price_steps.provisionalise, MONDAY, [1], "A doubt")
    desk.commit(notices.write_notices(desk.workspace))
    folder = desk.publish("final")
    assert f"<b>{due}</b>" in next(folder.glob("invoices/Ret*")).read_text()
    before = pages(folder) | pages(desk.root / "notices")
    shutil.rmtree(folder)
    shutil.rmtree(desk.root / "notices")
    with with_holidays("2021-07-08", "2021-07-26", "2021-08-10"):
        assert not desk.workspace.calendar.is_business_day(date(2021, 7, 26))
        assert desk.step(statements.write_statements, MONDAY, "final").warnings == ()
        desk.commit(notices.write_notices(desk.workspace))
    assert pages(folder) | pages(desk.root / "notices") == before


def test_verify_names_a_statement_that_was_written_again_differently(desk, cli):
    desk.ingest(**small_market())
    desk.settle()
    written = statements.write_statements(desk.workspace, date.fromisoformat(MONDAY), "preliminary")
    name = f"statements/{MONDAY}/preliminary/RET.html"
    desk.commit(written.model_copy(update={"statements": written.statements | {name: "0" * 64}}))
    again = desk.step(statements.write_statements, MONDAY, "preliminary")
    assert again.warnings == (f"{name} is not as it was last written.",)
    assert f"wrote {name} again, and not as" in cli("verify", "-w", desk.root).stderr


def test_a_date_that_rests_on_an_estimated_holiday_is_warned_of_until_it_is_confirmed(desk):
    # Vesak Day is some time in May, and its date is announced only the year before.
    [vesak] = desk.workspace.calendar.estimated_holidays(date(2033, 5, 1), date(2033, 5, 31))
    desk.ingest(market_prices=[row(1, str(vesak - calendar.DAY), usep=100)])
    [warning] = gridsettle.status(desk.root)["warnings"][0]
    assert "finalise-prices, preliminary, final rests on the holiday of 13 May 2033" in warning
    desk.set("# extra_holidays = []", f"extra_holidays = [{vesak}]")
    assert gridsettle.status(desk.root)["warnings"][0].is_empty()
