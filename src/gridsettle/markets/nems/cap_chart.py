"""A picture of the price cap at work."""

from math import ceil

import numpy as np
import polars as pl

from gridsettle.clearing.network import in_floats
from gridsettle.formatting import day_name
from gridsettle.markets.nems.alternative_cap import OtherCap
from gridsettle.reports.charts import BLUE, GREEN, GREY, INK, RED, drawing

DAYS_NAMED = 8

# A column, its label, its colour and its dashes. Each is drawn over those before it.
_LINES = [
    ("rusep", "RUSEP, with no cap", RED, "-"),
    ("other_usep", "USEP with the other cap", GREEN, "-"),
    ("usep", "USEP as settled", BLUE, "-"),
    ("moving_average", "Moving average", INK, ":"),
    ("threshold", "Threshold in force", GREY, "--"),
]


def cap_chart(prices: pl.DataFrame, other: OtherCap) -> str:
    """`prices` are rows of `market_prices` in order, with the USEP of the other cap beside them."""
    rows, places = in_floats(prices), np.arange(prices.height)
    lines = [line for line in _LINES if not (other.is_none and line[0] == "other_usep")]
    firsts = np.flatnonzero(rows["trading_date"].is_first_distinct()).tolist()
    ticks = firsts[:: ceil(len(firsts) / DAYS_NAMED)]
    with drawing(3.5) as chart:
        axes = chart.figure.subplots()
        if (capped := rows["capped"].fill_null(False)).any():
            axes.fill_between(
                places,
                0,
                capped.to_numpy(),
                step="mid",
                transform=axes.get_xaxis_transform(),
                color=BLUE,
                alpha=0.08,
                linewidth=0,
                label="The cap applied",
            )
        for column, label, colour, dashes in lines:
            if rows[column].count():
                axes.step(
                    places,
                    rows[column].to_numpy(),
                    dashes,
                    where="mid",
                    color=colour,
                    linewidth=1.2,
                    label=label,
                )
        axes.set_xticks(ticks, [day_name(rows["trading_date"][n]) for n in ticks], ha="left")
        axes.set(ylabel="$/MWh", xlim=(0, len(places)))
        axes.yaxis.set_major_formatter("{x:,.10g}")
        chart.figure.legend(loc="outside lower center", ncols=3)
    return chart.source
