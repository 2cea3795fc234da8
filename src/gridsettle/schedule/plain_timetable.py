"""The timetable of a market whose only steps are its settlement runs."""

from abc import abstractmethod
from datetime import date, datetime
from typing import ClassVar

from gridsettle.ledger.steps import FINAL, REPRICED, RUNS
from gridsettle.schedule.calendar import Calendar
from gridsettle.schedule.timetable import FIRST_STAGE, Milestone, Timetable
from gridsettle.settings import Settings


class PlainTimetable(Timetable):
    """A subclass gives `calendar`, `currency`, `daily_tables` and `due_on`, and may give the rest.

    The last of its `runs` closes a day. Unless `paying_runs` says otherwise, each pays the
    difference from the one before.
    """

    daily_tables: ClassVar[tuple[str, ...]]
    """The tables whose rows make a day one to be settled."""
    runs = (FINAL,)
    metering_checks = ()
    price_statuses: ClassVar = {FIRST_STAGE: None}
    unused_settings = ("approve_adjustments_above", "clearing", "estimation", "regulation", "rules")

    def __init_subclass__(cls) -> None:
        names = [run for run in RUNS if run != REPRICED]
        if not cls.runs or not set(cls.runs) <= set(names):
            raise TypeError(f"{cls.__name__}: each of its runs is one of {', '.join(names)}.")
        cls.stages, cls.closing_run = {run: run for run in cls.runs}, cls.runs[-1]
        cls.paying_runs = vars(cls).get("paying_runs", cls.runs)
        cls.price_tables = cls.metering_tables = cls.daily_tables

    @abstractmethod
    def due_on(self, run: str, day: date, calendar: Calendar, settings: Settings) -> date:
        """The date of a trading day's run. It may be made from that morning, and is late after it."""

    def milestone(self, step: str, day: date, calendar: Calendar, settings: Settings) -> Milestone:
        return Milestone.during(step, self.due_on(step, day, calendar, settings), calendar)

    def metering_due(self, day: date, calendar: Calendar, settings: Settings) -> datetime:
        return self.milestone(self.runs[0], day, calendar, settings).opens

    def metering_cut_off(self, day: date, calendar: Calendar, settings: Settings) -> datetime:
        return self.milestone(self.closing_run, day, calendar, settings).deadline

    def unusable(self, settings: Settings) -> list[str]:
        fields = Settings.model_fields
        names = [n for n in self.unused_settings if getattr(settings, n) != fields[n].default]
        return names + [f"authorise = {run}" for run in settings.authorise if run not in self.runs]
