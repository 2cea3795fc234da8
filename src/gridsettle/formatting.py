"""How dates, periods, counts and money are written in messages and on pages."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

NAMES_ARE_ASSERTED = "There are no users, so names are only asserted. See gridsettle user add."


def day_name(day: date) -> str:
    """7 Jan 2023."""
    return f"{day.day} {day:%b %Y}"


def day_span(first: date, last: date) -> str:
    """7 Jan 2023 to 9 Jan 2023, or the one day."""
    return day_name(first) if first == last else f"{day_name(first)} to {day_name(last)}"


def time_name(moment: datetime) -> str:
    """7 Jan 2023 12:00, on the moment's own clock."""
    return f"{day_name(moment)} {moment:%H:%M}"


def count(number: int, noun: str, plural: str | None = None) -> str:
    """1 day, 1,200 days."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def period_names(periods: Iterable[int]) -> str:
    """period 3, or periods 3-5, 17."""
    ordered = sorted(set(periods))
    runs: list[list[int]] = []
    for period in ordered:
        if runs and period == runs[-1][1] + 1:
            runs[-1][1] = period
        else:
            runs.append([period, period])
    spans = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in runs)
    return f"period {spans}" if len(ordered) == 1 else f"periods {spans}"


def money(amount: Decimal) -> str:
    """1,234.50, with a leading minus for a debit."""
    return f"{amount:,.2f}" if amount else "0.00"


def quoted(value: object) -> str:
    """A user's value in quotes, cut short and with control characters made visible."""
    text = str(value)
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:60])
    return f'"{shown}..."' if len(text) > 60 else f'"{shown}"'


def first_few(lines: Sequence[str], most: int = 25) -> list[str]:
    """The first lines of a list that may be very long, and how many were left out."""
    if len(lines) <= most:
        return list(lines)
    return [*lines[:most], f"... and {len(lines) - most:,} more."]


def day_runs(days: Iterable[date]) -> str:
    """1 Jul 2021 to 3 Jul 2021, 9 Jul 2021."""
    runs = groupby(enumerate(sorted(set(days))), key=lambda pair: pair[1].toordinal() - pair[0])
    spans = [[day for _, day in run] for _, run in runs]
    return ", ".join(first_few([day_span(span[0], span[-1]) for span in spans], 6))


def time_left(deadline: datetime | None, as_of: datetime) -> str:
    if deadline is None:
        return ""
    hours, minutes = divmod(int(abs(deadline - as_of).total_seconds()) // 60, 60)
    span = f"{hours // 24} d {hours % 24} h" if hours >= 24 else f"{hours} h {minutes} min"
    return span if deadline > as_of else f"{span} late"


def short_span(days: Collection[date]) -> str:
    """3-9 Mar 2025, 28 Feb-3 Mar 2025, or the one day. It is for the names of runs."""
    first, last = min(days), max(days)
    if first == last or first.year != last.year:
        return day_span(first, last)
    return f"{first.day}{f' {first:%b}' * (first.month != last.month)}-{day_name(last)}"


def screenful(text: str) -> str:
    """No more of a message than fits a screen. Its last line, which is often the remedy, is kept."""
    *lines, last = [
        line if len(line) <= 600 else f"{line[:400]} ... {line[-200:]}" for line in text.split("\n")
    ]
    return "\n".join([*first_few(lines, 30), last])


_NAMED = re.compile(
    r"(.*?\b(?:facility|account|meter|unit|group)) (.+?) ((?:is|has|was|lacks|withdrew)\b.*)",
    re.IGNORECASE,
)


def folded(messages: Iterable[str]) -> list[str]:
    """Join messages that differ only in a name: "Meter M1 (likewise M2 and M3) has no readings"."""
    names: dict[tuple[str, str], list[str]] = {}
    for message in dict.fromkeys(messages):
        found = _NAMED.fullmatch(message)
        names.setdefault((found[1], found[3]) if found else (message, ""), []).append(
            found[2] if found else ""
        )
    lines = []
    for (start, end), (first, *others) in names.items():
        if len(others) > 3:
            others[2:] = [f"{len(others) - 2:,} others"]
        listed = " and ".join(filter(None, [", ".join(others[:-1]), *others[-1:]]))
        likewise = f"(likewise {listed})" if others else ""
        lines.append(" ".join(filter(None, [start, first, likewise, end])))
    return lines


def by_message(messages: Iterable[tuple[date, str]]) -> list[str]:
    """Say each thing once, with the days that it is true of, and the names."""
    of_day: dict[date, list[str]] = defaultdict(list)
    for day, message in messages:
        of_day[day].append(message)
    days: dict[str, list[date]] = defaultdict(list)
    for day, texts in of_day.items():
        for message in folded(texts):
            days[message].append(day)
    return first_few([f"{day_runs(when)}: {message}" for message, when in days.items()], 20)
