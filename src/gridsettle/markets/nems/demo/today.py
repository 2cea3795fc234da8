"""Singapore as it is today: a spike that trips the price cap, a battery, and curtailed load."""

from decimal import Decimal

import polars as pl

from gridsettle.formatting import count, day_name, money
from gridsettle.ledger.steps import CHECK_PRICES, FINAL
from gridsettle.markets.demos import Demonstration, Stage
from gridsettle.markets.nems.demo import made_up_spike as spike
from gridsettle.schedule.due_days import statement_folder
from gridsettle.workspace.full import Workspace


def play(stage: Stage, seed: int) -> Demonstration:
    market, read, last = spike.Market(seed), stage.workspace.tables.read, spike.DAYS[-1]
    stage.run(stage.when(CHECK_PRICES, last), market.before_the_day)
    metering, _ = market.metering(read("schedules"), read("solves"))
    stage.run(stage.when(FINAL, last), metering | spike.demand_response(read("market_prices")))
    folder = stage.root / statement_folder(spike.SPIKE_DAY, FINAL)
    return Demonstration(
        story=[
            f"This market is synthetic: {market.before_the_day['facilities'].height} facilities and "
            f"{count(len(spike.DAYS), 'day')} of trading. Today's rules are reconstructed.",
            *_what_happened(stage.workspace),
            "To see who gained and lost by the cap: gridsettle study price-cap.",
        ],
        pages={
            folder
            / f"{spike.BATTERY.account}.html": "the battery's statement, with the capped periods",
            folder / f"{spike.CURTAILER}.html": "a retailer's, with its curtailment, HEUR and HLCU",
        },
    )


def _what_happened(workspace: Workspace) -> list[str]:
    """The story of the spike, with every figure read from the record."""
    prices, charges = (workspace.tables.read(name) for name in ("market_prices", "charges"))
    capped = prices.filter("capped")
    day, period = capped.select("trading_date", "period").row(0)
    energy = charges.filter(account=spike.BATTERY.account, charge="GESC")
    earned = energy.filter(pl.col("quantity_mwh") > 0)["amount"].sum()
    paid = -energy.filter(pl.col("quantity_mwh") < 0)["amount"].sum()
    mwh, credit = (
        charges.filter(account=spike.CURTAILER, charge="LCSC")
        .select(pl.sum("quantity_mwh", "amount"))
        .row(0)
    )
    peak, cap = money(prices["usep"].sort()[-1]), money(Decimal(spike.CAP))
    return [
        f"Gas ran short on {day_name(spike.SPIKE_DAY)}, and USEP rose to {peak}.",
        f"That tripped the price cap. From period {period} of {day_name(day)}, no price could pass "
        f"{cap} for {count(capped.height, 'period')}.",
        f"{spike.BATTERY.name} paid {money(Decimal(paid))} for what it took in, and earned "
        f"{money(Decimal(earned))} from the spike.",
        f"{spike.CURTAILER} was paid {money(credit)} for curtailing {mwh.normalize():f} MWh, which "
        "all load bore as HLCU.",
    ]
