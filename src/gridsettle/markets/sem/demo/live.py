"""A small Irish market that runs up to the present, with work left waiting for its users."""

import polars as pl

from gridsettle.formatting import day_name, day_span
from gridsettle.ledger.entry import acting_as
from gridsettle.ledger.steps import INITIAL
from gridsettle.ledger.users import OPERATOR
from gridsettle.markets.demos import Demonstration, Stage, last_due, mistyped
from gridsettle.markets.made_up_parties import parties, payment_settings
from gridsettle.markets.sem.demo import made_up_week as week
from gridsettle.schedule.calendar import DAY, days_between

SETTLED_DAYS = 3
MARKET_COVER = 200_000_000


def _so_far(name: str, rows: pl.DataFrame, today: pl.Expr) -> pl.DataFrame:
    """A day that has not ended has no metering and no ex-post run."""
    if "run_type" in rows.columns:
        return rows.filter(~today | (pl.col("run_type") == "EA"))
    return rows.filter(~today) if name in ("metered_quantities", "interconnector_flows") else rows


def play(stage: Stage, seed: int) -> Demonstration:
    calendar, now, settled = stage.workspace.calendar, stage.now, last_due(stage, INITIAL)
    today = calendar.trading_day(now)
    days = days_between(settled - DAY * (SETTLED_DAYS - 1), today)
    failed, dark = today - DAY, today - 2 * DAY
    black_start = (f"{dark}T10:10", f"{dark}T13:20")
    market = week.Market(seed, calendar, days, failed, black_start)
    is_today = pl.col("trading_date") == today
    stage.add_settings(payment_settings(days[0]))
    cover = {name: int(share * MARKET_COVER) for name, share in week.SUPPLIERS.items()}
    with acting_as(OPERATOR):
        stage.ingest(
            now, parties(market.on_time["units"]["account"], cover | {"TRADER": 10**7}, days[0])
        )
    passphrases = stage.add_users(week.MISREAD)
    [(name, corrected)] = market.corrected.items()
    with stage.acting(OPERATOR):
        stage.ingest(now, {n: _so_far(n, rows, is_today) for n, rows in market.on_time.items()})
        stage.run(now, {name: mistyped(corrected, "metered_mwh", line=3)}, fails=True)
        collapse = stage.collapse(now, *black_start, "The system operator began black start.")
    stage.dispute(
        days[0], week.MISREAD, "ENC", "Our evening metering looks wrong. Please check it."
    )
    folder = stage.leave(market.restored | market.corrected)
    return Demonstration(
        story=[
            f"This market is synthetic: {market.on_time['units'].height} units, trading from "
            f"{day_span(days[0], today)}."
        ],
        waiting=[
            f"The pricing software failed on {day_name(failed)}, so that day needs administered prices.",
            f"The system collapsed on {day_name(dark)}. {collapse} waits for the approver.",
            f"The participant disputes its energy charge for {day_name(days[0])}.",
            f"A correction for that day was refused. A mended one is in {folder}, beside the failed "
            "day's real prices.",
        ],
        passphrases=passphrases,
    )
