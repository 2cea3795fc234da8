from datetime import date

import polars as pl
import pytest

import gridsettle
from gridsettle.clearing import engine
from gridsettle.errors import RefusalError
from gridsettle.incidents import decisions, notices
from gridsettle.ledger.entry import Actor
from gridsettle.markets.nems import clearing_step, price_steps
from gridsettle.markets.nems.revision.proposal import confirm
from support.files import read_rows
from support.islanding import ALL_DAY, islanded_market, metering, provisional, rerun
from support.markets import MONDAY, TUESDAY, row, small_market
from support.networks import line, unit

X_PRICE = "select mep from facility_prices where facility = 'X' and period = 30"
DAY = date.fromisoformat(MONDAY)


def changes(desk, incident="INC-1"):
    return gridsettle.diff(desk.root, incident)


def page(desk, path):
    desk.commit(notices.write_notices(desk.workspace))
    return (desk.root / path).read_text()


def test_a_rerun_publishes_nothing_until_approved_and_statements_use_the_revised_price(desk):
    provisional(desk)
    desk.ingest(**metering(MONDAY))
    opened = rerun(desk)
    assert desk.sql(X_PRICE) == [(4500,)]
    assert "until INC-1 is decided" in desk.finalise().problems[0]
    report = page(desk, "incidents/INC-1.html")
    # 26 periods of 1 MWh of station load, at 4,500 in place of 100.
    assert "<td>114,400.00</td>" in report
    assert "reproduce what was published" in report
    assert "B (Type B), A (Type B)" in report

    desk.approve(opened.incident)
    assert desk.finalise().result == "done"
    assert (desk.sql(X_PRICE), desk.sql(X_PRICE, at=opened.entry)) == ([(100,)], [(4500,)])
    statement = read_rows(desk.publish() / "XCO.csv")
    assert {line["amount"] for line in statement if line["charge"] == "GESC"} == {"-100.00"}
    assert page(desk, f"notices/{MONDAY}/revision-INC-1.html").count("<td>4500.00</td>") == 26
    assert "now final" in (desk.root / f"notices/{MONDAY}/finalisation.html").read_text()
    assert gridsettle.diff(desk.root, MONDAY).equals(changes(desk))
    gridsettle.verify(desk.root)


def test_an_incident_over_two_days_moves_no_other_figure(desk):
    provisional(desk, {MONDAY: range(23, 49), TUESDAY: ALL_DAY}, offer=700)
    before = [desk.sql(f"from {table}") for table in ("solves", "bus_prices")]
    desk.approve(rerun(desk, [MONDAY, TUESDAY]).incident)
    assert (
        changes(desk).select("name", "column", "before", "after").rows()
        == [("X", "mep", "700.00", "100.00")] * 74
    )
    assert [desk.sql(f"from {table}") for table in ("solves", "bus_prices")] == before


@pytest.mark.long
def test_a_unit_that_was_cut_off_is_joined_for_its_price_alone_even_if_in_merit(desk):
    tables = islanded_market({MONDAY: [30]}, offer=60)
    # It ran at 50 MW in the period before, and could not have ramped down so far.
    tables["facilities"][2]["ramp_down_mw_per_min"] = 1
    tables["requirements"] = [row(30, service="regulation", minimum_mw=5)]
    tables["regulation_offers"] = [
        row(30, facility=name, price=price, quantity_mw=5) for name, price in (("G", 20), ("X", 1))
    ]
    desk.ingest(**tables)
    desk.clear()
    desk.check()
    # However it is given a live bus: the best, a named one, or new standing data.
    moved = desk.files(units=[unit("X", "S1", "S1", "A", default_line="B-S1")])
    for more in ({}, {"alternates": {"X": "A"}}, {"files": moved}):
        opened = rerun(desk, periods=[30], **more)
        assert opened.warnings == ()
        assert changes(desk, opened.incident).select(
            "name", "column", "before", "after"
        ).rows() == [("X", "mep", "60.00", "100.00")]
    assert "nothing moves but the price of X" in page(desk, "incidents/INC-1.html")
    desk.approve("INC-1")
    gridsettle.verify(desk.root, replay=True)


def test_a_rerun_says_plainly_if_more_than_the_islanded_price_moves(desk):
    provisional(desk, {MONDAY: [30]}, offer=60)
    # G has 500 MW at 100, so H at 150 is now marginal.
    opened = rerun(desk, files=desk.files(loads=[row(30, bus="B", load_mw=510)]))
    assert "More than the price of X moves on 5 Jul 2021: USEP in period 30" in opened.warnings[0]
    assert opened.warnings[0][:40] in page(desk, "incidents/INC-1.html")
    assert changes(desk).filter(column="usep")["after"].to_list() == ["150.00"]


def test_a_unit_whose_outage_was_a_mistake_runs_and_the_report_lists_the_schedules(desk):
    provisional(desk, {MONDAY: [30]}, offer=60)
    back = [row(30, kind="bus", name=bus, status="in") for bus in ("S1", "S2")]
    rerun(desk, files=desk.files(outages=back))
    moved = changes(desk).filter(column="energy_mw").select("name", "change").rows()
    assert moved == [("G", -50), ("X", 50)]
    report = page(desk, "incidents/INC-1.html")
    assert "Energy schedules: 2 changes" in report
    assert "<b>estimate</b>" in report


def test_any_clearing_input_can_be_corrected_and_a_second_rerun_builds_on_the_first(desk):
    provisional(desk, {MONDAY: [30, 31]})
    narrow = desk.files(lines=[line("A", "B", mw=120)])
    desk.approve(rerun(desk, periods=[30], files=narrow).incident)
    assert "period 31" in desk.finalise().problems[0]
    second = rerun(
        desk, files=desk.files(loads=[row(30, bus="B", load_mw=210), row(2, bus="B", load_mw=600)])
    )
    desk.approve(second.incident)
    assert desk.sql("select period from market_prices where usep = 150") == [(2,), (30,), (31,)]
    assert desk.sql("select load_mw from loads where period = 2") == [(600,)]
    assert desk.finalise().result == "done"


def test_imported_prices_are_revised_by_file_and_only_through_an_incident(desk):
    desk.ingest(**small_market())
    desk.step(price_steps.provisionalise, MONDAY, [3], "It looks high")
    revised = [row(3, usep=90)]
    assert "only through an incident" in desk.offer("market_prices", revised).problems[0]
    with pytest.raises(RefusalError, match="were imported"):
        rerun(desk)
    with pytest.raises(RefusalError, match="USEP must lie within"):
        rerun(desk, files=desk.files(market_prices=[row(3, usep=9000)]))
    desk.approve(rerun(desk, files=desk.files(market_prices=revised)).incident)
    assert desk.finalise().result == "done"
    assert desk.sql("select usep from market_prices where period = 3") == [(90,)]


def test_confirmed_prices_become_final_as_they_are(desk):
    provisional(desk)
    opened = desk.commit(confirm(desk.workspace, [DAY], "<script>It stands</script>"))
    desk.approve(opened.incident)
    assert desk.finalise().result == "done"
    assert desk.sql(X_PRICE) == [(4500,)]
    assert "<script>" not in page(desk, "incidents/INC-1.html")
    for attempt in (
        lambda: rerun(desk),
        lambda: desk.step(price_steps.provisionalise, MONDAY, None, "Late"),
    ):
        with pytest.raises(RefusalError, match="Final prices are never revised"):
            attempt()


def test_who_may_decide_and_how_often(desk):
    provisional(desk)
    first, second, third = (rerun(desk).incident for _ in range(3))
    with pytest.raises(RefusalError, match="their own incident"):
        desk.approve(first, Actor.current().user.upper())
    desk.commit(decisions.reject(desk.workspace, third, "Not needed"))
    assert desk.sql(X_PRICE) == [(4500,)]
    desk.approve(first)
    for incident, message in (
        (first, "already approved"),
        (second, "inputs have changed"),
        (third, "already rejected"),
    ):
        with pytest.raises(RefusalError, match=message):
            desk.approve(incident, "third")
    assert desk.sql("select state from incidents order by opened") == [
        ("approved",),
        ("open",),
        ("rejected",),
    ]


def test_standing_data_stales_an_incident_only_if_it_bears_on_its_days(desk):
    provisional(desk, {MONDAY: [30], TUESDAY: [30]})
    monday, tuesday = (rerun(desk, [day]).incident for day in (MONDAY, TUESDAY))
    moved = desk.offer("units", [unit("X", "S1", "S1", "B", valid_from=TUESDAY)])
    assert "Only a rerun" in moved.warnings[0]
    assert desk.approve(monday).result == "done"
    with pytest.raises(RefusalError, match=r"inputs have changed.*units"):
        desk.approve(tuesday)


def test_what_a_rerun_refuses(desk):
    provisional(desk)
    for more, message in [
        ({"alternates": {"X": "S2"}}, '"S2" is itself islanded'),
        ({"alternates": {"Y": "A"}}, 'no unit "Y"'),
        ({"periods": [49]}, "no period 49"),
        ({"files": desk.files(market_prices=[row(30, usep=1)])}, "Correct its inputs"),
        ({"files": desk.files(loads=[row(1, TUESDAY, bus="B", load_mw=1)])}, "not being rerun"),
        ({"files": desk.files(loads=[row(1, bus="B", load_mw=1)]), "periods": [30]}, "leaves out"),
        ({"files": desk.files(loads=[row(30, bus="Z", load_mw=1)])}, 'bus "Z"'),
    ]:
        with pytest.raises(RefusalError, match=message):
            rerun(desk, **more)
    for table, rows in (
        ("loads", [row(1, bus="B", load_mw=1)]),
        ("facility_prices", [row(30, facility="X", mep=100)]),
    ):
        assert "only through an incident" in desk.offer(table, rows).problems[0]


def test_a_rerun_whose_base_run_does_not_reproduce_is_refused(desk):
    desk.ingest(**islanded_market({MONDAY: [30]}))
    workspace = desk.workspace
    case = clearing_step.case_of(workspace, source := clearing_step.source_for(workspace, DAY))
    draft = clearing_step.cleared_entry(workspace, source, case, engine.clear_day(case))
    prices = workspace.tables.assemble("market_prices", draft.outputs)
    wrong = prices.with_columns((pl.col("usep") + 1).cast(prices["usep"].dtype))
    outputs = [*draft.outputs, *workspace.tables.put_results(DAY, {"market_prices": wrong})]
    desk.commit(draft.model_copy(update={"outputs": outputs}))
    desk.check()
    with pytest.raises(RefusalError, match=r"does not reproduce(?s:.*)published as 101.00"):
        rerun(desk)


def test_a_correction_that_is_not_yet_cleared_cannot_be_shut_out(desk):
    desk.ingest(**islanded_market({MONDAY: []}))
    desk.clear()
    assert "was cleared here" in desk.offer("market_prices", [row(1, mfp=5)]).problems[0]
    desk.ingest(loads=[row(1, bus="B", load_mw=600)])
    with pytest.raises(RefusalError, match="not yet cleared"):
        desk.step(price_steps.provisionalise, MONDAY, [1], "A doubt")


def test_an_approval_does_not_lift_a_hold_that_its_report_never_showed(desk):
    provisional(desk, {MONDAY: [30]})
    opened = rerun(desk)
    desk.step(price_steps.provisionalise, MONDAY, [30], "A new doubt")
    desk.approve(opened.incident)
    assert "provisional in period 30" in desk.finalise().problems[0]


def test_prices_that_are_missing_cannot_be_confirmed_and_one_supplied_late_is_then_fixed(desk):
    tables = small_market()
    late = tables["facility_prices"].pop()
    desk.ingest(**tables)
    desk.step(price_steps.provisionalise, MONDAY, None, "A doubt")
    with pytest.raises(RefusalError, match="is missing in period 48"):
        confirm(desk.workspace, [DAY], "It stands")
    desk.ingest(facility_prices=[late])
    assert desk.offer("facility_prices", [late | {"mep": 4500}]).result == "refused"


def test_a_rerun_takes_in_standing_data_that_came_after_the_check(desk):
    provisional(desk, {MONDAY: [30]})
    desk.ingest(lines=[line("A", "B", mw=120)])
    desk.approve(rerun(desk).incident)
    assert desk.sql("select period from market_prices where usep = 150") == [(30,)]
