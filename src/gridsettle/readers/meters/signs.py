"""Negative readings, which the user may say are exports."""

import polars as pl

from gridsettle.readers.layout import Context
from gridsettle.readers.limits import refuse
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.validation.table import LINE

REMEDY = "If a negative reading is an export, give --negative-is-export."


def _require_one_meaning(sheet: Sheet, rows: pl.DataFrame) -> None:
    """Refuse a negative figure that could be an import, or an export that is given twice."""
    negative, export = pl.col("nano") < 0, pl.col("export")
    mixed = export & negative & (pl.col("nano") > 0).any().over("meter", "export", "register")
    if (found := rows.filter(mixed).sort(LINE)).height:
        raise refuse(
            sheet.file,
            f"the exports in {sheet.name(found['place'][0])} have both signs, so "
            "--negative-is-export cannot tell what a negative one means. Give use and exports in "
            "columns of their own.",
            found[LINE][0],
        )
    twice = ~export & negative & pl.col("has_exports")
    if (found := rows.filter(twice).sort(LINE)).height:
        places = sorted(set(rows.filter(export)["place"]) - set(rows.filter(~export)["place"]))
        flags = " ".join(sheet.flag(place, "unused") for place in places)
        raise refuse(
            sheet.file,
            f"{sheet.name(found['place'][0])} is negative, but the file gives exports too, so they "
            "could be counted twice. To take them from the negative readings alone, "
            + (f"give {flags}." if flags else "delete the rows of exports."),
            found[LINE][0],
        )


def by_sign(sheet: Sheet, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Make each net reading a use and an export, one of which is zero, if the user asks.

    This comes before readings are added into half-hours, so that the two never cancel.
    """
    if not context.options.negative_is_export:
        return rows
    nano, export = pl.col("nano"), pl.col("export")
    rows = rows.with_columns(has_exports=(export & nano.is_not_null()).any().over("meter"))
    _require_one_meaning(sheet, rows)
    above, below = (
        pl.when(nano < 0).then(less).otherwise(more)
        for less, more in ((nano * 0, nano), (nano * -1, nano * 0))
    )
    given = rows.filter(pl.col("has_exports") | ~export)
    sent = given.filter(~pl.col("has_exports")).with_columns(nano=below, export=True)
    given = given.with_columns(nano=pl.when(export).then(above + below).otherwise(above))
    return pl.concat([given, sent]).drop("has_exports")
