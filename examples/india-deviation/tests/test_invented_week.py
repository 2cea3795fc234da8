"""The market on invented data. Each expected amount is worked out by hand beside it."""

import zipfile
from decimal import Decimal

import pytest

import gridsettle
from gridsettle import testing

DAYS = ["2025-03-03", "2025-03-04"]
HEADER = (
    'Date,Time,Block,Freq(Hz),Constituents,"Actual (MWH)","Schedule (MWH)","SRAS (MWH)",'
    'Deviation(MWH),"DSM Payable (Rs.)","DSM Receivable (Rs.)","Normal Rate (p/Kwh)",'
)
SELLER = {"Gen Variable Charges (p/Kwh)": 300}
FARM = {"RE Gen PPA Rate (p/Mwh)": 2500, "Wt.Avg. ACP DAM Rate (p/Kwh)": 400}
CAPACITY = "WS Seller Capacity (Mwh)"

# The kind, Hz, actual, schedule, its file's own columns, and the amount. The normal rate is 5,000 a MWh.
CASES = {
    "LINK": ("link", 50, 12, 10, {}, "10000.00"),
    "FLAT": ("flat_seller", 49.8, 70, 100, SELLER, "-90000.00"),
    # (10 + 0.9 × 5) × 2,500, and nothing for the last 5.
    "SUN_OVER": ("solar", 50, 70, 50, FARM | {CAPACITY: 100}, "36250.00"),
    # (15 + 1.1 × 5 + 2 × 10) × 2,500
    "WIND_UNDER": ("wind", 50, 20, 50, FARM | {CAPACITY: 100}, "-101250.00"),
    # With no PPA, 2 × 4,000.
    "MERCHANT": (
        "wind",
        50,
        52,
        50,
        FARM | {"RE Gen PPA Rate (p/Mwh)": 0, CAPACITY: 100},
        "8000.00",
    ),
    "INFIRM": ("solar", 50, 5, 0, FARM | {"RE Gen PPA Rate (p/Mwh)": 0, CAPACITY: 0}, "0.00"),
    "NO_CAPACITY": ("solar", 50, 5, 0, FARM | {CAPACITY: 0}, "12500.00"),
    # (10 × (100 + 7.15 × 2)% + 5 × 150%) × 3,000
    "COAL_UNDER": ("seller", 49.95, 85, 100, SELLER, "-56790.00"),
    # 25 × 75% × 3,000, and nothing for the other 5.
    "COAL_OVER": ("seller", 50.04, 430, 400, SELLER, "56250.00"),
    "COAL_HIGH": ("seller", 50.1, 104, 100, SELLER, "-1200.00"),
    # The band is 1.0001 MWh once it is rounded.
    "COAL_ROUNDED": ("seller", 50, 101.00005, 100, SELLER, "3000.30"),
    "COAL_OFF": ("seller", 49.8, -2.00004, 0, SELLER, "-6000.12"),
    "COAL_DOUBLE": ("seller", 50, 2.5, 1, SELLER, "4500.00"),
    # (8 × 110% + 4 × 150%) × 5,000
    "TOWN": ("buyer", 49.98, 52, 40, {}, "-74000.00"),
    # (20 × 74% + 10 × 50%) × 5,000, and nothing for the last 10.
    "CITY": ("buyer", 50.02, 160, 200, {}, "99000.00"),
    # (50 × 50% + 25 × 75% + 5 × 100%) × 5,000
    "RICH": ("rich_state", 50.07, 1080, 1000, {}, "-243750.00"),
    # (62.5 × 100% + 7.5 × 80%) × 5,000
    "RICHER": ("super_rich_state", 49.85, 930, 1000, {}, "342500.00"),
}
UNKNOWN = {
    "NO_RATE": ("seller", 50, 90, 100, {"Gen Variable Charges (p/Kwh)": 0}, "-30000.00"),
    "UNLISTED": (None, 50, 13, 10, {}, "15000.00"),
}


def week(path, cases, days=DAYS):
    """A zip in WRPC's layout. Each entity deviates in block 96 alone."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, (_, hz, actual, schedule, own, amount) in cases.items():
            lines = [HEADER + "".join(f'"{heading}",' for heading in own)]
            for day, block in ((day, block) for day in days for block in range(1, 97)):
                energy, paid = (actual, Decimal(amount)) if block == 96 else (schedule, 0)
                cells = [
                    day,
                    "",
                    block,
                    hz,
                    name,
                    energy,
                    schedule,
                    0,
                    999,
                    max(-paid, 0),
                    max(paid, 0),
                ]
                lines.append(",".join(map(str, [*cells, 500, *own.values(), ""])))
            archive.writestr(f"{name}_DSM-2024_Data.csv", "\n".join(lines))
        archive.writestr("TOWN_schedule.csv", "")
        archive.writestr("Datewise.csv", "Name,Total\nTOWN,1\n")
    return path


def entities(path, cases):
    path.write_text("entity,kind\n" + "".join(f"{n},{c[0]}\n" for n, c in cases.items() if c[0]))
    return path


def settle(folder):
    gridsettle.init(root := folder / "workspace", market="india-deviation")
    cases = CASES | UNKNOWN
    gridsettle.ingest(
        root, [entities(folder / "entities.csv", cases), week(folder / "week.zip", cases)]
    )
    gridsettle.run(root, as_of="2025-03-10")
    return root


def amounts(root, table="charges"):
    query = (
        f"select account, sum(amount) from {table} where trading_date = '{DAYS[0]}' group by all"
    )
    return dict(gridsettle.query(root, query).rows())


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    yield (root := settle(tmp_path_factory.mktemp("week")))
    gridsettle.stop(root)


@pytest.mark.parametrize("name", CASES)
def test_each_kind_is_settled_as_worked_out_by_hand(settled, name):
    assert amounts(settled)[name] == Decimal(CASES[name][-1])


def test_the_pool_takes_what_is_left(settled):
    assert amounts(settled)["operator:pool"] == -sum(Decimal(case[-1]) for case in CASES.values())


@pytest.mark.parametrize("check", testing.CHECKS)
def test_the_kit(settled, check):
    check(settled)


def test_an_entity_with_no_kind_or_no_rate_is_named_and_has_no_amount(settled):
    assert not UNKNOWN.keys() & amounts(settled).keys()
    causes = {cause for causes in gridsettle.needs(settled)["cause"] for cause in causes}
    assert causes == {"The entity has no kind: UNLISTED", "The entity has no rate: NO_RATE"}
    page = (settled / "statements" / DAYS[0] / "final" / "NO_RATE.html").read_text()
    assert "The entity has no rate, so it is not settled in period 96." in page
    assert "INR 0.00" not in page
    gridsettle.statement(settled, "NO_RATE", month="2025-03", out=settled / "month")
    [month] = (settled / "month").glob("*.html")
    assert "have no amount here: 3 Mar 2025 to 4 Mar 2025" in month.read_text()
    with pytest.raises(gridsettle.GridsettleError, match="has no rate"):
        gridsettle.explain(settled, "NO_RATE", DAYS[0], 96, "DSM")


def test_explain_reaches_the_line_of_the_entitys_own_file(settled):
    tree = str(gridsettle.explain(settled, "TOWN", DAYS[1], 96, "DSM"))
    assert "'file': 'week.zip/TOWN_DSM-2024_Data.csv', 'line': 193" in tree
    assert "'name': 'actual_mwh'" in tree
    assert "not_shown" not in tree


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_reconcile_sets_our_rupees_against_those_in_the_zip(settled, tmp_path):
    theirs = CASES | UNKNOWN | {"LINK": (*CASES["LINK"][:-1], "10000.50")}
    rows = gridsettle.reconcile(settled, week(tmp_path / "theirs.zip", theirs, DAYS[:1]))
    found = rows.filter(period=96).select("account", "difference", "cause").sort("account").rows()
    assert [row[:2] for row in found] == [
        ("LINK", Decimal("-0.50")),
        ("NO_RATE", None),
        ("UNLISTED", None),
    ]
    assert rows["difference"].count() == 1


def test_a_kind_a_rate_and_a_correction_that_come_late_are_resettled_and_paid(tmp_path):
    root = settle(tmp_path)
    settings = root / "market.toml"
    settings.write_text(settings.read_text() + f"\n[payments]\nfirst_trading_day = {DAYS[0]}\n")
    rates = [f"{day},96,NO_RATE,250\n" for day in DAYS]
    (tmp_path / "rates.csv").write_text(
        "trading_date,period,account,reference_rate\n" + "".join(rates)
    )
    # The published amount is wrong on purpose: it is never an input.
    revised = week(tmp_path / "revised.zip", {"LINK": ("link", 50, 11, 10, {}, "77.00")})
    kinds = entities(tmp_path / "more.csv", {"UNLISTED": ("link",)})
    gridsettle.ingest(root, [kinds, tmp_path / "rates.csv", revised])
    incident = gridsettle.resettle(root, DAYS, reason="They came late", as_of="2025-03-11")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRIDSETTLE_USER", "second")
        gridsettle.approve(root, incident, as_of="2025-03-12")
    moved = {"LINK": -5000, "NO_RATE": -25000, "UNLISTED": 15000, "operator:pool": 15000}
    assert amounts(root, "adjustments") == moved
    assert "left-out" not in gridsettle.needs(root, as_of="2025-03-12")["kind"]

    gridsettle.run(root, as_of="2025-03-12")
    owed = gridsettle.query(
        root, "select total, due_on::text from issued_invoices where participant = 'TOWN'"
    )
    assert owed.rows() == [(-74000, "2025-03-20")] * 2
    testing.check_replay(root)
    gridsettle.stop(root)


def test_a_frequency_that_cannot_be_holds_its_day_until_the_file_is_withdrawn(tmp_path):
    gridsettle.init(root := tmp_path / "workspace", market="india-deviation")
    cases = {"LINK": CASES["LINK"]}
    slip = week(tmp_path / "slip.zip", {"LINK": ("link", 5, 12, 10, {}, "0")}, DAYS[1:])
    gridsettle.ingest(
        root, [entities(tmp_path / "entities.csv", cases), week(tmp_path / "a.zip", cases), slip]
    )
    gridsettle.run(root, as_of="2025-03-10T12:00")
    assert gridsettle.status(root)["stage"].to_list() == ["final", "open"]
    gridsettle.withdraw(root, "slip.zip", reason="Its frequency is wrong")
    gridsettle.run(root, as_of="2025-03-10T13:00")
    assert gridsettle.status(root)["stage"].to_list() == ["final", "final"]
    gridsettle.stop(root)
