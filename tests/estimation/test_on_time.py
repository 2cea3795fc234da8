"""A day that lacks metering is published on estimates, and put right when the actual values come."""

import json
import shutil
import zipfile
from datetime import date
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.errors import RefusalError
from gridsettle.flows import decide
from gridsettle.flows.repair import repair
from gridsettle.ledger.entry import Draft, acting_as
from gridsettle.markets.sem.collapse import declare_collapse
from gridsettle.rulebook.compute import CHECK_ORDER
from gridsettle.settlement.day_results import compute_day
from gridsettle.settlement.estimating import estimates_for_all_gaps
from gridsettle.settlement.runs import run_inputs
from gridsettle.validation import bulk
from support import sem
from support.desk import Desk
from support.estimates import (
    DAY,
    DUE,
    FINAL,
    LIKE_DAYS,
    PRELIMINARY,
    at_deadline,
    july,
    lacking_a_meter,
    lesd,
    nodes_of,
    reads,
    stage,
    start_on,
    statement,
    steps_of,
)
from support.files import read_rows
from support.markets import every_period, row, small_market

STANDING = "select distinct quantity, name, value::text, method, source_days from estimates"
SMALL = [("kwh", "SMALL", "800.000", "like_days", LIKE_DAYS)]


def approve(desk, incident):
    with acting_as("second"):
        return decide.approve.fn(desk.root, incident, desk.now)


def is_made_again(desk):
    """Whether every stored table comes back from the files alone, and the record then replays."""
    shutil.rmtree(desk.root / "record/tables")
    assert repair.fn(desk.root)[0].result == "done"
    gridsettle.verify(desk.root, replay=True)
    return True


def test_with_neither_the_command_nor_the_setting_the_day_is_held(desk):
    lacking_a_meter(desk)
    *_, held = desk.advance(PRELIMINARY)
    assert (held.step, held.result) == ("preliminary", "held")
    assert held.problems == ("The reading of meter SMALL is missing in periods 1-48.",)
    entries = desk.workspace.journal.last_seq()
    desk.advance(FINAL)
    assert desk.workspace.journal.last_seq() == entries
    assert desk.sql(STANDING) == desk.sql("from charges") == []


@pytest.mark.parametrize("role", ["operator", "participant"])
def test_a_run_that_is_due_estimates_by_itself_and_the_next_takes_the_reading(tmp_path, role):
    lacking_a_meter(desk := Desk(tmp_path, role))
    at_deadline(desk)
    assert steps_of(desk.advance(DUE))[-1] == ("check-inputs", "held")
    assert desk.sql(STANDING) == []
    assert steps_of(desk.advance(PRELIMINARY))[:2] == [
        ("estimate", "done"),
        ("preliminary", "done"),
    ]
    assert desk.sql(STANDING) == SMALL
    assert desk.sql(
        "select count(*) from meter_reads where meter = 'SMALL' and trading_date = '2021-07-12'"
    ) == [(0,)]
    assert lesd(desk) == "9880.00"
    # 48 × 0.8 MWh, of 48 × 98.8.
    page = statement(desk, "RET")
    assert "rests on estimates: 38.400 MWh, which is 0.81% of this account's energy" in page
    assert "7 Jul 2021, 8 Jul 2021, 9 Jul 2021" in page
    assert "stimate" not in statement(desk, "GEN")
    marks = read_rows(desk.root / f"statements/{DAY}/preliminary/RET.csv")
    assert {line["estimated"] for line in marks} == {"true"}
    assert "estimated" not in read_rows(desk.root / f"statements/{DAY}/preliminary/GEN.csv")[0]
    for account in ("RET", "GEN"):
        gridsettle.statement(desk.root, account, month="2021-07", out=tmp_path / account)
        month = next((tmp_path / account).glob("*.html")).read_text()
        assert ("on estimates: 12 Jul 2021, 0.81%" in month) == (account == "RET")

    # It is under a hundredth of its estimate, and no slip.
    assert desk.offer("meter_reads", reads(DAY, kwh=5)).warnings == ()
    assert desk.sql(STANDING) == []
    desk.advance(FINAL)
    assert (stage(desk), lesd(desk)) == ("final", "9800.50")
    assert "stimate" not in statement(desk, "RET", "final")


@pytest.mark.long
def test_above_the_share_a_person_is_asked_and_the_approval_publishes(desk):
    lacking_a_meter(desk)
    at_deadline(desk, most_share="0.008")
    *_, refused, held = desk.advance(PRELIMINARY)
    assert steps_of([refused, held]) == [("estimate", "held"), ("preliminary", "held")]
    assert (
        "0.81% of the day's withdrawals, which is above most_share (0.80%)" in refused.problems[0]
    )
    assert [each.command for each in refused.remedies] == [
        f"gridsettle estimate {DAY} --reason TEXT"
    ]
    incident = desk.estimate(DAY).incident
    assert desk.sql(STANDING) == []
    report = (desk.root / f"incidents/{incident}.html").read_text()
    for text in ("SMALL", "periods 1-48", "like_days", "9 Jul 2021", "SGD 3,840.00 rests on them"):
        assert text in report
    with pytest.raises(RefusalError, match="cannot approve their own"):
        desk.approve(incident, user=None)
    assert ("preliminary-statements", "done") in steps_of(approve(desk, incident))
    with pytest.raises(RefusalError, match="Its estimates stand already"):
        desk.estimate(DAY)

    # What was approved is kept as it was, and only the new gap counts towards the share.
    desk.ingest(meter_reads=reads("2021-07-09", kwh=990))
    desk.ingest(schedules=[row(1, DAY, facility="UNIT", energy_mw=199)])
    desk.ingest(injections=[row(1, DAY, facility="UNIT", ieq_mwh=None)])
    desk.set("most_share = 0.008", "most_share = 0.021")
    desk.advance(FINAL)
    assert stage(desk) == "final"
    assert sorted(desk.sql(STANDING)) == [("ieq_mwh", "UNIT", "99.500", "schedule", None), *SMALL]
    tree = gridsettle.explain(desk.root, "RET", DAY, 1, "LESD")
    assert [node["made_by"] for node in nodes_of(tree) if "method" in node] == [incident]
    assert is_made_again(desk)


def test_a_share_of_exactly_the_limit_is_allowed(desk):
    lacking_a_meter(desk, history=[])
    desk.ingest(meter_reads=reads("2021-07-09", kwh=2000))
    at_deadline(desk, most_share="0.02")
    desk.advance(PRELIMINARY)
    assert stage(desk) == "preliminary"


def test_a_gap_that_no_method_fills_holds_the_day_and_publishes_no_estimate(desk):
    lacking_a_meter(desk)
    desk.ingest(meters=[{"meter": "NEW", "account": "RET"}])
    at_deadline(desk)
    *_, refused, held = desk.advance(PRELIMINARY)
    assert refused.problems == ("No method gives an estimate for meter NEW in periods 1-48.",)
    assert (held.result, desk.sql(STANDING)) == ("held", [])


def test_an_open_incident_holds_nothing_and_cannot_be_approved_once_readings_come(desk):
    lacking_a_meter(desk)
    desk.now = DUE
    incident = desk.estimate(DAY).incident
    desk.ingest(meter_reads=reads(DAY))
    desk.advance(PRELIMINARY)
    assert (stage(desk), lesd(desk)) == ("preliminary", "9920.00")
    with pytest.raises(RefusalError):
        desk.approve(incident)
    with pytest.raises(RefusalError, match="lacks no metering"):
        desk.estimate(DAY)


def test_an_incident_cannot_be_approved_once_its_source_is_withdrawn(desk):
    files = lacking_a_meter(desk)
    incident = desk.estimate(DAY).incident
    desk.withdraw(files[9])
    with pytest.raises(RefusalError):
        desk.approve(incident)


@pytest.mark.long
def test_after_the_final_a_reading_is_an_adjustment_however_far_from_its_estimate(desk):
    lacking_a_meter(desk, history=[])
    shop = {"account": "SHOP", "participant": "Shop Co", "role": "retailer"}
    desk.ingest(accounts=[shop], meters=[{"meter": "SMALL", "account": "SHOP"}])
    desk.ingest(meter_reads=reads("2021-07-09", kwh=10))
    at_deadline(desk)
    desk.advance(FINAL)
    assert lesd(desk, "SHOP") == "1.00"
    late = desk.offer("meter_reads", reads(DAY, kwh=1200))
    assert not any("slip" in warning for warning in late.warnings)
    assert steps_of(desk.advance("2021-08-02")) == [("adjust", "done")]
    assert (lesd(desk, "SHOP"), desk.sql(STANDING)) == ("120.00", [])

    # Taking the readings back brings the estimates back, and a correction to a reading is checked.
    desk.approve(desk.withdraw(late.entry).incident)
    desk.advance("2021-08-03")
    assert lesd(desk, "SHOP") == "1.00"
    desk.ingest(meter_reads=reads(DAY, kwh=11))
    desk.advance("2021-08-04")
    desk.ingest(meter_reads=reads(DAY, kwh=1100))
    held = next(outcome for outcome in desk.advance("2021-08-05") if outcome.step == "adjust")
    assert "far beyond its history" in held.problems[0]


@pytest.mark.parametrize("by_itself", [True, False])
@pytest.mark.long
def test_no_later_run_settles_an_estimate_made_from_a_withdrawn_file(desk, by_itself):
    files = lacking_a_meter(desk)
    desk.advance(PRELIMINARY)
    approve(desk, desk.estimate(DAY).incident)
    # Nothing was published for the 9th, but the estimates of the 12th rest on it.
    desk.approve(desk.withdraw(files[9]).incident)
    if by_itself:
        at_deadline(desk)
    desk.advance(FINAL)
    if not by_itself:
        assert (stage(desk), desk.sql(STANDING)) == ("preliminary", [])
        approve(desk, desk.estimate(DAY).incident)
    assert (stage(desk), lesd(desk)) == ("final", "9870.00")
    gridsettle.verify(desk.root, replay=True)


@pytest.mark.long
def test_a_final_day_can_be_estimated_again_and_is_adjusted(desk):
    files = lacking_a_meter(desk)
    at_deadline(desk)
    desk.advance(FINAL)
    desk.approve(desk.withdraw(files[9]).incident)
    assert ("adjust", "done") in steps_of(approve(desk, desk.estimate(DAY).incident))
    assert lesd(desk) == "9870.00"


@pytest.mark.long
def test_an_estimate_follows_its_meter_and_goes_when_it_is_not_needed(desk):
    lacking_a_meter(desk)
    at_deadline(desk)
    desk.advance(PRELIMINARY)
    desk.ingest(
        accounts=[{"account": "HEIR", "participant": "Heir Co", "role": "generator"}],
        meters=[{"meter": "SMALL", "account": "HEIR", "valid_from": DAY}],
    )
    desk.advance(FINAL)
    assert (lesd(desk), lesd(desk, "HEIR")) == ("9800.00", "80.00")
    assert "100.00% of this account's energy" in statement(desk, "HEIR", "final")
    assert "rests on estimates" not in statement(desk, "RET", "final")
    given = desk.offer("withdrawals", every_period([DAY], account="HEIR", weq_mwh=1))
    desk.advance("2021-08-02")
    assert (lesd(desk, "HEIR"), desk.sql(STANDING)) == ("100.00", [])
    desk.approve(desk.withdraw(given.entry).incident)
    desk.ingest(meters=[{"meter": "SMALL", "account": "RET", "valid_from": None, "valid_to": DAY}])
    desk.ingest(meters=[{"meter": "SMALL", "valid_from": DAY, "account": "RET"}])
    desk.advance("2021-08-03")
    assert (lesd(desk), lesd(desk, "HEIR")) == ("9880.00", "0.00")


@pytest.mark.long
def test_an_estimate_of_a_meter_that_has_since_ended_is_not_settled(desk):
    lacking_a_meter(desk)
    desk.advance(PRELIMINARY)
    approve(desk, desk.estimate(DAY).incident)
    desk.ingest(meters=[{"meter": "SMALL", "account": "RET", "valid_to": DAY}])
    desk.advance(FINAL)
    assert (stage(desk), lesd(desk), desk.sql(STANDING)) == ("final", "9800.00", [])


@pytest.mark.long
def test_a_backlog_of_whole_days_is_never_estimated_from_an_estimate(desk):
    days = july(7, 8, 9)
    market = small_market(*july(5, 6), *days)
    market["schedules"] = every_period(days, facility="UNIT", energy_mw=200)
    market["injections"] = every_period(july(5, 6), facility="UNIT", ieq_mwh=100)
    market["withdrawals"] = every_period(july(5), account="RET", weq_mwh=99, wcq_mwh=90)
    market["withdrawals"] += every_period(july(6), account="RET", weq_mwh=98, wcq_mwh=80)
    desk.ingest(**market)
    desk.advance(PRELIMINARY)
    approve(desk, desk.estimate(*july(6), *days).incident)
    settled = "select distinct weq_mwh::text, wcq_mwh::text, estimated from settled_withdrawals where trading_date > '2021-07-06'"
    assert desk.sql(settled) == [("98.500", "85.000", True)]
    assert desk.sql("select distinct source_days from estimates where name = 'RET'") == [
        ("2021-07-05 2021-07-06",)
    ]
    assert "100.00% of this account's energy" in statement(desk, "GEN", day=days[0])
    # A WEQ that comes with no WCQ is its own WCQ.
    desk.ingest(withdrawals=every_period(days, account="RET", weq_mwh=97))
    desk.advance(FINAL)
    assert desk.sql(settled) == [("97.000", "97.000", False)]
    gridsettle.verify(desk.root, replay=True)


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.long
def test_an_estimate_is_explained_replayed_and_in_evidence(desk, tmp_path, monkeypatch, is_large):
    if is_large:
        monkeypatch.setattr("gridsettle.ledger.tables.LARGE_BYTES", 0)
    lacking_a_meter(desk)
    desk.ingest(meter_reads=reads(DAY, kwh=1000, periods=[1]) + reads(DAY, kwh=1030, periods=[4]))
    desk.ingest(meter_reads=[row(9, DAY, meter="SMALL", kwh=None)])
    at_deadline(desk)
    desk.advance(PRELIMINARY)
    assert (
        isinstance(
            desk.workspace.tables.open(
                "meter_reads", desk.workspace.tables.current(["meter_reads"])
            ),
            bulk.Bulk,
        )
        == is_large
    )

    def sources(period):
        tree = gridsettle.explain(desk.root, "RET", DAY, period, "LESD")
        [estimate] = [node for node in nodes_of(tree) if "method" in node]
        parts = [(p["value"], p["remark"], p["file"], p["line"]) for p in estimate["children"]]
        return estimate["value"], estimate["remark"], estimate["rule_file"], sorted(parts)

    assert sources(9) == (
        800,
        "estimated by like_days from 7 Jul 2021, 8 Jul 2021, 9 Jul 2021",
        "estimation/estimate_by_like_days.sql",
        [(100 * n, f"{n} Jul 2021, period 9", "meter_reads.csv", 10) for n in (7, 8, 9)],
    )
    assert sources(2)[0::3] == (
        1010,
        [
            (1000, "12 Jul 2021, period 1", "meter_reads.csv", 2),
            (1030, "12 Jul 2021, period 4", "meter_reads.csv", 3),
        ],
    )
    gridsettle.verify(gridsettle.evidence(desk.root, DAY, out=tmp_path), replay=True)
    for account, lines in (("RET", 46), ("GEN", None)):
        gridsettle.verify(
            path := gridsettle.evidence(desk.root, DAY, out=tmp_path, account=account), replay=True
        )
        listed = zipfile.Path(path, "preliminary/estimates.csv")
        assert (listed.read_text().count("SMALL") if listed.exists() else None) == lines


@pytest.mark.long
def test_an_approved_estimate_replays_from_its_archive_and_a_forged_one_does_not(desk, tmp_path):
    lacking_a_meter(desk)
    desk.advance(PRELIMINARY)
    approve(desk, desk.estimate(DAY).incident)
    # A holiday that is declared afterwards changes nothing that was published.
    desk.set("# extra_holidays = []", "extra_holidays = [2021-07-08]")
    gridsettle.verify(gridsettle.evidence(desk.root, DAY, out=tmp_path), replay=True)
    [made] = desk.workspace.journal.done(["estimate"])
    draft = Draft(**{name: getattr(made, name) for name in Draft.model_fields})
    sem.forged(desk, draft, "gap_estimates", lambda rows: rows.with_columns(rows["value"] * 2))
    with pytest.raises(gridsettle.GridsettleError, match="its estimates come out differently"):
        gridsettle.verify(desk.root, replay=True)


@pytest.mark.long
@pytest.mark.parametrize("role", ["operator", "participant"])
def test_a_sem_supplier_and_a_generator_in_a_collapse(tmp_path, role):
    desk, day = Desk(tmp_path, role, "sem"), "2011-02-08"
    desk.now = "2011-02-09"
    start_on(desk, day)
    metering = sem.metering("2011-02-07", day)
    late = [
        r
        for r in metering["metered_quantities"]
        if r["trading_date"] == day and r["unit"] != "BASE"
    ]
    metering["metered_quantities"] = [r for r in metering["metered_quantities"] if r not in late]
    desk.ingest(units=sem.UNITS, **sem.schedule(day), **metering)
    collapse = declare_collapse(desk.workspace, f"{day}T06:00", f"{day}T06:10", "Blackout")
    desk.approve(desk.commit(collapse).incident)
    desk.advance("2011-02-15")
    approve(desk, desk.estimate(day).incident)
    assert desk.sql(
        "select name, count(*), min(value)::text, min(method) from estimates group by all order by all"
    ) == [
        ("PEAK", 1, "20.000", "schedule"),
        ("SUPPLY", 48, "80.000", "like_days"),
    ]
    # 80 MWh × 1.05 × 82.00; and 20 MWh of PEAK's 48 × 20.
    assert sem.amounts(desk, day, 2)["SUP"] == "-6888.00"
    assert "20.000 MWh, which is 2.08%" in statement(desk, "PEAKER", "initial", day)
    tree = gridsettle.explain(desk.root, "PEAKER", day, 1, "ENP")
    estimate = next(node for node in nodes_of(tree) if "method" in node)
    assert [(part["name"], part["value"]) for part in estimate["children"]] == [("msq_mw", 40)]
    desk.ingest(metered_quantities=[r | {"metered_mwh": 70} for r in late])
    desk.advance("2011-06-09")
    assert (stage(desk), sem.amounts(desk, day, 2)["SUP"]) == ("m4", "-6027.00")
    assert is_made_again(desk)


def test_a_day_can_be_computed_on_any_share_of_estimates_and_nothing_is_published(desk):
    lacking_a_meter(desk)
    entries, day = desk.workspace.journal.last_seq(), date.fromisoformat(DAY)
    layers, found = estimates_for_all_gaps(desk.workspace, day)
    inputs = run_inputs(desk.workspace, day, "preliminary", layers)
    charges = compute_day(inputs, *CHECK_ORDER, results=True).tables["charges"]
    assert charges.filter(account="RET", period=1, charge="LESD")["amount"].item() == Decimal(-9880)
    assert found.unfilled.is_empty()
    assert desk.workspace.journal.last_seq() == entries


def test_a_dry_run_stores_nothing_and_bad_days_are_refused(desk, cli):
    lacking_a_meter(desk)
    before = sorted((desk.root / "record").glob("*/*/*"))
    said = cli("estimate", DAY, "--dry-run", "-w", desk.root).stdout
    assert "48 values would be estimated, of 38.400 MWh, worth SGD 3,840.00" in said
    found = json.loads(cli("estimate", DAY, "--dry-run", "--json", "-w", desk.root).stdout)
    assert (len(found["estimates"]), found["estimates"][0]["source_days"]) == (48, LIKE_DAYS)
    assert {line["account"]: line["after"] for line in found["money"]}["GEN"] == "472800.00"
    assert sorted((desk.root / "record").glob("*/*/*")) == before
    cli("estimate", DAY, "-w", desk.root, status=2)
    for asked, cause in (
        (["2021-09-01"], "not in play"),
        ([DAY, "--as-of", f"{DAY}T12:00"], "once it has ended"),
    ):
        assert cause in cli("estimate", *asked, "--dry-run", "-w", desk.root, status=1).stderr


def test_a_file_named_estimates_is_still_taken_in(desk):
    lacking_a_meter(desk)
    assert desk.offer("estimates", reads(DAY, quality="E")).result == "done"


def test_a_long_sum_shows_an_estimate_however_small(desk):
    lacking_a_meter(desk, history=[])
    others = [f"M{n}" for n in range(40)]
    desk.ingest(
        meters=[{"meter": meter, "account": "RET"} for meter in others],
        meter_reads=reads("2021-07-09", kwh=1) + [r for m in others for r in reads(DAY, m, 20)],
    )
    at_deadline(desk)
    desk.advance(PRELIMINARY)
    tree = gridsettle.explain(desk.root, "RET", DAY, 1, "LESD")
    assert [node["source_days"] for node in nodes_of(tree) if "method" in node] == [["2021-07-09"]]
