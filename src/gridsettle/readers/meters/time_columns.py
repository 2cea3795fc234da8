"""Which columns of a meter file say when each reading is of."""

import re
from dataclasses import dataclass, field, replace

from gridsettle.errors import Doubt, Fault
from gridsettle.readers.cells.units import words_of
from gridsettle.readers.layout import Context
from gridsettle.readers.limits import UnknownTableError
from gridsettle.readers.meters.headers import TIMES, role_of, stamp_in
from gridsettle.readers.meters.plan import Timing
from gridsettle.readers.meters.sheet import Sheet, narrowed
from gridsettle.readers.meters.zones import without_zone, zone_in

# When the row was handled, which is not when the energy flowed.
BOOKKEEPING = (
    r"\b(upload|download|creat|updat|modif|insert|import|export|receiv|process|publish|extract|"
    r"retriev|sync|generat|invoic|bill|load|ingest|install|issue|revis)\w*"
)


def is_lengths(sheet: Sheet, place: int) -> bool:
    """Whether a column headed Interval gives how long each is, and not its number."""
    values = sheet.values(place)
    length = r"(?i)(pt)?\d+ ?(m|mins?|minutes?|h|hours?)|(half.?)?hour(ly)?"
    if all(re.fullmatch(length, value) for value in values):
        return True
    timed = any(
        sheet.kind(column) in ("stamp", "clock", "epoch") for column in range(len(sheet.names))
    )
    return timed and set(values) <= {"5", "10", "15", "30", "60", "300", "900", "1800", "3600"}


def _kind(sheet: Sheet, place: int, role: str | None) -> str | None:
    """What a column says of the time: the `kind` of a `Timing`, "date", or None."""
    kind, values = sheet.kind(place), sheet.values(place)
    if kind in ("stamp", "epoch"):
        return "stamp" if role or kind == "stamp" else None
    if kind in ("date", "clock"):
        return kind
    if not role or kind == "empty":
        return None
    serials = sum(bool(re.fullmatch(r"\d{5}([.,]\d+)?|\d{8}", value)) for value in values)
    if 2 * serials > len(values):
        return "stamp" if any(re.search(r"[.,]0*[1-9]", value) for value in values) else "date"
    if role == "time" and (hint := role_of(sheet.names[place])) in ("period", "hour"):
        role = hint
    if role in ("period", "hour"):
        return role if kind == "whole" else "clock" if kind == "figure" else None
    if role == "date" or kind == "text":
        return None
    numbers = [int(value) for value in values if value.isdecimal()]
    counted = kind == "whole" and {1, 2} <= set(numbers) and max(numbers) <= 300
    if counted and "hour" in words_of(sheet.names[place]).split():
        return "hour"
    return "period" if counted else "clock"


def _kinds(sheet: Sheet, roles: dict[int, str | None]) -> dict[int, str]:
    """The kind of each time column. Those not headed as times only supply what the others lack."""
    headed = {place: role for place, role in roles.items() if role in (*TIMES, "end")}
    kinds = {p: kind for p, role in headed.items() if (kind := _kind(sheet, p, role))}
    others = {p: kind for p, role in roles.items() if not role and (kind := _kind(sheet, p, None))}
    if not {"stamp", "date"} & set(kinds.values()):
        kinds |= {place: kind for place, kind in others.items() if kind != "clock"}
    if set(kinds.values()) == {"date"}:
        kinds |= others
    # Cells that cannot be read are left to be named one by one.
    unread = [place for place in headed if place not in kinds and sheet.values(place)]
    if not {"stamp", "date"} & set(kinds.values()):
        dates = [place for place in unread if headed[place] == "date"]
        kinds |= dict.fromkeys((dates or unread)[:1], "date")
    if set(kinds.values()) == {"date"}:
        within = [place for place in unread if place not in kinds and headed[place] != "date"]
        kinds |= {p: "period" if headed[p] == "period" else "clock" for p in within[:1]}
    return kinds


@dataclass
class _Choice:
    """Narrows the columns that could tell the time, and keeps those that it passes over."""

    sheet: Sheet
    kinds: dict[int, str]
    asked: dict[int, str]
    zone_given: bool
    passed_over: list[int] = field(default_factory=list)

    def side(self, place: int) -> str | None:
        return "end" if self.asked.get(place) == "end" else stamp_in(self.sheet.names[place])

    def likely(self, places: list[int]) -> list[int]:
        if named := [place for place in places if place in self.asked]:
            return named
        names, values = self.sheet.names, self.sheet.values
        kept = narrowed(places, lambda p: not re.search(BOOKKEEPING, words_of(names[p])))
        # One day's file has the same start date throughout, although its last end date differs.
        if any(
            len(values(p)) > 1 and (self.side(p), self.kinds[p]) != ("end", "date") for p in kept
        ):
            kept = [place for place in kept if len(values(place)) > 1]
        self.passed_over += [place for place in places if place not in kept]
        return [place for place in kept if place in self._on_the_surer_clock(place, kept)]

    def _on_the_surer_clock(self, place: int, places: list[int]) -> list[int]:
        """Of one time on two clocks, that whose zone is known. --timezone gives that of local times."""
        names, headings = self.sheet.names, self.sheet.headings
        twins = [
            column
            for column in places
            if without_zone(names[column]) == without_zone(names[place])
            and self.kinds[column] == self.kinds[place]
        ]
        return narrowed(twins, lambda column: bool(zone_in(headings[column])) != self.zone_given)

    def within_days(self, *, dated: bool) -> list[int]:
        """The columns that may give the time of day. One that the user names still has its end."""
        places = [
            p for p, kind in self.kinds.items() if kind == "stamp" or (dated and kind != "date")
        ]
        ends = [place for place in places if self.side(place) == "end"]
        others = [place for place in places if place not in ends]
        if any(place in self.asked for place in others):
            return self.likely(others) + self.likely(ends)
        if any(self.asked.get(place) == "end" for place in ends):
            return [place for place in others if self.side(place)] + self.likely(ends)
        return self.likely(places)

    def timings(self, place: int, dates: list[int]) -> list[Timing]:
        kind, side, asked = self.kinds[place], self.side(place), place in self.asked
        if kind == "stamp":
            return [Timing(kind, None, place, side, asked=asked)]
        dates = narrowed(dates, lambda column: side and self.side(column) == side)
        dates = narrowed(dates, lambda column: self.side(column) != "end")
        return [Timing(kind, day, place, side, asked=asked) for day in dates]


def _paired(sheet: Sheet, timings: list[Timing]) -> list[Timing]:
    """Each start with its end. An end stands alone if no start is given, and numbers come last."""
    clocks = [timing for timing in timings if timing.kind in ("stamp", "clock")]
    ends = [clock for clock in clocks if clock.side == "end"]

    def is_an_end(timing: Timing) -> bool:
        text = sheet.text(timing.places[-1])
        return not timing.side and any(text.equals(sheet.text(end.places[-1])) for end in ends)

    def end_of(start: Timing) -> Timing | None:
        zone = zone_in(sheet.headings[start.places[-1]])
        return next(
            (end for end in ends if zone_in(sheet.headings[end.places[-1]]) in (zone, None)), None
        )

    starts = [
        replace(clock, end=end_of(clock))
        for clock in clocks
        if clock not in ends and not is_an_end(clock)
    ]
    starts.sort(key=lambda timing: not timing.side)
    return [*(starts or ends), *(timing for timing in timings if timing not in clocks)]


def _at_midnight(sheet: Sheet, timings: list[Timing]) -> list[Timing]:
    """Take dates as times that are all midnight. Dates with no time at all are refused."""
    if any(":" not in sheet.values(timing.places[0])[0] for timing in timings):
        cause = (
            f"{sheet.name(timings[0].places[0])} gives only the day of each reading, "
            "and no column gives its time or period."
        )
        raise UnknownTableError(
            sheet.file, [Fault(sheet.header_line, cause, doubt=Doubt("header"))]
        )
    return _paired(sheet, timings)


def timings_in(
    sheet: Sheet, roles: dict[int, str | None], asked: dict[int, str], wide: bool, context: Context
) -> list[Timing]:
    """Every way of telling the time that could be the right one, likeliest first."""
    kinds = _kinds(sheet, roles)
    choice = _Choice(sheet, kinds, asked, bool(context.options.timezone))
    dates = choice.likely([place for place in kinds if kinds[place] == "date"])
    if wide:
        dates = dates or [place for place in kinds if kinds[place] == "stamp"][:1]
        dates = narrowed(dates, lambda p: choice.side(p) != "end")
        found = [Timing("wide", day, None) for day in dates]
    else:
        within = choice.within_days(dated=bool(dates))
        found = _paired(sheet, [timing for p in within for timing in choice.timings(p, dates)])
        if not found:
            found = _at_midnight(sheet, [Timing("stamp", None, p, choice.side(p)) for p in dates])
    if not found:
        cause = "no column gives the date of each reading. Say which does, with --column date=NAME."
        raise UnknownTableError(
            sheet.file, [Fault(sheet.header_line, cause, doubt=Doubt("header"))]
        )
    if choice.passed_over:
        context.notes.append(
            f"Took the time from {sheet.listed(found[0].places, ' and ')}, and not from "
            f"{sheet.listed(choice.passed_over)}. Use --column for another."
        )
    return found
