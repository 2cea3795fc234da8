"""Singapore's steps, and when each falls due."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date, datetime, time
from functools import cached_property
from typing import ClassVar
from zoneinfo import ZoneInfo

from gridsettle.acts import Act, act
from gridsettle.ledger.steps import (
    ADJUST,
    CHECK_PRICES,
    CLEAR,
    FINAL,
    FINALISE_PRICES,
    PRELIMINARY,
    PROVISIONALISE,
    REPRICED,
)
from gridsettle.markets.timing import Timing
from gridsettle.schedule.calendar import DAY, Calendar
from gridsettle.schedule.timetable import FIRST_STAGE, Milestone, OwnHolds, Timetable
from gridsettle.settings import Settings

# The tables whose late changes are settled as metering errors.
METERING = ("injections", "withdrawals", "meter_reads")
# Those, their estimates, and the standing tables that say whose the metering is.
ADJUSTED_FOR = (*METERING, "gap_estimates", "facilities", "meters")
# Meter data is due then (Market Rules Appendix 7B, B.2.1).
METERING_BUSINESS_DAYS, METERING_TIME = 5, time(17, 0)


class NemsTimetable(Timetable):
    calendar = Calendar(ZoneInfo("Asia/Singapore"), time(0, 0), ("SG",), 30, "half-hour")
    currency = "SGD"
    timing = Timing
    acts = ("provisionalise", "rerun", "confirm", "assess", "msp-failure", "restored", "estimate")
    stages: ClassVar = {
        CHECK_PRICES: "provisional",
        FINALISE_PRICES: "prices_final",
        PRELIMINARY: "preliminary",
        FINAL: "final",
    }
    early_stages: ClassVar = {CLEAR: "cleared", PROVISIONALISE: "provisional"}
    other_steps = (ADJUST,)
    price_tables = ("market_prices", "energy_offers")
    metering_tables = METERING
    metering_checks = (
        "missing_injection",
        "missing_meter_read",
        "missing_withdrawal",
        "silent_retailer",
        "vanished_withdrawal",
    )
    idle_tables = (*Timetable.idle_tables, "regulation_samples")
    price_statuses: ClassVar = {FIRST_STAGE: None, "cleared": None, "provisional": "provisional"}
    runs = (PRELIMINARY, FINAL, REPRICED)
    paying_runs = (FINAL, REPRICED)
    runs_with_invoices = (FINAL,)
    closing_run = FINAL

    def milestone(self, step: str, day: date, calendar: Calendar, settings: Settings) -> Milestone:
        timing = Timing.of(settings)
        if step == CHECK_PRICES and settings.role == "operator":
            moment = calendar.at(day + DAY * timing.price_check_days, timing.price_check_time)
            return Milestone(step, moment, moment)
        # A participant cannot tell whether published prices are provisional, so it checks them on
        # the last day on which the operator may revise them.
        business_days = {
            CHECK_PRICES: timing.final_prices_business_days,
            FINALISE_PRICES: timing.final_prices_business_days,
            PRELIMINARY: timing.preliminary_business_days,
            FINAL: timing.final_business_days,
        }
        due = calendar.business_days_after(day, business_days[step])
        if step == FINALISE_PRICES:
            # Prices that have been checked become final as soon as nothing holds them.
            return Milestone(step, calendar.at(date(1970, 1, 2), time.min), calendar.end_of(due))
        return Milestone.during(step, due, calendar)

    def metering_due(self, day: date, calendar: Calendar, settings: Settings) -> datetime:
        due = calendar.at(calendar.business_days_after(day, METERING_BUSINESS_DAYS), METERING_TIME)
        return min(due, self.milestone(PRELIMINARY, day, calendar, settings).opens)

    def metering_cut_off(self, day: date, calendar: Calendar, settings: Settings) -> datetime:
        last = calendar.business_days_after(day, Timing.of(settings).adjustment_business_days)
        return calendar.end_of(last)

    def payment_day(self, day: date, calendar: Calendar, settings: Settings) -> date:
        return calendar.roll_forward(day + DAY * self.days_to_payment(settings))

    def days_to_payment(self, settings: Settings) -> int:
        return Timing.of(settings).payment_days

    @cached_property
    def holds(self) -> OwnHolds:
        from gridsettle.markets.nems.price_holds import PriceHolds

        return PriceHolds()

    def remedies(self, step: str, day: date, failed_checks: Collection[str]) -> list[Act]:
        return [act("msp-failure", day=day)] * (step in (CLEAR, CHECK_PRICES))


TIMETABLE = NemsTimetable()
