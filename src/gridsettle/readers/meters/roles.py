"""Giving every column of a meter file a role, from the user's flags, its heading and its cells.

A column that could change what the readings mean is never passed over. It is used, or the file is
refused with the flag that settles it.
"""

import re

from gridsettle.errors import Doubt
from gridsettle.formatting import quoted
from gridsettle.readers.asked_columns import places_of
from gridsettle.readers.cells.units import is_other_measure, is_other_unit, unit_in, words_of
from gridsettle.readers.layout import Context
from gridsettle.readers.meters import directions
from gridsettle.readers.meters.figure_columns import figures_in
from gridsettle.readers.meters.headers import (
    FIGURES,
    TIMES,
    figure_in,
    is_not_energy,
    meter_header,
    names_use,
)
from gridsettle.readers.meters.plan import Figures, Plan
from gridsettle.readers.meters.sheet import Sheet, narrowed
from gridsettle.readers.meters.time_columns import is_lengths, timings_in
from gridsettle.settings import ReadOptions


def role_by_cells(sheet: Sheet, place: int, hint: str | None) -> str | None:
    """A heading's role, unless the cells show that it is wrong, or say more."""
    kind, values, heading = sheet.kind(place), sheet.values(place), sheet.headings[place]
    if kind == "empty":
        return hint if hint in (*FIGURES, "quality") else None
    if hint in (*FIGURES, "quality") and directions.asked_about(heading, values):
        return "direction"
    if hint in FIGURES and kind in ("stamp", "date", "clock"):
        return "time" if not unit_in(heading) else hint
    if hint == "period" and is_lengths(sheet, place):
        return "minutes"
    if hint == "unit" and kind == "whole":
        return None
    if hint in ("time", "date", "direction", "quality", "unit") and kind == "figure":
        serials = all(re.fullmatch(r"\d{5}([.,]\d+)?|0?(\.\d+)?", value) for value in values[:5])
        return hint if serials and hint in TIMES else figure_in(heading)
    if hint == "zone" and words_of(heading) == "zone":
        return hint if any(re.search(r"/|UTC|GMT|SGT", value) for value in values) else None
    if kind != "text" or hint not in (None, "unit", *FIGURES):
        return hint
    units = [bool(unit_in(value)) or is_other_unit(value) for value in values]
    if hint == "unit" or all(unit_in(value) and 1 < len(value) <= 6 for value in values):
        return "unit" if any(units) else None
    if hint and unit_in(heading):
        return hint
    if directions.are_given_by(heading, values):
        return "direction"
    if {"A", "N"} <= set(values) and all(re.fullmatch(r"[AEFNS]\d*", value) for value in values):
        return "quality"
    if any(re.search(r"(?i)estimat|substitut|missing|no data", value) for value in values):
        return "remark"
    return None if any(units) or not any(map(str.isdigit, "".join(values))) else hint


def _is_a_unit(cell: str) -> bool:
    return len(cell) <= 6 and (bool(unit_in(cell) and cell[1:]) or is_other_measure(cell))


def is_other_thing(sheet: Sheet, place: int) -> bool:
    """Whether a column's figures are not energy.

    Current, Peak rate or Usage (A) is energy if it has the only figures, and a column of units
    says so. Current alone needs no such column.
    """
    heading, places = sheet.headings[place], range(len(sheet.names))
    if sheet.is_money(place) and not unit_in(heading):
        return True
    is_alone = sum(sheet.kind(p) in ("whole", "figure") for p in places) == 1
    if is_alone and re.search(r"\b(current|rate|a)$", words_of(heading)):
        units = (sheet.values(p) for p in places if sheet.kind(p) == "text")
        is_said = any(all(unit_in(cell) and _is_a_unit(cell) for cell in cells) for cells in units)
        return is_not_energy(heading) and not is_said and words_of(heading) != "current"
    return is_not_energy(heading)


def _of_other_things(
    sheet: Sheet, roles: dict[int, str | None], hints: dict[int, str]
) -> dict[int, str]:
    """New roles for figures that are not energy, and for a column of units that has only such."""
    found: dict[int, str] = {}
    for place, role in roles.items():
        heading, values = sheet.headings[place], sheet.values(place)
        if role in FIGURES or (role is None and sheet.kind(place) in ("whole", "figure")):
            found |= {place: "not energy"} if is_other_thing(sheet, place) else {}
        elif role is None and any(map(unit_in, values)) and all(map(_is_a_unit, values)):
            found[place] = "unit"
        elif role is None and directions.are_quadrants(values):
            found[place] = "direction"
        elif role is None and hints.get(place) == "unit" and any(map(is_other_measure, values)):
            # Under the heading Unit alone, A may as well be a flat.
            found |= {place: "unit"} if words_of(heading) != "unit" else {}
    return found


def _with_export_words(
    sheet: Sheet, roles: dict[int, str | None], options: ReadOptions
) -> list[int]:
    """The columns that give directions by having the user's word, if none that gives them has it."""
    marked = [
        place
        for place, role in roles.items()
        if (role in (None, "direction", "register") or sheet.kind(place) == "text")
        and role not in ("meter", "site", "unused")
        and any(map(options.marks_export, directions.labels_in(sheet, place)))
    ]
    if any(roles[place] in ("direction", "register") for place in marked):
        return []
    marked = narrowed(marked, lambda p: sheet.kind(p) == "text", lambda p: roles[p] is None)
    if len(marked) > 1:
        raise sheet.choice("the word for an export", marked, "direction")
    return marked


def _implied(sheet: Sheet, place: int, roles: dict[int, str | None]) -> str:
    """The role of a column that a flag names with none. Figures are readings, whatever their heading."""
    role, kind = roles.get(place), sheet.kind(place)
    if role in ("export", "multiplier") or (role in TIMES and kind != "whole"):
        return role
    if kind in ("stamp", "date", "clock", "epoch"):
        return "time"
    if role and (
        kind == "text" or (kind == "whole" and role in TIMES and "reading" in roles.values())
    ):
        return {"site": "meter", "remark": "quality"}.get(role, role)
    return "reading"


def _asked(
    sheet: Sheet, roles: dict[int, str | None], wide: dict[int, str], context: Context
) -> dict[int, str]:
    asked: dict[int, str] = {}
    for text in context.options.columns:
        role, places = places_of(text, sheet.names, wide)
        if not places:
            has = sheet.listed(list(roles)[:12])
            raise sheet.refusal(f"there is no column {quoted(text)}. Its columns are {has}.")
        if len(places) > 1 and role != "unused":
            flags = " or ".join(sheet.flag(place, role or "") for place in places[:3])
            raise sheet.refusal(
                f"{len(places)} columns are named {quoted(sheet.names[places[0]])}. "
                f"Say which by its number, with {flags}."
            )
        asked |= {place: role or _implied(sheet, place, roles) for place in places}
    return asked


def _one(sheet: Sheet, what: str, role: str, places: list[int]) -> int | None:
    """The one column in a role. Several are refused, unless they say the same."""
    if any(not sheet.text(place).equals(sheet.text(places[0])) for place in places[1:]):
        raise sheet.choice(what, places, role)
    return places[0] if places else None


def _require_no_doubt(sheet: Sheet, roles: dict[int, str | None], asked: dict[int, str]) -> None:
    for place, role in roles.items():
        if place in asked:
            continue
        values, unused = sheet.values(place), sheet.flag(place, "unused")
        if role == "multiplier" and "multiplier" not in asked.values():
            neutral = r"0" if "power of ten" in words_of(sheet.names[place]) else r"1([.,]0*)?"
            if other := next((value for value in values if not re.fullmatch(neutral, value)), None):
                raise sheet.refusal(
                    f"{sheet.name(place)} is {quoted(other)}, and the file does not say whether the "
                    f"readings include it. Say which, with {sheet.flag(place, 'multiplier')} to "
                    f"multiply them, or {unused} if that has been done.",
                    Doubt("multiplier", [place]),
                )
        if role is None and (other := next(filter(directions.is_export, values), None)):
            raise sheet.refusal(
                f"{sheet.name(place)} has {quoted(other)}, which may mark readings that are not use. "
                f"Say which, with {sheet.flag(place, 'direction')} or {unused}.",
                Doubt("column", [place], "direction"),
            )


def _warn_of_strangers(
    sheet: Sheet, figures: list[Figures], roles: dict[int, str | None], context: Context
) -> None:
    """Warn of the columns that were passed over, where the use was known by its unit alone."""
    uses = [sheet.names[f.place] for f in figures if not f.export and f.slot is None]
    if context.options.columns or not uses:
        return
    is_named = any(map(names_use, uses))

    def may_be_directions(labels: list[str]) -> bool:
        meanings = [directions.meaning_of(label) for label in labels if len(label) > 2]
        return len(labels) == 2 and (not is_named or directions.EXPORT in meanings)

    rest = [re.sub(r"(?i)\b[kmg]? ?wh?\b|[\W\d_]+", " ", name).strip() for name in uses]
    is_foreign = any(rest) and not any(map(figure_in, rest))
    strangers = [
        place
        for place, role in roles.items()
        if role is None
        and (
            (is_foreign and sheet.kind(place) == "figure")
            or (sheet.kind(place) == "text" and may_be_directions(sheet.values(place)))
        )
    ]
    if strangers:
        context.doubts.append(Doubt("header"))
        context.notes.append(
            f"Took {quoted(uses[0])} as use{', knowing only its unit,' * (not is_named)} and passed over "
            f"{sheet.listed(strangers[:5])}. If the use is there, or exports are, give --column."
        )


def plan_of(sheet: Sheet, context: Context) -> Plan:
    header = meter_header(sheet.headings)
    hints = {place: role for role, places in header.places.items() for place in places}
    roles = {
        place: role_by_cells(sheet, place, hints.get(place))
        for place in range(len(sheet.names))
        if place not in header.wide
    }
    asked = _asked(sheet, roles, header.wide, context)
    if context.edition.doubts_figures:
        roles |= _of_other_things(sheet, roles, hints)
    roles |= asked
    if context.options.export_words:
        marked = _with_export_words(sheet, roles, context.options)
        roles |= {place: "direction" for place in marked if place not in asked}

    def having(role: str) -> list[int]:
        """Those that the user named, or else those that seem to be."""
        return narrowed([place for place in roles if roles[place] == role], lambda p: p in asked)

    timings = timings_in(sheet, roles, asked, bool(header.wide), context)
    timed = {place for timing in timings for place in timing.places}
    free = {place: role for place, role in roles.items() if place not in timed}
    figures = figures_in(sheet, free, asked, header.wide, context)
    read = {figure.place for figure in figures}
    _require_no_doubt(sheet, {p: role for p, role in free.items() if p not in read}, asked)
    _warn_of_strangers(sheet, figures, {p: free[p] for p in free if p not in read}, context)
    multipliers = [place for place in having("multiplier") if place in asked]
    return Plan(
        timings,
        figures,
        meter=next(iter(having("meter") or having("site")), None),
        zone=_one(sheet, "the time zone", "zone", having("zone")),
        multiplier=_one(sheet, "the multiplier", "multiplier", multipliers),
        directions=having("direction"),
        registers=having("register"),
        qualities=having("quality"),
        remarks=having("remark"),
        dismissed=having("unused"),
    )
