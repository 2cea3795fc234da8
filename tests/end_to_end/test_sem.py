import json

import pytest

import gridsettle
from support.desk import Desk
from support.files import write_tables
from support.sem import UNITS, metering, schedule

pytestmark = pytest.mark.usefixtures("server")


@pytest.mark.long
def test_a_failure_is_raised_at_17_00_on_the_day_before_and_not_before(tmp_path, cli):
    desk = Desk(tmp_path, market="sem")
    desk.set("# expect_daily = false", "expect_daily = true")
    write_tables(
        desk.root / "inbox", {"units": UNITS, **schedule("2010-06-01"), **metering("2010-06-01")}
    )
    at = ("-w", desk.root, "--as-of")
    cli("run", *at, "2010-06-01T16:59")
    assert (
        "suggested previous day is 1 Jun 2010"
        in cli("run", *at, "2010-06-01T17:00", status=1).stderr
    )
    assert desk.sql("select distinct trading_date::text from system_prices") == [("2010-06-01",)]
    declared = cli(
        "administer",
        "msp-failure",
        "2010-06-02",
        "--previous-day",
        "2010-06-01",
        "--reason",
        "Down",
        "--run",
        "EA",
        "--json",
        "-w",
        desk.root,
    )
    desk.approve(json.loads(declared.stdout)["incident"])
    cli("run", *at, "2010-06-01T18:00")
    assert desk.sql("select count(*) from administered_ex_ante") == [(48,)]


@pytest.mark.long
def test_the_demo_shows_a_failure_a_repricing_a_collapse_and_a_resettlement(tmp_path, cli):
    root = tmp_path / "demo"
    assert "synthetic" in cli("demo", root, "--market", "sem").stdout
    steps = gridsettle.query(root, "select distinct step from journal where outcome = 'done'")[
        "step"
    ]
    assert {"initial", "repriced", "m4"} <= set(steps)
    kinds = gridsettle.query(root, "select distinct kind from incidents where state = 'approved'")[
        "kind"
    ]
    assert set(kinds) == {"msp-failure", "collapse", "restored"}
    gridsettle.verify(root)
