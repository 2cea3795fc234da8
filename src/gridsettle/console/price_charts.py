"""A trading day's prices, as charts."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

import polars as pl

from gridsettle.console import plots
from gridsettle.console.plots import Chart
from gridsettle.ledger.incidents import incidents_on
from gridsettle.ledger.layers import Version
from gridsettle.operations.diff import first_versions
from gridsettle.workspace.full import Workspace


def price_unit(workspace: Workspace) -> str:
    return f"{workspace.market.currency} per MWh"


def price_name(workspace: Workspace) -> str:
    return workspace.market.headline.title


def _headline(workspace: Workspace, layers: Sequence[Version]) -> dict[int, Decimal]:
    return dict(workspace.headline_prices(layers).select("period", "price").rows())


def headline_chart(workspace: Workspace, day: date) -> Chart | None:
    """A day's headline price by period. It has only published prices, so anyone may see it."""
    tables, journal, name = workspace.tables, workspace.journal, workspace.market.headline.table
    if not (now := _headline(workspace, layers := tables.current([name], [day]))):
        return None
    first = _headline(workspace, first_versions(workspace, [name], day))
    rows = tables.assemble(name, layers)
    traces = [plots.line(price_name(workspace), now)]
    if first != now:
        traces.append(plots.line("As first checked", first, plots.GREY, line={"dash": "dot"}))
    cap = workspace.market.headline.cap
    capped = rows.filter(cap[0])["period"].to_list() if cap else []
    if cap and capped:
        uncapped = dict(rows.select("period", cap[1]).rows())
        traces.append(plots.line("With no cap", uncapped, plots.PURPLE, line={"dash": "dot"}))
    revisions = [each for each in incidents_on(journal, day, "approved") if each.opened.proposed]
    covered = {period for revision in revisions for period in revision.periods[day]}
    revised = {period for period in covered if now.get(period) != first.get(period)}
    provisional = workspace.timetable.holds.provisional_periods(journal, day)
    traces += plots.marks("Provisional", now, provisional)
    traces += plots.marks("Revised", now, revised) + plots.marks("Capped", now, capped)
    return plots.by_period(traces, price_unit(workspace), workspace.calendar.start_times(day))


def spread_chart(workspace: Workspace, day: date) -> Chart | None:
    """The lowest, median and highest of the facilities' prices."""
    tables, spread = workspace.tables, workspace.market.headline.spread
    if not spread or not (layers := tables.current(spread[:1], [day])):
        return None
    name, price = spread

    def each_period(layers: Sequence[Version], figure: pl.Expr) -> dict[int, float]:
        prices = tables.assemble(name, layers).with_columns(pl.col(price).cast(pl.Float64))
        return dict(prices.group_by("period").agg(figure).sort("period").rows())

    highest, edge = each_period(layers, pl.max(price)), {"width": 1}
    traces = [
        plots.line("Lowest", each_period(layers, pl.min(price)), plots.GREY, line=edge),
        plots.line(
            "Highest", highest, plots.GREY, line=edge, fill="tonexty", fillcolor="#1f5fa822"
        ),
        plots.line("Median", each_period(layers, pl.median(price))),
    ]
    if (first := each_period(first_versions(workspace, [name], day), pl.max(price))) != highest:
        # It can be so high as to flatten the rest, so it is drawn only when it is asked for.
        style = {"line": {"dash": "dot"}, "visible": "legendonly"}
        traces.append(plots.line("Highest, as first checked", first, plots.AMBER, **style))
    return plots.by_period(traces, price_unit(workspace), workspace.calendar.start_times(day))


def recent_chart(workspace: Workspace, days: Sequence[date]) -> Chart | None:
    layers = workspace.tables.current([workspace.market.headline.table], days)
    prices = {
        f"{workspace.calendar.period_start(day, period):%Y-%m-%d %H:%M}": price
        for day, period, price in workspace.headline_prices(layers).rows()
    }
    trace = plots.line(price_name(workspace), prices)
    return plots.over_time([trace], price_unit(workspace)) if prices else None
