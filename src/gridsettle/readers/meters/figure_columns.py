"""Which columns of a meter file hold its readings of use, and which its exports."""

import re

from gridsettle.errors import Doubt
from gridsettle.readers.cells.numbers import rough_numbers
from gridsettle.readers.cells.units import is_energy, unit_in, without_unit, words_of
from gridsettle.readers.layout import Context
from gridsettle.readers.meters.headers import FIGURES, is_generation
from gridsettle.readers.meters.plan import Figures
from gridsettle.readers.meters.registers import CUMULATIVE
from gridsettle.readers.meters.sheet import Sheet, narrowed
from gridsettle.settings import ReadOptions

# Figures that may stand beside the readings, and are not them.
_NOT_METERED = r"\b(forecast\w*|predicted|expected|budget|baseline|target|(last|previous) year)\b"
_PEAK_POWER = r"\b(peak|max|maximum|min|minimum|contracted)\b"
# The name of one of several registers, which add up.
_REGISTER = re.compile(
    r"([ebt]|cl) ?\d|(register|channel|rate|tariff) \w|\d|(on |off ?|mid )?peak|shoulder|day|night"
    r"|general|controlled( \d)?"
)
_OF_ANY_REGISTER = r"\b(import(s|ed)?|export(s|ed)?|usage|use|consumption|energy|active|load)\b"
# Words for use that are trusted only where no column is plainly headed as use.
_TAKEN = r"\b(deliver\w*|del|supplied|bought|drawn|taken|offtake|forward|fwd|inflow|imp)\b|^in$"
_COUNTER = r"\b(id|no|nr|num|number|row|line|seq\w*|index|code|version|year|month|week\w*)\b|^$"
# All the words of a heading that is plainly of exported energy, although it has no unit.
_PLAIN_EXPORT = (
    r"export(s|ed)?|feed|in|feedin|received|sent|out|to|the|grid|returned|active|energy|electricity"
    r"|total|solar|pv|generat(ion|ed)|produc(ed|tion)|reading|quantity|volume|usage|b?\d+"
)


def _is_power(unit: str | None) -> bool:
    return bool(unit) and not is_energy(unit)


def _says(sheet: Sheet, place: int, pattern: str) -> bool:
    return bool(re.search(pattern, words_of(sheet.headings[place])))


def _beside(
    sheet: Sheet, place: int, role: str, roles: dict[int, str | None], asked: dict[int, str]
) -> int | None:
    """The column in a role that goes with a column of readings. Of several, the one after it."""
    found = narrowed([column for column in roles if roles[column] == role], lambda p: p in asked)
    later = min((p for p in roles if p > place and roles[p] in FIGURES), default=len(sheet.names))
    if following := [column for column in found if place < column < later]:
        return following[0]
    if len({tuple(sheet.values(column)) for column in found}) > 1:
        raise sheet.choice(f"the {role} of {sheet.name(place)}", found, role)
    if not found or (unit_in(sheet.headings[place]) and roles.get(found[0] - 1) in FIGURES):
        return None
    return found[0]


def _are_registers(sheet: Sheet, places: list[int], units: dict[int, str | None]) -> bool:
    """Whether columns add up. Peak and off-peak energy do, but each such power is a maximum."""
    names = [
        " ".join(re.sub(_OF_ANY_REGISTER, "", without_unit(words_of(sheet.names[place]))).split())
        for place in places
    ]
    powers = [_is_power(units[place]) for place in places]
    if any(powers) and (not all(powers) or "peak" in " ".join(names)):
        return False
    return len(set(names)) == len(names) and all(map(_REGISTER.fullmatch, names))


def _in_proportion(sheet: Sheet, first: int, second: int) -> bool:
    """Whether two columns are one quantity in two units."""
    ours, theirs = (
        sheet.text(place).str.replace(",", ".").cast(float, strict=False)
        for place in (first, second)
    )
    size = float(ours.sum()) / float(theirs.sum()) if theirs.sum() else 0
    return bool(size) and bool(((ours - theirs * size).abs() <= 0.02 * ours + 0.006).all())


def _by_unit(
    sheet: Sheet, places: list[int], units: dict[int, str | None], options: ReadOptions
) -> list[int]:
    """Narrow columns by unit: energy, then power. One with none stays if it is use and differs."""

    def is_highest(place: int) -> bool:
        return _is_power(units[place]) and _says(sheet, place, _PEAK_POWER)

    places = narrowed(places, lambda p: not is_highest(p), lambda p: is_energy(units[p]))
    if options.unit and not is_energy(units[places[0]]):
        places = narrowed(
            places,
            lambda place: units[place] == options.unit,
            lambda place: not units[place] and not options.unit_is_default,
        )
    stated = [place for place in places if units[place]]
    rivals = [p for p in places if not units[p] and _says(sheet, p, "usage|consum|energy")]
    if len(stated) == 1 and all(_in_proportion(sheet, place, stated[0]) for place in rivals):
        return stated
    return places


def _chosen(
    sheet: Sheet,
    candidates: list[int],
    units: dict[int, str | None],
    export: bool,
    context: Context,
) -> list[int]:
    """The one that is left by each preference, or several that are registers and so add up."""
    running = context.options.readings == "register"
    places = narrowed(
        candidates,
        sheet.values,
        lambda place: not _says(sheet, place, _NOT_METERED),
        lambda place: not _says(sheet, place, r"\bnet\b") or _says(sheet, place, r"\bimport"),
        lambda place: export and not is_generation(sheet.headings[place]),
        lambda place: _says(sheet, place, CUMULATIVE) == running,
    )
    if not _are_registers(sheet, places, units):
        places = _by_unit(sheet, places, units, context.options)
    if len(places) > 1 and not _are_registers(sheet, places, units):
        what, role = ("the exports", "export") if export else ("the readings", "")
        raise sheet.choice(what, places, role)
    if _says(sheet, places[0], _NOT_METERED):
        raise sheet.refusal(
            f"{sheet.name(places[0])} does not seem to have been metered. To take it all the same, "
            f"give {sheet.flag(places[0])}."
        )
    if others := [place for place in candidates if place not in places]:
        context.notes.append(
            f"Read {sheet.listed(places, ' + ')}, and not {sheet.listed(others)}. "
            "Use --column for another."
        )
    return places


def _doubts(sheet: Sheet, figures: Figures) -> list[str]:
    heading, name = sheet.headings[figures.place], sheet.name(figures.place)
    if figures.export and is_generation(heading):
        flag = sheet.flag(figures.place, "reading")
        return [f"Took {name} as exports, which are not billed as use. If it is use, give {flag}."]
    unknown = re.sub(rf"\b({_PLAIN_EXPORT})\b", "", words_of(heading)).strip()
    if figures.export and unknown and not figures.unit:
        flag = sheet.flag(figures.place, "unused")
        return [f"Took {name} as exported energy. If it is money or anything else, give {flag}."]
    if _is_power(figures.unit) and _says(sheet, figures.place, _PEAK_POWER):
        return [
            f"Took {name} as the mean power in each interval. If it is the highest, the kWh are too high."
        ]
    return []


def _is_like_use(sheet: Sheet, place: int, export: int) -> bool:
    """Whether figures are written as the exports are, are of their size, and go on without them."""
    texts = sheet.text(place), sheet.text(export)
    mine, sent = map(rough_numbers, texts)
    decimals = {text.str.extract(r"[.,](\d+)").str.len_chars().max() for text in texts}
    largest = [float(numbers.abs().top_k(1).sum()) for numbers in (mine, sent)]
    is_alike = len(decimals) == 1 and largest[0] <= 10 * largest[1] and mine.n_unique() > 1
    return is_alike and bool(mine.filter(sent == 0).sum())


def _use_beside(
    sheet: Sheet, candidates: dict[str, list[int]], unnamed: list[int], context: Context
) -> list[int]:
    """Columns with no role that hold the use, in a file of exports that has no plain column of it.

    One that only may is asked about, since otherwise the file would seem to say that there is no use.
    """
    if any(
        sheet.values(place) and not _says(sheet, place, rf"\bnet\b|{_NOT_METERED}")
        for place in candidates["reading"]
    ):
        return []
    taken = [place for place in unnamed if _says(sheet, place, _TAKEN)]
    others = [
        place
        for place in unnamed
        if sheet.kind(place) == "figure" or not _says(sheet, place, _COUNTER)
    ]
    if taken or candidates["reading"] or not others:
        return taken
    cause = (
        f"{sheet.listed(others, ' or ')} may hold the use, beside the exports in "
        f"{sheet.listed(candidates['export'])}. Say which, with "
        f"{' or '.join(sheet.flag(place, 'reading') for place in others[:3])} if it does, or "
        f"{' '.join(sheet.flag(place, 'unused') for place in others)} if the file has exports only."
    )
    is_like_use = any(_is_like_use(sheet, place, candidates["export"][0]) for place in others)
    if is_like_use or not all(unit_in(sheet.headings[place]) for place in candidates["export"]):
        raise sheet.refusal(cause, Doubt("column", others, "reading"))
    context.notes.append(cause)
    return []


def figures_in(
    sheet: Sheet,
    roles: dict[int, str | None],
    asked: dict[int, str],
    wide: dict[int, str],
    context: Context,
) -> list[Figures]:
    """The columns of readings and of exports. `roles` leaves out the columns of the time."""
    if wide:
        unit_place = _beside(sheet, -1, "unit", roles, asked)
        return [
            Figures(place, False, unit_in(sheet.headings[place]), unit_place, slot=slot)
            for place, slot in wide.items()
            if asked.get(place) != "unused"
        ]

    def unit_of(place: int) -> str | None:
        listed = [kind for kind in roles if roles[kind] == "unit"]
        beside = listed if len(listed) == 1 else [item for item in listed if item == place + 1]
        cells = (value for column in (place, *beside) for value in sheet.values(column)[:1])
        return unit_in(sheet.headings[place]) or next(filter(None, map(unit_in, cells)), None)

    candidates = {role: [place for place in roles if roles[place] == role] for role in FIGURES}
    unnamed = [p for p in roles if not roles[p] and sheet.kind(p) in ("whole", "figure")]
    if not any(candidates.values()):
        candidates["reading"] = unnamed
    elif candidates["export"] and context.edition.doubts_figures:
        candidates["reading"] += _use_beside(sheet, candidates, unnamed, context)
    found = []
    for role in ("reading", "export"):
        named = [place for place in candidates[role] if place in asked]
        if not (places := named or candidates[role]):
            continue
        export = role == "export"
        chosen = named or _chosen(sheet, places, {p: unit_of(p) for p in places}, export, context)
        for place in chosen:
            unit_place = _beside(sheet, place, "unit", roles, asked)
            minutes_place = _beside(sheet, place, "minutes", roles, asked)
            unit = unit_in(sheet.headings[place])
            found.append(Figures(place, export, unit, unit_place, minutes_place))
            context.notes += [] if named else _doubts(sheet, found[-1])
    if not found:
        raise sheet.refusal(
            "no column seems to hold readings. Say which does, with --column.", Doubt("header")
        )
    return found
