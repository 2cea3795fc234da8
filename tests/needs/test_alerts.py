"""Monday lacks its injections. Its preliminary statement is due by the end of Tuesday 13 July."""

import logging
import shutil
import time

import pytest

from gridsettle.alerts.watch import watching
from gridsettle.operations.status import status
from support.mail import SECRET, Receivers
from support.markets import MONDAY, TUESDAY, WEDNESDAY, every_period, row, small_market
from support.needs import hold


@pytest.fixture
def receivers(monkeypatch):
    monkeypatch.setenv("GRIDSETTLE_NOTIFY", (found := Receivers()).addresses)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return found


def without_injections(desk, *days):
    desk.ingest(
        **{name: rows for name, rows in small_market(*days).items() if name != "injections"}
    )


def test_a_day_that_is_held_through_three_runs_is_told_once_and_again_when_overdue(desk, receivers):
    without_injections(desk)
    with receivers.up():
        for now in ("2021-07-13T09:00", "2021-07-13T12:00", "2021-07-13T18:00"):
            desk.advance(now)
        assert (len(receivers.mail), len(receivers.hooks)) == (1, 1)
        for now in ("2021-07-14T09:00", "2021-07-15T09:00"):
            desk.advance(now)
    assert [mail["Subject"] for mail in receivers.mail] == [
        f"workspace: {stage}. The preliminary run is held: 5 Jul 2021"
        for stage in ("Due soon", "Overdue")
    ]
    text = receivers.hooks[0]["message"]
    assert "UNIT" in text
    assert f"http://127.0.0.1:8420/days/{MONDAY}" in text


def test_an_item_is_told_as_it_appears_nears_and_is_late_and_a_users_text_stays_text(
    desk, receivers
):
    desk.ingest(**small_market())
    desk.now = "2021-07-06T09:00"
    with receivers.up():
        hold(desk, MONDAY, "3", "<a href='x'>Click</a>")
        for now in (
            "2021-07-07",
            "2021-07-12T09:00",
            "2021-07-12T18:00",
            "2021-07-13",
            "2021-07-14",
        ):
            desk.advance(now)
    assert [hook["title"].split(": ")[1] for hook in receivers.hooks] == [
        f"{stage}Prices are provisional" for stage in ("", "Due soon. ", "Overdue. ")
    ]
    assert receivers.mail[0].get_content_type() == "text/plain"
    assert "<a href='x'>Click</a>" in receivers.mail[0].get_content()


def test_with_both_down_the_cycle_goes_on_and_the_message_arrives_later(
    desk, receivers, cli, caplog
):
    caplog.set_level(logging.DEBUG, "apprise")
    without_injections(desk, MONDAY, TUESDAY, WEDNESDAY)
    desk.ingest(injections=every_period([WEDNESDAY], facility="UNIT", ieq_mwh=100))
    outcomes = desk.advance("2021-07-16")
    assert (desk.root / f"statements/{WEDNESDAY}/preliminary/RET.html").exists()
    shown = cli("status", "-w", desk.root).output
    assert "Alerts to address 1 (E-Mail) have not been delivered" in shown
    assert "address 2 (JSON)" in outcomes[-1].warnings[1]

    with receivers.up(mail=False):
        desk.advance("2021-07-16")
    assert [(each.tries, each.items) for each in status(desk.root).undelivered] == [(2, 2)]
    with receivers.up(), watching(desk.root, every_seconds=0.05):
        deadline = time.monotonic() + 30
        while status(desk.root).undelivered and time.monotonic() < deadline:
            time.sleep(0.05)
    assert "5 Jul 2021 to 6 Jul 2021" in receivers.hooks[0]["title"]
    assert "5 Jul 2021 to 6 Jul 2021" in receivers.mail[0]["Subject"]
    assert sum("5 Jul 2021" in hook["message"] for hook in receivers.hooks) == 1

    stored = b"".join(path.read_bytes() for path in desk.root.rglob("*") if path.is_file())
    for secret in (SECRET, "desk@example.org"):
        assert secret not in stored.decode("latin-1") + shown + caplog.text + str(outcomes)


def test_an_item_that_goes_and_comes_back_is_told_again(desk, receivers):
    without_injections(desk)
    with receivers.up():
        desk.advance("2021-07-13")
        desk.ingest(injections=every_period([MONDAY], facility="UNIT", ieq_mwh=100))
        desk.advance("2021-07-13")
        desk.ingest(injections=[row(3, facility="UNIT", ieq_mwh=None)])
        desk.advance("2021-07-19")
    assert [hook["title"].split(". ")[1][:9] for hook in receivers.hooks] == [
        "The preli",
        "The final",
    ]


def test_an_address_that_cannot_be_read_is_shown_by_its_place_alone(desk, monkeypatch):
    monkeypatch.setenv("GRIDSETTLE_NOTIFY", f"nosuch://{SECRET}")
    desk.advance("2021-07-13")
    [failure] = map(str, status(desk.root).undelivered)
    assert ("address 1" in failure, "cannot read" in failure, SECRET in failure) == (
        True,
        True,
        False,
    )


def test_each_participant_with_an_email_is_told_once_of_its_own_papers(desk, receivers):
    market = small_market()
    names = {each["account"]: each["participant"] for each in market["accounts"]}
    desk.ingest(
        **market, participants=[{"participant": names["RET"], "email": "bills@example.org"}]
    )
    desk.advance("2021-07-13")
    with receivers.up():
        for now in ("2021-07-14", "2021-07-15", "2021-07-19", "2021-07-19"):
            desk.advance(now)
    mails = [mail for mail in receivers.mail if mail["To"] == "bills@example.org"]
    assert [mail["Subject"].partition(": ")[2] for mail in mails] == [
        "The preliminary statement of RET for 5 Jul 2021",
        "The final statement of RET for 5 Jul 2021, and 1 other item",
    ]
    final = desk.workspace.journal.find(f"final:{MONDAY}").seq
    assert f"/entries/{final}/statement?account=RET" in (text := mails[1].get_content())
    assert "/invoices/" in text
    assert not any(name in text for name in names.keys() - {"RET"})


@pytest.mark.long
def test_statements_that_are_written_again_are_not_told_again(desk, receivers):
    desk.ingest(
        **small_market(), participants=[{"participant": "Ret Co", "email": "bills@example.org"}]
    )
    with receivers.up():
        desk.advance("2021-07-13")
        shutil.rmtree(desk.root / "statements")
        desk.advance("2021-07-14")
    assert (desk.root / f"statements/{MONDAY}/preliminary/RET.html").exists()
    assert [mail["To"] for mail in receivers.mail] == ["bills@example.org"]
