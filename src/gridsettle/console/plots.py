"""Charts, as Plotly's script takes them. A float here is only drawn."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from html import escape
from typing import Any

from gridsettle.formatting import money

Chart = dict[str, Any]
Series = Mapping[Any, Decimal | float | None]

BLUE = "#1f5fa8"
GREY = "#8a93a3"
AMBER = "#c77d00"
GREEN = "#2e7d4f"
RED = "#b3402f"
PURPLE = "#7b4bb7"
_DAY_MS = 86_400_000
_MARKS = {
    "Provisional": {"color": AMBER, "symbol": "diamond"},
    "Revised": {"color": GREEN, "symbol": "circle"},
    "Capped": {"color": PURPLE, "symbol": "square"},
}


def _trace(name: str, values: Series, **style: Any) -> dict[str, Any]:
    places = [value if isinstance(value, int) else str(value) for value in values]
    numbers = [None if series is None else float(series) for series in values.values()]
    return {"name": name, "x": places, "y": numbers, "yhoverformat": ",.2f", **style}


def line(name: str, values: Series, colour: str = BLUE, **style: Any) -> dict[str, Any]:
    drawn = {"color": colour, "width": 2} | style.pop("line", {})
    return _trace(name, values, mode="lines", line=drawn, **style)


def marks(kind: str, prices: Series, periods: Iterable[int]) -> list[dict[str, Any]]:
    by_period = {period: prices[period] for period in sorted(periods) if period in prices}
    marker = _MARKS[kind] | {"size": 8}
    return [_trace(kind, by_period, mode="markers", marker=marker)] if by_period else []


def over_time(traces: Sequence[dict[str, Any]], unit: str) -> Chart:
    axis = {"tickformat": "%-d %b", "hoverformat": "%a %-d %b %Y %H:%M", "dtick": _DAY_MS}
    return {"data": traces, "layout": {"yaxis": {"title": {"text": unit}}, "xaxis": axis}}


def by_period(traces: Sequence[dict[str, Any]], unit: str, starts: Mapping[int, str]) -> Chart:
    """A chart of one day. The axis has the periods' start times, and hovering gives their numbers."""
    ticks = list(starts)[::8]
    axis = {
        "tickvals": ticks,
        "ticktext": [starts[period] for period in ticks],
        "range": [0.5, len(starts) + 0.5],
        "unifiedhovertitle": {"text": "Period %{x:d}"},
    }
    return {"data": traces, "layout": {"yaxis": {"title": {"text": unit}}, "xaxis": axis}}


def day_axis(first: date, last: date) -> dict[str, Any]:
    step = {"dtick": _DAY_MS} if (last - first).days < 8 else {}
    return {"tickformat": "%-d %b", "hoverformat": "%a %-d %b %Y", **step}


def by_day(amounts: Mapping[date, Decimal], name: str, unit: str) -> Chart:
    colours = [BLUE if amount >= 0 else RED for amount in amounts.values()]
    chart = over_time(
        [_trace(name, amounts, type="bar", marker={"color": colours, "opacity": 0.85})], unit
    )
    chart["layout"]["xaxis"] = day_axis(min(amounts), max(amounts))
    # One or two bars would otherwise fill the whole width.
    chart["layout"]["bargap"] = max(0.2, 1 - len(amounts) / 6)
    return chart


def through_the_pool(nets: Mapping[str, Decimal]) -> Chart:
    """A Sankey chart from payers through the pool to payees. Names are escaped, as Plotly reads HTML."""
    ranked = sorted((pair for pair in nets.items() if pair[1]), key=lambda pair: -abs(pair[1]))
    pays = [amount < 0 for _, amount in ranked]
    nodes = {
        "label": ["The pool", *(escape(name, quote=False) for name, _ in ranked)],
        "color": [GREY, *(RED if paid else BLUE for paid in pays)],
        "pad": 16,
        "thickness": 12,
        "line": {"width": 0},
    }
    links = {
        "source": [n if paid else 0 for n, paid in enumerate(pays, start=1)],
        "target": [0 if paid else n for n, paid in enumerate(pays, start=1)],
        "value": [float(abs(amount)) for _, amount in ranked],
        "customdata": [money(abs(amount)) for _, amount in ranked],
        "color": [f"{RED if paid else BLUE}30" for paid in pays],
        "hovertemplate": "%{source.label} to %{target.label}: %{customdata}<extra></extra>",
    }
    trace = {"type": "sankey", "node": nodes, "link": links, "valueformat": ",.2f"}
    height = 160 + 26 * max(sum(pays), len(pays) - sum(pays))
    layout = {"height": height, "hovermode": "closest", "margin": dict.fromkeys("lrtb", 8)}
    return {"data": [trace | {"textfont": {"shadow": "none"}}], "layout": layout}
