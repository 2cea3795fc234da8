"""Blocks of 15 minutes, and one run for each week. The committee's own timetable was not available."""

from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

from pydantic import Field

from gridsettle.authoring import Calendar, CalendarSettings, PlainTimetable, Settings


class Timing(CalendarSettings):
    statement_days: int = Field(default=1, ge=1, le=366)
    payment_days: int = Field(default=10, ge=0, le=366)


class Weekly(PlainTimetable):
    calendar = Calendar(ZoneInfo("Asia/Kolkata"), time(0, 0), ("IN",), 15, "block")
    currency, cent = "INR", "paisa"
    timing = Timing
    daily_tables = ("blocks",)

    def due_on(self, run: str, day: date, calendar: Calendar, settings: Settings) -> date:
        sunday = day + timedelta(6 - day.weekday())
        return sunday + timedelta(Timing.of(settings).statement_days)

    def payment_day(self, day: date, calendar: Calendar, settings: Settings) -> date:
        statement = self.due_on("final", day, calendar, settings)
        return calendar.roll_forward(statement + timedelta(Timing.of(settings).payment_days))


TIMETABLE = Weekly()
