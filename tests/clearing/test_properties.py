"""Seeded random networks, against a separate model and against themselves."""

import random
from collections import defaultdict

import numpy as np
import polars as pl
import pytest

from gridsettle.clearing.engine import clear_day
from gridsettle.clearing.starts import starts_of
from support import weights_model
from support.files import DATA, needs_real_data
from support.networks import at, case_of, cleared, day_on, figures, random_market

NUDGE = 0.01


def assert_sound(tables, results):
    """Energy balances at each bus with losses on their curves, and no unit runs against its offer."""
    energy, price = (
        figures(results, "schedules", "energy_mw"),
        figures(results, "bus_prices", "uncapped_price"),
    )
    flow, loss = (figures(results, "line_flows", column) for column in ("flow_mw", "loss_mw"))
    balance = defaultdict(float)
    for line in weights_model.lines_in(tables, 1):
        name = line["line"]
        on_curve = np.interp(flow[name], *weights_model.curve(line)) * (line["kind"] == "real")
        assert loss[name] == pytest.approx(on_curve, abs=0.001)
        balance[line["from_bus"]] -= flow[name] + on_curve / 2
        balance[line["to_bus"]] += flow[name] - on_curve / 2
    for row in tables["loads"]:
        balance[row["bus"]] -= row["load_mw"]
    for kind, bus, mw in results["violations"].select("kind", "name", "violation_mw").rows():
        balance[bus] += {"deficit": 1, "excess": -1}[kind] * float(mw)
    for row in tables["units"]:
        balance[row["bus"]] += energy[row["facility"]]
        if (local := price.get(row["bus"])) is not None:
            own = [
                offer for offer in tables["energy_offers"] if offer["facility"] == row["facility"]
            ]
            least = sum(offer["quantity_mw"] for offer in own if offer["price"] < local - 0.01)
            most = sum(offer["quantity_mw"] for offer in own if offer["price"] <= local + 0.01)
            assert least - 0.001 <= energy[row["facility"]] <= most + 0.001
    assert max(map(abs, balance.values())) < 0.01
    parts = results["bus_prices"].select(pl.sum_horizontal("energy", "loss", "congestion"))
    assert parts.to_series().to_list() == results["bus_prices"]["price"].to_list()


def objective(results):
    return float(
        results["solves"].select(pl.col("cost_per_hour") + pl.col("penalty_per_hour")).item()
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_price_lies_between_the_costs_of_a_little_less_and_a_little_more_load(seed):
    tables = random_market(random.Random(seed))
    results, cost = cleared(tables), weights_model.least_cost(tables)
    assert objective(results) == pytest.approx(cost, abs=0.02)
    for bus, price in figures(results, "bus_prices", "uncapped_price").items():
        less, more = (weights_model.least_cost(tables, extra={bus: mw}) for mw in (-NUDGE, NUDGE))
        assert (cost - less) / NUDGE - 0.01 <= price <= (more - cost) / NUDGE + 0.01
    assert_sound(tables, results)


@pytest.mark.parametrize("lowest", [0, -300])
def test_no_false_loss_survives_a_price_of_nothing_or_less(lowest):
    gaps = []
    for seed in range(25):
        tables = random_market(random.Random(seed), lowest=lowest)
        results = cleared(tables)
        assert_sound(tables, results)
        best = weights_model.least_cost(tables, integer=True)
        gaps.append((objective(results) - best) / max(abs(best), 100))
    assert min(gaps) > -0.001
    assert np.median(gaps) < 1e-5
    assert max(gaps) < 0.05


def assert_same(found, expected, period):
    for name in (
        "bus_prices",
        "facility_prices",
        "market_prices",
        "reserve_prices",
        "schedules",
        "reserve_schedules",
    ):
        assert (
            found[name].filter(period=period).rows() == expected[name].filter(period=period).rows()
        )


def shuffled(tables, rng, only=None):
    kept = {
        name: [r for r in rows if only in (None, r.get("period", only))]
        for name, rows in tables.items()
    }
    return {name: rng.sample(rows, len(rows)) for name, rows in kept.items()}


@pytest.mark.parametrize("seed", range(30))
def test_neither_row_order_nor_the_last_basis_changes_a_price_or_a_schedule(seed):
    rng, periods = random.Random(seed), range(1, 5)
    tables = random_market(rng, periods, lowest=rng.choice([5, 0, -300]))
    for row in tables["facilities"][::2]:
        row["ramp_up_mw_per_min"] = 2
        for period in periods:
            offer = at(period, facility=row["facility"], price=3, quantity_mw=30)
            tables["regulation_offers"].append(offer)
            tables["reserve_offers"].append(offer | {"reserve_group": "PRIRESA"})
    tables["requirements"] = [
        at(p, service=s, minimum_mw=10) for p in periods for s in ("regulation", "primary")
    ]
    day, period = cleared(tables), rng.choice(periods[1:])
    assert_same(cleared(shuffled(tables, rng)), day, period)
    alone = case_of(shuffled(tables, rng, period))
    assert_same(clear_day(alone, starts=starts_of(day["schedules"], [period])), day, period)


@needs_real_data
@pytest.mark.long
def test_a_period_alone_matches_the_day_on_1354_buses():
    tables = day_on(DATA / "pglib/pglib_opf_case1354_pegase.m", 8, busy=True)
    day, alone = cleared(tables), case_of(shuffled(tables, random.Random(1), 8))
    assert_same(clear_day(alone, starts=starts_of(day["schedules"], [8])), day, 8)
