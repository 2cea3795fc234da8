"""The time zone that a meter file states: in a heading, in a column, or above its header."""

import re
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import polars as pl

from gridsettle.errors import Doubt
from gridsettle.formatting import quoted
from gridsettle.readers.cells.units import words_of
from gridsettle.readers.layout import Context
from gridsettle.readers.limits import refuse
from gridsettle.readers.meters.plan import Plan, Timing
from gridsettle.readers.meters.sheet import Sheet

_CERTAIN = {
    "SGT": "Asia/Singapore",
    "Z": "UTC",
    "UTC": "UTC",
    "GMT": "UTC",
    "ZULU": "UTC",
    "HKT": "Asia/Hong_Kong",
    "MYT": "Asia/Kuala_Lumpur",
    "JST": "Asia/Tokyo",
}
# Each is used for more than one zone, or both with and without summer time.
_UNCERTAIN = (
    r"[ecmp][sdp]t|a[ecw][sd]t|[cew]es?t|bst|ist|nz[sd]?t|[kg]st|ict|wib|sast|msk|eastern|pacific"
)
_NAMES = "|".join([*(name.lower() for name in _CERTAIN if name != "Z"), _UNCERTAIN])
_OFFSET = r"(?:UTC|GMT)?\s*([+\u2212-])\s*(\d\d?)(?::?(\d\d))?"
_TITLE = re.compile(
    r"(?i)\b(?:time ?zone\W+(?:is )?|times?(?:tamps?)? (?:are |is )?(?:shown |given )?in )(.{1,60})"
)
_known = cache(available_timezones)


def zone_in(text: str) -> str | None:
    """The zone that a heading names, as it is written."""
    if found := re.search(
        r"(?i)(?:UTC|GMT)\s*[+\u2212-]\s*\d\d?(?::?\d\d)?|(?<=[(\[_])[+-]\d\d:\d\d", text
    ):
        return found[0]
    for name in re.findall(r"[A-Z]\w+(?:/[\w-]+)+", text):
        if name in _known():
            return str(name)
    words = words_of(text)
    if "singapore" in words.split():
        return "SGT"
    found = re.search(rf"\b({_NAMES})\b", words)
    return found[0].upper() if found else None


def without_zone(heading: str) -> str:
    words = re.sub(rf"\b(local|time|date|\d+|{_NAMES})\b", "", words_of(heading))
    return " ".join(words.split())


def offset_of(text: str) -> int | None:
    """Minutes ahead of UTC, if it is written as an offset."""
    text = f"+{text}" if text.isdecimal() else text
    if not (found := re.fullmatch(_OFFSET, text.strip(), re.IGNORECASE)):
        return None
    minutes = 60 * int(found[2]) + int(found[3] or 0)
    return None if minutes > 14 * 60 else minutes if found[1] == "+" else -minutes


def stated_zones(sheet: Sheet, plan: Plan, timing: Timing) -> tuple[set[str], set[str]]:
    """What the headings or titles say, and what a column says."""
    headed = {zone for place in timing.places if (zone := zone_in(sheet.headings[place]))}
    listed = set() if plan.zone is None else set(sheet.values(plan.zone))
    if not headed and not listed:
        titles = (found[1] for title in sheet.titles if (found := _TITLE.search(title)))
        headed = set(filter(None, map(zone_in, titles)))
    return headed, listed


def with_zone(
    sheet: Sheet, plan: Plan, timing: Timing, rows: pl.DataFrame, context: Context
) -> pl.DataFrame:
    """Settles the context's zone, or fills in the `offset` of rows that have none. A flag wins."""
    headed, listed = stated_zones(sheet, plan, timing)
    if context.edition.is_first:
        headed = {"UTC" for p in timing.places if words_of(sheet.names[p]).endswith(("utc", "gmt"))}
    if not rows["offset"].has_nulls():
        context.dialect.setdefault("timezone", "as each time gives")
        return rows
    if not (stated := headed | listed):
        return rows
    said = quoted(", ".join(sorted(stated)))
    names = {_CERTAIN.get(zone.upper(), zone) for zone in stated}
    if context.zone:
        if names != {context.zone.key}:
            context.notes.append(
                f"The file gives its time zone as {said}, "
                f"but it was read in {context.zone.key}, as asked."
            )
        return rows
    offsets = {zone: offset_of(zone) for zone in headed or listed}
    if None not in offsets.values() and len(headed) <= 1:
        context.dialect["timezone"] = ", ".join(sorted(offsets))
        given = pl.lit(next(iter(offsets.values())))
        if not headed and plan.zone is not None:
            cells = sheet.text(plan.zone).gather(rows["row"]).str.strip_chars()
            given = pl.lit(cells.replace_strict(offsets, default=None, return_dtype=pl.Int64))
        return rows.with_columns(pl.col("offset").fill_null(given))
    if "UTC" in headed and all(offset_of(zone) is not None for zone in listed):
        names = {"UTC"}
    vague = any(re.fullmatch(_UNCERTAIN, zone.lower()) for zone in headed)
    if len(names) > 1 or vague or not names <= _known():
        raise refuse(
            sheet.file,
            f"its time zone is given as {said}. Say which that is, with --timezone, such as "
            "--timezone Australia/Brisbane.",
            doubt=Doubt("zone", detail=" ".join(sorted(stated))),
        )
    context.dialect["timezone"] = names.pop()
    context.zone = ZoneInfo(context.dialect["timezone"])
    return rows
