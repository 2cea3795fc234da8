"""A market that is only tables, a rule and a timetable has the whole product."""

import json
import os
import subprocess
import sys
from datetime import date
from decimal import Decimal

import pytest

import gridsettle
from gridsettle import authoring, testing
from gridsettle.errors import GridsettleError
from support.desk import Desk
from support.files import write_rows
from support.money import switch_on
from support.pages import crawl, text_of
from support.people import console_of, log_in, passphrase

# The clocks go back on the second.
HOURS = {"2021-10-30": 24, "2021-10-31": 25}
LONG_DAY = "2021-10-31"


def hours(**values):
    return [
        {"trading_date": day, "period": hour, **values}
        for day, last in HOURS.items()
        for hour in range(1, last + 1)
    ]


@pytest.fixture
def hourly(install, tmp_path):
    install()
    desk = Desk(tmp_path, market="hourly")
    desk.now = "2021-11-01"
    desk.ingest(
        members=[
            {"account": "MILL", "participant": "Mill"},
            {"account": "DAIRY", "participant": "Dairy"},
        ],
        spot=hours(price=80),
        use=hours(account="MILL", mwh=2) + hours(account="DAIRY", mwh="7.777"),
    )
    return desk


def nets(desk, table="charges"):
    return desk.sql(
        f"select sum(amount) from {table} where account = 'MILL' group by trading_date order by trading_date"
    )


def test_it_settles_its_own_periods_on_its_own_timetable_and_passes_the_kit(hourly):
    hourly.advance("2021-11-02")
    assert hourly.sql("select stage from trading_days") == [("preliminary",)] * 2
    assert nets(hourly) == [(-24 * 160,), (-25 * 160,)]
    hourly.ingest(
        use=[{"trading_date": LONG_DAY, "period": "23:00-24:00", "account": "MILL", "mwh": 3}]
    )
    hourly.advance("2021-11-09")
    assert nets(hourly) == [(-24 * 160,), (-25 * 160 - 80,)]
    page = text_of((hourly.root / "statements" / LONG_DAY / "final" / "MILL.html").read_bytes())
    assert "CHF 4,080.00" in page
    assert "By hour" in page
    assert "half-hour" not in page
    for check in testing.CHECKS:
        check(hourly.root)


def test_a_period_that_it_does_not_have_is_refused(hourly):
    for period, cause in ((26, "26"), ("10:00-10:30", "is not one hour")):
        refused = hourly.offer(
            "use", [{"trading_date": LONG_DAY, "period": period, "account": "MILL", "mwh": 3}]
        )
        assert cause in refused.problems[0]


def test_a_users_charge_past_its_last_period_is_a_stray_row(hourly):
    (hourly.root / "rules" / "fee.sql").write_text(
        "-- rule: FEE, fee\n-- kind: charge\n-- source: ours\n-- formula: 1\n"
        'select trading_date, period + 1 as period, account, cents(-1.0) as amount from "use"'
    )
    with pytest.raises(GridsettleError, match="stray row in period 26"):
        hourly.advance("2021-11-02")


def test_a_gap_holds_its_day_and_no_act_is_offered_that_the_market_lacks(hourly, cli):
    hourly.ingest(members=[{"account": "BAKERY", "participant": "Bakery", "valid_from": LONG_DAY}])
    hourly.advance("2021-11-02T12:00")
    [need] = json.loads(
        cli("status", "--json", "--as-of", "2021-11-02T12:00", "-w", hourly.root).stdout
    )["needs"]
    assert "BAKERY has no use or no price" in need["cause"][0]
    assert {act["name"] for act in need["acts"]} <= {"upload", "withdraw", "run"}


def test_a_late_correction_is_resettled_and_its_invoices_are_followed(hourly):
    switch_on(hourly, "2021-10-30")
    hourly.advance("2021-11-09")
    assert hourly.sql(
        "select total from issued_invoices where participant = 'Mill' order by trading_date"
    ) == [(-3840,), (-4000,)]
    hourly.ingest(spot=[{"trading_date": LONG_DAY, "period": 25, "price": "90.50"}])
    hourly.review()
    waiting = gridsettle.needs(hourly.root, as_of="2021-11-09").filter(kind="late-change")
    # 10.50 × (2 + 7.777), with each account rounded.
    assert waiting["money"].to_list() == [Decimal("102.66")]
    hourly.approve(hourly.resettle(LONG_DAY).incident)
    assert nets(hourly, "adjustments") == [(-21,)]
    testing.check_replay(hourly.root)


@pytest.mark.long
def test_the_console_shows_it_to_the_staff_and_keeps_its_participants_apart(hourly):
    switch_on(hourly, "2021-10-30")
    hourly.advance("2021-11-09")
    gridsettle.add_user(
        hourly.root, "ada", roles=["admin", "operator"], passphrase=passphrase("ada")
    )
    with gridsettle.signed_in(hourly.root, "ada", passphrase("ada")):
        own = {"participant": "Mill", "passphrase": passphrase("mill")}
        gridsettle.add_user(hourly.root, "mill", roles="participant", **own)
    with console_of(hourly.root, acting=True) as client:
        log_in(client, "ada")
        staff = crawl(
            client, "/api/v1/prices", skip=r"period=(?!1\b)|/entries/\d+(/stored.*)?$|/rules/"
        )
        log_in(client, "mill")
        own = crawl(client, "/api/v1/prices", "/api/v1/charges")
    assert [path for path, page in (staff | own).items() if page.status_code >= 500] == []
    assert [path for path, page in staff.items() if page.status_code != 200] == []
    assert {path for path in staff if path.startswith("/act/")}.isdisjoint(
        ["/act/rerun", "/act/estimate", "/act/collapse"]
    )
    assert "Spot" in staff["/"].text
    assert not [
        path
        for path, page in own.items()
        if "DAIRY" in (text := text_of(page.content)) or "7.777" in text
    ]


@pytest.mark.parametrize(
    ("command", "lacks"),
    [
        (["rerun", LONG_DAY, "--reason", "Odd"], "no provisional prices"),
        (["estimate", LONG_DAY, "--reason", "Late"], "no rules for estimating"),
        (["administer", "restored", LONG_DAY, "--reason", "Back"], "no administered prices"),
        (["study", "price-cap"], "no temporary price cap"),
    ],
)
def test_an_act_that_it_lacks_is_refused(server, hourly, cli, command, lacks):
    assert lacks in cli(*command, "-w", hourly.root, status=1).stderr


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("price_check_days = 2", "there is no setting calendar.price_check_days"),
        ("[clearing]\nprice_cap = 1", "has no use for clearing"),
        ("[estimation]\nat_deadline = true", "has no use for estimation"),
    ],
)
def test_another_markets_setting_is_refused(hourly, line, said):
    path = hourly.root / "market.toml"
    path.write_text(f"{path.read_text()}\n{line}\n")
    with pytest.raises(GridsettleError, match=said):
        gridsettle.status(hourly.root)


def test_its_settings_file_does_not_offer_one_that_would_be_refused(hourly):
    text = (hourly.root / "market.toml").read_text()
    assert ("approve_adjustments_above" in text, "resettle_above" in text) == (False, True)


def test_calc_and_export_take_its_rules(hourly, tmp_path):
    folder = tmp_path / "tables"
    write_rows(folder / "members.csv", [{"account": "MILL", "participant": "Mill"}])
    write_rows(folder / "spot.csv", hours(price=80))
    write_rows(folder / "use.csv", hours(account="MILL", mwh=2))
    (folder / "market.toml").write_text('market = "hourly"')
    assert gridsettle.calc(folder)["charges"].filter(account="MILL")["amount"].sum() == -49 * 160
    hourly.advance("2021-11-02")
    gridsettle.export(hourly.root, tmp_path / "export", format="csv")
    [prices] = (tmp_path / "export" / "prices").iterdir()
    assert len(prices.read_text().splitlines()) == 1 + 49


@pytest.mark.long
def test_without_its_package_a_workspace_and_its_archives_say_what_they_need(hourly, tmp_path):
    hourly.advance("2021-11-02")
    archives = [
        gridsettle.evidence(hourly.root, LONG_DAY, out=tmp_path, account=account)
        for account in (None, "MILL")
    ]
    for archive in archives:
        gridsettle.verify(archive, replay=True)
    for command in (["status", "-w", hourly.root], *(["verify", archive] for archive in archives)):
        done = subprocess.run(
            [sys.executable, "-m", "gridsettle", *command],
            env=os.environ | {"PYTHONPATH": ""},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 1
        assert done.stderr.startswith('The market "hourly" needs the package "hourly-market".')


def test_two_packages_cannot_have_one_market(install, tmp_path):
    (info := tmp_path / "rival-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: rival\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[gridsettle.markets]\nsem = rival\n")
    install(tmp_path)
    with pytest.raises(GridsettleError, match="gridsettle and rival each have a market sem"):
        gridsettle.init(tmp_path / "new", market="sem")


def test_a_market_cannot_publish_accounts_rows_or_name_what_it_lacks(install):
    install()
    from hourly.market import MARKET

    for change, said in (
        ({"published": ("use",)}, "use has accounts' rows"),
        ({"holders": ("members", "owner")}, "has no members.owner"),
        ({"name": "rules"}, "cannot be the name"),
    ):
        with pytest.raises(ValueError, match=said):
            authoring.Market(**vars(MARKET) | change)
    assert MARKET.timetable.calendar.periods_in(date(2021, 3, 28)) == 23


@pytest.mark.parametrize("name", authoring.__all__)
def test_each_name_for_authors_exists(name):
    assert getattr(authoring, name) is not None


def test_status_of_an_added_market_loads_no_table_library(hourly):
    script = "import sys; from gridsettle.cli import app; app(['status', '-w', sys.argv[1]], standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, hourly.root], text=True).split()
    assert not {"polars", "duckdb", "gridsettle.markets.nems", "gridsettle.markets.sem"} & set(
        loaded
    )
