"""Each clause, on a market small enough to solve by hand."""

import pytest

from support.networks import at, cleared, figures, line, market, unit


def two_buses(offers, load=100, periods=(1,), rating=None, **more):
    units = [unit(name, "A") for name in dict.fromkeys(offer[0] for offer in offers)]
    return market([line("A", "B", mw=rating)], units, {"B": load}, offers, periods, **more)


def energy(results, period=1):
    return figures(results, "schedules", "energy_mw", period)


def violations(results):
    return results["violations"].select("kind", "name", "violation_mw").rows()


def test_a_ramp_starts_from_the_given_output_and_then_from_the_last_schedule():
    tables = two_buses([("G", 10, 500), ("H", 50, 500)], 200, (1, 2, 4))
    tables["facilities"][0]["ramp_up_mw_per_min"] = 1
    tables["initial_schedules"] = [at(facility="G", energy_mw=40)]
    results = cleared(tables)
    assert [energy(results, period)["G"] for period in (1, 2, 4)] == [70, 100, 200]
    assert results["market_prices"]["usep"].to_list() == [50, 50, 10]


def test_a_unit_that_cannot_ramp_down_far_enough_makes_an_excess_at_the_floor():
    tables = two_buses([("G", 10, 500)], initial_schedules=[at(facility="G", energy_mw=150)])
    tables["facilities"][0]["ramp_down_mw_per_min"] = 1
    results = cleared(tables)
    assert violations(results) == [("excess", "A", 10), ("excess", "B", 10)]
    assert results["market_prices"]["usep"][0] == -4500


def test_too_little_supply_is_shared_among_the_loads_by_size():
    tables = market(
        [line("A", "B"), line("B", "C")], [unit("G", "A")], {"B": 100, "C": 300}, [("G", 9, 200)]
    )
    results = cleared(tables)
    assert violations(results) == [("deficit", "B", 50), ("deficit", "C", 150)]
    assert results["solves"]["penalty_per_hour"][0] == 200 * 5000


def test_load_at_a_bus_that_is_out_is_a_deficit():
    tables = two_buses([("G", 10, 500)], outages=[at(kind="bus", name="B")])
    tables["loads"].append(at(bus="A", load_mw=5))
    assert violations(cleared(tables)) == [("deficit", "B", 100)]


def test_offers_below_the_floor_clear_in_merit_order_and_only_for_real_load():
    results = cleared(two_buses([("G", -9000, 60), ("H", -6000, 500)]))
    assert energy(results) == {"G": 60, "H": 40}
    assert results["market_prices"]["usep"][0] == -4500
    assert violations(results) == []


def test_ties_are_shared_as_far_as_the_network_allows():
    units = [unit("FAR", "A"), unit("G", "B"), unit("H", "B")]
    offers = [("FAR", 50, 400), ("G", 50, 100), ("H", 50, 150), ("H", 50, 150)]
    results = cleared(market([line("A", "B", mw=40)], units, {"B": 240}, offers))
    assert energy(results) == {"FAR": 40, "G": 50, "H": 150}


def test_a_security_constraint_binds_and_shows_as_congestion():
    units, offers = [unit("G", "A"), unit("H", "B")], [("G", 20, 500), ("H", 80, 500)]
    limit = {"constraint": "S", "limit_mw": 90}
    terms = [
        at(kind="line", name="A-B", weight=1, **limit),
        at(kind="facility", name="G", weight=0.5, **limit),
    ]
    results = cleared(
        market([line("A", "B")], units, {"B": 100}, offers, security_constraints=terms)
    )
    # 1.5 G ≤ 90. Load at A adds nothing to the flow, so G meets two thirds of it and H the rest.
    assert energy(results) == {"G": 60, "H": 40}
    assert results["bus_prices"].select("price", "energy", "loss", "congestion").rows() == [
        (40, 80, 0, -40),
        (80, 80, 0, 0),
    ]


@pytest.mark.parametrize(("near", "far"), [(0.1, 0.1), (5, 5), (1, 500), (0.00001, 50)])
def test_congestion_is_not_taken_for_loss_beside_notional_and_very_long_lines(near, far):
    lines = [line("A", "B", mw=30, x=near), line("D", "E", x=far)]
    lines += [line(*ends, kind="notional") for ends in ("BC", "CD", "EF")]
    units, offers = [unit("G", "A"), unit("H", "B")], [("G", 10, 200), ("H", 50, 200)]
    prices = cleared(market(lines, units, {"C": 100}, offers))["bus_prices"]
    assert prices.select("loss", "congestion").rows() == [(0, -40), *[(0, 0)] * 5]


def test_a_price_is_split_into_loss_and_congestion_where_it_has_both():
    units, offers = [unit("G", "A"), unit("H", "B")], [("G", 100, 500), ("H", 300, 500)]
    results = cleared(market([line("A", "B", r=0.02, mw=100)], units, {"B": 200}, offers))
    # The last slope is 0.02 × (75 + 100) ÷ 100, on the mean price of 200.
    assert results["bus_prices"].select("price", "energy", "loss", "congestion").row(0) == (
        100,
        300,
        -7,
        -193,
    )


def test_a_reverse_rating_and_a_fixed_loss_apply():
    lines = [line("B", "A", mw=500, reverse_rating_mw=30, fixed_loss_mw=2)]
    results = cleared(
        market(lines, [unit("G", "A"), unit("H", "B")], {"B": 100}, [("G", 1, 500), ("H", 9, 500)])
    )
    assert energy(results) == {"G": 31, "H": 71}


def test_short_services_are_violations_at_their_caps_and_shed_no_load():
    needs = [
        at(service=s, minimum_mw=10, risk_factor=1)
        for s in ("regulation", "primary", "contingency")
    ]
    results = cleared(two_buses([("G", 10, 500)], requirements=needs))
    assert violations(results) == [
        ("regulation", "regulation", 10),
        ("reserve", "contingency", 100),
        ("reserve", "primary", 100),
    ]
    assert results["market_prices"]["mfp"][0] == 300


def test_reserve_classes_share_headroom_and_regulation_needs_energy():
    tables = two_buses([("G", 10, 130), ("H", 50, 100)])
    tables["reserve_offers"] = [
        at(facility="G", reserve_group=g, price=1, quantity_mw=99) for g in ("PRIRESA", "CONRESA")
    ]
    tables["regulation_offers"] = [at(facility="H", price=2, quantity_mw=99)]
    needs = {"primary": 30, "contingency": 30, "regulation": 5}
    tables["requirements"] = [at(service=service, minimum_mw=mw) for service, mw in needs.items()]
    results = cleared(tables)
    assert energy(results) == {"G": 95, "H": 5}
    assert results["market_prices"]["mfp"][0] == 2 + 50 - 10


def idle_unit(day, offer):
    lines = [line("U", "A", r=0.002, mw=400), line("A", "B")]
    units = [unit("G", "B"), unit("X", "U", "A", default_line="U-A", price_conversion_factor=0.99)]
    offers = [("G", 123.52, 900)] + [("X", offer, 100)] * bool(offer)
    return market(
        lines, units, {"B": 200}, offers, day=day, outages=[at(1, day, kind="unit", name="X")]
    )


@pytest.mark.parametrize(("offer", "wrong_price"), [(None, 4500), (700, 700)])
def test_the_fault_of_2006_appears_under_the_old_type_2_line_and_not_the_new(offer, wrong_price):
    assert (
        figures(cleared(idle_unit("2007-02-08", offer)), "facility_prices", "mep")["X"]
        == wrong_price
    )
    price = figures(cleared(idle_unit("2007-02-09", offer)), "facility_prices", "mep")["X"]
    assert price == pytest.approx(123.52, rel=0.003)


@pytest.mark.parametrize("day", ["2007-02-08", "2007-02-09"])
def test_a_unit_that_is_not_synchronised_can_still_be_scheduled(day):
    assert energy(cleared(idle_unit(day, 50)))["X"] == 100


def congested(units, offers=(), periods=(1,), **more):
    """N is at 30 and E at 90. D hangs from E."""
    units = [unit("GN", "N"), unit("GE", "E"), *units]
    offers = [("GN", 30, 900), ("GE", 90, 900), *offers]
    return market(
        [line("N", "E", mw=50), line("E", "D")],
        units,
        {"N": 100, "E": 300},
        offers,
        periods,
        **more,
    )


def test_two_gas_turbines_and_a_steam_turbine_inject_in_proportion_and_lose_an_islanded_part():
    units = [
        unit(n, bus, facility="CC", proportion=p)
        for n, bus, p in (("GT1", "N", 3), ("GT2", "E", 3), ("ST", "D", 4))
    ]
    results = cleared(
        congested(units, [("CC", 1, 100)], (1, 2), outages=[at(2, kind="bus", name="D")])
    )
    assert [energy(results, period) for period in (1, 2)] == [
        {"CC": 100, "GN": 120, "GE": 180},
        {"CC": 60, "GN": 120, "GE": 220},
    ]
    assert results["facility_prices"].filter(facility="CC")["mep"].to_list() == [72, 60]


def test_a_shared_steam_turbine_serves_both_its_facilities():
    units = [unit(f"GT{n}", bus, facility=n, proportion=0.6) for n, bus in (("1", "N"), ("2", "E"))]
    units += [unit("ST", "D", "E", facility=n, proportion=0.4) for n in "12"]
    results = cleared(
        congested(units, [("1", 1, 50), ("2", 1, 100)], outages=[at(kind="unit", name="ST")]),
        losses=False,
    )
    assert figures(results, "line_flows", "flow_mw")["Type 2: ST to E"] == 60
    assert figures(results, "facility_prices", "mep") == {"1": 54, "2": 90, "GE": 90, "GN": 30}


def test_a_gsf_takes_a_default_bus_and_a_pseudo_gsf_the_weighted_mean():
    tables = congested(
        [unit("S", "N", "D", "N")], periods=(1, 2), outages=[at(2, kind="bus", name="D")]
    )
    tables["facilities"][2]["kind"] = "GSF"
    tables["facilities"].append({"facility": "P", "account": "GEN", "kind": "PSEUDO_GSF"})
    prices = cleared(tables)["facility_prices"]
    assert prices.filter(facility="S")["mep"].to_list() == [90, 30]
    assert float(prices.filter(facility="P")["mep"][0]) == (150 * 30 + 250 * 90) / 400


def station(out):
    """Station S has S1 and S2 at 230 kV, and S3 and S4 at 66 kV. Each live bus has its own price."""
    prices = {"S2": 10, "S3": 20, "S4": 40, "N": 80, "F": 160}
    ways = {"S2": 0.3, "S3": 0.2, "S4": 0.25, "N": 0.05, "F": 0.4}
    units = [unit("X", "S1"), *(unit(f"G{bus}", bus) for bus in prices)]
    offers = [("X", 777, 10), *((f"G{bus}", price, 99) for bus, price in prices.items())]
    loads = {bus: 1 for bus in prices if bus not in out}
    tables = market([line("S1", bus, x) for bus, x in ways.items()], units, loads, offers)
    for bus in tables["buses"]:
        bus["voltage_kv"] = 66 if bus["bus"] in ("S3", "S4") else 230
    tables["outages"] = [at(kind="bus", name=bus) for bus in ("S1", *out)]
    return tables


@pytest.mark.parametrize(
    ("method", "out", "price", "buses"),
    [
        ("rerun", [], 777, None),
        ("usep", [], 62, None),
        ("neighbours", ["F"], 37.5, "N; S2; S3; S4"),
        ("caiso", [], 80, "N"),
        ("caiso", ["N"], 20, "S3"),
        ("pjm", [], 10, "S2"),
        ("pjm", ["S2"], 20, "S3"),
        ("pjm", ["S2", "S3", "S4"], 80, "N"),
        ("ercot", [], 10, "S2"),
        ("ercot", ["S2"], 30, "S3; S4"),
        ("ercot", ["S2", "S3", "S4"], 120, None),
    ],
)
def test_each_method_prices_an_islanded_facility_its_own_way(method, out, price, buses):
    rows = cleared(station(out), islanded_pricing=method)["facility_prices"].filter(facility="X")
    assert rows.select("mep", "method", "buses", "anomalous").row(0) == (
        price,
        method,
        buses,
        method == "rerun",
    )


def test_with_no_valid_neighbour_the_price_stays_anomalous():
    tables = station([])
    for bus in tables["buses"]:
        bus["fictional"] = True
    assert cleared(tables, islanded_pricing="neighbours")["facility_prices"].filter("anomalous")[
        "mep"
    ].to_list() == [777]
