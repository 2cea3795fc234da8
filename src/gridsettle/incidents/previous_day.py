"""Which earlier day should stand in for one that has no prices."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import polars as pl
from numpy.typing import NDArray

from gridsettle.incidents.pricing_runs import gaps_in, leading_run, runs_named, unfit_to_copy
from gridsettle.ledger.administered import EX_ANTE, EX_POST, days_with_administered
from gridsettle.schedule.calendar import DAY, Calendar, days_between
from gridsettle.workspace.full import Workspace

LOOK_BACK_DAYS = 14

Curves = Mapping[date, NDArray[np.float64]]


@dataclass(frozen=True)
class Candidate:
    """`distance` is its mean absolute difference from the median of the candidates' prices."""

    trading_date: date
    distance: float
    reason: str


def curves_of(calendar: Calendar, prices: pl.DataFrame) -> Curves:
    """The days that have a value in every period, from rows of day, period and value."""
    days = prices.sort("period").group_by("trading_date").agg(pl.nth(2).cast(pl.Float64)).rows()
    return {
        day: np.array(values) for day, values in days if len(values) == calendar.periods_in(day)
    }


def _as_on(calendar: Calendar, curves: Curves, source: date, day: date) -> NDArray[np.float64]:
    if len(curves[source]) == calendar.periods_in(day):
        return curves[source]
    return curves[source][
        [period - 1 for period in calendar.matching_periods(source, day).values()]
    ]


def _recent(curves: Curves, day: date) -> list[date]:
    """Latest first. If the last two weeks have none, the latest days that there are."""
    earlier = sorted((other for other in curves if other < day), reverse=True)[:LOOK_BACK_DAYS]
    return [other for other in earlier if other >= day - DAY * LOOK_BACK_DAYS] or earlier


def ranked(calendar: Calendar, curves: Curves, day: date) -> list[Candidate]:
    """A typical day is a better guess than the latest: a price spike seldom comes again on time."""
    if not (recent := _recent(curves, day)):
        return []
    table = np.array([_as_on(calendar, curves, other, day) for other in recent])
    distances = abs(table - np.median(table, axis=0)).mean(axis=1).round(2).tolist()
    return [
        Candidate(
            other,
            distance,
            f"A {other:%A}, {(day - other).days} d earlier. Its prices are "
            f"{distance:.2f} a MWh from the median of {len(recent)} recent days.",
        )
        for other, distance in sorted(zip(recent, distances, strict=True), key=lambda pair: pair[1])
    ]


def stored_curves(
    workspace: Workspace, days: list[date] | None = None, run: str = EX_POST
) -> Curves:
    """A run's real prices, by default those that are settled."""
    administered = days_with_administered(workspace.journal, run)
    layers = workspace.tables.current([workspace.market.headline.table], days)
    prices = workspace.headline_prices(layers, run if run == EX_ANTE else None)
    return {
        day: curve
        for day, curve in curves_of(workspace.calendar, prices).items()
        if day not in administered
    }


def candidates(
    workspace: Workspace, day: date, run: str | None = None, as_of: datetime | None = None
) -> list[Candidate]:
    """Earlier days that are complete and not administered, best first.

    Where a day has two runs, that is judged of `run`, or else of the one that is lacking `as_of`.
    """
    now = as_of or workspace.calendar.clock()
    *others, ranked_on = runs_named(workspace, run) or [leading_run(workspace, day, now)]
    recent = days_between(day - DAY * LOOK_BACK_DAYS, day - DAY)
    curves = stored_curves(workspace, recent, ranked_on) or stored_curves(workspace, run=ranked_on)
    whole = {
        other: curves[other]
        for other in _recent(curves, day)
        if not gaps_in(workspace, other, run=ranked_on)
        and not any(unfit_to_copy(workspace, other, each) for each in others)
    }
    return ranked(workspace.calendar, whole, day)


def back_test(calendar: Calendar, curves: Curves) -> pl.DataFrame:
    """Each way's mean absolute price error, over the days on which every way can choose."""
    ways: dict[str, Callable[[date], date]] = {
        "suggested": lambda day: ranked(calendar, curves, day)[0].trading_date,
        "yesterday": lambda day: day - DAY,
        "a week ago": lambda day: day - 7 * DAY,
    }
    days = [day for day in curves if day - DAY in curves and day - 7 * DAY in curves]
    rows = []
    for name, choose in ways.items() if days else ():
        errors = [
            abs(_as_on(calendar, curves, choose(day), day) - curves[day]).mean() for day in days
        ]
        rows.append((name, f"{np.mean(errors):.2f}", f"{max(errors):.2f}", len(days)))
    frame = pl.DataFrame(
        rows, ["previous_day", "mean_error", "worst_day_error", "days"], orient="row"
    )
    return frame.with_columns(pl.col("^.*_error$").cast(pl.Decimal(19, 2)))
