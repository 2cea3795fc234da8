"""Days that are judged together must each get the verdict that they would get alone."""

import json
from datetime import date

import polars as pl
import pytest

from gridsettle.errors import GridsettleError
from gridsettle.validation.expectations import judge, judge_days

PRICES = [[1, 2, 3], [4, 5, 6], [1, None, 3], [1, 99, 3], [None] * 3, [2, 2], [9, 9, 9]]
DAYS = [
    pl.DataFrame({"usep": own}, {"usep": pl.Int64})
    .with_row_index("period", 1)
    .with_columns(trading_date=date(2021, 7, 1))
    for own in PRICES
]


def suite(test, column="usep", **more):
    expectation = {"type": f"expect_column_{test}", "kwargs": {"column": column, **more}}
    return json.dumps({"expectations": [expectation]}).encode()


@pytest.mark.parametrize(
    ("text", "held"),
    [
        (suite("values_to_be_between", max_value=10), [3]),
        (suite("values_to_be_between", max_value=10, mostly=0.9), [3]),
        (suite("values_to_be_between", max_value=10, mostly=0.5), []),
        (suite("values_to_not_be_null"), [2, 4]),
        (suite("values_to_be_in_set", value_set=[1, 2, 3, 99]), [1, 6]),
        (suite("values_to_not_be_in_set", value_set=[5]), [1]),
        (suite("values_to_be_unique"), [5, 6]),
        (suite("sum_to_be_between", max_value=20), [3, 6]),
    ],
)
def test_each_day_has_its_own_verdict(text, held):
    verdicts = judge_days("prices.json", text, DAYS)
    assert [number for number, own in enumerate(verdicts) if own.problems] == held
    assert verdicts == [judge("prices.json", text, day) for day in DAYS]


def test_an_expectation_that_cannot_be_run_passes_no_day():
    with pytest.raises(GridsettleError, match="could not be run on wep"):
        judge_days("prices.json", suite("values_to_not_be_null", "wep"), DAYS)
