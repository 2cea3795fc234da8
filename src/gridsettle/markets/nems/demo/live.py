"""A small Singapore market that runs up to the present, with work left waiting for its users.

Each scene does one thing, and says what it leaves waiting. To add one, write it and list it in `SCENES`.
"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from gridsettle.formatting import day_name, day_span
from gridsettle.ledger.entry import acting_as
from gridsettle.ledger.steps import CHECK_PRICES, FINAL, PRELIMINARY
from gridsettle.ledger.users import OPERATOR
from gridsettle.markets.demos import Demonstration, Stage, last_due, mistyped
from gridsettle.markets.made_up_parties import payment_settings
from gridsettle.markets.nems.demo import late_payer
from gridsettle.markets.nems.demo import made_up_town as town
from gridsettle.schedule.calendar import DAY, days_between
from gridsettle.schedule.missing_metering import metering_due

DISPUTER, UNREAD = "RET01", "RET02"


@dataclass(frozen=True)
class Days:
    """The story's days, counted back by the market's own timetable, so holidays do not disturb it."""

    today: date
    last_checked: date
    last_preliminary: date
    last_final: date
    unread: date
    """Its metering is the latest to have fallen due, so its first statement is not yet late."""
    paying: late_payer.PayDays

    @classmethod
    def on(cls, stage: Stage) -> "Days":
        due = (last_due(stage, step) for step in (CHECK_PRICES, PRELIMINARY, FINAL))
        unread = today = stage.workspace.calendar.trading_day(stage.now)
        while metering_due(stage.workspace, unread) > stage.now:
            unread -= DAY
        checked, preliminary, final = due
        return cls(today, checked, preliminary, final, unread, late_payer.PayDays.on(stage))

    @property
    def first(self) -> date:
        return self.paying.first

    @property
    def islanded(self) -> tuple[date, date]:
        return self.last_checked - DAY, self.last_checked

    @property
    def disputed(self) -> date:
        return min(self.last_preliminary, self.unread - DAY)


def _is_unread(days: Days) -> pl.Expr:
    return (pl.col("trading_date") == days.unread) & (pl.col("meter") == town.meter(UNREAD))


def _late_payment(stage: Stage, market: town.Market, days: Days) -> list[str]:
    """It also brings the market up to the present, so it is the first."""
    waiting = late_payer.pays_late(stage, days.paying)
    if days.paying.latest < days.today:
        stage.run(stage.now)
    return waiting


def _islanding(stage: Stage, market: town.Market, days: Days) -> list[str]:
    plant, (first, second) = town.LONE_PLANT.name, days.islanded
    reason = f"Substation {town.LONE_STATION} was out for maintenance, which islanded {plant}."
    incident = stage.rerun(stage.now, [first], reason)
    return [
        f"{plant} was cut off on two days. The rerun of {day_name(first)}, {incident}, waits for "
        "the approver.",
        f"The prices of {day_name(second)} are still provisional, for the operator to rerun.",
    ]


def _correction_in_kwh(stage: Stage, market: town.Market, days: Days) -> list[str]:
    plant = next(iter(town.PLANTS)).name
    row = market.tables["injections"].filter(trading_date=days.first, period=37, facility=plant)
    in_kwh = row.with_columns((pl.col("ieq_mwh") * 1000 + 400).round())
    stage.ingest(stage.now, {"injections_corrected": in_kwh})
    return [f"A correction of {plant} for {day_name(days.first)} came in kWh, and is held."]


def _late_tariff(stage: Stage, market: town.Market, days: Days) -> list[str]:
    tariff = town.TARIFF | {"valid_from": days.last_final, "meuc": 0.46}
    stage.ingest(stage.now, {"tariffs_late": pl.DataFrame([tariff])})
    return [f"A tariff came after the final statement of {day_name(days.last_final)}."]


def _dispute(stage: Stage, market: town.Market, days: Days) -> list[str]:
    reason = "Our own meter shows less than this for the afternoon. Please check the readings."
    stage.dispute(days.disputed, DISPUTER, "LESD", reason)
    return [f"The participant disputes its energy charge for {day_name(days.disputed)}."]


def _refused_file(stage: Stage, market: town.Market, days: Days) -> list[str]:
    """Its run also takes up what the scenes before it sent in, so it is the last."""
    name = f"meter_reads_{UNREAD}_{days.unread}"
    reads = market.tables["meter_reads"].filter(_is_unread(days))
    stage.run(stage.now, {name: mistyped(reads, "kwh", line=18)}, fails=True)
    return [
        f"A file of {UNREAD}'s readings was refused, so {day_name(days.unread)} is held. A mended "
        f"one is in {stage.leave({name: reads})}."
    ]


SCENES = (_late_payment, _islanding, _correction_in_kwh, _late_tariff, _dispute, _refused_file)


def play(stage: Stage, seed: int) -> Demonstration:
    days = Days.on(stage)
    trading = days_between(days.first, days.today)
    market = town.Market(seed, trading, days.islanded, days.paying.spike)
    on_time = {"meter_reads": market.tables["meter_reads"].filter(~_is_unread(days))}
    stage.add_settings(payment_settings(days.first))
    # The past is played before there are users, so that none of it waits for an approver.
    with acting_as(OPERATOR):
        stage.ingest(
            stage.now, {**market.tables, **on_time, **late_payer.standing_data(days.paying)}
        )
        late_payer.falls_behind(stage, days.paying)
    passphrases = stage.add_users(town.participant(DISPUTER))
    with stage.acting(OPERATOR):
        waiting = [line for scene in SCENES for line in scene(stage, market, days)]
    story = (
        f"This market is synthetic: {len(town.PLANTS)} plants and {len(town.RETAILERS)} retailers, "
        f"trading from {day_span(days.first, days.today)}."
    )
    return Demonstration([story], waiting=waiting, passphrases=passphrases)
