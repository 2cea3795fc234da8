"""Following the price cap through imported prices, to see whether their own columns agree.

Our trigger is a reconstruction, so what it finds is a warning. The rule `beyond_the_cap` flags prices.
"""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from gridsettle.clearing.cap_trigger import AVERAGED_PERIODS, Trigger, seen_in
from gridsettle.clearing.engine import with_threshold
from gridsettle.formatting import period_names
from gridsettle.markets.nems import holds
from gridsettle.schedule.calendar import DAY
from gridsettle.validation.clearing import PRICE_CAPS
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace

_ROUNDING = Decimal("0.01")


def cap_doubts(workspace: Workspace, day: date) -> list[str]:
    tables = workspace.tables
    if not holds.has_imported_prices(workspace.journal, day):
        return []
    if not (prices := tables.read("market_prices", [day]))["rusep"].count():
        return []
    caps, trigger, found = tables.read("price_caps"), Trigger(), defaultdict(list)
    earlier = tables.read("market_prices", [day - DAY]).drop_nulls("rusep")
    before = list(seen_in(with_threshold(earlier, caps, day - DAY)))
    for seen in before:
        trigger.follow(seen)
    thresholds = in_force(PRICE_CAPS, caps, day)["threshold"].to_list()
    # With no day before, a cap may be running already, and for how long cannot be known.
    known = len(before) == AVERAGED_PERIODS and all(seen.capped is not None for seen in before)
    for seen in seen_in(with_threshold(prices, caps, day)):
        expected, average = trigger.applies(day, seen.period), trigger.follow(seen).moving_average
        stated = seen.moving_average
        if average is not None and stated is not None and abs(average - stated) > _ROUNDING:
            found["The moving average is not the mean of the last 48 RUSEPs"].append(seen.period)
        if thresholds and seen.threshold not in thresholds:
            found["The threshold is not the one in price_caps"].append(seen.period)
        if known and seen.threshold is not None and seen.capped not in (None, expected):
            verb = (
                "did not apply, though it was due" if expected else "applied, though it was not due"
            )
            found[f"The price cap {verb} by our reconstruction of its rule,"].append(seen.period)
        known |= seen.capped is False and average is not None
    return [f"{doubt} in {period_names(periods)}." for doubt, periods in found.items()]
