import os
import sys
import threading
import time

import pytest

from gridsettle.errors import GridsettleError, describe
from gridsettle.intake import inbox
from gridsettle.ledger.outcome import Outcome
from support.files import write_rows, write_tables
from support.markets import MONDAY, row, small_market

ACCOUNTS = small_market()["accounts"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says who has a file open")
def test_a_file_that_is_open_waits_however_long_its_writer_pauses(desk):
    path = write_rows(desk.root / "inbox/accounts.csv", ACCOUNTS)
    with path.open("a"):
        ready, [left] = inbox.waiting(desk.workspace)
    assert ready == []
    assert "still being written" in left.summary
    assert inbox.waiting(desk.workspace) == ([path], [])


def test_a_file_that_is_growing_waits(desk):
    path, done = write_rows(desk.root / "inbox/accounts.csv", ACCOUNTS), threading.Event()

    def grow():
        while not done.is_set():
            path.write_text(path.read_text() + "\n")
            time.sleep(0.05)

    (writer := threading.Thread(target=grow)).start()
    ready = inbox.waiting(desk.workspace)[0]
    done.set()
    writer.join()
    assert ready == []


def test_a_file_that_grew_after_it_was_read_is_read_again(desk):
    path = write_rows(desk.root / "inbox/accounts.csv", ACCOUNTS[:1])
    outcome = desk.ingest_file(path)
    write_rows(path, ACCOUNTS)
    inbox.clear_away(desk.workspace, path, outcome)
    inbox.clear_away(desk.workspace, path, desk.ingest_file(path))
    assert desk.sql("select count(*) from accounts") == [(2,)]
    assert not path.exists()


@pytest.mark.parametrize(("result", "waits"), [("failed", True), ("refused", False)])
def test_a_correction_waits_behind_a_file_that_will_be_tried_again(tmp_path, result, waits):
    first = Outcome("ingest", result, file="meters.csv")
    left = inbox.behind_a_fault([first], [tmp_path / "corrected.csv"])
    assert [(own.file, "behind meters.csv" in own.summary) for own in left] == (
        [("corrected.csv", True)] if waits else []
    )


def test_no_file_is_moved_past_an_archive_that_may_correct_it():
    groups = ["metering", "standing", "prices", "metering", None, "metering", "standing"]
    assert list(inbox.batches(list("abcdefg"), groups)) == [
        ("standing", ["b"]),
        ("prices", ["c"]),
        ("metering", ["a", "d"]),
        (None, ["e"]),
        ("standing", ["g"]),
        ("metering", ["f"]),
    ]


@pytest.mark.long
@pytest.mark.usefixtures("server")
def test_a_file_that_cannot_be_moved_stays_and_the_due_work_is_still_done(desk, cli):
    write_tables(desk.root / "inbox", small_market())
    (obstacle := desk.root / "archive").write_text("a file where the archive needs a folder")
    assert "could not be moved out of inbox/" in cli("run", "-w", desk.root).stderr
    assert desk.sql("select stage from trading_days") == [("final",)]
    obstacle.unlink()
    cli("run", "-w", desk.root)
    assert list((desk.root / "inbox").iterdir()) == []
    assert desk.sql("select count(*) from journal where step = 'ingest'") == [(7,)]


@pytest.mark.usefixtures("server")
@pytest.mark.long
def test_more_files_than_a_flows_parameters_can_name_are_taken_and_reported_on_a_screen(desk, cli):
    # 150 paths of 3,800 characters are over Prefect's 512 KB, as 5,500 ordinary ones are.
    folder = desk.root.joinpath("inbox", *["x" * 250] * 15)
    for number in range(150):
        usep = "wrong" if number == 120 else number
        os.utime(write_rows(folder / f"{number}.csv", [row(1, usep=usep)]), (0, number))
    result = cli("run", "-w", desk.root, "--as-of", MONDAY, status=1)
    assert "120.csv, line 2" in result.stderr
    assert len(result.output.splitlines()) < 25
    assert desk.sql("select usep from market_prices") == [(149,)]
    assert len(list((desk.root / "archive").iterdir())) == 149


def test_no_error_is_longer_than_a_screen():
    error = GridsettleError("\n".join([*["x" * 10_000] * 500, "Nothing was calculated."]))
    lines = describe(error).splitlines()
    assert len(lines) < 40
    assert max(map(len, lines)) < 700
    assert lines[-1] == "Nothing was calculated."
