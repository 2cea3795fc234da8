"""What a revision would do to each account's money."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import polars as pl

from gridsettle.ledger.layers import Version
from gridsettle.ledger.proposals import DayMoney
from gridsettle.settlement.what_if import Amounts, day_money, net_amounts
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace

ALL_LOAD = "(all load)"
HOURS = Decimal("0.5")


def _estimated(
    workspace: Workspace, day: date, periods: Sequence[int], proposed: Sequence[Version]
) -> Amounts:
    tables = workspace.tables

    def table(name: str) -> pl.DataFrame:
        day_layers = [version for version in proposed if version.trading_date in (None, day)]
        return tables.assemble(name, [*tables.current([name], [day]), *day_layers])

    facilities = in_force(tables.definitions["facilities"], table("facilities"), day)
    key = ["trading_date", "period", "facility"]
    rows = (
        table("facility_prices")
        .filter(pl.col("period").is_in(periods))
        .join(facilities, on="facility")
        .join(table("injections"), on=key, how="left")
        .join(table("schedules"), on=key, how="left")
    )
    amounts: Amounts = defaultdict(Decimal)
    for account, mep, metered, mw in rows.select("account", "mep", "ieq_mwh", "energy_mw").rows():
        if mep is not None and (metered is not None or mw is not None):
            amounts[account] += mep * (mw * HOURS if metered is None else metered)
    market = table("market_prices").filter(pl.col("period").is_in(periods))
    for usep, mw in market.select("usep", "demand_mw").drop_nulls().rows():
        amounts[ALL_LOAD] -= usep * mw * HOURS
    return {
        name: amount.quantize(Decimal("0.01"), ROUND_HALF_UP) for name, amount in amounts.items()
    }


def impact_of(
    workspace: Workspace, covered: Mapping[date, Sequence[int]], proposed: Sequence[Version]
) -> dict[date, DayMoney]:
    """Each account's net amount in some periods of each day, before and after.

    It is the whole rule book's if the day can be settled. If not, it is an estimate of energy alone,
    on metering where that has come and on schedules and forecast demand elsewhere.
    """
    after, found = net_amounts(workspace, covered, proposed), {}
    before = net_amounts(workspace, {day: covered[day] for day in after}, ())
    for day, periods in covered.items():
        if before.get(day) and after[day]:
            found[day] = day_money(before[day], after[day])
        else:
            sides = (_estimated(workspace, day, periods, layers) for layers in ((), proposed))
            found[day] = day_money(*sides, settled=False)
    return found
