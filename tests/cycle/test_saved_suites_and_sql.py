"""What other tools give: a suite that Great Expectations saved, and DuckDB's own types."""

import json

import great_expectations as gx
import pytest

from gridsettle.ledger.entry import Draft
from support.markets import row, small_market


def test_a_suite_that_great_expectations_saved_is_used_as_it_is(desk):
    suites = gx.get_context(mode="ephemeral").suites
    suite = suites.add(gx.ExpectationSuite(name="prices"))
    suite.add_expectation(
        gx.expectations.ExpectColumnValuesToBeBetween(column="usep", max_value=99)
    )
    saved = suites.get("prices").to_json_dict()
    assert saved["expectations"][0]["id"]
    (desk.root / "expectations/prices.json").write_text(json.dumps(saved))
    desk.ingest(**small_market())
    assert "usep is 100 in periods 1-48" in desk.check().problems[0]


@pytest.mark.parametrize(
    ("cap", "usep", "problem"),
    [
        (6000, 6000, None),
        (3000, "3000.01", "USEP must lie within ±3,000, but usep is 3,000.01 in period 1"),
        (3000, -3001, "USEP must lie within ±3,000, but usep is -3,001 in period 1"),
    ],
)
def test_the_default_suite_follows_the_price_cap(desk, cap, usep, problem):
    desk.set("# price_cap = 4500", f"price_cap = {cap}")
    desk.set("# regulation_price_cap = 300", "regulation_price_cap = 400")
    desk.ingest(**small_market())
    desk.ingest(market_prices=[row(1, usep=usep, mfp=400)])
    found = [text for text in desk.check().problems if "prices.json" in text]
    assert found == [f"{problem} (expectations/prices.json)."] * bool(problem)


def test_a_suite_with_figures_of_its_own_keeps_them_and_warns_of_a_stale_one(desk):
    limit = {"column": "usep", "max_value": 4500}
    suite = {"expectations": [{"type": "expect_column_values_to_be_between", "kwargs": limit}]}
    (desk.root / "expectations/prices.json").write_text(json.dumps(suite))
    desk.set("# price_cap = 4500", "price_cap = 6000")
    desk.ingest(**small_market())
    desk.ingest(market_prices=[row(1, usep=5000)])
    outcome = desk.check()
    assert "usep is 5,000 in period 1" in outcome.problems[0]
    assert "limits usep to 4,500, but the setting price_cap is 6,000" in " ".join(outcome.warnings)


def test_sql_gives_an_interval_as_text(desk, cli):
    desk.commit(Draft(step="notices"))
    query = "select seq, as_of + interval 26 hour - as_of as late, [interval 1 month] from journal"
    assert desk.sql(query) == [(1, "1 day 02:00:00", "[1 month]")]
    assert " days " in cli("sql", "select recorded_at - as_of from journal", "-w", desk.root).stdout
