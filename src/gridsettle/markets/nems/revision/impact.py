"""What a revision would do to each account's money."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import partial

import polars as pl

from gridsettle import parallel
from gridsettle.incidents.resettlement import before_and_after
from gridsettle.ledger.entry import Version
from gridsettle.settlement.what_if import net_amounts
from gridsettle.validation.versions import in_force
from gridsettle.workspace.full import Workspace

ALL_LOAD = "(all load)"
HOURS = Decimal("0.5")

Amounts = dict[str, Decimal]


def _estimated(
    workspace: Workspace, day: date, periods: Sequence[int], proposed: Sequence[Version]
) -> Amounts:
    tables = workspace.tables

    def table(name: str) -> pl.DataFrame:
        own = [version for version in proposed if version.trading_date in (None, day)]
        return tables.assemble(name, [*tables.current([name], [day]), *own])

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


class Impact:
    """Each account's net amount in some periods of each day, before and after.

    It is the whole rule book's if the day can be settled. If not, it is an estimate of energy alone,
    on metering where that has come and on schedules and forecast demand elsewhere. Any second
    process starts at once on the amounts before.
    """

    def __init__(self, workspace: Workspace, covered: Mapping[date, Sequence[int]]) -> None:
        self._workspace, self._covered = workspace, covered
        self._before = {
            day: parallel.start(partial(net_amounts, workspace, day, periods, ()), brief=True)
            for day, periods in covered.items()
        }

    def of(self, proposed: Sequence[Version]) -> dict[str, object]:
        """By day."""
        workspace, found = self._workspace, dict[str, object]()
        for day, periods in self._covered.items():
            after = net_amounts(workspace, day, periods, proposed)
            before = after and self._before[day]()
            settled = bool(before and after)
            if not (before and after):
                before, after = (_estimated(workspace, day, periods, own) for own in ((), proposed))
            found[str(day)] = {"settled": settled, "amounts": before_and_after(before, after)}
        return found
