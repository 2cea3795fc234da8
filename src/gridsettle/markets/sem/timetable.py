"""The SEM's steps, and when each falls due."""

from collections.abc import Collection, Container
from datetime import date, datetime, time
from typing import ClassVar
from zoneinfo import ZoneInfo

from dateutil.relativedelta import relativedelta

from gridsettle.acts import Act, act
from gridsettle.ledger.steps import CHECK_EX_ANTE, CHECK_SCHEDULE, INITIAL, M4, M13, REPRICED
from gridsettle.markets.timing import Timing
from gridsettle.schedule.calendar import DAY, Calendar
from gridsettle.schedule.timetable import FIRST_STAGE, Milestone, Timetable
from gridsettle.settings import Settings


class SemTimetable(Timetable):
    # Northern Ireland's bank holidays bring Good Friday and the substitute days too.
    calendar = Calendar(ZoneInfo("Europe/Dublin"), time(6, 0), ("IE", "GB-NIR"), 30, "half-hour")
    currency = "EUR"
    timing = Timing
    acts = ("msp-failure", "restored", "collapse", "estimate")
    price_tables = ("system_prices",)
    metering_tables = ("metered_quantities",)
    metering_checks = ("missing_metering",)
    stages: ClassVar = {CHECK_SCHEDULE: "scheduled", INITIAL: "initial", M4: "m4", M13: "m13"}
    early_stages: ClassVar = {CHECK_EX_ANTE: "ex_ante"}
    price_statuses: ClassVar = {FIRST_STAGE: None, "ex_ante": None}
    runs = paying_runs = (INITIAL, REPRICED, M4, M13)
    closing_run = M13

    def milestone(self, step: str, day: date, calendar: Calendar, settings: Settings) -> Milestone:
        timing = Timing.of(settings)
        if step == CHECK_SCHEDULE:
            moment = calendar.at(day, timing.schedule_check_time)
            return Milestone(step, moment, moment)
        if step == INITIAL:
            due = calendar.business_days_after(day, timing.initial_business_days)
        else:
            due = calendar.roll_forward(day + relativedelta(months={M4: 4, M13: 13}[step]))
        return Milestone.during(step, due, calendar)

    def metering_due(self, day: date, calendar: Calendar, settings: Settings) -> datetime:
        """With the EP2 run (ours)."""
        initial = self.milestone(INITIAL, day, calendar, settings)
        return min(self.ex_post_due(day, settings), initial.opens)

    def metering_cut_off(self, day: date, calendar: Calendar, settings: Settings) -> datetime:
        return self.milestone(M13, day, calendar, settings).deadline

    def after(self, done: Container[str], due: Milestone, settings: Settings) -> Milestone:
        """A day with a whole EA run may wait for its EP2 run.

        In a live workspace, one without is checked on the day before, so before it starts (A.5).
        """
        if due.step != CHECK_SCHEDULE:
            return due
        day = due.opens.date()
        if CHECK_EX_ANTE in done:
            return Milestone(due.step, due.opens, self.ex_post_due(day, settings))
        eve = self.calendar.at(day - DAY, Timing.of(settings).schedule_check_time)
        return Milestone(due.step, eve, eve) if settings.expect_daily else due

    def last_expected(self, as_of: datetime, settings: Settings) -> date:
        """Tomorrow is in play from the time at which its EA run is checked."""
        now = as_of.astimezone(self.calendar.zone)
        return now.date() + DAY * (now.time() >= Timing.of(settings).schedule_check_time)

    def remedies(self, step: str, day: date, failed_checks: Collection[str]) -> list[Act]:
        if "unpriced_collapse" in failed_checks:
            return [act("collapse")]
        return [act("msp-failure", day=day)] * (step == CHECK_SCHEDULE)

    def ex_post_due(self, day: date, settings: Settings) -> datetime:
        timing = Timing.of(settings)
        return self.calendar.at(day + DAY * timing.ex_post_days, timing.schedule_check_time)


TIMETABLE = SemTimetable()
