"""Exposure over time. A figure that is not known leaves a gap, and an incomplete one is ringed."""

from decimal import Decimal
from html import escape
from itertools import cycle
from typing import Any

import polars as pl

from gridsettle.console import plots
from gridsettle.settings import PaymentSettings

MOST_LINES = 6
_COLOURS = (plots.BLUE, plots.GREEN, plots.PURPLE, plots.GREY, "#0e8c96", "#b0508e")


def _checks(name: str, rows: pl.DataFrame, value: pl.Expr, colour: str) -> dict[str, Any]:
    trace = plots.line(
        escape(name, quote=False), dict(rows.select("checked_on", value).rows()), colour
    )
    symbols = ["circle-open" if lacking else "circle" for lacking in rows["days_lacking"]]
    marker = {"symbol": symbols, "size": 8 if rows.height < 60 else 4}
    return trace | {"mode": "lines+markers", "marker": marker}


def _over_days(traces: list[dict[str, Any]], unit: str, checks: pl.DataFrame) -> plots.Chart:
    chart, days = plots.over_time(traces, unit), checks["checked_on"].unique().sort()
    chart["layout"]["xaxis"] = plots.day_axis(days[0], days[-1])
    chart["layout"]["yaxis"]["rangemode"] = "tozero"
    return chart


def _limit(name: str, values: plots.Series, colour: str) -> dict[str, Any]:
    return plots.line(name, values, colour, line={"dash": "dot", "width": 1.5})


def shares_of_cover(checks: pl.DataFrame, settings: PaymentSettings) -> plots.Chart | None:
    """Those who have used the most of their cover, against the limits."""
    share = pl.when(pl.col("cover") > 0).then(
        100 * pl.col("exposure").cast(pl.Float64) / pl.col("cover").cast(pl.Float64)
    )
    peaks = checks.group_by("participant").agg(peak=share.max()).filter(pl.col("peak") > 0)
    names = peaks.sort("peak", "participant", descending=True)["participant"].head(MOST_LINES)
    if names.is_empty():
        return None
    traces = [
        _checks(name, checks.filter(participant=name), share, colour)
        for name, colour in zip(names, cycle(_COLOURS))
    ]
    days = checks["checked_on"].unique().sort()
    for name, above, colour in (
        ("Warning", settings.warn_above, plots.AMBER),
        ("Call", settings.call_above, plots.RED),
    ):
        traces.append(_limit(name, dict.fromkeys(days, 100 * above), colour))
    return _over_days(traces, "% of cover", checks)


def against_cover(checks: pl.DataFrame, settings: PaymentSettings, currency: str) -> plots.Chart:
    """One participant's exposure, its cover, and the exposure above which it is called."""
    cover: dict[object, Decimal] = dict(checks.select("checked_on", "cover").rows())
    traces = [
        _checks("Exposure", checks, pl.col("exposure"), plots.BLUE),
        plots.line("Cover", cover, plots.GREEN) | {"mode": "lines+markers"},
        _limit("Call", {day: c * settings.call_above for day, c in cover.items()}, plots.RED),
    ]
    return _over_days(traces, currency, checks)
