"""From text to dates and times of day."""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import polars as pl

from gridsettle.errors import Doubt
from gridsettle.readers.cells.numbers import UnreadableError

_EXCEL_EPOCH = date(1899, 12, 30)
_NUMERIC = r"(\d\d?)[-/. ](\d\d?)[-/. ](\d{4}|\d\d)"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_SPELLINGS = (
    "%Y %m %d",
    "%d %b %Y",
    "%d %b %y",
    "%d %B %Y",
    "%b %d %Y",
    "%B %d %Y",
    "%d%b%Y",
    "%Y %b %d",
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d))?(?::00(?:\.0+)?)?\s*([ap])?\.?(?:m\.?)?", re.ASCII | re.IGNORECASE
)

# A date, then perhaps a time of day or a range of them, then perhaps an offset.
STAMP = (
    r"(?i)^(.*?)(?:[T ,]+(\d\d?:\d\d.*?))??\s*"
    r"((?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?|Z|UTC|GMT|SGT|[+-]\d\d:?\d\d|\+\d\d)?$"
)


def day_is_first(columns: list[pl.Series]) -> bool | None:
    """Whether a file's all-figure dates begin with the day. None if nothing in it says."""
    texts = pl.concat([column.alias("") for column in columns] or [pl.Series("", [], pl.String)])
    parts = texts.unique().str.extract_groups(rf"^\s*(?:[A-Za-z]+,? )?{_NUMERIC}\b").struct.unnest()
    first, second = (int((parts[:, n].cast(pl.Int32) > 12).sum()) for n in (0, 1))
    return None if first == second == 0 else first >= second


@lru_cache(maxsize=65536)
def parse_date(text: str, day_first: bool | None) -> date:
    text = _WEEKDAY.sub("", re.sub(r"(?i)[T ]0?0:00(:00(\.0+)?)?Z?$| 12:00(:00)? ?am$", "", text))
    try:
        if re.fullmatch(r"\d{5}(\.0+)?", text, re.ASCII):
            return _EXCEL_EPOCH + timedelta(int(text[:5]))
        if re.fullmatch(r"\d{8}", text, re.ASCII):
            return date.fromisoformat(text)
        if found := re.fullmatch(_NUMERIC, text, re.ASCII):
            first, second, year = map(int, found.groups())
            if day_first is None and first != second:
                raise UnreadableError(
                    "does not say whether the day or the month is first. Say which, "
                    "with --day-first or --month-first",
                    Doubt("dates"),
                )
            day, month = (first, second) if day_first else (second, first)
            return date(year + (0 if year > 99 else 2000 if year < 70 else 1900), month, day)
    except UnreadableError:
        raise
    except ValueError:
        raise UnreadableError("is not a date") from None
    words = re.sub(r"[-/.,\s]+", " ", re.sub(r"(?i)(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b", "", text))
    for spelling in _SPELLINGS:
        try:
            return datetime.strptime(words, spelling).date()  # noqa: DTZ007 - no time is kept
        except ValueError:
            continue
    raise UnreadableError("is not a date")


def parse_clock(text: str) -> int:
    """Minutes since midnight, up to 24:00. A workbook gives a time of day as a date, or a fraction."""
    if text.startswith("1900-01-01 00:00"):
        return 1440
    if re.fullmatch(r"0?\.(\d{3,}|[27]?5)|0", text, re.ASCII):
        return round(float(text) * 1440)
    # The last second of an interval, or a spreadsheet's drift, stands for the minute after.
    if found := re.fullmatch(r"(.*\d:\d\d):59(?:\.\d+)?(\D*)", text):
        return parse_clock(found[1] + found[2]) + 1
    text = re.sub(r"(?<=:00)\.\d+", "", text)
    if found := _CLOCK.fullmatch(re.sub(r"^1899-12-3[01] |(?<=:00)\.0+$", "", text.strip())):
        hour, minute = int(found[1]), int(found[2] or 0)
        if found[3] and hour <= 12:
            hour = hour % 12 + 12 * (found[3].lower() == "p")
        if minute < 60 and 60 * hour + minute <= 1440 and (found[2] or found[3]):
            return 60 * hour + minute
    if re.fullmatch(r"(?i)(1899-12-3[01] )?([01]?\d|2[0-3])(:[0-5]\d){2}(\.\d+)? ?([ap]m)?", text):
        raise UnreadableError("is not on a whole minute, so no interval starts or ends then")
    raise UnreadableError("is not a time of day")


def parse_range(text: str) -> tuple[int, int] | None:
    """00:00-00:30 as its first minute and its length. None if it is not a range."""
    ends = re.split(r"\s*(?:[-\u2013]|to)\s*", text.strip())
    if len(ends) != 2 or not all(ends):
        return None
    start, end = map(parse_clock, ends)
    # A range may name its last minute, as 00:00-00:29 does.
    return start, (end + (end % 5 == 4) - start - 1) % 1440 + 1


_MOMENT = re.compile(
    r"(.+?)[T ,]+(\d\d?:\d\d)(?::([0-5]\d(?:\.\d+)?))?\s*([ap]m)?\s*(Z|UTC|[+-]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)


def parse_moment(text: str, day_first: bool | None, zone: ZoneInfo) -> datetime:
    """A date and time to the millisecond, on a zone's clock."""
    if not (found := _MOMENT.fullmatch(text)):
        raise UnreadableError("is not a date and time")
    since = timedelta(
        minutes=parse_clock(found[2] + (found[4] or "")), seconds=float(found[3] or 0)
    )
    moment = datetime.combine(parse_date(found[1], day_first), time.min) + since
    if not 1970 <= moment.year < 2200:
        raise UnreadableError("is outside the years 1970 to 2199")
    if not found[5]:
        return moment
    try:
        given = datetime.fromisoformat(moment.isoformat() + found[5].upper().replace("UTC", "Z"))
    except ValueError:
        raise UnreadableError("has an offset that does not exist") from None
    return given.astimezone(zone).replace(tzinfo=None)
