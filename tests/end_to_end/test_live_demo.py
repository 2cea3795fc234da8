"""The live demo leaves the same work waiting, whenever it is made."""

import json
from datetime import UTC, date, datetime, time, timedelta

import pytest

import gridsettle
from gridsettle.markets.nems.demo.live import Days
from gridsettle.operations.demo import _Desk, demonstrate
from gridsettle.operations.init import create_workspace
from gridsettle.schedule.calendar import days_between
from support.forms import words
from support.people import console_of

WAITING = {
    "nems": [
        "The preliminary run is held",
        "Prices are provisional",
        "INC-1 waits for 1 approver",
        "INC-2 waits for 1 approver",
        "INC-3 waits for 1 approver",
        "Synthetic Retailer 03 has not paid",
        "Synthetic Retailer 03 has a margin call",
        "A late change is not settled",
        "disputes LESD",
        "The inbox refused",
    ],
    "sem": ["check is held", "INC-1 waits for 1 approver", "disputes ENC", "The inbox refused"],
}


def assert_waiting(cli, root, market, *clock):
    needs = json.loads(cli("status", "--json", "-w", root, *clock).stdout)["needs"]
    said = cli("status", "-w", root, *clock).stdout
    assert [need for need in WAITING[market] if need not in said] == []
    assert len(needs) == len(WAITING[market])


def test_the_storys_days_keep_their_order_on_every_day_of_two_years(desk):
    workspace = desk.workspace
    for day in days_between(date(2026, 1, 1), date(2027, 12, 31)):
        for clock in (time(0, 0), time(11, 59, 59), time(12, 0), time(23, 59, 59)):
            stage = _Desk(desk.root, workspace, workspace.calendar.at(day, clock))
            days = Days.on(stage)
            assert days.first < days.last_final <= days.disputed < days.unread
            assert days.unread < days.islanded[0] < days.islanded[1] < days.today == day
            assert stage.when("final", days.last_final) <= stage.now
            paying = days.paying
            checked = stage.when("check-prices", paying.spike)
            assert (
                stage.when("final", days.first) <= paying.invoiced_at(stage) < checked < stage.now
            )
            assert paying.due < checked.date() < paying.latest <= day


@pytest.mark.long
@pytest.mark.usefixtures("server")
def test_its_users_can_sign_in_and_no_passphrase_is_stored(tmp_path, cli):
    root = tmp_path / "demo"
    made = json.loads(cli("demo", root, "--story", "live", "--json").stdout)
    assert made["console"].endswith(f"serve --open -w {root}")
    assert_waiting(cli, root, "nems")
    stored = b"".join(path.read_bytes() for path in root.rglob("*") if path.is_file())
    pages = {"operator": "Rerun", "approver": "Review", "participant": "Synthetic Retailer 01"}
    with console_of(root, acting=True) as client:
        for name, seen in pages.items():
            passphrase = made["passphrases"][name]
            assert passphrase.encode() not in stored
            client.post("/login", data={"name": name, "passphrase": passphrase})
            assert seen in words(client.get("/"))
    gridsettle.verify(root)


@pytest.mark.long
@pytest.mark.usefixtures("server")
@pytest.mark.parametrize("market", WAITING)
def test_it_can_be_made_in_the_small_hours_of_a_sunday(tmp_path, cli, market):
    calendar = create_workspace(tmp_path, market, "operator", synthetic=True).calendar
    today = datetime.now(UTC).date()
    now = calendar.at(today - timedelta(days=today.weekday() + 8), time(0, 5))
    _, outcomes = demonstrate(tmp_path, market, 1, "live", now)
    assert not [outcome for outcome in outcomes if outcome.needs_attention]
    assert_waiting(cli, tmp_path, market, "--as-of", now.isoformat())
    levels = "select level from exposures where level <> 'ok' or participant like '%Retailer 03'"
    found = gridsettle.query(tmp_path, f"{levels} order by checked_on")["level"].to_list()
    assert found == {"nems": ["ok", "call", "call", "call"], "sem": []}[market]
