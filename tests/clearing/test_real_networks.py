"""Given losses, susceptances and DC lines: by hand, and against New Zealand's published prices."""

from decimal import Decimal

import pytest

import gridsettle
from gridsettle.clearing.engine import clear_day
from gridsettle.clearing.notes import notes_on
from support.files import DATA, needs_real_data, read_rows, write_tables
from support.islanding import islanded_market
from support.markets import MONDAY, TUESDAY
from support.networks import at, case_of, cleared, figures, line, market, unit


def segments(name, *pieces, direction="forward", **more):
    return [
        {"line": name, "direction": direction, "up_to_mw": mw, "loss_factor": factor, **more}
        for mw, factor in pieces
    ]


def link(start, end, mw, back, **more):
    return line(start, end, None, None, mw, kind="dc", reverse_rating_mw=back, **more)


def supplied(lines, load=100, **more):
    """G offers at 10 at A, and H at 50 beside the load at B."""
    offers = [("G", 10, 500), ("H", 50, 500)]
    return market(lines, [unit("G", "A"), unit("H", "B")], {"B": load}, offers, **more)


def flows(results):
    return figures(results, "line_flows", "flow_mw")


def notes(tables):
    case = case_of(tables)
    return " ".join(notes_on(case.tables, clear_day(case), losses=True))


@needs_real_data
@pytest.mark.parametrize("time", ["1200", "1330", "1500"])
def test_nine_in_ten_of_new_zealands_prices_are_met_within_a_cent(time):
    case = DATA / f"nz/2025-02-26_{time}"
    results = gridsettle.clear(case / "when")
    ours = dict(results["bus_prices"].select("bus", "price").rows())
    apart = [
        abs(ours[r["bus"]] - Decimal(r["price"])) for r in read_rows(case / "then/bus_prices.csv")
    ]
    assert sum(own <= Decimal("0.01") for own in apart) >= 0.9 * len(apart) > 600
    assert not results["bus_prices"]["congestion"].abs().sum()


# Past 50 MW the loss is 0.05 × flow − 1.5, and the flow less the receiving end's share of it is 100.
@pytest.mark.parametrize("direction", ["forward", "reverse"])
@pytest.mark.parametrize(
    ("share", "flow", "output", "price"),
    [(1, 103.684, 103.684, 10.53), (0.5, 101.795, 103.59, 10.51), (0, 100, 103.5, 10.5)],
)
def test_given_losses_fall_at_each_end_by_its_share(direction, share, flow, output, price):
    ends, other = ("AB", "reverse") if direction == "forward" else ("BA", "forward")
    given = segments("L", (200, 0.05), (50, 0.02), direction=direction)
    given += segments("L", (200, 0.3), direction=other)
    tables = supplied([line(*ends, r=0.5, mw=200, line="L")], loss_segments=given)
    results = cleared(tables, receiving_end_loss_share=share)
    assert abs(flows(results)["L"]) == flow
    assert figures(results, "schedules", "energy_mw")["G"] == output
    assert figures(results, "bus_prices", "price") == {"A": 10, "B": price}


def test_with_a_share_of_one_a_rating_is_in_sent_mw_and_a_fixed_loss_is_still_halved():
    given = segments("A-B", (60, 0.1))
    tables = supplied([line("A", "B", mw=60, fixed_loss_mw=2)], loss_segments=given)
    results = cleared(tables, receiving_end_loss_share=1)
    assert figures(results, "schedules", "energy_mw") == {"G": 60 + 1, "H": 100 + 1 - 54}
    assert figures(results, "line_flows", "shadow_price") == {"A-B": 0.9 * 50 - 10}


def test_given_losses_are_true_at_a_negative_price():
    given = segments("A-B", (50, 0.02), (200, 0.05))
    tables = market([line("A", "B", mw=200)], [unit("G", "A")], {"B": 100}, [("G", -95, 500)])
    results = cleared(tables | {"loss_segments": given}, receiving_end_loss_share=1)
    assert flows(results) == {"A-B": 103.684}
    assert figures(results, "bus_prices", "price") == {"A": -95, "B": -100}


def test_flow_divides_by_susceptance_which_may_be_negative():
    lines = [line("A", "B", None, None, line=f"L{b}", susceptance_pu=b) for b in (30, -5, 0)]
    assert flows(cleared(supplied(lines))) == {"L30": 120, "L-5": -20}


@pytest.mark.parametrize(("points", "loss"), [(None, 1), (3, 4), (5, 2), (4, 1.778)])
def test_a_line_may_have_its_own_loss_points(points, loss):
    """The chord of flow² ÷ 10,000 at 100 MW: to 100, to 400, to 200, and from −133 to 133."""
    tables = supplied([line("A", "B", r=0.01, mw=400, loss_points=points)])
    results = cleared(tables, receiving_end_loss_share=0)
    assert figures(results, "line_flows", "loss_mw")["A-B"] == pytest.approx(loss, abs=0.001)


def test_a_full_dc_line_joins_two_islands_and_shows_as_congestion():
    results = cleared(supplied([link("A", "B", 60, 0), link("B", "A", 60, 0)]))
    assert flows(results) == {"A-B": 60, "B-A": 0}
    assert figures(results, "line_flows", "shadow_price") == {"A-B": 40, "B-A": 0}
    assert figures(results, "bus_prices", "congestion") == {"A": -40, "B": 0}


def test_a_dc_line_carries_nothing_against_a_rating_of_zero():
    results = cleared(supplied([link("B", "A", 60, 0)]))
    assert figures(results, "schedules", "energy_mw") == {"G": 0, "H": 100}
    assert figures(results, "bus_prices", "congestion") == {"A": -40, "B": 0}


def test_dc_lines_carry_no_more_than_they_must_and_share_it_by_size():
    poles = [link("A", "B", mw, mw, line=f"P{mw}") for mw in (100, 300)]
    results = cleared(supplied([line("A", "B", mw=60), *poles]))
    assert flows(results) == {"A-B": 60, "P100": 10, "P300": 30}


def test_power_sent_out_and_back_at_a_negative_price_draws_a_note():
    lines = [link("A", "B", 200, 0), link("B", "A", 200, 0)]
    given = segments("A-B", (200, 0.1)) + segments("B-A", (200, 0.1))
    tables = market(lines, [unit("G", "A")], {"B": 100}, [("G", -9, 500)], loss_segments=given)
    assert "DC lines A-B, B-A carry power both ways at once in period 1" in notes(tables)


def test_a_line_with_both_ends_at_one_bus_is_dropped_but_for_its_fixed_loss():
    tables = supplied([line("A", "B"), line("B", "B", r=0.1, fixed_loss_mw=3, phase_shift_deg=5)])
    assert flows(cleared(tables)) == {"A-B": 103, "B-B": 0}
    assert "1 line with both ends at the same bus" in notes(tables)


def test_a_type_2_line_copies_the_losses_of_the_way_out_of_its_unit():
    given = segments("B-A", (200, 0.2), direction="reverse") + segments("B-A", (200, 0.01))
    units = [unit("G", "A", "B", default_line="B-A")]
    tables = market([line("B", "A", mw=200)], units, {"B": 100}, [("G", 10, 500)])
    tables |= {"loss_segments": given, "outages": [at(kind="unit", name="G")]}
    results = cleared(tables, receiving_end_loss_share=1)
    assert figures(results, "schedules", "energy_mw") == {"G": 125}


def test_a_matpower_dc_line_keeps_to_its_limits_and_loses_at_its_far_end(tmp_path):
    (case := tmp_path / "dc.m").write_text("""mpc.baseMVA = 100;
        mpc.bus = [1 3 0 0 0 0 1 1 0 230; 2 3 100 0 0 0 1 1 0 230];
        mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
        mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
        mpc.dcline = [
            1 2 1 0 0 0 0 1 1 0 60 0 0 0 0 2 0.1;
            2 1 1 0 0 0 0 1 1 5 60 0 0 0 0 0 0;
            1 2 0 0 0 0 0 1 1 0 60 0 0 0 0 0 0;
        ];""")
    results = gridsettle.clear(case)
    assert flows(results) == {"DC1": 60, "DC2": 5}
    assert figures(results, "schedules", "energy_mw") == {
        "G1": 60 - 5,
        "G2": 100 + 5 - (60 - 2 - 6),
    }
    case.write_text(case.read_text().replace("5 60", "70 60"))
    with pytest.raises(gridsettle.GridsettleError, match="line 7: DC line 2 has no flow"):
        gridsettle.clear(case)


def test_a_coarse_curve_draws_a_note_and_a_fine_one_does_not():
    """About 100 MW on a line of 4,000 is on the chord to 1,000, which loses ten times too much."""
    assert "overstate losses by 850%" in notes(supplied([line("A", "B", r=0.01, mw=4000)]))
    assert notes(supplied([line("A", "B", r=0.01, mw=200)])) == ""


def test_what_is_assumed_of_given_losses_is_said():
    found = notes(supplied([line("A", "B", mw=200)], loss_segments=segments("A-B", (50, 0.02))))
    assert "in only one direction" in found
    assert "end short of the rating" in found


def test_reserve_that_can_never_clear_draws_a_note():
    tables = supplied([line("A", "B")], requirements=[at(service="primary", minimum_mw=10)])
    tables["units"].append(unit("LOAD", "B"))
    tables["facilities"].append({"facility": "LOAD", "account": "GEN", "kind": "GRF"})
    tables["reserve_offers"] = [
        at(facility=name, reserve_group=group, price=1, quantity_mw=10)
        for name, group in (("G", "PRIRESA"), ("LOAD", "PRIRESA"), ("H", "SECRESA"))
    ]
    found = notes(tables)
    assert "secondary reserve offered by 1 facility (H) in period 1 can never clear: req" in found
    assert (
        "primary reserve offered by 1 facility (LOAD) in period 1 can never clear: there" in found
    )
    tables["facilities"][-1]["capacity_mw"] = 10
    assert "LOAD" not in notes(tables)


def test_excess_decimals_in_ramps_and_starting_outputs_are_rounded_with_a_note(cli, tmp_path):
    tables = supplied([line("A", "B")], initial_schedules=[at(facility="G", energy_mw=20.00049)])
    tables["facilities"][0]["ramp_up_mw_per_min"] = 0.6666667
    write_tables(tmp_path, tables)
    said = cli("clear", tmp_path, "--out", tmp_path / "out").stderr
    assert read_rows(tmp_path / "out/schedules.csv")[0]["energy_mw"] == "40.010"
    assert "ramp_up_mw_per_min" in said
    assert "energy_mw" in said


@pytest.mark.parametrize(
    ("lines", "given", "message"),
    [
        ([], segments("A-B", (50, 0.05), (90, 0.02)), "falls, in the one up to 90.000 MW"),
        ([], segments("A-B", (50, 0.02), (50, 0.05)), "two that end at 50.000 MW"),
        ([], segments("A-B", (50, 2)), "is not below 1"),
        ([], segments("X", (50, 0.02)), 'loss_segments names line "X"'),
        ([line("B", "C", kind="notional")], segments("B-C", (50, 0.02)), "is notional"),
        ([line("B", "C", None, None)], [], "or else susceptance_pu"),
        ([line("B", "C", loss_points=2)], [], "is not from 3 to 101"),
    ],
)
def test_bad_lines_and_segments_are_refused(lines, given, message, tmp_path):
    write_tables(tmp_path, supplied([line("A", "B"), *lines], loss_segments=given))
    with pytest.raises(gridsettle.GridsettleError, match=message):
        gridsettle.clear(tmp_path)


def test_in_a_workspace_later_segments_replace_a_curve_whole_from_their_day(desk):
    tables = islanded_market({MONDAY: [], TUESDAY: []})
    tables["lines"].append(link("A", "FAR", 100, 0))
    tables["buses"].append({"bus": "FAR"})
    tables["loads"] += [at(1, day, bus="FAR", load_mw=10) for day in (MONDAY, TUESDAY)]
    desk.set("# receiving_end_loss_share = 0.5", "receiving_end_loss_share = 0")
    desk.ingest(**tables, loss_segments=segments("A-FAR", (4, 0.1), (100, 0.5)))
    desk.ingest(loss_segments=segments("A-FAR", (5, 0.1), (100, 0.2)))
    dated = {"valid_from": TUESDAY, "valid_to": "2030-01-01"}
    desk.ingest(loss_segments=segments("A-FAR", (8, 0), (100, 0.3), **dated))
    for day in (MONDAY, TUESDAY):
        assert desk.clear(day).result == "done"
    losses = (
        "select loss_mw from line_flows where line = 'A-FAR' and period = 1 order by trading_date"
    )
    assert desk.sql(losses) == [(Decimal("1.5"),), (Decimal("0.6"),)]
