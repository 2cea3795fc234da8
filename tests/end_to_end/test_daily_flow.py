"""The flows, through the commands, against a real Prefect server."""

import json
import os
import shutil
import threading
import time

import pytest

import gridsettle
from support.files import write_rows, write_tables
from support.markets import MONDAY, TUESDAY, WEDNESDAY, row, small_market

pytestmark = pytest.mark.usefixtures("server")


def stages(desk):
    return gridsettle.status(desk.root)["stage"].to_list()


def test_each_step_is_taken_when_it_falls_due_and_only_once(desk):
    write_tables(desk.root / "inbox", small_market())
    for as_of, stage in [
        ("2021-07-06T11:59", "open"),
        ("2021-07-12", "prices_final"),
        ("2021-07-13T00:00", "preliminary"),
        ("2021-07-19T00:00", "final"),
    ]:
        gridsettle.run(desk.root, as_of=as_of)
        assert stages(desk) == [stage]
    assert list((desk.root / "inbox").iterdir()) == []
    assert len(list((desk.root / "archive").iterdir())) == 7
    assert gridsettle.run(desk.root).is_empty()

    folder = desk.root / "statements" / MONDAY / "final"
    page = (folder / "RET.html").read_bytes()
    shutil.rmtree(folder)
    gridsettle.run(desk.root)
    assert (folder / "RET.html").read_bytes() == page
    gridsettle.verify(desk.root)


@pytest.mark.long
def test_a_held_day_holds_up_no_other_and_fails_the_run_only_past_its_deadline(desk, cli):
    tables = small_market(MONDAY, TUESDAY)
    late = tables["withdrawals"].pop(4)
    desk.ingest(**tables)
    gap = "5 Jul 2021: The withdrawal of account RET is missing in period 5."
    assert f"Held, {gap}" in cli("run", "-w", desk.root, "--as-of", "2021-07-08").stderr
    status = cli("status", "-w", desk.root).stdout
    assert all(part in status for part in gap.split(": "))
    overdue = cli("run", "-w", desk.root, "--as-of", "2021-07-31", status=1)
    assert f"Overdue, {gap}" in overdue.stderr
    assert stages(desk) == ["prices_final", "final"]

    write_rows(desk.root / "inbox" / "late.csv", [late])
    assert json.loads(cli("run", "-w", desk.root, "--json").stdout)["ok"]
    assert stages(desk) == ["final", "final"]


def test_a_day_with_no_data_between_two_that_have_is_overdue(desk, cli):
    desk.ingest(**small_market(MONDAY, WEDNESDAY))
    result = cli("run", "-w", desk.root, "--as-of", "2021-07-08", status=1)
    assert "6 Jul 2021: No prices or metering have arrived" in result.stderr
    assert stages(desk) == ["prices_final", "open", "prices_final"]


def test_a_bad_file_in_the_inbox_is_tried_once_set_aside_and_stops_no_other(desk, cli):
    inbox = desk.root / "inbox"
    write_rows(inbox / "bad.csv", [row(49, usep=1)])
    for name, usep, age in (("z-first.csv", 1, 20), ("a-second.csv", 2, 10)):
        os.utime(write_rows(inbox / name, [row(1, usep=usep)]), (0, time.time() - age))
    result = cli("run", "-w", desk.root, "--as-of", MONDAY, status=1)
    assert "bad.csv, line 2: period 49 does not exist" in result.stderr
    assert desk.sql("select outcome, attempt from journal where file = 'bad.csv'") == [
        ("refused", 1)
    ]
    assert desk.sql("select usep from market_prices") == [(2,)]
    assert "period 49" in (desk.root / "refused" / "bad.csv.why.txt").read_text()
    assert (desk.root / "refused" / "bad.csv").exists()


def test_a_passing_fault_is_retried_and_each_attempt_is_journalled(desk, tmp_path):
    obstacle = desk.root / "record" / "files"
    obstacle.write_text("a file where the store needs a folder")

    def mend_after_first_failure():
        deadline = time.monotonic() + 60
        while not desk.workspace.journal.last_seq() and time.monotonic() < deadline:
            time.sleep(0.02)
        obstacle.unlink()

    mender = threading.Thread(target=mend_after_first_failure)
    mender.start()
    gridsettle.ingest(desk.root, write_rows(tmp_path / "prices.csv", [row(1, usep=1)]))
    mender.join()
    attempts = desk.sql("select outcome, attempt from journal order by seq")
    assert attempts[0] == ("failed", 1)
    assert attempts[-1] == ("done", len(attempts))


def test_a_fault_that_will_not_pass_is_not_retried(desk, cli):
    desk.ingest(**small_market())
    (desk.root / "expectations" / "prices.json").write_text("{")
    assert "not a usable expectation suite" in cli("run", "-w", desk.root, status=1).stderr
    assert desk.sql("select outcome from journal where step <> 'ingest'") == [("failed",)]
