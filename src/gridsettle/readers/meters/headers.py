"""What each heading of a meter portal's or a spreadsheet's file suggests that its column is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from gridsettle.readers.cells.numbers import UnreadableError
from gridsettle.readers.cells.times import parse_clock, parse_range
from gridsettle.readers.cells.units import (
    CURRENCY,
    CURRENCY_SIGN,
    is_other_unit,
    unit_in,
    without_unit,
    words_of,
)

WIDE_FROM = 24
TIMES, FIGURES = {"date", "time", "period", "hour"}, {"reading", "export"}

_NUMBERED = r"( (id|no|number|name))?"
_USE = r"consum\w*|usage|use|used|import(s|ed)?|load|demand|purchased|from( the)? grid"
_SENT_OUT = r"export(s|ed)?|feed ?in|received|sent out|to( the)? grid|returned"
_MADE = r"generat(ion|ed)|produc(ed|tion)|solar|pv|yield|inject(ed|ion)"

# The first that fits decides.
_ROLES = {
    "unit": r"((usage|reading|value|energy|consumption) )?(units?|uom)|units? of measure(ment)?",
    "direction": r"read(ing)? type|type|(\w+ )?direction|(energy |power )?flow"
    r"|con gen|import export|imp exp|(nmi )?suffix|obis( code)?"
    r"|(meter )?(register|channel)( (id|no|number|name|code|type|description))?",
    "quality": r".*\b(quality|status|flags?|estimated?|missing|valid|validity)\b(?! (from|to)).*",
    "meter": r"mprn|nmi|mpan|icp|esi ?id|mssl( no| number)?"
    r"|meter( (id|no|number|name|point|serial( number)?))?|serial( no| number)?",
    "site": rf"(site|account|premises?){_NUMBERED}",
    "zone": r"(time ?)?zone|tz|((utc|gmt|tz|time ?zone) )?offset",
    "multiplier": r".*\b(multiplier|multipl\w+ factor|[cvp]t (ratio|factor)|scal(e|ing|ar))\b.*"
    r"|mult|mf|ct|factor|ratio|(meter|billing) (constant|factor)",
    "minutes": r"((interval|period|read(ing)?) )?(length|duration|resolution|minutes|mins)"
    r"( (in )?(min|mins|minutes|s|secs?|seconds))?",
    "period": r"((trading|settlement) )?(period|interval|half ?hour|hh)( (no|number))?",
    "hour": r"hour( (ending|beginning|starting|of day))?|hr|he",
    "date": r"(?!.*\btime\b).*\b(date|day)\b.*",
    "time": r".*\b(time|timestamp|datetime|start|end|ending|beginning|from|to|epoch|unix)\b.*"
    r"|(.* )?(utc|gmt)|.* at|ts",
}
_READING = r"\b(value|reading|read|energy|volume|quantity|electricity|power|cumulative|e\d)\b"
_NOT_ENERGY = (
    rf"\b({CURRENCY}|(price|cost|charge|earning|revenue|credit|debit|payment|payout|fee|saving"
    r"|rebate|refund|profit|benefit|emission|volt|amp)s?|earned|income|proceeds|paid|payable|spend|spent"
    r"|money|cash|compensation|remuneration|reimbursement|gst|vat|tax|co2e?|carbon|kg|percent\w*|pct"
    r"|voltage|frequency|hz|temp|temperature|humidity|irradia\w+|(power|load|loss) factor|pf)\b"
    r"|\b((in|export|import|solar) tariff|rate|bill|limit|current)$"
)


def is_not_energy(header: str) -> bool:
    """Whether a heading with no unit of energy names something else, such as money or volts."""
    marked = re.search(rf"{CURRENCY_SIGN}|[%°]|[(\[][cpVA][)\]]|(?i:(/|\bper )\s*[km] ?w)", header)
    named = re.search(_NOT_ENERGY, words_of(header))
    return not unit_in(header) and bool(marked or named or is_other_unit(header))


def stamp_in(header: str) -> str | None:
    words = set(words_of(header).split())
    if words & {"end", "ending", "to", "until", "he"}:
        return "end"
    return "start" if words & {"start", "starting", "begin", "beginning", "from"} else None


def _is_sent_out(words: str) -> bool:
    """Whether a heading names exports. B1 does by itself, but is a basement in a load's name."""
    register = re.fullmatch(r"(\d+ )?b\d( (energy|usage|value))?", without_unit(words))
    return bool(register or re.search(rf"\b({_SENT_OUT})\b", words))


def is_generation(header: str) -> bool:
    """Whether an export column's heading says only what was made, and not what was sent out."""
    return not _is_sent_out(words_of(header))


def names_use(header: str) -> bool:
    """Whether a heading says outright that its figures are use."""
    return bool(re.search(rf"\b({_USE})\b", words_of(header)))


def figure_in(header: str) -> str | None:
    """Whether a column of figures is a "reading" of use, an "export", or neither."""
    words, use = words_of(header), names_use(header)
    if (_is_sent_out(words) and "import" not in words) or (
        not use and re.search(rf"\b({_MADE})\b", words)
    ):
        return "export"
    return "reading" if use or unit_in(header) or re.search(_READING, words) else None


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    words = words_of(header)
    money = re.search(
        r"\b(price|cost|charge|sgd|co2e?)\b|\brate\b(?! \d)|[$€£]", f"{words} {header}"
    )
    if unit_in(header):
        return None if money and money[0] not in ("rate", "charge") else figure_in(header)
    if (
        money
        or is_other_unit(header)
        or re.search("(power|load|loss) factor", words)
        or re.search(r"\d\d[-/]\w+[-/]\d\d", header)
    ):
        return None
    return next((role for role in _ROLES if re.fullmatch(_ROLES[role], words)), figure_in(header))


@dataclass
class MeterHeader:
    """The places of each role's columns. `wide` gives the time or number that heads each of a day's."""

    places: dict[str, list[int]] = field(default_factory=dict)
    wide: dict[int, str] = field(default_factory=dict)

    @property
    def is_timed(self) -> bool:
        return bool(self.places.keys() & TIMES)

    @property
    def size(self) -> int:
        """How many of the columns are understood, or 0 if they do not make meter data."""
        read = self.wide or self.places.keys() & (FIGURES | {"unit"})
        return len(self.wide) + len(self.places) if read and self.is_timed else 0


def slot_of(header: str) -> str | None:
    """The part of a wide file's heading that places it in the day."""
    text = re.sub(r"(?i)^(period|interval|hour|hh|he|p|h)[ _]?|\(?[km]?wh?\)?", "", header.strip())
    text = text.strip(" _")
    if re.fullmatch(r"\d{1,3}([.,][05])?", text, re.ASCII):
        return text.replace(",", ".")
    try:
        timed = text.startswith(("1899", "1900")) or parse_range(text) or parse_clock(text) >= 0
    except UnreadableError:
        return None
    return text if timed else None


def meter_header(header: Sequence[str]) -> MeterHeader:
    found = MeterHeader()
    if len(header) > WIDE_FROM:
        slots = {place: slot for place, name in enumerate(header) if (slot := slot_of(name))}
        found.wide = slots if len(slots) >= WIDE_FROM else {}
    for place, name in enumerate(header):
        if place not in found.wide and name.lower().islower() and (role := role_of(name[:100])):
            found.places.setdefault(role, []).append(place)
    return found
