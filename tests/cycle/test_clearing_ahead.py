"""A day that is solved while the one before it is published."""

from datetime import date

import pytest

from gridsettle import parallel
from gridsettle.markets.nems import clearing_step
from gridsettle.markets.nems.clearing_ahead import ClearingAhead
from support.islanding import islanded_market
from support.markets import MONDAY, TUESDAY, WEDNESDAY, row
from support.today import DAYS, spiking_market


@pytest.fixture
def taken():
    """The days whose results were taken from another process."""
    days = []

    def start(job):
        def result():
            days.append(str(job.args[0].day))
            return job()

        return result

    with parallel.over(parallel.Pool(start, is_cluster=False)):
        yield days


def clear(desk, solver, day, *, publish=True):
    workspace = desk.workspace
    source = clearing_step.source_for(workspace, day)
    case = clearing_step.validate_case(workspace, source)
    cleared = solver.clear(case)
    if publish:
        desk.commit(clearing_step.cleared_entry(workspace, source, case, cleared))


def solver_for(desk, *days):
    days = [date.fromisoformat(day) for day in days]
    return ClearingAhead(desk.workspace, days), days


def test_the_cap_carries_into_a_day_that_is_solved_ahead(desk, taken):
    desk.ingest(**spiking_market())
    solver, days = solver_for(desk, *DAYS)
    for day in days:
        clear(desk, solver, day)
    assert taken == [TUESDAY, WEDNESDAY]
    capped = "select trading_date::text, min(period), max(period) from market_prices where capped group by 1 order by 1"
    assert desk.sql(capped) == [(TUESDAY, 46, 48), (WEDNESDAY, 1, 45)]


@pytest.mark.parametrize(
    ("meanwhile", "ahead", "start_mw", "energy_mw"),
    [("nothing", [TUESDAY], 200, 200), ("no entry", [], None, 200), ("a new load", [], 200, 150)],
)
def test_what_was_solved_ahead_is_used_only_if_it_is_the_days_own_case(
    desk, taken, meanwhile, ahead, start_mw, energy_mw
):
    desk.ingest(**islanded_market({MONDAY: [], TUESDAY: []}))
    solver, (monday, tuesday) = solver_for(desk, MONDAY, TUESDAY)
    clear(desk, solver, monday, publish=meanwhile != "no entry")
    if meanwhile == "a new load":
        desk.ingest(loads=[row(1, TUESDAY, bus="B", load_mw=150)])
    clear(desk, solver, tuesday)
    assert taken == ahead
    first = f"from schedules where facility = 'G' and period = 1 and trading_date = '{TUESDAY}'"
    assert desk.sql(f"select start_mw, energy_mw {first}") == [(start_mw, energy_mw)]


def test_a_day_that_will_be_held_does_not_trouble_the_one_before(desk, taken):
    tables = islanded_market({MONDAY: [], TUESDAY: []})
    tables["loads"].append(row(1, TUESDAY, bus="NOWHERE", load_mw=1))
    desk.ingest(**tables)
    solver, (monday, _) = solver_for(desk, MONDAY, TUESDAY)
    clear(desk, solver, monday)
    assert desk.sql("select distinct trading_date::text from solves") == [(MONDAY,)]
