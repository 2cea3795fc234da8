"""Showing that stored inputs still clear to what was published."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

import polars as pl

from gridsettle.clearing.engine import clear_again, clear_day
from gridsettle.errors import RefusalError
from gridsettle.formatting import day_name, first_few, period_names
from gridsettle.ledger.entry import Entry
from gridsettle.ledger.proposals import NewPrices, Rerun
from gridsettle.ledger.steps import CLEAR
from gridsettle.markets.nems.clearing_step import case_of, cleared_by, provenance_of
from gridsettle.validation.differences import differences
from gridsettle.validation.solution import CLEARED
from gridsettle.workspace.full import Workspace

# Prices must match to the cent, and schedules to 0.001 MW.
PROVEN = (
    "market_prices",
    "facility_prices",
    "reserve_prices",
    "bus_prices",
    "schedules",
    "reserve_schedules",
)
_MW_TOLERANCE = Decimal("0.001")


def disagreements(
    published: Mapping[str, pl.DataFrame],
    again: Mapping[str, pl.DataFrame],
    periods: Sequence[int],
    *,
    whole_day: bool = False,
) -> list[str]:
    """Clearing gives no LCP. A moving average rests on other periods, which a rerun may have revised."""
    faults, apart = [], ["loss", "congestion", "lcp", *([] if whole_day else ["moving_average"])]
    for name in PROVEN:
        then = published[name].filter(pl.col("period").is_in(periods))
        found = differences(CLEARED[name], then, again[name])
        for row in found.filter(~pl.col("column").is_in(apart)).to_dicts():
            near = row["change"] and abs(row["change"]) <= _MW_TOLERANCE
            if not (near and row["column"].endswith("_mw")):
                faults.append(
                    f"{name}, period {row['period']}, {row['name'] or 'market'}: {row['column']} "
                    f"was published as {row['before']}, and now comes to {row['after']}."
                )
    was, now = (
        set(tables["market_prices"].filter("capped")["period"]) for tables in (published, again)
    )
    if other := (was ^ now) & {*periods}:
        faults.append(f"The price cap now comes out differently in {period_names(other)}.")
    return faults


def replay(workspace: Workspace, entry: Entry) -> list[str]:
    """A day's clearing, or the periods that an incident solved again."""
    sources = entry.details.cleared_from if isinstance(entry.details, NewPrices) else []
    if entry.step == CLEAR:
        day = entry.trading_date or date.min
        sources = [cleared_by(entry, range(1, workspace.calendar.periods_in(day) + 1))]
    faults = []
    for source in sources:
        layers = [v for v in (*entry.outputs, *entry.proposed) if v.trading_date == source.day]
        published = {name: workspace.tables.assemble(name, layers) for name in PROVEN}
        rerun = isinstance(entry.details, Rerun)
        case = case_of(workspace, source)
        again = clear_again(case, published, source.periods) if rerun else clear_day(case)
        faults += disagreements(published, again, source.periods, whole_day=not rerun)
    return faults


def prove(workspace: Workspace, day: date, periods: Sequence[int]) -> int:
    """Solve unchanged, and refuse unless that gives what was published. Gives the rows compared."""
    published = {name: workspace.tables.read(name, [day]) for name in PROVEN}
    for source in provenance_of(workspace, day, periods):
        again = clear_again(case_of(workspace, source), published, source.periods)
        if faults := disagreements(published, again, source.periods):
            opening = f"The base run does not reproduce what was published for {day_name(day)}."
            raise RefusalError("\n".join([opening, *first_few(faults, 5)]))
    return sum(int(rows["period"].is_in(periods).sum()) for rows in published.values())
