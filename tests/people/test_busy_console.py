"""The console does its work once, for as long as it holds, and heavy pages do not hold up light ones."""

import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import sqlalchemy

import gridsettle
from gridsettle.console.kept_results import KeptResults
from gridsettle.console.today_page import is_current
from gridsettle.ledger.signatures import signing_as
from gridsettle.operations.status import status
from support.markets import MONDAY
from support.people import console_of, log_in, open_incident, passphrase
from support.processes import eventually


@pytest.fixture
def client(desk):
    with console_of(desk.root, acting=True) as client:
        yield client


def explained(desk, account="CORAL"):
    run = desk.workspace.journal.find(f"final:{MONDAY}")
    return f"/entries/{run.seq}/explain?account={account}&period=1&charge=LESD"


def test_a_request_opens_the_journal_once(desk, client):
    log_in(client, "olga")
    engine, opened = desk.workspace.journal.engine, []
    pages = ("/", f"/days/{MONDAY}", explained(desk))
    sqlalchemy.event.listen(engine, "connect", lambda *_: opened.append(1))
    for page in pages:
        client.get(page).raise_for_status()
    assert len(opened) == len(pages)


def test_today_is_worked_out_again_only_when_something_that_it_shows_changes(desk, client, keys):
    log_in(client, "olga")
    kept = client.app.state.kept
    for _ in range(4):
        client.get("/")
    # It has two parts, and the minute may have turned once.
    assert kept.worked_out <= 3
    log_in(client, "aud")
    page = client.get("/").text
    assert kept.worked_out <= 3
    assert ">aud</a>" in page
    assert "/act/run" not in page

    desk.set("# expect_daily = false", "expect_daily = true")
    assert "Settings or rules were changed" in client.get("/").text
    with signing_as(keys["olga"]):
        incident = open_incident(desk)
    assert f"{incident} waits for" in client.get("/").text
    for table in (desk.root / "record/tables").rglob("*.parquet"):
        table.unlink()
    assert client.get("/").status_code == 409
    with gridsettle.signed_in(desk.root, "ada", passphrase("ada")):
        gridsettle.remove_user(desk.root, "aud")
    assert client.get("/").status_code == 401


def test_a_status_lasts_neither_past_a_deadline_nor_into_the_next_minute(desk):
    deadline = max(day.deadline for day in status(desk.root).days if day.deadline)
    second = timedelta(seconds=1)
    assert deadline.second == 59
    before, after = (status(desk.root, deadline + second * n) for n in (-9, 0))
    assert is_current(before, deadline - second)
    assert not is_current(before, deadline)
    assert is_current(after, deadline)
    assert not is_current(after, deadline + second)


def test_what_was_worked_out_for_one_viewer_is_not_shown_to_another(desk, client):
    tokens, own = set(), f"{explained(desk)}&participant=Coral+Retail"
    log_in(client, "olga")
    assert "meter_reads.csv" in client.get(own).text
    log_in(client, "delta")
    assert "DELTA" in client.get("/").text
    assert client.get(own).status_code == 404
    preliminary = desk.workspace.journal.find(f"preliminary:{MONDAY}").seq
    for _ in range(2):
        log_in(client, "coral")
        assert "DELTA" not in client.get("/").text
        assert "meter_reads.csv" not in client.get(own).text
        page = client.get(re.sub(r"\d+", str(preliminary), own, count=1)).text
        tokens.update(re.findall(r'name="(?:token|ticket)" value="(.+?)"', page))
    assert len(tokens) == 4


def test_those_who_wait_together_share_one_result_though_the_journal_never_rests():
    kept, asked = KeptResults(), time.monotonic()
    with ThreadPoolExecutor(8) as users:
        results = users.map(lambda _: kept.get("page", asked, object, lambda _: object()), range(8))
    assert len(shared := set(results)) == 1
    assert kept.get("page", time.monotonic(), object, lambda _: object()) not in shared


def test_light_pages_are_answered_while_more_heavy_ones_wait_than_there_are_threads(desk):
    # The first heavy page is held up, as one of a very large market would be.
    begun, go_on = threading.Event(), threading.Event()

    def hold_the_first(*_):
        if not begun.is_set() and client.app.state.queue.length:
            begun.set()
            go_on.wait(60)

    with console_of(desk.root) as client, ThreadPoolExecutor(42) as users:
        log_in(client, "aud")
        page = explained(desk).partition("&")[0]
        sqlalchemy.event.listen(desk.workspace.journal.engine, "after_execute", hold_the_first)
        heavy = [users.submit(client.get, page)]
        assert begun.wait(60)
        heavy += [users.submit(client.get, page) for _ in range(41)]
        try:
            eventually(lambda: client.app.state.queue.length == len(heavy), 60)
            assert client.get("/").status_code == 200
            assert not any(page.done() for page in heavy)
        finally:
            go_on.set()
        assert {page.result().status_code for page in heavy} == {200}
