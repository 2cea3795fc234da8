"""Cases that are hard on the solver, what stands in when it fails, and solving in two lanes."""

import random
from datetime import date

import pytest

import gridsettle
from gridsettle.clearing import dispatch, engine, first_basis, solving
from gridsettle.clearing.solver import NumericalError, Solver
from gridsettle.edition import Edition
from gridsettle.markets.nems.tools.matpower import matpower_tables
from gridsettle.settings import ClearingSettings
from support.awkward_networks import awkward_market, check
from support.files import CASES, DATA, needs_real_data
from support.islanding import islanded_market
from support.markets import MONDAY
from support.networks import at, cleared, figures, line, market, random_market, unit


# On 1513, ties can be shared only by moving what hardly moves.
@pytest.mark.parametrize("seed", [*range(20), 1297, 1513, 1724])
def test_an_awkward_network_costs_what_a_separate_model_finds(seed):
    check(seed)


def test_a_mesh_of_very_short_lines_costs_what_an_independent_model_found():
    solves = gridsettle.clear(CASES / "networks/short_lines/case.m")["solves"]
    assert (str(solves["cost_per_hour"][0]), solves["fallback"][0]) == ("172330.82", None)


@needs_real_data
def test_a_real_grid_with_large_residuals_is_priced_with_no_fallback():
    results = gridsettle.clear(DATA / "nz/unbounded")
    assert results["solves"]["fallback"].to_list() == [None]
    assert results["violations"].is_empty()


@needs_real_data
def test_a_day_of_the_first_release_keeps_its_choice_between_offers_that_all_but_tie():
    """The figures are those that release 0.1.0 gives."""
    rules = ClearingSettings()
    tables, _ = matpower_tables(DATA / "pglib/pglib_opf_case1803_snem.m", rules, None)
    case = engine.case_for(tables["loads"]["trading_date"][0], tables, rules, Edition.FIRST)
    mw = figures(engine.clear_day(case), "schedules", "energy_mw")
    assert [mw["G135"], mw["G136"], mw["G137"]] == [33.548, 0, 7.862]


def failing(*_arguments, **_keywords):
    raise NumericalError("The solver failed.")


def on_a_step():
    """The load just uses up the cheap offer, so the next MW costs 50."""
    return market([line("A", "B")], [unit("G", "A")], {"B": 100}, [("G", 10, 100), ("G", 50, 100)])


def test_if_the_pricing_step_fails_a_tiny_extra_load_still_prices_the_next_mw(monkeypatch):
    monkeypatch.setattr(Solver, "response", failing)
    results = cleared(on_a_step())
    assert figures(results, "bus_prices", "price") == {"A": 50, "B": 50}
    assert figures(results, "schedules", "energy_mw") == {"G": 100}
    assert "a tiny extra load" in results["solves"]["fallback"][0]


def test_if_only_the_first_solve_succeeds_its_prices_stand(monkeypatch):
    solve = Solver.solve

    def once(solver, lp):
        monkeypatch.setattr(Solver, "solve", failing)
        return solve(solver, lp)

    monkeypatch.setattr(Solver, "solve", once)
    monkeypatch.setattr(Solver, "response", failing)
    results = cleared(on_a_step())
    assert 10 <= results["market_prices"]["usep"][0] <= 50
    assert "the first solve's" in results["solves"]["fallback"][0]


@pytest.mark.parametrize("rounds", [0, 10])
def test_if_the_search_for_true_losses_gives_up_they_are_true_all_the_same(rounds, monkeypatch):
    monkeypatch.setattr(dispatch, "_SETTLE", rounds)
    monkeypatch.setattr(dispatch, "_GIVE_UP", 0)
    tables = market([line("A", "B", r=0.01, mw=400)], [unit("G", "A")], {"B": 50}, [("G", -9, 500)])
    results = cleared(tables, receiving_end_loss_share=0)
    assert figures(results, "schedules", "energy_mw") == {"G": 50.5}
    assert "held to one slope" in results["solves"]["fallback"][0]


@pytest.mark.parametrize("edition", Edition)
def test_a_day_of_the_first_release_is_given_every_round_of_the_search(desk, monkeypatch, edition):
    monkeypatch.setattr(dispatch, "_MOST_WORK", 0)
    monkeypatch.setattr(dispatch, "_PIN", 0)
    tables = market([line("A", "B", r=0.01, mw=400)], [unit("G", "A")], {"B": 50}, [("G", -9, 500)])
    desk.ingest(**{name: rows for name, rows in tables.items() if rows})
    workspace = desk.workspace
    frames = {name: workspace.tables.read(name) for name in tables}
    case = engine.case_for(frames["loads"]["trading_date"][0], frames, ClearingSettings(), edition)
    assert (engine.clear_day(case)["solves"]["fallback"][0] is None) == edition.is_first


def test_a_fallback_is_journalled(desk, monkeypatch):
    desk.ingest(**islanded_market({MONDAY: []}))
    monkeypatch.setattr(Solver, "response", failing)
    desk.clear()
    warning = desk.workspace.journal.latest(date.fromisoformat(MONDAY), ["clear"]).warnings[0]
    assert "a fallback stood in: prices are those of a solve with a tiny extra load" in warning


def test_the_time_limit_is_a_failure_that_says_what_to_do(monkeypatch):
    monkeypatch.setattr(solving, "WORTH_TWO_LANES", 0)
    with pytest.raises(gridsettle.GridsettleError, match=r"period 1: .* Raise time_limit_seconds"):
        cleared(random_market(random.Random(0), (1, 2, 3)), time_limit_seconds=1e-9)


@pytest.mark.parametrize("seed", range(9))
def test_neither_a_second_lane_nor_the_first_basis_changes_a_result(seed, monkeypatch):
    (tables, share), periods = awkward_market(seed), range(1, 5)
    tables["energy_offers"] = [r | {"period": p} for r in tables["energy_offers"] for p in periods]
    tables["loads"] = [
        at(p, bus=r["bus"], load_mw=r["load_mw"] + 5 * p) for r in tables["loads"] for p in periods
    ]
    if seed % 3 == 0:
        tables["facilities"][0]["ramp_up_mw_per_min"] = 0.1
    in_turn = cleared(tables, receiving_end_loss_share=share)
    monkeypatch.setattr(solving, "WORTH_TWO_LANES", 0)
    monkeypatch.setattr(first_basis, "_WORTHWHILE", 1)
    for name, table in cleared(tables, receiving_end_loss_share=share).items():
        assert table.rows() == in_turn[name].rows(), name
