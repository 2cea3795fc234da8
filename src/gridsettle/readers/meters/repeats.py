"""Readings of a meter file that are for the same time."""

import re

import polars as pl

from gridsettle.errors import Doubt, Fault
from gridsettle.formatting import count
from gridsettle.readers.cells.units import words_of
from gridsettle.readers.layout import Context
from gridsettle.readers.limits import refuse
from gridsettle.readers.meters.directions import export_flags, labels_in
from gridsettle.readers.meters.headers import role_of
from gridsettle.readers.meters.lengths import SERIES
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.readers.meters.time_columns import BOOKKEEPING
from gridsettle.validation.table import LINE

_KEY = [*SERIES, "start"]


def _require_no_other_series(sheet: Sheet, rows: pl.DataFrame, unused: list[int]) -> None:
    """Refuse seeming repeats that an unused column tells apart, as two meters' are."""
    twice = rows.filter(pl.len().over(_KEY) > 1)
    for place in unused:
        name = sheet.names[place]
        bookkeeping = re.search(BOOKKEEPING, words_of(name))
        if bookkeeping and sheet.kind(place) in ("stamp", "date", "epoch"):
            continue
        label = sheet.text(place).gather(twice["row"]).fill_null("")
        apart = twice.with_columns(label=label).filter(pl.col("label").n_unique().over(_KEY) > 1)
        few = sheet.text(place).n_unique() <= max(sheet.cells.height // 2, 2)
        names_series = few and 2 * apart.height > rows.height
        if names_series and role_of(name) in ("hour", "period"):
            cause = f"{sheet.name(place)} gives only part of each reading's time."
            raise sheet.refusal(f"{cause} Give the time of day, or the period, in one column.")
        if apart.height and (names_series or role_of(name) in ("meter", "site")):
            raise refuse(
                sheet.file,
                f"readings for the same time differ in {sheet.name(place)}. Say which that is, with "
                f"{sheet.flag(place, 'meter')} if they are of different meters, "
                f"{export_flags(labels_in(sheet, place))} if that marks an export, "
                f"{sheet.flag(place, 'register')} if they add up, or {sheet.flag(place, 'unused')}.",
                apart.filter(~pl.struct(_KEY).is_first_distinct())[LINE][0],
                Doubt("series", [place]),
            )


def _as_one_register(rows: pl.DataFrame) -> pl.DataFrame:
    """Make one series of registers that take turns, as peak and off-peak do."""
    read = pl.col("register").filter(pl.col("nano").is_not_null())
    turns = (read.n_unique().over("meter", "export", "start") <= 1).all().over("meter", "export")
    return rows.with_columns(register=pl.when(turns).then(pl.lit("")).otherwise("register"))


def without_repeats(
    sheet: Sheet, rows: pl.DataFrame, unused: list[int], context: Context
) -> pl.DataFrame:
    """Drop readings that repeat another exactly. Two that disagree or overlap are a fault."""
    if rows["power"].n_unique() > 1 and not context.edition.is_first:
        beside = pl.col("power") & (~pl.col("power")).any().over("meter", "export", "start")
        if number := rows.filter(beside).height:
            context.notes.append(
                f"Left out {count(number, 'reading')} of power, since the energy is given."
            )
            rows = rows.filter(~beside)
    if rows["register"].n_unique() > 1 and context.options.readings != "register":
        rows = _as_one_register(rows)
    if rows.select(_KEY).is_duplicated().any():
        rows = rows.filter(pl.col("nano").is_not_null() | (pl.col("nano").count().over(_KEY) == 0))
        _require_no_other_series(sheet, rows.drop_nulls("nano"), unused)
        distinct = rows.unique([*_KEY, "nano"], keep="first", maintain_order=True)
        if repeats := rows["nano"].count() - distinct["nano"].count():
            context.notes.append(
                f"Dropped {count(repeats, 'reading')} that repeated an earlier one exactly."
            )
        marked = distinct.with_columns(first=pl.col(LINE).min().over(_KEY))
        first = pl.struct(_KEY).is_first_distinct()
        for row in marked.filter(~first).iter_rows(named=True):
            line, earlier, into, doubt = row[LINE], row["first"], row["into"], None
            cause = (
                f"the reading is for the same time as line {earlier}, but has a different value."
            )
            if not context.zone and "stamp" in context.dialect and 30 <= into <= 180:
                cause += " If the clocks changed then, give --timezone."
                doubt = Doubt("clocks", detail=row["local"].isoformat())
            context.faults.append(Fault(line, cause, doubt=doubt))
        rows = distinct.filter(first)
    rows = rows.sort("start", maintain_order=True)
    end = pl.col("start") + pl.duration(minutes="minutes")
    overlaps = rows.with_columns(
        earlier=pl.when(end.shift() > pl.col("start")).then(pl.col(LINE).shift()).over(SERIES)
    )
    context.faults += [
        Fault(line, f"the reading's interval overlaps that of line {earlier}.")
        for line, earlier in overlaps.drop_nulls(["earlier", "nano"]).select(LINE, "earlier").rows()
    ]
    return rows
