import sys
import threading
import time

import pytest

from gridsettle.cycle import inbox
from gridsettle.cycle.outcome import Outcome
from support.files import write_rows
from support.markets import small_market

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
