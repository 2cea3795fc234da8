"""Trading days, their periods, business days, and the clock that deadlines are read on."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from gridsettle.errors import GridsettleError
from gridsettle.formatting import quoted, time_name

DAY = timedelta(days=1)

Days = str | date | Iterable[str | date]


def days_between(first: date, last: date) -> list[date]:
    """Every day from the first to the last, both included."""
    return list(map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1)))


def _day_in_words(text: str) -> date | None:
    words = " ".join(re.sub(r"(?i)\bsept\b", "Sep", re.sub("[,-]", " ", text)).split())
    for layout in ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"):
        with suppress(ValueError):
            return datetime.strptime(words, layout).replace(tzinfo=UTC).date()
    return None


def parse_day(text: str | date) -> date:
    """2021-07-31, or with the month as a word, as in 31 Jul 2021. 01/02/2021 could be either of two."""
    try:
        day = _day_in_words(str(text)) or date.fromisoformat(str(text).strip())
    except ValueError:
        raise GridsettleError(f"{quoted(text)} is not a day. Write it as 2021-07-31.") from None
    if not 1970 <= day.year < 2200:
        raise GridsettleError(f"{day} is outside the years 1970 to 2199.")
    return day


def parse_days(texts: Days) -> list[date]:
    """Days such as 2014-03-25, and spans such as 2014-03-25..2014-03-26."""
    days: set[date] = set()
    for text in map(str, [texts] if isinstance(texts, str | date) else texts):
        first, last = map(parse_day, (text.split("..", 1) * 2)[:2])
        if last < first:
            raise GridsettleError(f"{quoted(text)} ends before it starts.")
        days.update(days_between(first, last))
    return sorted(days)


def parse_periods(text: str | None) -> list[int] | None:
    """23-48, or 3,5-7."""
    if text is None:
        return None
    periods: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,3})\s*(?:-\s*(\d{1,3})\s*)?", part, re.ASCII)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
            raise GridsettleError(
                f"{quoted(text)} is not a list of periods, such as 23-48 or 3,5-7."
            )
        periods.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return sorted(periods)


@cache
def _public_holidays(region: str, year: int) -> Mapping[date, str]:
    """By name. A region is a country such as IE, or a part of one such as GB-NIR."""
    import holidays

    country, _, part = region.partition("-")
    return dict(holidays.country_holidays(country, part or None, year, language="en_US"))


@cache
def _estimated_holidays(region: str, year: int) -> frozenset[date]:
    named = _public_holidays(region, year).items()
    return frozenset(day for day, name in named if all("estimated" in n for n in name.split(";")))


@dataclass(frozen=True)
class Calendar:
    """One market's time. Only `clock` reads the real time."""

    zone: ZoneInfo
    day_starts: time
    holiday_regions: tuple[str, ...]
    period_minutes: int
    period_name: str
    """What the market calls a period, such as half-hour or block."""
    extra_holidays: frozenset[date] = frozenset()
    removed_holidays: frozenset[date] = frozenset()

    def __post_init__(self) -> None:
        if self.period_minutes not in (5, 10, 15, 20, 30, 60):
            raise ValueError("A period is 5, 10, 15, 20, 30 or 60 minutes long.")

    @property
    def period(self) -> timedelta:
        return timedelta(minutes=self.period_minutes)

    @property
    def most_periods(self) -> int:
        """Those of a day on which the clocks go back."""
        return timedelta(hours=25) // self.period

    def at(self, day: date, clock: time) -> datetime:
        """A time on the market's clock."""
        return datetime.combine(day, clock, self.zone)

    def end_of(self, day: date) -> datetime:
        """The last second of a calendar day."""
        return self.at(day, time(23, 59, 59))

    def _start_utc(self, day: date) -> datetime:
        return self.at(day, self.day_starts).astimezone(UTC)

    def whole_days(self, days: Iterable[date]) -> dict[date, list[int]]:
        """Every period of each of some trading days."""
        return {day: list(range(1, self.periods_in(day) + 1)) for day in sorted(days)}

    def periods_in(self, day: date) -> int:
        """How many periods a trading day has."""
        return (self._start_utc(day + DAY) - self._start_utc(day)) // self.period

    def period_start(self, day: date, period: int) -> datetime:
        """When a period begins, on the market's clock. Period 1 starts the trading day."""
        return (self._start_utc(day) + self.period * (period - 1)).astimezone(self.zone)

    def start_times(self, day: date) -> dict[int, str]:
        """When each of a day's periods begins, such as 14:30."""
        periods = range(1, self.periods_in(day) + 1)
        return {period: f"{self.period_start(day, period):%H:%M}" for period in periods}

    def trading_day(self, moment: datetime) -> date:
        """The trading day in which a moment lies."""
        day = moment.astimezone(self.zone).date()
        return day if moment.astimezone(UTC) >= self._start_utc(day) else day - DAY

    def periods_between(self, first: datetime, last: datetime) -> dict[date, list[int]]:
        """From the period in which one moment lies through that of another, by trading day."""
        (begins, start), (ends, end) = map(self.period_of, (first, last))
        return {
            day: list(
                range(
                    start if day == begins else 1,
                    (end if day == ends else self.periods_in(day)) + 1,
                )
            )
            for day in days_between(begins, ends)
        }

    def period_of(self, moment: datetime) -> tuple[date, int]:
        day = self.trading_day(moment)
        return day, (moment.astimezone(UTC) - self._start_utc(day)) // self.period + 1

    def matching_periods(self, source: date, target: date) -> dict[int, int]:
        """For each period of one day, that of another at the same time on the clock.

        So an hour is repeated or dropped. One that the other day lacks takes the period before.
        """
        by_clock: dict[tuple[time, int], int] = {}
        for period in range(1, self.periods_in(source) + 1):
            start = self.period_start(source, period)
            by_clock[start.time(), start.fold] = period
        matches: dict[int, int] = {}
        for period in range(1, self.periods_in(target) + 1):
            start = self.period_start(target, period)
            found = by_clock.get((start.time(), start.fold)) or by_clock.get((start.time(), 0))
            matches[period] = found or matches[period - 1]
        return matches

    def moment(self, when: str | datetime) -> datetime:
        """A time of day. With no offset it is the market's, and must have happened exactly once."""
        parsed = _parse_time(when) if isinstance(when, str) else when
        if not isinstance(parsed, datetime) or not 1970 <= parsed.year < 2200:
            raise GridsettleError(
                f"{quoted(when)} is not a time of day. Write it as 2021-07-31T12:00."
            )
        if parsed.tzinfo:
            return parsed.astimezone(self.zone)
        first, second = (parsed.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1))
        if first.timestamp() > second.timestamp():
            raise GridsettleError(f"{time_name(first)} did not exist: the clocks went forward.")
        if first.timestamp() < second.timestamp():
            raise GridsettleError(
                f"{time_name(first)} is ambiguous, because the clocks went back. Give its offset: "
                f"{first.isoformat('T', 'minutes')} or {second.isoformat('T', 'minutes')}."
            )
        return first

    def is_business_day(self, day: date) -> bool:
        """Monday to Friday, less public holidays and the workspace's own."""
        return day.weekday() < 5 and not self.is_holiday(day)

    def is_holiday(self, day: date) -> bool:
        """A public holiday or one of the workspace's own, on whichever day of the week."""
        if day in self.extra_holidays or day in self.removed_holidays:
            return day in self.extra_holidays
        return any(day in _public_holidays(region, day.year) for region in self.holiday_regions)

    def estimated_holidays(self, first: date, last: date) -> list[date]:
        """Public holidays in a span whose dates are not yet official, nor settled by the workspace."""
        found = {
            day
            for region in self.holiday_regions
            for year in range(first.year, last.year + 1)
            for day in _estimated_holidays(region, year)
            if first <= day <= last and day.weekday() < 5
        }
        return sorted(found - self.extra_holidays - self.removed_holidays)

    def roll_forward(self, day: date) -> date:
        """The day itself if it is a business day, else the next that is."""
        while not self.is_business_day(day):
            day += DAY
        return day

    def business_days_after(self, day: date, number: int) -> date:
        """T + `number` business days. The first business day after T is T+1BD."""
        for _ in range(number):
            day = self.roll_forward(day + DAY)
        return day

    def clock(self, as_of: str | date | None = None) -> datetime:
        """The time to judge deadlines by: now, or an earlier time that the user gives.

        A bare date means the end of that day, and a time with no offset is the market's.
        """
        now = datetime.now(self.zone).replace(microsecond=0)
        if as_of is None:
            return now
        when = _parse_time(as_of) if isinstance(as_of, str) else as_of
        if when.year < 1970:
            raise GridsettleError(f"{when} is before 1970, and cannot be the time of a run.")
        if when.year >= 2200:
            raise GridsettleError(f"{when} is in the future.")
        moment = self.moment(when) if isinstance(when, datetime) else self.end_of(when)
        if moment.replace(microsecond=0) > now:
            raise GridsettleError(
                f"{time_name(moment)} is in the future: it is {time_name(now)} in "
                f"{self.zone.key}. A bare date means the end of that day. "
                "Leave out --as-of to use the present time."
            )
        return moment


def _parse_time(text: str) -> date:
    for parse in (date.fromisoformat, datetime.fromisoformat):
        try:
            return parse(text.strip())
        except ValueError:
            continue
    raise GridsettleError(
        f"{quoted(text)} is not a time. Write it as 2021-07-31 or 2021-07-31T12:00."
    )
