"""Clearing and revision through the commands, against a real Prefect server."""

import json
import time

import httpx
import pytest

import gridsettle
from support.files import write_tables
from support.islanding import congested_market, islanded_market, metering
from support.markets import MONDAY, TUESDAY

pytestmark = pytest.mark.usefixtures("server")


def events(server, desk, name):
    wanted = {
        "filter": {
            "event": {"name": [name]},
            "resource": {"labels": {"gridsettle.workspace": str(desk.root)}},
        }
    }
    deadline = time.monotonic() + 30
    with httpx.Client(auth=tuple(server.auth_string.split(":")), trust_env=False) as client:
        while not (
            found := client.post(f"{server.api_url}/events/filter", json=wanted).json()["events"]
        ):
            assert time.monotonic() < deadline
            time.sleep(0.3)
    return {event["resource"]["prefect.resource.name"] for event in found}


@pytest.mark.long
def test_an_islanded_day_waits_alerts_and_is_put_right_by_two_users(desk, cli, server, monkeypatch):
    write_tables(
        desk.root / "inbox",
        congested_market({MONDAY: [30], TUESDAY: []}) | metering(MONDAY, TUESDAY),
    )
    at = ("-w", desk.root, "--as-of")
    assert "provisional in period 30" in cli("run", *at, "2021-07-12T23:00").stderr
    assert events(server, desk, "gridsettle.day.provisional") == {MONDAY}
    assert "Overdue, 5 Jul 2021" in cli("run", *at, "2021-07-14", status=1).stderr
    assert events(server, desk, "gridsettle.day.overdue") == {MONDAY}
    assert gridsettle.status(desk.root)["stage"].to_list() == ["provisional", "preliminary"]

    opened = cli(
        "rerun",
        MONDAY,
        "--reason",
        "S was out",
        "--alternate-bus",
        "X=A",
        "-w",
        desk.root,
        "--json",
    )
    incident = json.loads(opened.stdout)["incident"]
    assert (desk.root / "incidents" / f"{incident}.html").is_file()
    assert "1 d 11 h left" in cli("status", *at, "2021-07-11T12:30").stdout
    assert "their own incident" in cli("approve", incident, "-w", desk.root, status=1).stderr
    assert desk.sql("select outcome from journal where step = 'approve'") == [("refused",)]
    monkeypatch.setenv("GRIDSETTLE_USER", "supervisor")
    assert "finalisation.html" in cli("approve", incident, "-w", desk.root).stdout
    assert gridsettle.status(desk.root)["price_status"].to_list() == ["final", "final"]
    assert "30,X,mep,4500.00,100.00,-4400.00" in cli("diff", MONDAY, "-w", desk.root).stdout

    # Against the revised 100.00: the cap, the mean of A and B, USEP twice, and B twice.
    study = json.loads(cli("study", "islanding", "-w", desk.root, "--json").stdout)["rows"]
    assert {row["method"]: row["largest_percent"] for row in study if row["scenario"] == 3} == {
        "rerun": "4400.00",
        "neighbours": "25.00",
        "usep": "37.50",
        "ercot": "37.50",
        "pjm": "50.00",
        "caiso": "50.00",
    }


def test_a_time_limit_is_a_journalled_failure_and_never_a_price(desk, cli):
    desk.set("# time_limit_seconds = 120", "time_limit_seconds = 1e-9")
    desk.ingest(**islanded_market({MONDAY: []}))
    assert (
        "period 1: The solver reached its time limit"
        in cli("run", "-w", desk.root, status=1).stderr
    )
    assert desk.sql("select step, outcome from journal where step <> 'ingest'") == [
        ("clear", "failed")
    ]
    assert desk.sql("from market_prices") == []
