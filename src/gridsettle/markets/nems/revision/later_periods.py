"""What a rerun would have changed in later periods, and leaves as it was published."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import count

import polars as pl

from gridsettle.clearing.cap_trigger import Trigger, seen_in
from gridsettle.clearing.engine import with_threshold
from gridsettle.formatting import day_name, period_names, quoted
from gridsettle.ledger.layers import Version
from gridsettle.markets.nems import holds
from gridsettle.schedule.calendar import DAY
from gridsettle.workspace.full import Workspace


def storage_left(day: date, before: pl.DataFrame, after: pl.DataFrame) -> list[str]:
    """From the day's schedules, as published and as revised."""
    key, stored = ["period", "facility"], pl.col("stored_end_mwh")
    both = after.join(before.select(*key, published=stored), on=key)
    moved = both.filter(stored != pl.col("published")).group_by("facility")
    largest = (stored - pl.col("published")).abs().max()
    return [
        f"{quoted(name)} now ends {period_names(periods)} of {day_name(day)} with other stored "
        f"energy, by up to {mwh} MWh. Each later period still starts from what was published."
        for name, periods, mwh in moved.agg("period", largest).sort("facility").rows()
    ]


def _caps_that_differ(
    workspace: Workspace, days: Collection[date], proposed: Sequence[Version]
) -> Iterator[tuple[date, int, bool]]:
    """Follows the cap from the first RUSEP that changes, until it falls in with the published one."""
    tables, trigger, revised = workspace.tables, Trigger(), False
    caps = tables.assemble("price_caps", [*tables.current(["price_caps"]), *proposed])
    for day in (min(days) + DAY * n for n in count(-1)):
        stored = tables.current(["market_prices"], [day])
        before, after = (
            list(seen_in(with_threshold(tables.assemble("market_prices", layers), caps, day)))
            for layers in (stored, [*stored, *proposed])
        )
        as_before, agrees = {seen.period: seen for seen in before}, True
        for seen in after:
            found = trigger.follow(seen._replace(capped=None) if revised else seen)
            if seen.capped is not None and found.capped != seen.capped:
                agrees = False
                yield day, seen.period, bool(found.capped)
            old = as_before.get(seen.period)
            revised |= not old or (old.rusep, old.capped) != (seen.rusep, seen.capped)
        if day > max(days) and agrees:
            return


def caps_left(
    workspace: Workspace, days: Collection[date], proposed: Sequence[Version]
) -> list[str]:
    """The periods whose cap would have differed, had the revised RUSEP been known at the time."""
    periods = defaultdict(list)
    for day, period, capped in _caps_that_differ(workspace, days, proposed):
        periods[day, capped].append(period)
    return [
        f"With the revised RUSEP, the price cap would {'' if capped else 'not '}have applied on "
        f"{day_name(day)} in {period_names(numbers)}. {_fate(workspace, day, days)}"
        for (day, capped), numbers in periods.items()
    ]


def _fate(workspace: Workspace, day: date, rerun: Collection[date]) -> str:
    journal = workspace.journal
    if day in rerun or holds.fixing_entry(journal, day) or not holds.was_cleared_here(journal, day):
        return "That is left as it was published."
    return (
        "That day is not yet checked, so the next run clears it again from the revised day before."
    )
