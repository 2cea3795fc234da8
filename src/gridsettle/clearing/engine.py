"""Clearing one trading day."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle import progress
from gridsettle.clearing.connectivity import connectivity_of
from gridsettle.clearing.dispatch_network import dispatch_network
from gridsettle.clearing.model import Model
from gridsettle.clearing.neighbours import Memory
from gridsettle.clearing.network import network_of
from gridsettle.clearing.period import periods_of
from gridsettle.clearing.price_cap import PriceCap
from gridsettle.clearing.results import Results
from gridsettle.clearing.solving import solving
from gridsettle.clearing.starts import Start, left_before, starts_of
from gridsettle.edition import Edition
from gridsettle.formatting import day_name
from gridsettle.schedule.calendar import DAY
from gridsettle.settings import ClearingSettings
from gridsettle.validation.clearing import CLEARING_INPUTS, NEIGHBOURS, PRICE_CAPS
from gridsettle.validation.solution import CLEARED
from gridsettle.validation.versions import in_force


@dataclass(frozen=True)
class Case:
    """All that a day's clearing rests on.

    `tables` has that day's rows of each input. `schedules` has published periods, which those to be
    cleared start from. `neighbours` is the memory so far. `market_prices` has published periods
    too, which the price cap follows on from.
    """

    day: date
    tables: Mapping[str, pl.DataFrame]
    schedules: pl.DataFrame
    neighbours: pl.DataFrame
    rules: ClearingSettings = field(default_factory=ClearingSettings)
    market_prices: pl.DataFrame = field(default_factory=CLEARED["market_prices"].empty)
    edition: Edition = Edition.CURRENT


def case_for(
    day: date,
    tables: Mapping[str, pl.DataFrame],
    rules: ClearingSettings,
    edition: Edition = Edition.CURRENT,
) -> Case:
    """Pick one day out of tables of any span. A table that is not given is empty."""
    of_day = {}
    for name, table in CLEARING_INPUTS.items():
        frame = tables[name] if name in tables else table.empty()
        standing = table.group == "standing"
        of_day[name] = (
            in_force(table, frame, day, edition) if standing else frame.filter(trading_date=day)
        )
    neighbours = tables.get("neighbours", NEIGHBOURS.empty())
    neighbours = neighbours.filter(pl.col("trading_date") < day)
    latest = neighbours.filter(pl.col("trading_date") == pl.col("trading_date").max())
    schedules, prices = (tables.get(n, CLEARED[n].empty()) for n in ("schedules", "market_prices"))
    caps = tables.get(PRICE_CAPS.name, PRICE_CAPS.empty())
    history = pl.concat(with_threshold(prices, caps, when) for when in (day - DAY, day))
    earlier = (pl.col("trading_date") < day) | (
        pl.col("period") < pl.lit(of_day["loads"]["period"]).min()
    )
    return Case(day, of_day, schedules, latest, rules, history.filter(earlier), edition)


def with_threshold(
    market_prices: pl.DataFrame, price_caps: pl.DataFrame, day: date
) -> pl.DataFrame:
    """A day's prices. Imported ones that give no threshold take the one in force."""
    rows = market_prices.filter(trading_date=day)
    if rows.is_empty() or (cap := in_force(PRICE_CAPS, price_caps, day)).is_empty():
        return rows
    return rows.with_columns(pl.col("threshold").fill_null(pl.lit(cap["threshold"]).first()))


def _carried(case: Case, left: Mapping[int, Start], number: int) -> Start:
    """`left` is what each period that has been cleared left. Stored energy keeps across a gap."""
    if number - 1 in left:
        return left[number - 1]
    published = left_before(case.schedules, case.day, number)
    return replace(published, stored_mwh=left[max(left)].stored_mwh) if left else published


def clear_day(
    case: Case,
    *,
    starts: Mapping[int, Start] | None = None,
    lp_files: Mapping[int, Path] | None = None,
) -> dict[str, pl.DataFrame]:
    """Prices and schedules, from a case that has passed its checks.

    With `starts`, only those periods are cleared, each from the start that is given for it.
    `lp_files` says where to write which periods' programmes.
    """
    network = network_of(case.tables)
    periods = periods_of(network, case.tables)
    states = connectivity_of(network, periods)
    model = Model(dispatch_network(network, states, case.day, case.rules), periods, case.rules)
    model.edition = case.edition
    cap = PriceCap(case.day, case.tables[PRICE_CAPS.name], case.market_prices, case.rules)
    left: dict[int, Start] = {}
    steps = list(zip(periods, states, strict=True))
    wanted = {p.number: (p, state) for p, state in steps if starts is None or p.number in starts}
    with solving(model, case.day, list(wanted.values()), starts, lp_files or {}) as solve:
        results, memory = Results(model, case.day, cap), Memory(network, case.neighbours)
        for period, connectivity in progress.track(f"Clearing {day_name(case.day)}", steps):
            memory.observe(connectivity)
            if (number := period.number) not in wanted:
                continue
            start = (starts[number] if starts else _carried(case, left, number)).of(period, network)
            dispatch = solve(period, connectivity, start)
            left[number] = results.add(period, connectivity, dispatch, start, memory.sets)
    remembered = [(case.day, *row) for row in memory.rows()]
    neighbours = pl.DataFrame(remembered, NEIGHBOURS.dtypes, orient="row").sort(NEIGHBOURS.key)
    return results.tables() | {"neighbours": neighbours}


def clear_again(
    case: Case,
    published: Mapping[str, pl.DataFrame],
    periods: Collection[int],
    lp_files: Mapping[int, Path] | None = None,
) -> dict[str, pl.DataFrame]:
    """Some periods, each from the output, the stored energy and the cap that were published for it."""
    case = replace(case, market_prices=pl.concat([case.market_prices, published["market_prices"]]))
    return clear_day(case, starts=starts_of(published["schedules"], periods), lp_files=lp_files)
