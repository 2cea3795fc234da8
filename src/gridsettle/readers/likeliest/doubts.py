"""The question behind each doubt that the reader has, with the answer that the cells suggest."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import polars as pl

from gridsettle.errors import Doubt
from gridsettle.readers.cells.units import SPELLED, unit_in
from gridsettle.readers.likeliest.cells import Cells, day_in
from gridsettle.readers.likeliest.figure_roles import which_figures
from gridsettle.readers.likeliest.meter_columns import what_labels_mean
from gridsettle.readers.likeliest.questions import Choice, Question, shown
from gridsettle.readers.meters.headers import figure_in
from gridsettle.readers.sheets.decoding import code_pages_of

# Units as other languages and scripts write them. A letter after kW is the initial of an hour.
_IN_LATIN = {
    r"(?i)\b(k ?w)[jsu]\b": r"\1h",
    r"[(\uff08]度[)\uff09]": " kWh",
    r"(?i)квт|千瓦": " kW",
    r"(?i)мвт|兆瓦": " MW",
    r"(?i)\bвт|瓦": " W",
    r"(?<=W)\W?(?:ч|год|[时時])": "h",
}
_ZONES = (
    *("Europe/London", "Europe/Dublin", "Europe/Berlin", "Europe/Athens", "America/New_York"),
    *("America/Chicago", "America/Denver", "America/Los_Angeles", "Australia/Brisbane"),
    *("Australia/Sydney", "Australia/Adelaide", "Australia/Perth", "Pacific/Auckland"),
    *("Asia/Kolkata", "Asia/Shanghai", "Asia/Seoul", "Asia/Jakarta", "Africa/Johannesburg"),
)
_ANOTHER_ZONE = "For another, give --timezone and its name."


def _either(about: str, option: str, means: dict[object, str], first: object) -> Question:
    order = sorted(means, key=lambda value: value != first)
    return Question(about, [Choice(means[value], (), {option: value}) for value in order], "likely")


def code_page(content: bytes) -> Question:
    names = dict.fromkeys([*(name for name, _ in code_pages_of(content)[:3]), "cp1252"])
    choices = [Choice(f"it is {name}", (), {"encoding": name}) for name in names]
    return Question("which code page it is in", choices, "likely", "Look at the headings above.")


def _dates(cells: Cells) -> Question:
    """Days that follow one another, in one order only, show that order."""
    texts = [v for place in cells.having("date", "stamp") for v in cells.sheet.values(place)]
    days = {
        first: sorted({d for text in texts if (d := day_in(text, first))})
        for first in (True, False)
    }
    runs = [
        first
        for first, found in days.items()
        if len(found) > 1 and any((b - a).days == 1 for a, b in pairwise(found))
    ]
    if len(runs) == 1 and cells.sheet.cells.height > 10 * len(days[runs[0]]):
        return shown(day_first=runs[0])
    likely = runs[0] if len(runs) == 1 else not re.search("(?i)[ap]m", " ".join(texts))
    means: dict[object, str] = {True: "the day is first", False: "the month is first"}
    return _either("how its dates are written", "day_first", means, likely)


def _decimal(delimiter: str | None, sign: str) -> Question:
    if sign == "point":
        marks: dict[object, str] = {"comma": "it marks thousands", "point": "it marks decimals"}
        return _either("what the point in its figures is", "decimal", marks, "comma")
    means: dict[object, str] = {"comma": "it marks decimals", "point": "it marks thousands"}
    question = _either("what the comma in its figures is", "decimal", means, "comma")
    return question if delimiter == ";" else replace(question, standing="open")


def _foreign_unit(text: str) -> str | None:
    for pattern, latin in _IN_LATIN.items():
        text = re.sub(pattern, latin, text)
    return unit_in(text)


def _unit(cells: Cells, doubt: Doubt) -> Question:
    sheet, place = cells.sheet, doubt.places[0]
    labels = [sheet.values(p)[0] for p in cells.having("text") if cells.distinct(p) == 1]
    if not doubt.detail and (unit := _foreign_unit(" ".join([sheet.headings[place], *labels]))):
        return shown(unit=unit)
    titled = list(set(filter(None, map(_foreign_unit, sheet.titles))))
    titled = titled if len(titled) == 1 and titled[0] in ("wh", "kwh", "mwh", "w", "kw") else []
    # Large whole numbers are as often Wh as kWh, and tiny ones as often MWh.
    numbers = cells.numbers(place).drop_nulls()
    is_large = (numbers % 1 == 0).all() and (numbers.abs() >= 20).any()
    is_open = bool(doubt.detail or (not titled and (is_large or (numbers.abs() < 0.01).all())))
    usual = dict.fromkeys([*titled, "kwh", "wh", "kw", "w" if is_large else "mwh"])
    units = doubt.detail.split() or list(usual)
    choices = [Choice(f"it is in {SPELLED[unit]}", (), {"unit": unit}) for unit in units]
    if figure_in(sheet.headings[place]) == "export":
        choices.append(Choice("it is money, or anything else", [sheet.asking(place, "unused")]))
        # Beside use that has its unit, exports that have none are as often money.
        is_open |= any(map(unit_in, sheet.headings))
    what = (
        f"{sheet.name(place)} is"
        if doubt.detail or len(choices) > len(units)
        else "the readings are"
    )
    more = f"There are also --unit {'MWh' if is_large else 'W'} and --unit MW." * (not doubt.detail)
    return Question(f"what unit {what} in", choices, "open" if is_open else "likely", more)


def _sign(cells: Cells, doubt: Doubt) -> Question | None:
    """There is no question if the negative figures are all of the use, or stand for no reading."""
    places = doubt.places if not cells.is_wide else range(len(cells.sheet.names))
    figures = [
        cells.numbers(p)
        for p in places or cells.having("figure")
        if cells.kinds.get(p) not in ("date", "stamp", "text")
    ]
    numbers = pl.concat(figures or [pl.Series([], dtype=pl.Float64)]).drop_nulls()
    below = {f"{number:g}" for number in numbers.filter(numbers < 0).unique()}
    is_export = bool(doubt.places) and figure_in(cells.sheet.headings[doubt.places[0]]) == "export"
    if not (is_export or (numbers > 0).any()) or all(
        re.fullmatch(r"-9{2,}(\.9+)?", n) for n in below
    ):
        return None
    choices = [Choice("it is an export", (), {"negative_is_export": True})]
    otherwise = "If it is a slip, or if use is what is negative, correct the file instead."
    mostly = 2 * (numbers < 0).sum() > len(numbers) and not is_export
    return Question(
        "what a negative reading is", choices, "open" if mostly else "likely", otherwise
    )


def _zones(about: str, names: list[str]) -> Question | None:
    choices = [Choice(f"it is {name}", (), {"timezone": name}) for name in names[:4]]
    return (
        Question(about, choices, "open" if names[1:] else "likely", _ANOTHER_ZONE)
        if names
        else None
    )


def _named_zone(said: str) -> Question | None:
    def short_names(zone: str) -> set[str | None]:
        return {datetime(2024, month, 15, tzinfo=ZoneInfo(zone)).tzname() for month in (1, 7)}

    return _zones(
        f"which zone {said} is", [z for z in _ZONES if set(said.split()) <= short_names(z)]
    )


def _changing_zone(local: str) -> Question | None:
    """The zones whose clocks showed a time twice. It may be that of an interval's end."""

    def is_repeated(zone: str) -> bool:
        at = datetime.fromisoformat(local).replace(tzinfo=ZoneInfo(zone))
        moments = (at, at - timedelta(minutes=1))
        return any(m.utcoffset() != m.replace(fold=1).utcoffset() for m in moments)

    return _zones("which zone's clocks went back then", list(filter(is_repeated, _ZONES)))


def _column(cells: Cells, doubt: Doubt) -> Question:
    sheet, role, places = cells.sheet, doubt.detail, list(doubt.places)
    if not role:
        return which_figures(cells, places)
    choices = [Choice(sheet.name(place), [sheet.asking(place, role)]) for place in places[:4]]
    if role in ("reading", "direction"):
        choices.append(Choice("none", [sheet.asking(place, "unused") for place in places]))
    elif role == "export":
        choices.append(Choice("all added up", [sheet.asking(place, role) for place in places]))
    what = {"unused": "is to be left out", "reading": "holds the use"}.get(
        role, f"gives the {role}"
    )
    return Question(f"which column {what}", choices, "open")


def _multiplier(cells: Cells, place: int) -> Question:
    choices = [
        Choice("they are still to be multiplied", [cells.sheet.asking(place, "multiplier")]),
        Choice("they include it", [cells.sheet.asking(place, "unused")]),
    ]
    return Question(f"whether the readings include {cells.sheet.name(place)}", choices, "open")


def _hourly(detail: str) -> Question:
    if detail != "some":
        return shown(split_hours=True)
    choices = [Choice("it is, and halves it", (), {"split_hours": True})]
    return Question("whether that reading is of an hour", choices, "likely", "If not, correct it.")


def question_of(doubt: Doubt, cells: Cells, delimiter: str | None) -> Question | None:
    """None if no flag is known to settle the doubt rightly."""
    means: dict[object, str]
    match doubt.topic:
        case "dates":
            return _dates(cells)
        case "decimal":
            return _decimal(delimiter, doubt.detail)
        case "column":
            return _column(cells, doubt)
        case "series":
            return what_labels_mean(cells, doubt.places[0], is_direction=bool(doubt.detail))
        case "multiplier":
            return _multiplier(cells, doubt.places[0])
        case "unit":
            return _unit(cells, doubt)
        case "sign":
            return _sign(cells, doubt)
        case "zone":
            return _named_zone(doubt.detail)
        case "clocks":
            return _changing_zone(doubt.detail)
        case "hourly":
            return _hourly(doubt.detail)
        case "stamp":
            means = {"start": "it marks the start", "end": "it marks the end"}
            return _either("which end of its interval a time marks", "stamp", means, doubt.detail)
        case "readings" if doubt.detail == "climbs":
            return shown(readings="register")
        case "readings":
            means = {
                "register": "they are a running total",
                "interval": "each is one interval's use",
            }
            question = _either("what the figures are", "readings", means, "register")
            return replace(question, standing="open") if doubt.detail == "flat" else question
    return None
