"""A file that is streamed gives what it would have given if it had been read whole."""

import shutil

import polars as pl
import pytest

import gridsettle
from gridsettle.ledger import tables
from gridsettle.readers.large import day_files, streaming
from gridsettle.recovery.repair import repair
from support.desk import Desk
from support.markets import MONDAY, row
from support.national import national_day

METER = "M000000007"


@pytest.fixture
def day(tmp_path):
    return national_day(tmp_path / "day", 60)


@pytest.fixture
def as_if_large(monkeypatch):
    def begin():
        monkeypatch.setattr(streaming, "LARGE_BYTES", 30_000)
        monkeypatch.setattr(streaming, "BLOCK_BYTES", 9000)
        monkeypatch.setattr(streaming, "BLOCK_ROWS", 500)
        monkeypatch.setattr(tables, "LARGE_BYTES", 0)

    return begin


def outcome(folder):
    try:
        return gridsettle.calc(folder)["charges"].rows()
    except gridsettle.GridsettleError as error:
        return str(error)


def quoted(text):
    return "".join('"' + line.replace(",", '","') + '"\r\n' for line in text.splitlines())


def as_running_totals(text):
    rows = pl.read_csv(text.encode())
    return rows.with_columns(kwh=9000 + pl.col("period") ** 2).write_csv()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("change", "said"),
    [
        (str, None),
        (quoted, None),
        (
            lambda text: "\ufeffTitle\n\n" + text.replace(",", ";").replace(".", ",") + "\n;;;\n",
            None,
        ),
        (lambda text: text + text, None),
        (
            lambda text: text + f"{MONDAY},1,{METER},9",
            "line 2882: the row has the same trading_date",
        ),
        (
            lambda text: text + f"{MONDAY},49,X,1\n{MONDAY},1,X,-1\n{MONDAY},2,X\n",
            "line 2884: the row has 3",
        ),
        (lambda text: text + "Total,,,1\n", 'the total of kwh is "1", but the rows above come to'),
        (as_running_totals, '"kwh" of meter "M000000000" looks like a register'),
        (lambda text: text + f"{MONDAY},1,X,0.0000001\n", "more than 6 decimal places"),
        (
            lambda text: text.replace(f",9,{METER}", ",9,NEW"),
            f"reading of meter {METER} is missing in period 9",
        ),
    ],
    ids=[
        "clean",
        "quoted",
        "continental",
        "twice",
        "conflict",
        "bad rows",
        "total",
        "register",
        "too fine",
        "stranger",
    ],
)
def test_calc_gives_the_same_charges_or_the_same_faults(day, as_if_large, change, said):
    path = day / "meter_reads.csv"
    path.write_bytes(change(path.read_text()).encode())
    whole = outcome(day)
    as_if_large()
    assert outcome(day) == whole
    assert said in whole if said else isinstance(whole, list)


@pytest.mark.long
def test_corrections_store_only_what_changed_and_everything_still_explains_and_replays(
    day, as_if_large, tmp_path, cli
):
    def history(desk):
        for path in sorted(day.iterdir()):
            assert desk.ingest_file(path).result == "done"
        desk.publish()
        desk.ingest(
            meter_reads=[
                row(5, meter=METER, kwh=7, quality="E"),
                row(6, meter=METER, kwh=8, quality="E"),
            ]
        )
        again = pl.read_csv(day / "meter_reads.csv", infer_schema=False)
        mended = pl.when(pl.col("period") == "5", meter=METER).then(pl.lit("70")).otherwise("kwh")
        again.with_columns(kwh=mended).write_parquet(
            resent := tmp_path / "resent.parquet", compression="uncompressed"
        )
        assert desk.ingest_file(resent).summary.endswith("2 new or changed")
        desk.publish("final")
        gridsettle.verify(desk.root, replay=True)
        tree = gridsettle.explain(desk.root, "RET7", MONDAY, 5, "LESD")
        return (
            desk.sql("from meter_reads order by all"),
            desk.sql("from charges order by all"),
            tree,
        )

    whole = history(Desk(tmp_path / "whole"))
    as_if_large()
    streaming.LARGE_BYTES = 10_000
    desk = Desk(tmp_path / "streamed")
    assert history(desk) == whole
    assert "resent.parquet" in str(whole[2])
    taken = [
        e.details.model_dump()
        for e in desk.workspace.journal.done(["ingest"])
        if e.details.table == "meter_reads"
    ]
    assert [(own["streamed"], own["changed_rows"]) for own in taken] == [
        (True, 2880),
        (False, 2),
        (True, 2),
    ]
    assert "already taken in" in desk.ingest_file(day / "meter_reads.csv").summary
    cli("sql", f"from read_text('{desk.root}/market.toml'), meter_reads", "-w", desk.root, status=1)
    stored = desk.workspace.store.table_path(
        desk.workspace.tables.current(["meter_reads"])[0].digest
    )
    pl.read_parquet(stored).head(9).write_parquet(stored)
    assert "It is table meter_reads" in cli("verify", "-w", desk.root, status=1).stderr


def meter_file(folder, name, rows, header="trading_date,period,meter,kwh", end="\n"):
    (path := folder / name).write_bytes(end.join([header, *rows, ""]).encode())
    return path


def reads(value, meters=range(40)):
    return [f"{MONDAY},{period},M{n},{value}" for n in meters for period in range(1, 49)]


def test_a_comma_that_comes_late_is_not_guessed(desk, as_if_large, tmp_path):
    as_if_large()
    path = meter_file(tmp_path, "a.csv", reads(0) + reads('"1,234"', [99]))
    assert "--decimal" in desk.ingest_file(path).problems[0]


@pytest.mark.parametrize("end", ["\r", "\r\r\n"])
def test_no_row_is_lost_to_odd_line_ends(desk, as_if_large, tmp_path, end):
    as_if_large()
    desk.ingest_file(
        meter_file(tmp_path, "a.csv", reads(1), f"Title{end}trading_date,period,meter,kwh", end)
    )
    assert desk.sql("select sum(kwh) from meter_reads") == [(40 * 48,)]


def test_a_filled_gap_never_replaces_a_reading(desk, as_if_large, tmp_path):
    as_if_large()
    desk.ingest_file(meter_file(tmp_path, "a.csv", reads(1)))
    header = "trading_date,period,meter,kwh,quality"
    desk.ingest_file(meter_file(tmp_path, "b.csv", reads("9,filled", range(41)), header))
    assert desk.sql("select sum(kwh) from meter_reads") == [(40 * 48 + 9 * 48,)]


def test_the_last_of_many_corrections_stands_wherever_the_workspace_is(as_if_large, tmp_path):
    as_if_large()
    desk = Desk(tmp_path / "o'w[1]*")
    desk.ingest_file(meter_file(tmp_path, "a.csv", reads(1)))
    for number, value in enumerate((5, 7, 5, 3)):
        desk.ingest_file(meter_file(tmp_path, "b.csv", reads(value, [0]) + reads(1, [number + 1])))
    shutil.copytree(desk.root, tmp_path / "o'w1")
    assert desk.sql("select sum(kwh) from meter_reads") == [((39 + 3) * 48,)]


def test_more_days_than_files_can_be_open(desk, as_if_large, tmp_path, monkeypatch):
    as_if_large()
    monkeypatch.setattr(day_files, "MOST_OPEN", 2)
    rows = [own.replace(MONDAY, f"2021-07-1{n}") for own in reads(1, range(10)) for n in range(4)]
    assert desk.ingest_file(meter_file(tmp_path, "a.csv", rows)).result == "done"
    assert desk.sql("select sum(kwh) from meter_reads group by trading_date") == [(480,)] * 4


@pytest.mark.parametrize("damage", ["a list", "a page"])
def test_bad_parquet_is_refused(desk, day, as_if_large, damage):
    as_if_large()
    streaming.LARGE_BYTES, path = 100, day / "reads.parquet"
    rows = pl.read_csv(day / "meter_reads.csv", infer_schema=False)
    (rows.with_columns(x=pl.lit([1])) if damage == "a list" else rows).write_parquet(path)
    if damage == "a page":
        path.write_bytes(b"PAR1" + b"\xff" * 196 + path.read_bytes()[200:])
    outcome = desk.ingest_file(path)
    assert outcome.result == "refused"
    assert "not a flat Parquet table" in outcome.problems[0]


def test_a_streamed_file_and_its_correction_are_repaired_to_the_same_bytes(desk, day, as_if_large):
    as_if_large()
    reads = pl.read_csv(day / "meter_reads.csv")
    reads.with_columns(kwh=pl.col("kwh") + pl.col("period") % 2).write_csv(day / "later.csv")
    for name in ("meter_reads.csv", "later.csv"):
        entry = desk.workspace.journal.entry(desk.ingest_file(day / name).entry)
    assert (entry.details.streamed, entry.details.changed_rows) == (True, 60 * 24)
    shutil.rmtree(desk.root / "record/tables")
    assert desk.commit(repair(desk.workspace)).summary == "Mended 2 stored files: 2 made again."
