"""What a meter file says of each reading's quality: that it is an estimate, or stands for no reading."""

import re

import polars as pl

from gridsettle.formatting import count, quoted
from gridsettle.readers.layout import Context
from gridsettle.readers.meters.plan import Plan
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.validation.estimates import ESTIMATE
from gridsettle.validation.table import LINE

ESTIMATED, MISSING = "estimated", "missing"

_YES, _NO = r"(?i)^(y|yes|true|1)$", r"(?i)^(n|no|false|0)$"
_NO_READING = (
    r"(?i)^(.*\bmissing\b.*|null|no ?(data|read\w*|value)|not? ?(available|read)"
    r"|unavailable|forecast|invalid|void|gap)$"
)
# Each of these also has an innocent meaning, such as Normal or Manual, so it needs a zero beside it.
_NO_READING_IF_ZERO = r"(?i)^([nmx]|n/?a|none|bad|error|fail\w*|offline)$"
_SOUND = r"(?i)^(a|act\w*|ok|good|valid\w*|final|f\d*|real|measured|normal|v|0)$"


def _spelled(sheet: Sheet, place: int, rows: pl.DataFrame, context: Context) -> pl.Expr:
    """A column's marks. Where the heading asks a question, yes and no become words."""
    heading = sheet.names[place].lower()
    mark = pl.lit(sheet.text(place).gather(rows["row"])).str.strip_chars().replace("", None)
    if "estimat" in heading:
        return mark.str.replace(_YES, ESTIMATED).str.replace(_NO, "actual")
    if context.edition.is_first:
        return mark
    if re.search("missing|null|invalid", heading):
        mark = mark.str.replace(_YES, MISSING).str.replace(_NO, "actual")
    elif "valid" in heading:
        mark = mark.str.replace(_YES, "actual").str.replace(_NO, "invalid")
    if ("export" in heading) != ("import" in heading):
        return pl.when(pl.col("export") == ("export" in heading)).then(mark)
    return mark


def _remarked(sheet: Sheet, place: int, rows: pl.DataFrame) -> pl.Expr:
    text = pl.lit(sheet.text(place).gather(rows["row"]))
    denied = text.str.contains(r"(?i)\b(not|non|no)\W+(estimat|substitut|missing)")
    return (
        pl.when(denied)
        .then(None)
        .when(text.str.contains("(?i)estimat|substitut"))
        .then(pl.lit(ESTIMATED))
        .when(text.str.contains("(?i)missing|no data") & (pl.col("value") == 0))
        .then(pl.lit(MISSING))
    )


def qualified(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Adds `quality`. Of several marks, the gravest counts."""
    marks = [_spelled(sheet, place, rows, context) for place in plan.qualities]
    marks += [_remarked(sheet, place, rows) for place in plan.remarks] + [pl.col("read_type")]
    if len(marks) > 1 and not context.edition.is_first:
        grave = (f"{_NO_READING}|^N$", ESTIMATE)
        marks = [
            pl.when(mark.str.contains(kind)).then(mark) for kind in grave for mark in marks
        ] + marks
    return rows.with_columns(quality=pl.coalesce(marks))


def without_placeholders(rows: pl.DataFrame, column: str, context: Context) -> pl.DataFrame:
    """Turn each figure that is marked as no reading into a gap."""
    if context.edition.is_first or not {"quality", column} <= set(rows.columns):
        return rows
    marks, value = rows["quality"].drop_nulls().unique(), pl.col(column)
    doubtful = marks.filter(~marks.str.contains(f"{_SOUND}|{ESTIMATE}"))
    if doubtful.is_empty():
        return rows
    mark = pl.col("quality")
    kinds = (
        rows.filter(mark.is_in(doubtful.implode()), value.is_not_null())
        .group_by("quality")
        .agg(pl.len(), pl.min(LINE), zeros=(value == 0).sum())
        .with_columns(
            sure=mark.str.contains(_NO_READING),
            likely=mark.str.contains(_NO_READING_IF_ZERO) & (2 * pl.col("zeros") >= pl.col("len")),
        )
        .sort(LINE)
    )
    for marked, number, line, zeros, sure, likely in kinds.head(5).rows():
        if sure or likely:
            context.notes.append(
                f"Took {count(number if sure else zeros, 'figure')} marked {quoted(marked)} as no "
                f"reading, first at line {line}."
            )
        elif zeros == number and len(marks) > 1:
            context.notes.append(
                f"Every reading marked {quoted(marked)} is zero, first at line {line}. They were taken "
                "as real. If the mark means that there was no reading, blank them."
            )
    sure, likely = (
        mark.is_in(kinds.filter(kind)["quality"].implode()) for kind in ("sure", "likely")
    )
    absent = (sure | (likely & (value == 0))).fill_null(False)
    return rows.with_columns(pl.when(~absent).then(value).alias(column))
