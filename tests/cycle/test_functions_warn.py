"""What a command warns of, its function does too."""

from datetime import date

import pytest

import gridsettle
from gridsettle.ledger.outcome import Outcome
from gridsettle.operations.frames import incident_id
from support.files import ROOT, write_rows
from support.markets import MONDAY, every_period, small_market
from support.regulation import noise, samples


def test_read_gives_its_notes_at_the_callers_line(tmp_path):
    path = write_rows(tmp_path / "market_prices.csv", every_period([MONDAY], usep=1, colour="red"))
    with pytest.warns(UserWarning, match='market_prices.csv: Ignored "colour"') as said:
        gridsettle.read(path)
    assert said[0].filename == __file__


def test_clear_says_what_it_assumed(tmp_path):
    case = ROOT / "tests/cases/clearing/battery/when"
    for path in (path for path in case.iterdir() if path.stem != "initial_storage"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    with pytest.warns(UserWarning, match="so it starts half full"):
        gridsettle.clear(tmp_path)


def test_scoring_gives_its_notes(tmp_path):
    rows = samples(signal := noise(400), UNIT=signal)
    rows.vstack(rows.head(1)).write_csv(path := tmp_path / "samples.csv")
    with pytest.warns(UserWarning, match="Dropped 1 row that repeated"):
        gridsettle.score_regulation(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_bill_says_that_a_fixed_rate_is_not_comparable(tmp_path):
    meter = write_rows(tmp_path / "meter.csv", every_period([MONDAY], kwh=1))
    prices = write_rows(tmp_path / "prices.csv", every_period([MONDAY], usep=100))
    with pytest.warns(UserWarning, match="The two cannot be compared"):
        gridsettle.bill(meter, prices, fixed_rate="0.25/kWh")


def test_a_dry_run_status_and_evidence_say_what_their_results_lack(desk, tmp_path):
    market = small_market()
    withdrawals = market.pop("withdrawals")
    desk.ingest(**market)
    part = write_rows(tmp_path / "withdrawals.csv", withdrawals[:40])
    with pytest.warns(UserWarning, match="days that could not be settled: 5 Jul 2021"):
        gridsettle.ingest(desk.root, part, dry_run=True)
    with pytest.warns(UserWarning, match="a person, as gridsettle.needs lists"):
        gridsettle.status(desk.root, as_of="2021-08-31")
    desk.ingest(withdrawals=withdrawals)
    desk.finalise()
    (desk.publish() / "RET.csv").unlink()
    with pytest.warns(UserWarning, match="RET.csv was removed from the workspace"):
        gridsettle.evidence(desk.root, MONDAY, out=tmp_path)


def test_an_incidents_id_comes_with_its_warnings():
    lapsed = Outcome("lapse", "done", incident="INC-1")
    opened = Outcome("open-incident", "done", incident="INC-2", warnings=("A check fails.",))
    with pytest.warns(UserWarning, match="lapsed|check") as said:
        assert incident_id([lapsed, opened]) == "INC-2"
    assert [str(each.message) for each in said] == [
        "INC-1 has lapsed, and changes nothing.",
        "A check fails.",
    ]
    held = Outcome("final", "held", date(2021, 7, 5), problems=("No prices.",))
    with pytest.warns(UserWarning, match="5 Jul"), pytest.raises(gridsettle.GridsettleError):
        incident_id([held])
