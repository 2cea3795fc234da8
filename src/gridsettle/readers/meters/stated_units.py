"""The unit of each reading: from its heading, a label or a column beside it, its cell, or the user."""

import re

import polars as pl

from gridsettle.errors import Doubt
from gridsettle.formatting import count, quoted
from gridsettle.readers.cells.units import SPELLED, is_other_measure, is_other_unit, unit_in
from gridsettle.readers.layout import Context
from gridsettle.readers.limits import refuse
from gridsettle.readers.meters.first_edition import first_unit
from gridsettle.readers.meters.plan import Figures, Plan
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.validation.table import LINE

_SIGNS = ["place", "said", "unit_text", "cell_unit"]
_SCALED = re.compile(r"(?i)[x×*] ?10+\b|'000|\b000s\b|thousands?|\b(0[.,]0*1|10+) ?[km]?wh")
_REMEDY = "Say which, with --unit kWh, Wh, MWh, kW or MW."


def _flag(context: Context) -> str | None:
    """The unit that overrules a file. One from a settings file is only for files that state none."""
    overrules = not (context.options.unit_is_default or context.edition.is_first)
    return context.options.unit if overrules else None


def _active_only(sheet: Sheet, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    is_other = is_other_measure if context.edition.doubts_figures else is_other_unit
    others = sorted(filter(is_other, rows["unit_text"].drop_nulls().unique()))
    if not others or context.edition.is_first:
        return rows
    kept, said = rows.filter(~pl.col("unit_text").is_in(others).fill_null(False)), quoted(others[0])
    if kept.height:
        context.notes.append(f"Left out {count(rows.height - kept.height, 'reading')} in {said}.")
    elif not _flag(context):
        raise refuse(
            sheet.file,
            f"the readings are in {said}, which is not active energy. If the file is wrong about "
            "that, give their unit with --unit kWh, Wh, MWh, kW or MW.",
        )
    return kept if kept.height else rows


def _stated(
    sheet: Sheet, figures: Figures, labels: list[str | None], line: int, context: Context
) -> str | None:
    """The unit that a file states. None if it does not say, or leaves a doubt that --unit settles."""
    unit_of = first_unit if context.edition.is_first else unit_in
    signs = [figures.unit, *(unit_of(label or "") for label in labels)]
    found = list(dict.fromkeys(filter(None, signs)))
    scaled = _SCALED.search(sheet.headings[figures.place])
    if context.edition.is_first or not (scaled or len(found) > 1):
        return found[0] if found else None
    if _flag(context):
        return None
    both = " and ".join(SPELLED[unit] for unit in found)
    doubt = "has a scaled unit" if scaled else f"is said to be in both {both}"
    asked = None if scaled else Doubt("unit", [figures.place], " ".join(found))
    raise refuse(sheet.file, f"{sheet.name(figures.place)} {doubt}. {_REMEDY}", line, asked)


def _in_titles(sheet: Sheet) -> str | None:
    titles = (title for title in sheet.titles if re.search(r"(?i)\b(units?|uom|in)\b|\(", title))
    units = set(filter(None, map(unit_in, titles)))
    return units.pop() if len(units) == 1 else None


def with_units(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Adds `unit`. --unit is for readings that state none, and overrules a file that differs."""
    rows = _active_only(sheet, rows, context)
    given: str | None = context.options.unit
    figures = {figure.place: figure for figure in plan.figures}
    # A row with no reading needs no unit.
    read = rows.drop_nulls("value") if rows["value"].count() else rows
    kinds = read.group_by(_SIGNS).agg(pl.min(LINE)).sort(LINE, "place")
    units = [
        _stated(sheet, figures[place], labels, line, context)
        for place, *labels, line in kinds.rows()
    ]
    if (flag := _flag(context)) and not {None, flag} & set(units):
        said = " and ".join(sorted({SPELLED[str(unit)] for unit in units}))
        context.notes.append(
            f"The file says {said}, but it was read in {SPELLED[flag]}, as --unit asks."
        )
        units = [flag] * len(units)
    if None in units and not (given := given or (None if any(units) else _in_titles(sheet))):
        place = kinds["place"][units.index(None)]
        what = "the readings are" if plan.wide else f"{sheet.name(place)} is"
        cause = f"nothing says what unit {what} in. {_REMEDY}"
        if figures[place].export:
            cause += f" If it is money, and not energy, give {sheet.flag(place, 'unused')} instead."
        raise refuse(sheet.file, cause, doubt=Doubt("unit", [place]))
    settled = pl.Series("unit", [unit or given for unit in units])
    context.dialect["unit"] = ", ".join(settled.unique().sort())
    known = kinds.select(*_SIGNS, settled)
    rows = rows.join(known, on=_SIGNS, how="left", nulls_equal=True, maintain_order="left")
    return rows.with_columns(pl.col("unit").fill_null(settled[0]))
