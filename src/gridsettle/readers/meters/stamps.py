"""From the text of a meter file's times to days, minutes, lengths and offsets."""

import re
from functools import partial

import polars as pl

from gridsettle.errors import Fault
from gridsettle.readers.cells.numbers import UnreadableError
from gridsettle.readers.cells.times import STAMP, parse_clock, parse_date, parse_range
from gridsettle.readers.cells.values import parse_each
from gridsettle.readers.layout import Context
from gridsettle.readers.meters.plan import Timing
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.readers.meters.zones import offset_of
from gridsettle.validation.table import LINE

_WHOLE = pl.Int64()
_NAMED_LENGTHS = {"hour": 60, "hourly": 60, "halfhour": 30, "halfhourly": 30}
# Two whole stamps in one cell.
_SPAN = (
    r"(?i)^(.*?\d:\d\d.*?)\s*(?:\bto\b|[-\u2013\u2014~/])\s*"
    r"((?:\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|[a-z]{3,9} \d\d?,? \d{4})[T ,]+\d\d?:\d\d.*)$"
)


def _offset(text: str) -> int:
    if text.upper() in ("Z", "UTC", "GMT", "SGT"):
        return 8 * 60 if text.upper() == "SGT" else 0
    if (minutes := offset_of(text)) is None:
        raise UnreadableError("is not an offset from UTC")
    return minutes


def _start_of(text: str) -> int:
    span = None if text.startswith(("1899", "1900")) else parse_range(text)
    return span[0] if span else parse_clock(text)


def _length_of(text: str) -> int | None:
    span = None if text.startswith(("1899", "1900")) else parse_range(text)
    return span[1] if span else None


def parse_minutes(text: str) -> int:
    """The length of an interval: 15, 15min, PT15M, 0:15, 900 seconds or hourly."""
    if named := _NAMED_LENGTHS.get(re.sub(r"\W", "", text.lower())):
        return named
    if ":" in text:
        return parse_clock(text)
    if not (found := re.fullmatch(r"(?i)(?:pt)?(\d{1,5}(?:\.\d+)?) ?-?(?:([hms])[a-z]*)?", text)):
        raise UnreadableError("is not a length of time")
    figure = float(found[1])
    unit = found[2] or ("s" if figure > 60 and figure != 1440 else "h" if figure < 1 else "m")
    if (minutes := figure * {"h": 60, "m": 1, "s": 1 / 60}[unit.lower()]) < 1:
        raise UnreadableError("is less than a minute")
    return round(minutes)


def _written_out(text: pl.Series) -> pl.Series:
    """Unix times, and stamps that are all figures, in ISO 8601."""
    if not text.str.contains(r"^\d{8}[T ]?\d\d").any():
        return text
    text = text.str.replace(
        r"^((?:19|20)\d\d)(\d\d)(\d\d)[T ]?(\d\d)(\d\d)(\d\d)?$", "${1}-${2}-${3} ${4}:${5}:${6}"
    ).str.strip_suffix(":")
    seconds = text.str.extract(r"^(\d{10})(?:\d{3})?(?:\.0+)?$").cast(pl.Int64)
    unix = pl.from_epoch(seconds).dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    return unix.zip_with(seconds.is_not_null(), text)


def _split(stamps: pl.Series) -> pl.DataFrame:
    """A stamp's `day`, `clock` and `offset`, as text. A workbook may give it as a serial number."""
    text = pl.col("stamp").str.replace(
        r"(?i)(\d:\d\d(?::00)?(?: ?[ap]m)?) ?(?:-|\u2013|to) ?(\d\d?:\d\d(?: ?[ap]m)?)$",
        "${1}-${2}",
    )
    parts = text.str.extract_groups(STAMP).struct
    serial = text.str.extract_groups(r"^(\d{5})(?:[.,](\d+))?$").struct
    fraction = ("0." + serial[1].fill_null("0") + "000").cast(pl.Float64) * 1440
    minute = fraction.round().cast(pl.Int32)
    of_serial = pl.format("{}:{}", minute // 60, (minute % 60).cast(pl.String).str.zfill(2))
    # With no seconds, 00:00-00:30 is a range, and not a time with an offset.
    is_range = (
        parts[1].str.contains(r"^\d\d?:\d\d$")
        & parts[2].str.contains(r"^-\d\d:\d\d$")
        & ~text.str.contains("T")
    )
    clock = pl.coalesce(parts[1], pl.when(serial[0].is_not_null()).then(of_serial), pl.lit("00:00"))
    return pl.DataFrame({"stamp": _written_out(stamps)}).select(
        day=pl.coalesce(serial[0], parts[0]),
        clock=pl.when(is_range).then(parts[1] + parts[2]).otherwise(clock),
        offset=pl.when(~is_range.fill_null(False)).then(parts[2]),
    )


def _parsed(
    texts: pl.DataFrame, lines: pl.Series, names: list[str], context: Context
) -> pl.DataFrame:
    read = partial(parse_each, lines=lines, label=names[-1], faults=context.faults)
    parse = partial(parse_date, day_first=context.day_first)
    found = {"day": read(texts["day"], label=names[0], parse=parse, dtype=pl.Date())}
    if "clock" in texts:
        offsets = texts["offset"] if "offset" in texts else texts["clock"].clear(texts.height)
        found["minute"] = read(texts["clock"], parse=_start_of, dtype=_WHOLE)
        found["minutes"] = read(texts["clock"], parse=_length_of, dtype=_WHOLE, faults=[])
        found["offset"] = read(offsets, parse=_offset, dtype=_WHOLE)
    return pl.DataFrame(found)


def _until(start: pl.DataFrame, end: pl.DataFrame, dated: bool) -> pl.DataFrame:
    """With `minutes` up to an end, which may be the interval's last minute, or 00:00 for 24:00."""
    apart = end["minute"] - start["minute"] - (end["offset"] - start["offset"]).fill_null(0)
    if dated:
        apart += (end["day"] - start["day"]).dt.total_minutes()
    if not (apart != 0).any():
        return start
    whole = pl.when(pl.lit(apart) <= 0).then(pl.lit(apart) + 1440).otherwise(pl.lit(apart))
    return start.with_columns(minutes=whole + (whole % 5 == 4))


def times_of(
    sheet: Sheet, timing: Timing, rows: pl.DataFrame, within: pl.Series | None, context: Context
) -> pl.DataFrame:
    """Each row's `day`. Unless `within` is None for a date, also `minute`, `minutes` and `offset`.

    `within` is the text of the time of day, where that is apart from the date.
    """
    names = [sheet.names[place] or "The time" for place in timing.places]
    text, lines = sheet.text(timing.places[0]).gather(rows["row"]).str.strip_chars(), rows[LINE]
    if timing.kind != "stamp":
        texts = pl.DataFrame({"day": text} | ({} if within is None else {"clock": within}))
        found = _parsed(texts, lines, names, context)
    elif text.head(50).str.contains(_SPAN).any():
        ends = text.str.extract_groups(_SPAN).struct
        start = _parsed(_split(ends[0].fill_null(text)), lines, names, context)
        end = _parsed(_split(ends[1]), lines, names, context)
        found = _until(start, end, dated=True)
    else:
        found = _parsed(_split(text), lines, names, context)
    if (end_at := timing.end) and not found["minutes"].count():
        clock = sheet.text(end_at.places[-1]).gather(rows["row"])
        end = times_of(sheet, end_at, rows, clock, context)
        found = _until(found, end, dated=end_at.kind == "stamp" or end_at.date != timing.date)
    return found


def sound_times(rows: pl.DataFrame, names: dict[str, str], context: Context) -> pl.DataFrame:
    """The rows that have all of some columns. `names` are the file's own for them."""
    for column, name in names.items():
        context.blame(set(rows.filter(pl.col(column).is_null())[LINE]), f"{name} is blank.")
    rows = rows.drop_nulls(list(names))
    outside = ~pl.col("day").dt.year().is_between(1970, 2199)
    context.faults += [
        Fault(line, f"{day} is outside the years 1970 to 2199.")
        for line, day in rows.filter(outside).select(LINE, "day").rows()
    ]
    return rows.filter(~outside)
