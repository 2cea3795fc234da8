"""From the text of each reading to an exact amount of energy or power."""

import re

import polars as pl

from gridsettle.errors import Doubt, Fault
from gridsettle.formatting import quoted
from gridsettle.readers.cells.units import WITH_UNIT, unit_in
from gridsettle.readers.cells.values import parse_column
from gridsettle.readers.layout import Context
from gridsettle.readers.meters import signs
from gridsettle.readers.meters.plan import Plan
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.readers.meters.stated_units import with_units
from gridsettle.validation.table import LINE, Column, decimal

_VALUE = Column("value", decimal(9), "A reading", optional=True, rounds=True)
_BILLION = 10**9
# What each unit is in thousandths of a kWh, or of a kW.
_SIZES = {f"{size}w{h}": 1000**n for n, size in enumerate(("", "k", "m", "g")) for h in ("", "h")}
_MULTIPLIER = re.compile(r"(?i)multiplier\W+(?!1(?:\.0+)?\b(?!\.))\d[\d.]*")


def _name(sheet: Sheet, plan: Plan, place: int) -> str:
    return "The reading" if plan.wide or not sheet.names[place] else sheet.names[place]


def parsed(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Adds `value`, and `cell_unit` where a cell has a unit after its figure."""
    text, unit = rows["text"], pl.Series([None], dtype=pl.String).new_from_index(0, rows.height)
    if text.str.contains(r"(?i)\d\s*[a-z ]*w").any():
        split = text.str.strip_chars().str.extract_groups(f"^{WITH_UNIT}$").struct
        units = {unit_text: unit_in(unit_text) for unit_text in split[1].drop_nulls().unique()}
        unit = split[1].replace_strict(units, default=None, return_dtype=pl.String)
        text = split[0].zip_with(unit.is_not_null(), text)
    rows = rows.with_columns(text=text, cell_unit=unit)
    parts = []
    for part in [rows] if plan.wide else rows.partition_by("place"):
        name = _name(sheet, plan, part["place"][0])
        values = parse_column(_VALUE, name, part["text"], part[LINE], context)
        parts.append(part.with_columns(values))
    return pl.concat(parts).sort("row", maintain_order=True)


def _multiplied(sheet: Sheet, place: int, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    name, text = sheet.names[place], sheet.text(place).gather(rows["row"])
    if re.search(r"(?i)power.?of.?ten", name):
        text = "1e" + text.str.strip_chars()
    rows = rows.with_columns(by=parse_column(_VALUE, name, text, rows[LINE], context))
    bad = rows.filter(
        pl.col("value").is_not_null(),
        ~pl.col("by").is_between(0, 10**6, closed="right").fill_null(False),
    )
    context.blame(bad[LINE].unique(), f"{name} is blank, or is not between 0 and 1,000,000.")
    by = pl.col("by").to_physical().clip(0, 10**6 * _BILLION)
    return rows.with_columns(
        nano=pl.col("nano") // _BILLION * by + pl.col("nano") % _BILLION * by // _BILLION
    )


def measured(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Adds `nano`: billionths of a kWh, or of a kW where `power`."""
    rows = with_units(sheet, plan, rows, context).with_columns(
        nano=pl.col("value").to_physical() * pl.col("unit").replace_strict(_SIZES) // 1000,
        power=~pl.col("unit").str.ends_with("h"),
    )
    if not context.options.negative_is_export:
        negative = rows.filter(pl.col("value") < 0).select(LINE, "place", "text")
        for number, (line, place, text) in enumerate(negative.rows()):
            cause = f"{_name(sheet, plan, place)} {quoted(text)} is negative."
            cause += f" {signs.REMEDY}" * (not number)
            context.faults.append(Fault(line, cause, doubt=Doubt("sign", [place])))
    if plan.multiplier is not None:
        rows = _multiplied(sheet, plan.multiplier, rows, context)
    elif found := _MULTIPLIER.search("\n".join(sheet.titles)):
        context.notes.append(
            f"Above the header is {quoted(found[0])}. The readings were taken to include it."
        )
    huge = pl.col("nano").cast(pl.Float64).abs() >= 1e21
    context.faults += [Fault(line, "the reading is too large.") for line in rows.filter(huge)[LINE]]
    return rows.filter(~huge.fill_null(False))
