"""Meter data as portals and spreadsheets give it, as half-hourly kWh."""

from dataclasses import replace
from datetime import time
from zoneinfo import ZoneInfo

import polars as pl

from gridsettle.errors import BadFileError, Doubt, Fault
from gridsettle.formatting import quoted
from gridsettle.readers.asked_columns import places_of
from gridsettle.readers.cells.values import parse_column
from gridsettle.readers.layout import Context, fold
from gridsettle.readers.limits import refuse
from gridsettle.readers.meters import amounts, marks, registers, signs
from gridsettle.readers.meters.description import described
from gridsettle.readers.meters.directions import directed
from gridsettle.readers.meters.first_edition import first_plan
from gridsettle.readers.meters.half_hours import half_hours
from gridsettle.readers.meters.headers import TIMES, names_use, role_of
from gridsettle.readers.meters.lengths import SERIES
from gridsettle.readers.meters.placing import placed
from gridsettle.readers.meters.plan import Plan
from gridsettle.readers.meters.repeats import without_repeats
from gridsettle.readers.meters.roles import plan_of
from gridsettle.readers.meters.sheet import Sheet
from gridsettle.readers.meters.zones import zone_in
from gridsettle.readers.row_checks import without_skipped
from gridsettle.readers.sheets.grid import Grid
from gridsettle.readers.sheets.margins import Margins, check_margins, trimmed
from gridsettle.readers.sheets.tidying import Columns, tidy_readings
from gridsettle.validation.table import LINE, TEXT, Column

UNNAMED_METER = "METER"

# What two publishers' files do not say of themselves, by a column that only they have.
_PUBLISHED: dict[str, dict[str, object]] = {
    "mprn": {"timezone": "Europe/Dublin", "day_first": True},
    "systemdemandactual": {"unit": "mw", "column": "system_demand_actual"},
}


def _settle_options(grid: Grid, context: Context) -> None:
    for name in map(fold, grid.header):
        known = {
            k: v for k, v in _PUBLISHED.get(name, {}).items() if getattr(context.options, k) is None
        }
        if any(map(zone_in, grid.header)) and not context.edition.is_first:
            known.pop("timezone", None)
        context.options = context.options.model_copy(update=known)
    if zone := context.options.timezone:
        context.zone, context.dialect["timezone"] = ZoneInfo(zone), zone
        if context.own_days:
            context.calendar = replace(context.calendar, zone=context.zone, day_starts=time.min)
    elif "standard" in grid.dialect:
        context.notes.append(
            "NEM12 names no time zone, so its times were taken as the market's. For those of "
            "Australia's market, give --timezone Australia/Brisbane."
        )


def _sheet(file: str, grid: Grid, context: Context) -> tuple[Sheet, Margins]:
    if by_cells := context.edition.goes_by_cells:
        noted, grid = len(grid.notes), tidy_readings(grid)
        context.notes += grid.notes[noted:]
    cells, faults = grid.cells()
    context.faults += faults
    names = [name.strip() for place, name in enumerate(grid.header) if str(place) in cells]
    timed = [place for place, name in enumerate(names) if role_of(name[:100]) in TIMES]
    asked = (places_of(asked, names) for asked in context.options.columns)
    named = [p for role, places in asked if role in TIMES for p in places]
    if by_cells and not (timed or named):
        named = Columns(names, cells).having("date", "stamp")[:1]
    cells, margins = trimmed(cells, timed or named * by_cells or [0], any_label=by_cells)
    if cells.is_empty():
        raise BadFileError(file, context.faults or [Fault(None, "the file has no readings.")])
    # Only a unit or a zone belongs to the heading. A format, such as hh:mm, would hide what it says.
    added = {p: unit for p, unit in margins.units.items() if p not in timed or zone_in(unit)}
    headings = [f"{name} ({added[p]})" if p in added else name for p, name in enumerate(names)]
    return Sheet(file, names, headings, grid.header_line, grid.titles, cells), margins


def _long(sheet: Sheet, plan: Plan) -> pl.DataFrame:
    """One row for each cell that holds a reading. `row` and `place` say where in the sheet it is."""
    parts = [
        sheet.cells.lazy().select(
            LINE,
            row=pl.int_range(pl.len()),
            place=pl.lit(figure.place, pl.Int64),
            text=pl.col(str(figure.place)),
            export=pl.lit(figure.export),
            register=pl.lit("" if plan.wide else str(figure.place)),
            slot=pl.lit(figure.slot, pl.String),
            unit_text=pl.lit(None, pl.String)
            if figure.unit_place is None
            else pl.col(str(figure.unit_place)),
        )
        for figure in plan.figures
    ]
    return pl.concat(parts).sort("row", maintain_order=True).collect()


def _with_meters(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    given = context.options.meter_id
    if plan.meter is None or not sheet.text(plan.meter).count():
        return rows.with_columns(meter=pl.lit(given or UNNAMED_METER))
    name, text = sheet.names[plan.meter], sheet.text(plan.meter).gather(rows["row"])
    meter = parse_column(Column("meter", TEXT, "Meter"), name, text, rows[LINE], context)
    if given and meter.drop_nulls().n_unique() > 1:
        raise refuse(
            sheet.file,
            f"{sheet.name(plan.meter)} names several meters, so --meter-id cannot name them. If they "
            f"add up to one, give {sheet.flag(plan.meter, 'register')} too.",
        )
    rows = rows.with_columns(meter=pl.lit(given) if given else meter)
    blank = rows.filter(pl.col("meter").is_null()).drop_nulls("value")[LINE].unique()
    context.blame(blank, f"{name} is blank.")
    return rows.drop_nulls("meter")


def _require_use(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> None:
    """Refuse a series that looks like a running total, and warn of one that may be."""
    headings = {figure.place: sheet.headings[figure.place] for figure in plan.figures}
    energy, a_day = rows.filter(~pl.col("power")), 1440 // rows["minutes"][0]
    found = registers.running_total_in(energy, SERIES, "value", headings, a_day)
    if not found and context.edition.doubts_figures:
        kwh = pl.col("nano").cast(pl.Float64) / 1e9
        found = registers.idle_register_in(energy, SERIES, "value", kwh, headings)
    if found:
        subject = "each day's row" if plan.wide else sheet.name(found["place"])
        subject += f" of meter {quoted(found['meter'])}" * (rows["meter"].n_unique() > 1)
        if found.get("likely", True):
            raise refuse(
                sheet.file, registers.question(subject, found), doubt=registers.doubt_of(found)
            )
        context.notes.append(registers.doubt(subject, found))
        context.doubts.append(Doubt("readings", detail="flat"))


def _as_use(sheet: Sheet, plan: Plan, rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Turn a running total into use if the user says that it is one. Refuse one if they do not say."""
    if context.options.readings == "register":
        if rows["power"].any():
            raise refuse(
                sheet.file, "the readings are of power, so they cannot be a running total."
            )
        if context.options.negative_is_export:
            raise refuse(
                sheet.file,
                "--negative-is-export is for the use in each interval, and not for a running "
                "total, whose falls are left as gaps. Give it or --readings register, not both.",
            )
        at_start = context.options.stamp == "start" and not rows["instant"].any()
        rows = registers.differences(rows, SERIES, at_start=at_start, context=context)
        if rows.is_empty():
            raise refuse(sheet.file, "a running total needs two readings to show any use.")
    elif not (context.options.readings or context.edition.is_first or context.faults):
        _require_use(sheet, plan, rows, context)
    return rows


def _warn_of_sunshine(sheet: Sheet, plan: Plan, found: pl.DataFrame, context: Context) -> None:
    """Warn of a lone column that is not headed as use, and is nothing at night."""
    place = plan.figures[0].place
    if plan.wide or "export_kwh" in found or plan.figures[1:] or names_use(sheet.headings[place]):
        return
    night = found.filter(~pl.col("period").is_between(9, 44))["kwh"].drop_nulls()
    if len(night) > 11 and not night.sum() and found["kwh"].n_unique() > 9:
        context.notes.append(
            f"Took {sheet.name(place)} as use, but it is nothing at night, as solar exports are. "
            f"If it is those, give {sheet.flag(place, 'export')}."
        )


def read_meter_data(file: str, grid: Grid, context: Context) -> pl.DataFrame:
    """Rows of `meter_reads`. Faults that are of single lines are left in the context."""
    _settle_options(grid, context)
    sheet, margins = _sheet(file, grid, context)
    plan = (first_plan if context.edition.is_first else plan_of)(sheet, context)
    rows = _long(sheet, plan)
    times = {place for timing in plan.timings for place in timing.places}
    context.learn([rows["text"]], [sheet.text(place) for place in times])
    rows = amounts.parsed(sheet, plan, rows, context)
    if margins.closing or margins.units_line:
        values = rows.select("place", "value").partition_by("place", as_dict=True)
        columns = {p: (sheet.name(p), column["value"]) for (p,), column in values.items()}
        check_margins(margins, columns, context)
    rows = directed(sheet, plan, _with_meters(sheet, plan, rows, context), context)
    if rows.is_empty():
        cause = "it has no readings of active electricity."
        raise BadFileError(file, context.faults or [Fault(None, cause)])
    rows = marks.without_placeholders(marks.qualified(sheet, plan, rows, context), "value", context)
    rows, timing = placed(sheet, plan, amounts.measured(sheet, plan, rows, context), context)
    if (rows := without_skipped(rows, context)).is_empty():
        raise BadFileError(file, context.faults or [Fault(None, "no reading is left to take.")])
    spare = set(range(len(sheet.names))) - {*plan.roles(timing), *plan.dismissed}
    rows = without_repeats(sheet, rows, sorted(spare), context)
    found = half_hours(signs.by_sign(sheet, _as_use(sheet, plan, rows, context), context), context)
    if plan.wide and "kwh" in found:
        lengths = {day: context.calendar.periods_in(day) for day in found["trading_date"].unique()}
        real = pl.col("period") <= pl.col("trading_date").replace_strict(lengths, default=48)
        found = found.filter(real | pl.col("kwh").is_not_null())
    elif not plan.wide:
        context.dialect["columns"] = ", ".join(sheet.names[figure.place] for figure in plan.figures)
    _warn_of_sunshine(sheet, plan, found, context)
    context.roles = plan.roles(timing)
    context.understood = described(sheet, plan, timing, context)
    return found if plan.qualities or found["quality"].count() else found.drop("quality")
