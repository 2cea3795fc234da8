"""Lost and damaged tables are made again, to their recorded hashes."""

import random
import shutil
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.flows.repair import repair
from gridsettle.ledger.outcome import UnfinishedError
from gridsettle.markets.sem.collapse import declare_collapse
from support import sem
from support.audited import METER, audited_market
from support.desk import Desk
from support.files import ROOT
from support.islanding import rerun
from support.markets import MONDAY, TUESDAY, WEDNESDAY, row, small_market
from support.staff import Staff

pytestmark = pytest.mark.xdist_group("repair")


def mend(desk, backup=None):
    try:
        return repair.fn(desk.root, backup)[0]
    except UnfinishedError as error:
        return error.outcomes[0]


def stored(desk, kind="tables"):
    return sorted((desk.root / "record" / kind).glob("*/*"))


def nems_history(folder):
    """Clearing, two reruns, runs, an adjustment, a withdrawal, a resettlement and an administered day."""
    desk = audited_market(folder)
    desk.publish("final", TUESDAY)
    tariff = {"valid_from": MONDAY, "meuc": 2, "emc_fee": "0.3", "pso_fee": "0.2"}
    wrong = desk.offer("meter_reads", [row(2, TUESDAY, meter=METER, kwh=99_900)])
    desk.ingest(meter_reads=[row(p, TUESDAY, meter=METER, kwh=99_900) for p in (2, 3)])
    desk.adjust(TUESDAY)
    desk.approve(desk.withdraw(wrong.entry).incident)
    desk.ingest(tariffs=[tariff])
    desk.approve(desk.resettle(MONDAY).incident)
    desk.approve(sem.fail(desk, WEDNESDAY, MONDAY).incident)
    offers = [(name, price) for name, price in (("G", 100), ("H", 150))]
    for day in (WEDNESDAY, "2021-07-08"):
        desk.ingest(
            loads=[row(p, day, bus="B", load_mw=210) for p in range(1, 49)],
            energy_offers=[
                row(p, day, facility=name, price=price, quantity_mw=500)
                for p in range(1, 49)
                for name, price in offers
            ],
        )
    desk.approve(sem.restore(desk, WEDNESDAY).incident)
    desk.clear("2021-07-08")
    files = desk.files(loads=[row(5, "2021-07-08", bus="B", load_mw=600)])
    desk.approve(rerun(desk, ["2021-07-08"], files=files).incident)
    return desk


def sem_history(folder):
    """A failure and its repricing, an EA run alone, prices set aside, and a collapse."""
    days = ["2010-06-01", "2010-06-02", "2010-06-03"]
    (desk := Desk(folder, market="sem")).ingest(units=sem.UNITS)
    desk.ingest(**sem.schedule(days[0]), **sem.metering(*days))
    sem.settle(desk, days[0])
    desk.approve(sem.fail(desk, days[1], days[0], 3).incident)
    sem.settle(desk, days[1])
    desk.approve(sem.fail(desk, days[2], days[0], 1, at=f"{days[1]}T18:00").incident)
    desk.ingest(**sem.schedule(*days[1:]))
    desk.approve(sem.restore(desk, days[1]).incident)
    desk.publish("repriced", days[1])
    times = (f"{days[2]}T10:10", f"{days[2]}T11:10", "Dark", Decimal("55.50"))
    desk.approve(desk.commit(declare_collapse(desk.workspace, *times)).incident)
    sem.settle(desk, days[2])
    return desk


@pytest.fixture(scope="module")
def histories(tmp_path_factory):
    made = {}

    def copy_of(history, folder):
        if history not in made:
            made[history] = history(tmp_path_factory.mktemp("history")).root
        return Desk.at(shutil.copytree(made[history], folder / "copy"))

    return copy_of


@pytest.mark.long
@pytest.mark.parametrize("history", [nems_history, sem_history])
def test_every_table_can_be_made_again_from_the_originals_and_rules(histories, history, tmp_path):
    desk = histories(history, tmp_path)
    shutil.rmtree(desk.root / "record/tables")
    outcome = mend(desk)
    assert outcome.problems == ()
    assert outcome.summary.endswith("made again.")
    gridsettle.verify(desk.root)


@pytest.mark.long
def test_a_random_third_of_the_tables_is_lost_repaired_and_replayed(histories, tmp_path):
    desk = histories(nems_history, tmp_path)
    amounts = desk.sql(query := "select * from charges order by all")
    lost = random.Random(1).sample(tables := stored(desk), len(tables) // 3)
    other = next(path for path in tables if path not in lost).read_bytes()
    for number, path in enumerate(lost):
        if number % 3 == 0:
            path.unlink()
        else:
            # It is cut short, or is another table's bytes.
            path.write_bytes(path.read_bytes()[:50] if number % 3 == 1 else other)
    with pytest.raises(gridsettle.GridsettleError, match="Run gridsettle repair"):
        gridsettle.verify(desk.root)
    assert mend(desk).problems == ()
    gridsettle.verify(desk.root, replay=True)
    assert desk.sql(query) == amounts
    assert len(list((desk.root / "record/damaged").iterdir())) > len(lost) // 2
    assert mend(desk).result == "unchanged"


@pytest.mark.long
@pytest.mark.parametrize("name", sorted(p.name for p in ROOT.glob("tests/released/[suw]*.zip")))
def test_an_earlier_releases_tables_are_made_again_or_named(name, tmp_path):
    shutil.unpack_archive(ROOT / "tests/released" / name, whole := tmp_path / "whole")
    desk = Desk.at(shutil.copytree(whole, tmp_path / "damaged"))
    shutil.rmtree(desk.root / "record/tables")
    problems = mend(desk).problems
    # The first release joined an islanded unit in a way that has since been corrected.
    assert "table alternate_buses" in problems[0] if name.endswith("-1.zip") else not problems
    assert mend(desk, whole).problems == ()
    gridsettle.verify(desk.root, replay=True)


@pytest.mark.long
def test_damage_names_the_command_and_the_market_then_goes_on(desk, server, cli):
    [*_, source] = files = desk.files(**small_market(MONDAY, TUESDAY))
    for path in files:
        entry = desk.workspace.journal.entry(desk.ingest_file(path).entry)
    desk.workspace.store.table_path(entry.outputs[0].digest).write_bytes(b"rot")
    said = cli("run", "--as-of", "2021-07-31", "-w", desk.root, status=1).stderr
    assert "Run gridsettle repair" in " ".join(said.split())
    again = desk.ingest_file(source)
    assert "is damaged" in again.warnings[0]
    assert [remedy.command for remedy in again.remedies] == ["gridsettle repair"]
    assert "Mended 1 stored file: 1 made again." in cli("repair", "-w", desk.root).stdout
    assert "are intact" in cli("repair", "-w", desk.root).stdout
    desk.advance("2021-07-31")
    assert desk.sql("select sum(amount) from charges where account = 'RET'") == [(-2 * 482_328,)]


def test_what_cannot_be_made_is_named_and_only_its_recorded_hash_is_taken(desk, tmp_path):
    desk.ingest(**small_market())
    gridsettle.backup(desk.root, backup := tmp_path / "backup")
    entry, store = desk.workspace.journal.entry(7), desk.workspace.store
    table, original = (
        store.table_path(entry.outputs[0].digest),
        store.file_path(*entry.sources.values()),
    )
    content = original.read_bytes()
    for path in (table, original):
        path.unlink()
        (backup / path.relative_to(desk.root)).write_bytes(stored(desk)[0].read_bytes())
    problems = mend(desk, backup).problems
    assert problems[0].startswith("Not mended: table withdrawals for 2021-07-05, in entry 7")
    assert problems[1].startswith("Not mended: withdrawals.csv, in entry 7")
    assert not table.exists()
    (desk.root / "archive").mkdir()
    (desk.root / "archive/found.csv").write_bytes(content)
    assert mend(desk).summary == "Mended 2 stored files: 1 from other copies, 1 made again."


def test_a_backup_gives_back_all_that_is_stored_even_the_approved_settings(desk, tmp_path):
    desk.ingest(**small_market())
    Staff(desk, {"ada": ["admin"]})
    gridsettle.backup(desk.root, backup := tmp_path / "backup")
    for kind in ("tables", "files"):
        shutil.rmtree(desk.root / "record" / kind)
    with pytest.raises(gridsettle.GridsettleError, match="Run gridsettle repair"):
        gridsettle.status(desk.root)
    gridsettle.repair(desk.root, backup=backup)
    gridsettle.verify(desk.root, replay=True)
