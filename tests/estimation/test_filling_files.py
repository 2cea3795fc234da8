"""`--estimate-gaps` in a workspace draws on the record."""

import shutil

import pytest

import gridsettle
from gridsettle.acts import act
from gridsettle.flows.repair import repair
from gridsettle.readers.reader import Reader
from gridsettle.settings import ReadOptions
from support import steps
from support.desk import Desk
from support.estimates import (
    DAY,
    FINAL,
    PRELIMINARY,
    lacking_a_meter,
    nodes_of,
    reads,
    statement,
)
from support.files import CASES, write_rows
from support.needs import act_of, decide_on, do, needs

CASE = CASES / "workspaces/estimate_from_record"
FILLED = (
    "select trading_date::text, period, kwh from meter_reads where quality = 'filled' order by all"
)
ENDS = [1, 48]


def fill(desk, path):
    return desk.commit(steps.take_in(desk.workspace, path, ReadOptions(estimate_gaps=True)))


def test_a_friday_is_not_filled_from_a_saturday_and_one_day_is_filled_too(tmp_path):
    desk = Desk(tmp_path, "participant")
    for name in ("accounts", "meters", "history"):
        desk.ingest_file(CASE / f"{name}.csv")
    said = [fill(desk, CASE / f"{name}.csv").warnings for name in ("fri_sat", "one_day")]
    assert desk.sql(FILLED) == [("2025-03-28", 20, 100), ("2025-03-31", 20, 100)]
    assert said[1] == ("1 half-hour has no reading: 31 Mar 2025 period 20. Estimated 1 by line.",)


@pytest.mark.long
def test_a_long_gap_is_filled_from_the_record_and_the_file_itself(desk, tmp_path):
    files = lacking_a_meter(desk, history=[6, 7, 8])
    friday = reads("2021-07-09", kwh=900) + reads("2021-07-10", kwh=5) + reads("2021-07-11", kwh=5)
    desk.ingest(meter_reads=reads(DAY, kwh=1234, periods=[30]))
    [path] = desk.files(
        reads=friday + reads(DAY, kwh=1000, periods=ENDS) + reads(DAY, kwh="", periods=[29, 30])
    )
    assert (
        "Estimated 45 by like_days. The record has 1 reading already."
        in fill(desk, path).warnings[0]
    )
    assert desk.sql("select period from meter_reads where kwh = 1234") == [(30,)]
    assert {kwh for _, _, kwh in desk.sql(FILLED)} == {800}
    assert desk.sql("select count(*), min(source_days) from estimates") == [
        (45, "2021-07-07 2021-07-08 2021-07-09")
    ]
    desk.advance(PRELIMINARY)
    assert "rests on estimates: 36.000 MWh" in statement(desk, "RET")
    tree = gridsettle.explain(desk.root, "RET", DAY, 2, "LESD")
    [estimate] = [node for node in nodes_of(tree) if "method" in node]
    assert sorted((part["value"], part["file"], part["line"]) for part in estimate["children"]) == [
        (700, "meter_reads.csv", 3),
        (800, "meter_reads.csv", 3),
        (900, "reads.csv", 3),
    ]
    gridsettle.verify(gridsettle.evidence(desk.root, DAY, out=tmp_path), replay=True)

    # A reading replaces what was filled, and is no slip. The file replays as it was read.
    assert desk.offer("meter_reads", reads(DAY, kwh=1, periods=[2])).warnings == ()
    assert desk.sql("select count(*) from estimates") == [(44,)]
    if incident := desk.withdraw(files[8]).incident:
        desk.approve(incident)
    shutil.rmtree(desk.root / "record/tables")
    assert repair.fn(desk.root)[0].result == "done"
    gridsettle.verify(desk.root, replay=True)


def test_what_was_filled_goes_with_its_file(desk):
    lacking_a_meter(desk)
    desk.withdraw(fill(desk, *desk.files(reads=reads(DAY, periods=ENDS))).entry)
    assert desk.sql("from estimates") == desk.sql(FILLED) == []


def test_a_gap_that_cannot_be_filled_is_said_to_stay(desk, tmp_path, cli):
    path = write_rows(tmp_path / "one.csv", reads(DAY, periods=ENDS))
    assert (
        fill(desk, path)
        .warnings[0]
        .endswith(
            "periods 2-47. 46 stay missing, with no reading on both sides or on an earlier like day."
        )
    )
    said = cli("read", path, "--estimate-gaps").output
    assert "46 stay" in said
    assert "Filled" not in said
    gridsettle.verify(desk.root, replay=True)


def test_a_file_that_was_filled_from_itself_replays_as_it_was_read(desk, monkeypatch):
    lacking_a_meter(desk)
    [path] = desk.files(
        reads=reads("2021-07-11", kwh=1100) + reads(DAY, periods=[1, *range(3, 49)])
    )
    with monkeypatch.context() as earlier:
        # Releases to 0.2.0 read a file alone, and left nothing more to fill.
        earlier.setattr(
            "gridsettle.intake.taking_in.reader_for",
            lambda workspace, options: Reader(workspace.formats, options),
        )
        fill(desk, path)
    assert desk.sql(FILLED) == [(DAY, 2, 1100)]
    desk.advance(PRELIMINARY)
    assert "Estimated readings were settled in period 2." in statement(desk, "RET")
    gridsettle.verify(desk.root, replay=True)


def test_a_filled_file_is_filled_the_same_when_an_earlier_one_is_withdrawn(desk):
    lacking_a_meter(desk)
    first = desk.offer("meter_reads", reads(DAY, periods=[1]))
    fill(desk, *desk.files(reads=reads(DAY, periods=ENDS)))
    desk.ingest(meter_reads=reads("2021-07-09", kwh=5))
    desk.withdraw(first.entry)
    kwh = f"select kwh, count(*) from meter_reads where trading_date = '{DAY}' and meter = 'SMALL' group by all order by all"
    assert desk.sql(kwh) == [(800, 46), (1200, 2)]
    gridsettle.verify(desk.root, replay=True)


@pytest.mark.long
def test_what_was_filled_from_a_withdrawn_file_is_listed_until_it_is_filled_again(desk):
    """The 7th, 8th and 9th give 800 kWh. Without the 9th, the 6th, 7th and 8th give 700."""
    files = lacking_a_meter(desk)
    [path] = desk.files(gappy=reads(DAY, periods=ENDS))
    fill(desk, path)
    desk.advance(PRELIMINARY)
    assert do(desk, act("withdraw", file=files[11])).warnings == ()

    asked = do(desk, act("withdraw", file=files[9]))
    assert "Gaps in gappy.csv were filled from a file that is taken back" in asked.warnings[0]
    decide_on(desk, asked.incident)
    need = needs(desk)[f"estimated:{DAY}"]
    assert "until gappy.csv is withdrawn and sent again" in need.cause[1]

    decide_on(desk, do(desk, act_of(need, "withdraw")).incident)
    fill(desk, path)
    desk.advance(FINAL)
    assert {kwh for _, _, kwh in desk.sql(FILLED)} == {700}
    assert [each.name for each in needs(desk)[f"estimated:{DAY}"].acts] == ["upload"]
