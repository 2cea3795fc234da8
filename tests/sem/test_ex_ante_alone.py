"""Administering one run (SEM-09-100a, A.4), on the case sem_ex_ante_only and on support.sem."""

import json
from datetime import date

import polars as pl
import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.flows import administer
from gridsettle.incidents import administration, notices
from gridsettle.ledger.outcome import UnfinishedError
from support.desk import Desk
from support.files import ROOT, read_rows
from support.markets import row
from support.people import console_of, log_in, passphrase
from support.sem import amounts, fail, forged, metering, only, restore, schedule, settle

BEFORE, DAY, NEXT = "2010-06-01", "2010-06-02", "2010-06-03"
EVE = f"{BEFORE}T18:00"


def of_day(desk, table, columns, day=DAY, period=5):
    where = f"trading_date = '{day}' and period = {period}"
    return desk.sql(f"select {columns} from {table} where {where} order by all")


def administered_ahead(desk, option=2):
    desk.ingest(**only("EA", BEFORE))
    desk.approve(fail(desk, DAY, BEFORE, option, at=EVE).incident)


def test_the_case_gets_an_ea_run_alone_and_settles_on_its_real_ep2_run(tmp_path, cli):
    desk, day = Desk(tmp_path, market="sem"), "2010-10-27"
    for name in ("units", "system_prices", "market_schedules"):
        desk.ingest_file(ROOT / f"tests/cases/workspaces/sem_ex_ante_only/{name}.csv")

    def suggested(*flags):
        found = json.loads(
            cli("administer", "suggest", day, *flags, "-w", desk.root, "--json").stdout
        )
        return sorted(each["trading_date"] for each in found["candidates"])

    assert suggested("--as-of", "2010-10-26T12:00") == ["2010-10-25", "2010-10-26"]
    assert suggested() == suggested("--run", "both") == ["2010-10-25"]
    days = (date(2010, 10, 27), "down", "first", date(2010, 10, 26))
    administer.msp_failure.fn(desk.root, *days, as_of="2010-10-26T12:00")
    assert desk.sql("select kind, trading_date from incidents") == [("msp-failure", days[0])]
    desk.approve("INC-1")
    desk.commit(notices.write_notices(desk.workspace))

    assert of_day(desk, "system_prices", "run_type, smp", day) == [("EA", 60)]
    notice = (desk.root / f"notices/{day}/msp-failure-INC-1.html").read_text()
    for name, lines in {
        "prices": ["trading_date,period,run_type,smp", f"{day},1,EA,60.00"],
        # A.9, A.10 and A.11. No account, offer or metered quantity is given.
        "schedules": [
            "trading_date,period,run_type,unit,msq_mw",
            f"{day},1,EA,G1,100.000",
            f"{day},1,EA,IC,0.000",
        ],
        "nominations": ["trading_date,period,unit,miun_mw", f"{day},1,IC,0.000"],
    }.items():
        file = f"msp-failure-INC-1-{name}.csv"
        written = (desk.root / "notices" / day / file).read_text().splitlines()
        assert (written[: len(lines)], len(written)) == (lines, 1 + 48 * (len(lines) - 1))
        assert f'href="{file}"' in notice

    periods = range(1, 49)
    desk.ingest(
        system_prices=[row(p, day, run_type="EP2", smp=70) for p in periods],
        market_schedules=[
            row(p, day, run_type="EP2", unit=unit, msq_mw=mw)
            for p in periods
            for unit, mw in (("G1", 90), ("IC", 10))
        ],
        metered_quantities=[row(p, day, unit="S1", metered_mwh=50) for p in periods],
    )
    assert "administered" not in (settle(desk, day) / "GEN.html").read_text()
    # 45, 5 and 50 MWh at 70.
    assert amounts(desk, day, 5) == {"GEN": "3150.00", "TRADER": "350.00", "SUP": "-3500.00"}
    assert of_day(desk, "nominations", "miun_mw", day) == [(0,)]
    assert desk.sql("from dispatch_quantities") == []
    gridsettle.verify(gridsettle.evidence(desk.root, day, out=tmp_path), replay=True)
    (desk.root / "notices" / day / file).write_text("altered")
    with pytest.raises(gridsettle.GridsettleError, match=file):
        gridsettle.verify(desk.root)


def test_if_ep2_fails_too_it_is_administered_later_and_the_nominations_stand(desk):
    administered_ahead(desk, option=1)
    with pytest.raises(RefusalError, match=r"already has an administered EA run.*3 Jun 2010 06:00"):
        fail(desk, DAY, BEFORE, at="2010-06-03T05:59")
    with pytest.raises(RefusalError, match="nothing to reprice"):
        restore(desk, DAY)
    with pytest.raises(RefusalError, match="itself administered"):
        fail(desk, NEXT, DAY, at=EVE)

    desk.ingest(**only("EP2", BEFORE), **metering(DAY))
    desk.approve(fail(desk, DAY, BEFORE, at="2010-06-03T06:00").incident)
    assert of_day(desk, "system_prices", "run_type, smp") == [("EA", 16), ("EP2", 15)]
    assert "prices are administered" in (settle(desk, DAY) / "GEN.html").read_text()
    assert of_day(desk, "nominations", "unit, miun_mw") == [("LINK", 21)]
    desk.commit(notices.write_notices(desk.workspace))
    published = read_rows(desk.root / f"notices/{DAY}/msp-failure-INC-2-prices.csv")
    assert {line["run_type"] for line in published} == {"EP2"}

    desk.ingest(**schedule(DAY))
    desk.approve(restore(desk, DAY).incident)
    settle(desk, DAY, "repriced")
    assert of_day(desk, "system_prices", "run_type, smp") == [("EA", 26), ("EP2", 25)]
    assert desk.sql("from nominations") == desk.sql("from administered_ex_ante") == []
    gridsettle.verify(desk.root, replay=True)


def test_option_3_makes_an_ea_run_alone(desk):
    desk.ingest(**only("EA", BEFORE), unit_offers=metering(DAY)["unit_offers"])
    desk.approve(fail(desk, DAY, BEFORE, 3, at=EVE).incident)
    # The previous day's 160 MW takes all 130 of BASE, and 30 of PEAK's step at 90.
    assert of_day(desk, "system_prices", "run_type, smp") == [("EA", 90)]
    assert of_day(desk, "market_schedules", "unit, msq_mw") == [
        ("BASE", 130),
        ("LINK", 0),
        ("PEAK", 30),
    ]
    gridsettle.verify(desk.root, replay=True)


def test_the_long_days_ea_run_repeats_an_hour_and_a_forged_one_does_not_replay(desk):
    desk.ingest(**only("EA", "2010-10-29"))
    # The 25-hour day ends at 06:00 winter time.
    at = desk.workspace.calendar.clock("2010-10-31T05:30")
    days = date(2010, 10, 30), date(2010, 10, 29)
    draft = administration.declare_failure(desk.workspace, *days, 2, "Down", None, at)
    made = desk.workspace.tables.assemble("system_prices", draft.proposed)
    assert (made.height, set(made["run_type"])) == (50, {"EA"})
    assert [smp - 291 for smp in made["smp"][36:42]] == [37, 38, 39, 40, 39, 40]
    forged(desk, draft, "system_prices", lambda rows: rows.with_columns(pl.col("smp").reverse()))
    with pytest.raises(gridsettle.GridsettleError, match="system_prices come out differently"):
        gridsettle.verify(desk.root, replay=True)


def test_real_ea_rows_are_set_aside_and_ep2_files_can_be_withdrawn(desk):
    wrong = desk.offer(
        "system_prices", [row(5, DAY, run_type="EP2", smp=25), row(6, DAY, run_type="EP2", smp=1)]
    )
    administered_ahead(desk)
    real = desk.offer("system_prices", schedule(DAY)["system_prices"])
    assert "EA rows for it are kept, with no effect" in real.warnings[-1]
    # The real file repeats a price of the withdrawn one, which it must still give.
    desk.withdraw(str(wrong.entry))
    assert of_day(desk, "system_prices", "run_type, smp") == [("EA", 16), ("EP2", 25)]
    desk.withdraw(str(real.entry))
    assert of_day(desk, "system_prices", "run_type, smp") == [("EA", 16)]
    gridsettle.verify(desk.root, replay=True)


def test_an_open_incident_is_outdated_by_the_real_run_and_holds_no_statement(desk):
    desk.ingest(**only("EA", BEFORE))
    incident = fail(desk, DAY, BEFORE, at=EVE).incident
    desk.ingest(**schedule(DAY), **metering(DAY))
    with pytest.raises(RefusalError, match="inputs have changed"):
        desk.approve(incident)
    settle(desk, DAY)


def test_a_run_that_is_named_is_made_or_refused(desk):
    desk.ingest(**only("EP2", BEFORE))
    desk.ingest(**only("EA", DAY))
    for day, previous, run, message in [
        (NEXT, BEFORE, "both", "The EA price is missing"),
        (NEXT, DAY, "EP2", "The EP2 price is missing"),
        (NEXT, DAY, None, "would serve for --run EA"),
        (DAY, BEFORE, "EA", "has a whole EA run"),
        (DAY, BEFORE, "both", "has a whole EA run"),
        (NEXT, DAY, "EP1", "is not a run"),
    ]:
        with pytest.raises(RefusalError, match=message):
            fail(desk, day, previous, run=run)
    assert "does not end until" in fail(desk, DAY, BEFORE, run="EP2", at=EVE).warnings[0]
    assert "No EA run is made" in fail(desk, NEXT, BEFORE).warnings[0]


def test_nems_refuses_a_run(tmp_path, cli):
    root = Desk(tmp_path).root
    with pytest.raises(gridsettle.GridsettleError, match="no EA and EP2 runs"):
        gridsettle.administer(root, "msp-failure", day=DAY, reason="Down", run="EP2")
    with pytest.raises(UnfinishedError, match="no EA and EP2 runs"):
        administer.msp_failure.fn(root, date(2010, 6, 2), "Down", "first", run="EA")


def test_a_live_day_with_no_ea_run_is_raised_on_the_evening_before(desk):
    desk.ingest(**schedule("2010-05-31"))
    desk.ingest(**only("EA", BEFORE))

    def raised(time):
        return {str(o.trading_date): o.problems for o in desk.advance(time) if o.overdue}

    assert raised(f"{BEFORE}T17:00") == {}
    desk.set("# expect_daily = false", "expect_daily = true")
    assert raised(f"{BEFORE}T16:59") == {}
    # Two days are equally far from their median, so the later is first.
    failure, gap, *_ = raised(f"{BEFORE}T17:00")[DAY]
    assert "The suggested previous day is 1 Jun 2010" in failure
    assert "The EA price is missing" in gap
    assert "previous day is 31 May 2010" in desk.check_schedule(DAY, f"{NEXT}T06:00").problems[0]

    desk.approve(fail(desk, DAY, BEFORE, at=EVE).incident)
    assert raised(EVE) == {}
    assert gridsettle.status(desk.root, as_of=EVE)["stage"][-1] == "ex_ante"


def test_a_participant_gets_the_files_of_an_approved_incident_in_the_console(desk):
    administered_ahead(desk)
    fail(desk, NEXT, BEFORE, at=f"{DAY}T18:00")
    desk.write_notices()
    gridsettle.add_user(desk.root, "ada", roles="admin", passphrase=passphrase("ada"))
    with gridsettle.signed_in(desk.root, "ada", passphrase("ada")):
        own = {"participant": "SUP", "passphrase": passphrase("sup")}
        gridsettle.add_user(desk.root, "sup", roles="participant", **own)
    with console_of(desk.root) as client:
        log_in(client, "sup")
        page, address = client.get("/incidents").text, "/incidents/INC-1/files/msp-failure-INC-1"
        assert "The EA run of 2 Jun 2010" in page
        assert f'href="{address}-prices.csv"' in page
        assert f"{DAY},5,EA,16.00" in client.get(f"{address}-prices.csv").text
        for other in (f"{address}.html", f"{address}-prices.csv".replace("INC-1", "INC-2")):
            assert client.get(other).status_code == 404
