"""EMC's USEP file since July 2023. The layout is EMC's, and the figures are invented but for one test's."""

import json
from datetime import date
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.clearing.cap_trigger import Trigger, seen_in
from gridsettle.markets.nems.cap_check import cap_doubts
from support.desk import Desk
from support.files import DATA, needs_real_data
from support.markets import MONDAY, TUESDAY, every_period, row, small_market
from support.today import CAP, spiking_market

FLAGS = "select period, facility, reason from price_flags order by all"


def usep_file(changes=None):
    """RUSEP is 100, but 4,000 in Tuesday's periods 41 to 48. The cap applies from period 46."""
    rows = []
    for day in (MONDAY, TUESDAY):
        for period in range(1, 49):
            spikes = max(period - 40, 0) * (day == TUESDAY)
            rusep = 4000 if spikes else 100
            rows.append(
                {
                    "INFORMATION TYPE": "USEP",
                    "DATE": f"{day[-2:]}-Jul-2021",
                    "PERIOD": period,
                    "USEP ($/MWh)": 500 if spikes > 5 else rusep,
                    "LCP ($/MWh)": "0.00",
                    "DEMAND (MW)": 6000,
                    "SOLAR(MW)": "-",
                    "TCL (MW)": 0,
                    "RUSEP ($/MWh)": rusep,
                    "MAP ($/MWh)": 100 + 81.25 * spikes,
                    "MAPT ($/MWh)": 500,
                    "TPC Applied": "Yes" if spikes > 5 else "No",
                }
            )
    for period, values in (changes or {}).items():
        rows[47 + period] |= values
    return rows


def imported(desk, changes=None, meps=None, **more):
    """Three facilities are at USEP, but for any `meps` by period and facility."""
    rows, names = usep_file(changes), ("UNIT", "U2", "U3")
    prices = [
        row(
            own["PERIOD"],
            TUESDAY,
            facility=name,
            mep=(meps or {}).get((own["PERIOD"], name), own["USEP ($/MWh)"]),
        )
        for own in rows[48:]
        for name in names
    ]
    facilities = [{"facility": name, "account": "GEN", "kind": "GRF"} for name in names]
    desk.ingest(facilities=facilities, USEP=rows, facility_prices=prices, **more)
    return desk.check(TUESDAY)


def test_the_caps_columns_are_kept_and_a_capped_price_is_not_flagged(desk):
    meps = {(47, "UNIT"): 500, (47, "U2"): 300, (47, "U3"): 300}
    outcome = imported(desk, {47: {"USEP ($/MWh)": 490}}, meps)
    columns = "usep, rusep, moving_average, threshold, capped, lcp"
    kept = desk.sql(
        f"select {columns} from market_prices where trading_date = '{TUESDAY}' and period = 46"
    )
    assert kept == [(500, 4000, Decimal("587.50"), 500, True, 0)]
    assert desk.sql(FLAGS) == []
    assert outcome.warnings == ("Facility prices are more than 5% apart in period 47.",)


def test_prices_that_disagree_with_the_cap_are_flagged(desk):
    usep = "USEP ($/MWh)"
    imported(
        desk,
        {3: {usep: 101}, 46: {usep: 4000}, 47: {usep: 200}},
        {(48, "U2"): 510},
        price_caps=[CAP],
        reserve_prices=[
            row(1, TUESDAY, reserve_group="CONRESA", mrp=3251),
            row(2, TUESDAY, reserve_group="PRIRESA", mrp=4250),
            row(47, TUESDAY, reserve_group="PRIRESA", mrp="472.22"),
            row(48, TUESDAY, reserve_group="PRIRESA", mrp="472.25"),
        ],
        market_prices=[row(47, TUESDAY, mfp="33.33"), row(48, TUESDAY, mfp=34)],
    )
    above = "It is above its limit under the price cap."
    assert desk.sql(FLAGS) == [
        (1, "MRP", "It is above its limit."),
        (3, "USEP", "It differs from RUSEP, though the price cap did not apply."),
        *((46, name, above) for name in ("U2", "U3", "UNIT", "USEP")),
        (47, "USEP", "It is more than 5% below both RUSEP and the price cap."),
        *((48, name, above) for name in ("MFP", "MRP", "U2")),
    ]


def test_a_participant_is_warned_of_whatever_does_not_follow(tmp_path):
    late = {"TPC Applied": "No", "USEP ($/MWh)": 4000}
    changes = {3: {"USEP ($/MWh)": 101}, 9: {"MAP ($/MWh)": 90}, 46: late}
    assert imported(Desk(tmp_path, role="participant"), changes).warnings == (
        "The price of USEP looks wrong (it differs from RUSEP, though the price cap did not apply) in period 3.",
        "The moving average is not the mean of the last 48 RUSEPs in period 9.",
        "The price cap did not apply, though it was due by our reconstruction of its rule, in period 46.",
    )


def test_the_study_estimates_imported_days_and_says_so(desk, cli):
    market = small_market(TUESDAY)
    idle = [
        own for name in ("U2", "U3") for own in every_period([TUESDAY], facility=name, ieq_mwh=0)
    ]
    imported(
        desk,
        accounts=market["accounts"],
        tariffs=market["tariffs"],
        injections=market["injections"] + idle,
        withdrawals=every_period([TUESDAY], account="RET", weq_mwh=100),
    )
    desk.finalise(TUESDAY)
    assert desk.settle(day=TUESDAY).result == "done"
    for flags, gain in (([], "1050000.00"), (["--threshold", "400"], "-350000.00")):
        found = json.loads(cli("study", "price-cap", *flags, "-w", desk.root, "--json").stdout)
        assert {own["account"]: own["gain"] for own in found["rows"]}["RET"] == gain
        assert "This is an estimate for 1 day" in found["findings"][-1]
    gridsettle.verify(desk.root, replay=True)


@pytest.mark.parametrize("column", ["RUSEP ($/MWh)", "LCP ($/MWh)"])
def test_a_checked_rusep_or_lcp_changes_only_through_an_incident(column, desk):
    imported(desk)
    assert "only through an incident" in desk.offer("USEP", usep_file({5: {column: 7}})).problems[0]


@needs_real_data
def test_the_trigger_gives_emcs_own_averages_and_flags_of_2025(desk):
    desk.ingest_file(DATA / "emc/resaved/USEP_Jan-Jul-2025.csv")
    workspace, trigger = desk.workspace, Trigger()
    published = list(seen_in(workspace.tables.read("market_prices")))
    pairs = [(seen, trigger.follow(seen._replace(capped=None))) for seen in published]
    assert [ours.capped for _, ours in pairs] == [seen.capped for seen in published]
    assert (len(published), sum(seen.capped for seen in published)) == (10_032, 48)
    # The first 47 averages reach back before the file. A cent is allowed for EMC's rounding.
    errors = [
        abs(ours.moving_average - seen.moving_average)
        for seen, ours in pairs[47:]
        if seen.moving_average is not None
    ]
    assert len(errors) == 9_940
    assert sum(error <= Decimal("0.01") for error in errors) >= 9_894
    # These follow a run of dashes, and the last has a cap.
    for month, day in ((1, 14), (1, 15), (5, 1), (7, 23), (5, 29)):
        assert cap_doubts(workspace, date(2025, month, day)) == []


@pytest.mark.parametrize(
    ("has_column", "average", "capped"),
    # Eight periods at 4,000 and forty at 100 have a mean of 750. Without the eight, it is 100.
    [(True, 100, False), (False, 750, True)],
)
def test_a_cleared_day_leaves_out_the_dashes_of_the_day_before(desk, has_column, average, capped):
    monday = usep_file()[:48]
    for own in monday[20:28]:
        own |= {
            "USEP ($/MWh)": 4000,
            "RUSEP ($/MWh)": 4000,
            "MAP ($/MWh)": "-",
            "MAPT ($/MWh)": "-",
        }
    for own in () if has_column else monday:
        del own["MAP ($/MWh)"]
    desk.ingest(**spiking_market({}, [TUESDAY]), USEP=monday)
    assert desk.clear(TUESDAY).result == "done"
    first = f"select moving_average, capped from market_prices where trading_date = '{TUESDAY}' and period = 1"
    assert desk.sql(first) == [(average, capped)]
    gridsettle.verify(desk.root, replay=True)
