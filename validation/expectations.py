"""Running a Great Expectations suite over a day's summary, one row a period.

An expectation of severity `critical`, the default, stops publication when it is not met. Others warn.
"""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.formatting import period_names
from gridsettle.lazy_imports import putting_off

# Expectations that judge each value by itself, and report only counts when all are as expected.
_BY_VALUE = {
    f"expect_column_values_{test}"
    for test in ("to_be_between", "to_be_in_set", "to_not_be_in_set", "to_not_be_null")
}

_Rows = tuple[tuple[Any, ...], ...]

_as_expected: dict[object, pl.DataFrame] = {}


@dataclass(frozen=True)
class Verdict:
    """What a suite found. `result` is Great Expectations' own account of it, for the journal."""

    problems: list[str]
    warnings: list[str]
    result: dict[str, Any]


def default_suites(market: str) -> dict[str, bytes]:
    """The suites that a new workspace starts with, by file name."""
    folder = files("gridsettle.validation") / "suites" / market
    return {suite.name: suite.read_bytes() for suite in folder.iterdir()}


@cache
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    # A few rare expectations import these, which takes over a second.
    with putting_off("scipy.stats", "altair"):
        import great_expectations as gx
        from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(config, mode="ephemeral")
    asset = context.data_sources.add_pandas("gridsettle").add_dataframe_asset("summary")
    return asset.add_batch_definition_whole_dataframe("day")


def warm_up() -> None:
    """Load Great Expectations, which takes seconds, ahead of its first use."""
    _batch_definition()


@lru_cache(maxsize=8)
def _suite(file: str, text: bytes) -> Any:
    warm_up()
    import great_expectations as gx
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    try:
        # Built one by one, because a suite given plain dictionaries skips those it cannot read.
        # An id ties an expectation to the store that saved it, and a suite refuses one that has it.
        expectations = [
            ExpectationConfiguration(**(item | {"id": None})).to_domain_obj()
            for item in json.loads(text)["expectations"]
        ]
        return gx.ExpectationSuite(name=file, expectations=expectations)
    except Exception as error:
        cause = " ".join(str(error).split())
        raise GridsettleError(f"{file} is not a usable expectation suite: {cause}") from error


def check_suite(file: str, text: bytes) -> None:
    """Refuse one that Great Expectations cannot read."""
    _suite(file, text)


def _figures(summary: pl.DataFrame) -> tuple[tuple[str, ...], _Rows]:
    """Great Expectations needs pandas and floats. It only compares them; none becomes an amount."""
    figures = summary.drop("trading_date").cast(pl.Float64)
    return tuple(figures.columns), tuple(figures.rows())


def judge(file: str, text: bytes, summary: pl.DataFrame) -> Verdict:
    """Run the suite in `text` over a summary that has a `period` column."""
    return _verdict(file, text, *_figures(summary))


def judge_days(file: str, text: bytes, summaries: Sequence[pl.DataFrame]) -> list[Verdict]:
    """As `judge` for each day. A run takes as long for many rows as for few.

    So a suite that looks at one value at a time is run over all the days at once. Its account of a
    day with nothing unexpected gives only counts, and serves for each such day with the same counts.
    """
    if len(summaries) < 2 or not _is_by_value(file, text):
        return [judge(file, text, summary) for summary in summaries]
    days = [number for number, summary in enumerate(summaries) for _ in range(summary.height)]
    doubted = {days[row] for row in _unexpected_rows(file, text, *_figures(pl.concat(summaries)))}
    return [
        judge(file, text, summary if number in doubted else _first_like(text, summary))
        for number, summary in enumerate(summaries)
    ]


def _first_like(text: bytes, summary: pl.DataFrame) -> pl.DataFrame:
    """Of the days in which a suite found nothing unexpected, the first with the same counts."""
    counts = summary.height, *summary.null_count().row(0, named=True).items()
    return _as_expected.setdefault((text, counts), summary)


def _is_by_value(file: str, text: bytes) -> bool:
    return all(
        own.expectation_type in _BY_VALUE and not own.row_condition
        for own in _suite(file, text).expectations
    )


def _unexpected_rows(file: str, text: bytes, columns: tuple[str, ...], rows: _Rows) -> set[int]:
    """Where an expectation could not be run, that is all of them."""
    everywhere = range(len(rows))
    return {
        row
        for own in _run(file, text, columns, rows, everywhere)["results"]
        for row in own["result"].get("partial_unexpected_index_list", everywhere)
    }


@lru_cache(maxsize=16)
def _run(
    file: str, text: bytes, columns: tuple[str, ...], rows: _Rows, index: Sequence[int]
) -> dict[str, Any]:
    suite = _suite(file, text)
    frame = pl.DataFrame(rows, dict.fromkeys(columns, pl.Float64), orient="row").to_pandas()
    frame.index = list(index)
    batch = _batch_definition().get_batch({"dataframe": frame})
    # The complete format lists every value that passes too, and takes longer than the checks.
    listing = {"result_format": "SUMMARY", "partial_unexpected_count": len(rows)}
    outcome: dict[str, Any] = batch.validate(suite, result_format=listing).to_json_dict()
    return outcome


@lru_cache(maxsize=512)
def _verdict(file: str, text: bytes, columns: tuple[str, ...], rows: _Rows) -> Verdict:
    """A day's prices are judged at each of its steps, and are seldom different."""
    periods = tuple(int(row[columns.index("period")]) for row in rows)
    outcome = _run(file, text, columns, rows, periods)
    problems: list[str] = []
    warnings: list[str] = []
    for result in outcome["results"]:
        if result["success"]:
            continue
        config = result["expectation_config"]
        if not result["result"] and result["exception_info"].get("raised_exception", True):
            raise GridsettleError(
                f"{file}: {config['type']} could not be run on "
                f"{config['kwargs'].get('column', 'the summary')}. "
                f"The columns are {', '.join(columns)}."
            )
        critical = config.get("severity", "critical") == "critical"
        (problems if critical else warnings).append(_describe(file, result))
    kept = {key: outcome[key] for key in ("success", "statistics", "results")}
    return Verdict(problems, warnings, kept)


def _describe(file: str, result: dict[str, Any]) -> str:
    config, found = result["expectation_config"], result["result"]
    expected = config.get("description") or config["type"]
    column = config["kwargs"].get("column", "the summary")
    if periods := found.get("partial_unexpected_index_list"):
        values = sorted(v for v in found["partial_unexpected_list"] if isinstance(v, float))
        ends = dict.fromkeys(f"{value:,.10g}" for value in values[:1] + values[-1:])
        seen = f"{column} is {' to '.join(ends) or 'not as expected'} in {period_names(periods)}"
    else:
        seen = f"{column} gave {found.get('observed_value')}"
    return f"{expected}, but {seen} ({file})."
