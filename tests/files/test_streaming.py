"""A file that is streamed gives what it would have given if it had been read whole."""

import polars as pl
import pytest

import gridsettle
from gridsettle.ledger import tables
from gridsettle.readers import streaming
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
        (lambda text: text + f"{MONDAY},1,X,0.0000001\n", "more than 6 decimal places"),
        (
            lambda text: text.replace(f",9,{METER}", ",9,NEW"),
            f"reading of meter {METER} is missing in period 9",
        ),
    ],
    ids=["clean", "quoted", "continental", "twice", "conflict", "bad rows", "too fine", "stranger"],
)
def test_calc_gives_the_same_charges_or_the_same_faults(day, as_if_large, change, said):
    path = day / "meter_reads.csv"
    path.write_bytes(change(path.read_text()).encode())
    whole = outcome(day)
    as_if_large()
    assert outcome(day) == whole
    assert said in whole if said else isinstance(whole, list)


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
        e.details
        for e in desk.workspace.journal.done(["ingest"])
        if e.details["table"] == "meter_reads"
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
