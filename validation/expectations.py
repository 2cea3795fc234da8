"""Running a Great Expectations suite over a day's summary, one row a period.

An expectation of severity `critical`, the default, stops publication when it is not met. Others warn.
A suite may take its price limits from the settings, as suite parameters.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import polars as pl

from gridsettle import internals
from gridsettle.documents import parse_json, require_small
from gridsettle.errors import GridsettleError
from gridsettle.formatting import period_names
from gridsettle.installed import market_folder
from gridsettle.settings import ClearingSettings
from gridsettle.system.guest import keeping_logging

# Expectations that judge each value by itself, whatever other rows there are.
_BY_VALUE = {
    f"expect_column_values_{test}"
    for test in ("to_be_between", "to_be_in_set", "to_not_be_in_set", "to_not_be_null")
}


@dataclass(frozen=True)
class Verdict:
    """What a suite found. `result` is Great Expectations' own account of it, for the journal."""

    problems: list[str]
    warnings: list[str]
    result: dict[str, Any]


def default_suites(market: str) -> dict[str, bytes]:
    """The suites that a new workspace starts with, by file name."""
    folder = market_folder(market, "suites", files("gridsettle.validation") / "suites")
    return {suite.name: suite.read_bytes() for suite in folder.iterdir()} if folder.is_dir() else {}


@cache
def _project() -> tuple[Any, Any]:
    """Our own context, which `get_context` would make everyone's, and its one kind of batch."""
    with keeping_logging():
        from great_expectations.data_context.data_context.ephemeral_data_context import (
            EphemeralDataContext,
        )
        from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    with internals.expectations_context(context := EphemeralDataContext(config)):
        asset = context.data_sources.add_pandas("gridsettle").add_dataframe_asset("summary")
        return context, asset.add_batch_definition_whole_dataframe("day")


def warm_up() -> None:
    """Load Great Expectations, which takes seconds, ahead of its first use."""
    _project()


@lru_cache(maxsize=8)
def _suite(file: str, text: bytes) -> Any:
    require_small(file, len(text))
    warm_up()
    import great_expectations as gx
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    try:
        # Built one by one, because a suite given plain dictionaries skips those it cannot read.
        # An id ties an expectation to the store that saved it, and a suite refuses one that has it.
        expectations = [
            ExpectationConfiguration(**(item | {"id": None})).to_domain_obj()
            for item in parse_json(file, text)["expectations"]
        ]
        return gx.ExpectationSuite(name=file, expectations=expectations)
    except GridsettleError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())
        raise GridsettleError(f"{file} is not a usable expectation suite: {cause}") from error


def check_suite(file: str, text: bytes) -> None:
    """Refuse one that Great Expectations cannot read."""
    _suite(file, text)


def _parameters(limits: ClearingSettings) -> dict[str, float]:
    return {
        "price_cap": limits.price_cap,
        "price_floor": -limits.price_cap,
        "regulation_price_cap": limits.regulation_price_cap,
    }


def _stale_limits(file: str, text: bytes, limits: ClearingSettings) -> list[str]:
    """Warn of a suite that takes no parameter, and still has the default of a cap that was changed."""
    if b"$PARAMETER" in text:
        return []
    tests = (item.get("kwargs", {}) for item in json.loads(text)["expectations"])
    most = [(test.get("column"), test.get("max_value")) for test in tests]
    usual, now = _parameters(ClearingSettings()), _parameters(limits)
    return [
        f"{file} limits {column} to {usual[name]:,.10g}, but the setting {name} is {now[name]:,.10g}. "
        "Change the suite, or copy that of a new workspace, which follows the setting."
        for name, column in (("price_cap", "usep"), ("regulation_price_cap", "mfp"))
        if now[name] != usual[name] and (column, usual[name]) in most
    ]


def judge(file: str, text: bytes, summary: pl.DataFrame, limits: ClearingSettings) -> Verdict:
    """Run the suite in `text` over a summary.

    Great Expectations needs pandas and floats. It only compares them; none becomes an amount.
    """
    figures = summary.drop("trading_date").cast(pl.Float64)
    (context, batches), suite, frame = _project(), _suite(file, text), figures.to_pandas()
    frame.index, columns = summary["period"].to_list(), figures.columns
    # The complete format lists every value that passes too, and takes longer than the checks.
    listing = {"result_format": "SUMMARY", "partial_unexpected_count": figures.height}
    parameters = _parameters(limits)
    with internals.expectations_context(context):
        batch = batches.get_batch({"dataframe": frame})
        checked = batch.validate(suite, result_format=listing, expectation_parameters=parameters)
    outcome = checked.to_json_dict()
    problems: list[str] = []
    warnings = _stale_limits(file, text, limits)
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
        (problems if critical else warnings).append(_describe(file, result, parameters))
    kept = {key: outcome[key] for key in ("success", "statistics", "results")}
    return Verdict(problems, warnings, kept)


def judge_together(
    file: str, text: bytes, summaries: Sequence[pl.DataFrame], limits: ClearingSettings
) -> Verdict | None:
    """One verdict on all the rows of some days, which takes no longer than one on a day's.

    None unless it holds for each day too: every expectation is of single values, and all meet it.
    """
    expectations = _suite(file, text).expectations
    if any(each.expectation_type not in _BY_VALUE or each.row_condition for each in expectations):
        return None
    verdict = judge(file, text, rows := pl.concat(summaries), limits)
    if any(found["result"].get("unexpected_count") != 0 for found in verdict.result["results"]):
        return None
    days = rows["trading_date"].unique().sort().cast(pl.String).to_list()
    return replace(verdict, result=verdict.result | {"days": days})


def _describe(file: str, result: dict[str, Any], parameters: Mapping[str, float]) -> str:
    config, found = result["expectation_config"], result["result"]
    expected = config.get("description") or config["type"]
    for name, value in parameters.items():
        expected = expected.replace(f"{{{name}}}", f"{value:,.10g}")
    column = config["kwargs"].get("column", "the summary")
    if periods := found.get("partial_unexpected_index_list"):
        values = sorted(v for v in found["partial_unexpected_list"] if isinstance(v, float))
        ends = dict.fromkeys(f"{value:,.10g}" for value in values[:1] + values[-1:])
        seen = f"{column} is {' to '.join(ends) or 'not as expected'} in {period_names(periods)}"
    else:
        seen = f"{column} gave {found.get('observed_value')}"
    return f"{expected}, but {seen} ({file})."
