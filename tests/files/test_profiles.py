"""Saving the choices that a file needs, and reading the next one from its sender with them."""

import json
import shutil
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.intake.inbox import clear_away
from gridsettle.intake.read_files import as_taken
from support.files import write_rows
from support.following import Refusal, total
from support.markets import every_period

CHOICES = {"column": ["time=Masa", "Guna"], "unit": "Wh", "stamp": "start"}
USE = "select sum(kwh) from meter_reads"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def download(path, day=14, header="Masa,Guna"):
    """500 and 250 Wh, and so 0.75 kWh."""
    path.write_text(f"Laporan\n{header}\n2021-07-{day} 00:00,500\n2021-07-{day} 00:30,250\n")
    return path


def saved_in(desk, tmp_path, name="acme", **more):
    first = download(tmp_path / "first.csv", 13)
    gridsettle.ingest(desk.root, first, dry_run=True, save_profile=name, **CHOICES | more)


def test_a_profile_is_saved_by_the_refusals_command_and_serves_read_bill_and_python(cli, tmp_path):
    refusal = Refusal(
        cli("read", download(tmp_path / "a.csv"), "--save-profile", "acme", status=1).stderr
    )
    assert not (tmp_path / "profiles").exists()
    cli(*refusal.answered(lambda flag, value: value in ("Wh", "start")))
    assert (
        '# The unit of the readings.\nunit = "wh"' in (tmp_path / "profiles/acme.toml").read_text()
    )
    later = download(tmp_path / "b.csv", 15)
    cli("read", later, status=1)
    assert total(cli("read", later, "--profile", "acme")) == Decimal("0.75")
    assert total(cli("read", later, "--profile", "profiles/acme.toml", "--unit", "kWh")) == 750
    prices = write_rows(tmp_path / "prices.csv", every_period(["2021-07-15"], usep=1000))
    billed = cli("bill", "--meter", later, "--prices", prices, "--profile", "acme", "--json")
    assert json.loads(billed.stdout)["total"] == "0.75"
    assert gridsettle.read(later, profile="acme")["kwh"].sum() == Decimal("0.75")
    assert "There are these: acme" in cli("read", later, "--profile", "acne", status=1).stderr


def test_a_profile_that_counts_columns_is_not_used_on_another_header(cli, tmp_path):
    first = download(tmp_path / "a.csv")
    gridsettle.read(first, save_profile="counted", **CHOICES | {"column": ["time=1", 2]})
    other = download(tmp_path / "b.csv", header="Masa,Kos")
    said = cli("read", other, "--profile", "counted", status=1).stderr
    assert "its header is not that of the profile counted" in said


def test_a_file_finds_its_profile_and_the_record_keeps_both(desk, tmp_path):
    saved_in(desk, tmp_path)
    kept = (desk.root / "profiles/acme.toml").read_bytes()
    outcome = desk.ingest_file(download(tmp_path / "next.csv"))
    assert "Read with the profile acme: --column time=Masa" in " ".join(outcome.warnings)
    assert desk.sql(USE) == [(Decimal("0.75"),)]
    shutil.rmtree(desk.root / "profiles")
    entry = (workspace := desk.workspace).journal.entry(outcome.entry)
    assert workspace.store.file(entry.settings["profiles/acme.toml"]) == kept
    assert as_taken(workspace, entry)["meter_reads"]["kwh"].sum() == Decimal("0.75")
    gridsettle.verify(desk.root, replay=True)


def test_two_senders_with_one_header_are_never_confused(desk, tmp_path):
    saved_in(desk, tmp_path, meter_id="A")
    with pytest.warns(UserWarning, match="The profile acme has the same header"):
        saved_in(desk, tmp_path, "zenith", meter_id="Z")
    [problem] = desk.ingest_file(download(tmp_path / "next.csv")).problems
    assert "the profiles acme and zenith each have this header" in problem
    desk.ingest_file(download(tmp_path / "Zenith July.csv"))
    assert desk.sql("select distinct meter from meter_reads") == [("Z",)]


def test_a_profile_can_be_declined_and_is_never_a_setting(desk, tmp_path):
    saved_in(desk, tmp_path)
    with pytest.raises(gridsettle.GridsettleError, match="not that of any known table"):
        gridsettle.ingest(desk.root, tmp_path / "first.csv", dry_run=True, profile="none")
    desk.set("[reading]", '[reading]\nprofile = "acme"')
    with pytest.raises(gridsettle.GridsettleError, match="a profile cannot be named"):
        gridsettle.status(desk.root)


def test_the_inbox_writes_the_command_beside_the_file_that_it_refuses(cli, desk):
    path = download(desk.root / "inbox" / "my file.csv")
    clear_away(desk.workspace, path, desk.ingest_file(path))
    refusal = Refusal((desk.root / "refused/my file.csv.why.txt").read_text())
    command = refusal.answered(lambda flag, value: value in ("Wh", "start"))
    assert "0.75 kWh" in cli(*command, "--dry-run").stdout


@pytest.mark.long
def test_one_answer_lets_the_inbox_take_all_that_follow(cli, desk, tmp_path, server):
    given = ["ingest", download(tmp_path / "a.csv"), "-w", desk.root, "--save-profile", "acme"]
    refusal = Refusal(cli(*given, status=1).stderr)
    cli(*refusal.answered(lambda flag, value: value in ("Wh", "start")))
    download(desk.root / "inbox" / "b.csv", 15)
    cli("run", "-w", desk.root, "--as-of", "2021-07-14T01:00")
    assert desk.sql(USE) == [(Decimal("1.5"),)]
