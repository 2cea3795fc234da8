from datetime import time, timedelta
from zoneinfo import ZoneInfo

from gridsettle.authoring import Calendar, PlainTimetable


class Hourly(PlainTimetable):
    calendar = Calendar(ZoneInfo("Europe/Zurich"), time(0, 0), ("CH",), 60, "hour")
    currency = "CHF"
    daily_tables = ("spot", "use")
    runs, paying_runs = ("preliminary", "final"), ("final",)

    def due_on(self, run, day, calendar, settings):
        return day + timedelta({"preliminary": 2, "final": 9}[run])


TIMETABLE = Hourly()
