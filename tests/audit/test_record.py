import hashlib
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
import sqlalchemy as sa

import gridsettle
from gridsettle.errors import describe
from gridsettle.ledger import engines
from gridsettle.ledger.entry import Draft
from gridsettle.ledger.store import content_digest
from gridsettle.settlement import runs
from gridsettle.settlement.day_results import compute_day
from support.desk import Desk
from support.journal import execute, move_journal, postgres_server
from support.markets import row, small_market

pytestmark = pytest.mark.xdist_group("record")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("settled"))
    desk.ingest(**small_market())
    desk.publish()
    return desk.root


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as new_database:
        yield new_database


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request):
    """Every test of the journal runs on both databases."""
    return request.getfixturevalue("postgres")() if request.param == "postgresql" else None


@pytest.fixture
def desk(tmp_path, url):
    return Desk(tmp_path, journal=url)


@pytest.fixture
def settled(original, tmp_path, url):
    desk = Desk.at(shutil.copytree(original, tmp_path / "settled"))
    if url:
        move_journal(desk, url)
    return desk


def test_an_untouched_record_verifies(settled, cli):
    assert "intact: 9 journal entries" in cli("verify", "-w", settled.root).stdout


def test_the_journal_refuses_edits(settled):
    with pytest.raises(sa.exc.IntegrityError, match="append-only"):
        execute(settled, "delete from journal")


EDIT = "update journal set body = replace(body, 'tariffs.csv', 'other.csv') where seq = 3;"


@pytest.mark.parametrize(
    ("script", "named"),
    [
        (EDIT, "Journal entry 3 has been altered."),
        (EDIT + "update journal set hash = sha256(body)", "entry 4 does not follow from entry 3"),
        ("update journal set outcome = 'held' where seq = 8", "Journal entry 8 has been altered."),
        ("update journal set body = '{' where seq = 2", "entry 2 has been altered, and cannot"),
        ("delete from journal where seq = 4", "Journal entry 4 is missing."),
        ("delete from table_versions where seq = 5", "disagrees with journal entry 5."),
        (
            "update journal set seq = -seq where seq in (2, 3);"
            "update journal set seq = 5 + seq where seq < 0",
            "Journal entry 2 is out of order: it was written as entry 3.",
        ),
    ],
)
def test_verify_names_an_altered_journal(settled, cli, script, named):
    execute(settled, script, unguarded=True)
    assert named in cli("verify", "-w", settled.root, status=1).stderr


def test_an_altered_table_is_named_by_verify_and_never_settled_on(settled, cli):
    workspace = settled.workspace
    path = workspace.store.table_path(workspace.tables.current(["withdrawals"])[0].digest)
    pl.read_parquet(path).head(47).write_parquet(path)
    assert "table withdrawals for 2021-07-05" in cli("verify", "-w", settled.root, status=1).stderr
    settled.set("# issuer", "issuer")
    with pytest.raises(gridsettle.GridsettleError, match="has been altered"):
        settled.settle("final")


def test_verify_names_a_lost_input_an_altered_rule_and_an_altered_statement(settled, cli):
    workspace = settled.workspace
    workspace.store.file_path(workspace.journal.entry(1).sources["accounts.csv"]).unlink()
    rule = workspace.journal.entry(8).rules["nems/charges/lesd.sql"]
    workspace.store.file_path(rule).write_text("select 0")
    (settled.root / "statements/2021-07-05/preliminary/RET.csv").write_text("0")
    report = cli("verify", "-w", settled.root, status=1).stderr
    assert "is missing. It is accounts.csv, in entry 1." in report
    assert "has been altered. It is nems/charges/lesd.sql, in entry 8." in report
    assert "preliminary/RET.csv has been altered." in report


def test_files_with_no_entry_are_invisible(desk):
    desk.ingest(**small_market())
    inputs = runs.latest_inputs(desk.workspace, date(2021, 7, 5), "preliminary")
    uncommitted = runs.publication(compute_day(inputs, results=True))
    assert desk.workspace.store.table(uncommitted.outputs[0].digest).height > 0
    assert desk.sql("select count(*) from charges") == [(0,)]


def test_writers_at_once_keep_one_chain_and_publish_a_step_once(desk):
    drafts = [Draft(step="test", once=f"key {number % 10}") for number in range(40)]
    with ThreadPoolExecutor(8) as pool:
        entries = {outcome.entry for outcome in pool.map(desk.commit, drafts)}
    assert entries == set(range(1, 11))
    gridsettle.verify(desk.root)


def test_a_locked_journal_is_a_clear_error_and_readers_go_on(settled, monkeypatch):
    monkeypatch.setattr(engines, "LOCK_SECONDS", 0.1)
    with engines.writing(settled.workspace.journal.engine):
        assert settled.sql("select count(*) from journal") == [(9,)]
        with pytest.raises(sa.exc.OperationalError) as locked:
            settled.commit(Draft(step="test"))
    assert re.match(
        "The journal's database cannot be used just now: .*lock", describe(locked.value)
    )
    assert settled.commit(Draft(step="test")).entry == 10


def test_a_whole_cycle_and_its_evidence(desk, tmp_path):
    desk.ingest(**small_market())
    with desk.workspace.exclusive(), desk.workspace.exclusive():
        desk.advance("2021-07-31")
    assert desk.sql("select sum(amount) from charges where account = 'RET'") == [(-482_328,)]
    gridsettle.verify(gridsettle.evidence(desk.root, "2021-07-05", out=tmp_path), replay=True)


def test_a_database_holds_one_journal(postgres, tmp_path, cli):
    cli("init", tmp_path / "first", "--journal", url := postgres())
    assert "already holds" in cli("init", tmp_path / "second", "--journal", url, status=1).stderr
    assert (
        "must be such as"
        in cli("init", tmp_path / "second", "--journal", "mysql://x", status=1).stderr
    )
    assert not (tmp_path / "second").exists()


def test_an_entry_records_the_acting_user_and_both_clocks(desk, monkeypatch):
    monkeypatch.setenv("GRIDSETTLE_USER", "duty-operator")
    entry = desk.workspace.journal.entry(desk.commit(Draft(step="test")).entry)
    assert entry.actor.user == "duty-operator" != entry.actor.login
    assert entry.attempt.as_of.year == 2021 < entry.recorded_at.year


def test_a_tables_hash_is_that_of_its_sorted_content():
    frame = pl.DataFrame(
        {"b": ["y", None, ""], "a": [Decimal("2.50"), Decimal("2.50"), None], "c": date(2021, 7, 5)}
    )
    text = b'"a","b","c"\n,"","2021-07-05"\n2.50,,"2021-07-05"\n2.50,"y","2021-07-05"\n'
    assert content_digest(frame) == hashlib.sha256(text).hexdigest()


def test_a_newer_format_is_refused(settled, cli):
    execute(settled, "update alembic_version set version_num = '99'")
    assert "newer gridsettle" in cli("status", "-w", settled.root, status=1).stderr


@pytest.mark.parametrize(
    "query",
    [
        "delete from charges",
        "select 1; select 2",
        "copy (select 1) to 'out.csv'",
        "select * from read_text('market.toml')",
        "select * from 'market.toml'",
        "attach 'other.db'",
        "set enable_external_access = true",
    ],
)
def test_sql_cannot_write_or_read_files(original, cli, query, monkeypatch):
    monkeypatch.chdir(original)
    before = sorted(original.iterdir())
    assert cli("sql", query, status=1).stdout == ""
    assert sorted(original.iterdir()) == before


def test_sql_gives_csv_when_piped(settled, cli):
    query = "with x as (from trading_days) select * from x"
    assert cli("sql", query, "-w", settled.root).stdout.splitlines() == [
        "trading_date,price_status,stage",
        "2021-07-05,final,preliminary",
    ]
    assert "meter_reads" in cli("sql", "show tables", "-w", settled.root).stdout


def test_a_file_is_tried_and_taken_back_in_either_database(desk):
    desk.ingest(**small_market())
    [file] = desk.files(withdrawals=[row(3, account="RET", weq_mwh=100)])
    entries = desk.workspace.journal.last_seq()
    # HEUC gives back the energy, so only MEUC and the fees rise.
    assert gridsettle.ingest(desk.root, file, dry_run=True)["money"]["change"].to_list() == [-1.5]
    assert desk.workspace.journal.last_seq() == entries
    desk.withdraw(desk.ingest_file(file).entry)
    assert desk.sql("select max(weq_mwh) from withdrawals") == [(99,)]
