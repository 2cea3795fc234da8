"""On the prices and schedules that SEMO published."""

import csv
import json
from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

import pytest

import gridsettle
from gridsettle.settings import read_options
from support.desk import Desk
from support.files import DATA, needs_real_data, read_rows, write_rows
from support.markets import row
from support.sem import fail, restore, settle
from support.steps import take_in

YEAR = DATA / "sem/semo_ep2_ea_2010.csv"
CLOCK_CHANGES = ["2010-03-27", "2010-10-30"]


def semo(day, hours):
    return [
        {
            "Trade_Date": day,
            "RUN_TYPE": "EP2",
            "Wind": "x",
            "DELIVERY_HOUR": hour,
            "DELIVERY_INTERVAL": half,
            "SMP": 2 * n + half,
        }
        for n, hour in enumerate(hours)
        for half in (1, 2)
    ]


@pytest.mark.parametrize(
    ("day", "night"),
    [
        ("01/02/2010", [1, 2]),
        ("27/03/2010", [1]),
        ("30/10/2010", [1, 2, 2]),
        ("30/10/2010", [1, 2, 25]),
    ],
)
def test_delivery_hours_become_periods_from_six_in_the_morning(tmp_path, day, night):
    rows = gridsettle.read(
        write_rows(tmp_path / "smp.csv", semo(day, [*range(7, 25), *night, *range(3, 7)]))
    )
    assert rows["smp"].to_list() == rows["period"].to_list() == list(range(1, 45 + 2 * len(night)))
    assert f"{rows['trading_date'][0]:%d/%m/%Y}" == day


@pytest.mark.long
@needs_real_data
def test_the_clock_change_days_are_named_and_the_suggested_day_beats_the_obvious_ones(
    tmp_path, cli
):
    desk = Desk(tmp_path, market="sem")
    assert [problem.rpartition(" ")[2] for problem in desk.ingest_file(YEAR).problems] == [
        f"{day}." for day in CLOCK_CHANGES
    ]
    desk.commit(take_in(desk.workspace, YEAR, read_options({"skip_days": CLOCK_CHANGES})))
    kept = [
        Decimal(r["SMP"])
        for r in read_rows(YEAR)
        if r["Trade_Date"] not in ("27/03/2010", "30/10/2010")
    ]
    assert desk.sql("select count(*), sum(smp) from system_prices where run_type = 'EP2'") == [
        (len(kept), sum(kept))
    ]

    rows = json.loads(cli("study", "previous-day", "-w", desk.root, "--json").stdout)["rows"]
    errors = {line["previous_day"]: float(line["mean_error"]) for line in rows}
    assert errors["suggested"] <= 0.9 * min(errors["yesterday"], errors["a week ago"])
    suggested = json.loads(
        cli("administer", "suggest", "2010-09-15", "-w", desk.root, "--json").stdout
    )["candidates"]
    assert sorted(own["trading_date"] for own in suggested) == [
        f"2010-09-{n:02}" for n in range(1, 15)
    ]


@needs_real_data
def test_administered_settlement_and_its_repricing_add_up_to_normal_settlement(tmp_path):
    desk, days = Desk(tmp_path, market="sem"), ["2011-02-01", "2011-02-02", "2011-02-03"]
    with (DATA / "sem/msq_ep2_test.csv").open() as file:
        schedules = list(csv.DictReader(file))[:144]
    smp = [Decimal(r["SMP"]) for r in read_rows(DATA / "sem/msq_index_test.csv")[:144]]
    owners = {unit: f"A{n % 5}" for n, unit in enumerate(schedules[0])} | {"I_NIMOYLE": "MOYLE"}

    def run_of(*numbers):
        places = [
            (n, row(n % 48 + 1, days[n // 48], run_type="EP2"))
            for n in range(144)
            if n // 48 in numbers
        ]
        return {
            "system_prices": [when | {"smp": smp[n]} for n, when in places],
            "market_schedules": [
                when | {"unit": u, "msq_mw": mw}
                for n, when in places
                for u, mw in schedules[n].items()
            ],
        }

    units = [
        {"unit": u, "account": a, "kind": "interconnector" if a == "MOYLE" else "generator"}
        for u, a in owners.items()
    ]
    desk.ingest(units=units, **run_of(0, 2))
    desk.approve(fail(desk, days[1], days[0]).incident)
    initial = settle(desk, days[1])
    settle(desk, days[2])
    following = desk.workspace.journal.versions(["charges"])[-1]
    desk.ingest(**run_of(1))
    desk.approve(restore(desk, days[1]).incident)
    repriced = settle(desk, days[1], "repriced")

    paid, normal = Counter(), Counter()
    for account in set(owners.values()):
        for folder, column in ((initial, "amount"), (repriced, "change")):
            paid[account] += sum(
                Decimal(line[column]) for line in read_rows(folder / f"{account}.csv")
            )
        for n in range(48, 96):
            mw = sum(Decimal(schedules[n][unit]) for unit in owners if owners[unit] == account)
            normal[account] += (mw / 2 * smp[n]).quantize(Decimal("0.01"), ROUND_HALF_UP)
    assert paid == normal
    assert read_rows(initial / "MOYLE.csv") == []
    assert desk.workspace.journal.versions(["charges"], [following.trading_date]) == [following]
