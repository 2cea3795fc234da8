"""Reading one file into its tables, whole or not at all."""

import io
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Literal, TypeVar
from zoneinfo import ZoneInfo

import polars as pl

from gridsettle.edition import Edition
from gridsettle.errors import BadFileError, Doubt, Fault, GridsettleError
from gridsettle.formatting import count, day_name, first_few
from gridsettle.readers import limits
from gridsettle.readers.guard import blaming, guarded
from gridsettle.readers.layout import Context, FileFormats, Layout
from gridsettle.readers.limits import UnknownTableError, refuse
from gridsettle.readers.meters import quality, signs
from gridsettle.readers.meters.marks import without_placeholders
from gridsettle.readers.meters.meter_file import read_meter_data
from gridsettle.readers.recognition import grid_of, layouts_in, recognise
from gridsettle.readers.row_checks import (
    failed_tests,
    first_clash,
    impossible_periods,
    mislabelled,
    without_repeats,
    without_skipped,
)
from gridsettle.readers.sets import FileSet, passed_over, set_in
from gridsettle.readers.sheets.containers import Part, content_of, is_text, parts_of
from gridsettle.readers.sheets.grid import Grid
from gridsettle.readers.sheets.markup import markup_refusal
from gridsettle.readers.sheets.sizes import require_fit
from gridsettle.readers.summary import summary_of
from gridsettle.readers.table_file import read_table
from gridsettle.settings import ReadOptions
from gridsettle.validation.table import LINE, Column, Table
from gridsettle.validation.versions import merge

R = TypeVar("R")
Trust = Literal["record", "text", "tables"]


@dataclass(frozen=True)
class Reading:
    """The columns of `table` that a part carries, with each row's `LINE`, and how it was read."""

    name: str
    table: Table
    rows: pl.DataFrame
    dialect: dict[str, str]
    notes: list[str]
    understood: str = ""
    """One line: the columns, unit, interval, zone, span and total."""
    forecasts: Sequence[tuple[date, int]] = ()
    roles: Mapping[int, str] = field(default_factory=dict)
    """What each of the file's columns was taken for, by its place."""
    doubts: Sequence[Doubt] = ()
    members: Mapping[str, int] = field(default_factory=dict)
    """If it is a set of files, whose lines are numbered on: how many come before each."""

    @property
    def is_free_form(self) -> bool:
        """Whether it is meter data whose columns had to be worked out."""
        return "minutes" in self.dialect

    @property
    def canonical(self) -> pl.DataFrame:
        """The rows alone, as a file that would read the same."""
        rows = self.rows.drop(LINE)
        if self.is_free_form and "export_kwh" in rows.columns and "kwh" not in rows.columns:
            rows = self.table.complete(rows).select(
                n for n in self.table.dtypes if n in (*rows.columns, "kwh")
            )
        undated = "valid_from" in rows.columns and rows["valid_from"].is_null().all()
        return rows.drop("valid_from") if undated else rows


@dataclass(frozen=True)
class Reader:
    """Reads a market's files, or only `layouts`. With `own_days`, meter data keeps its zone's days."""

    formats: FileFormats
    options: ReadOptions
    own_days: bool = False
    layouts: Sequence[Layout] = ()
    ranges: bool = True
    """Whether values must lie in their sane ranges. A file that is on the record need not."""
    edition: Edition = Edition.CURRENT
    trust: Trust = "text"
    """What is read in this process. All else is read apart, where a crash ends only the reading.

    A command that has only its own work to lose reads any `text`. One with other files to go on to
    reads only ordinary `tables`. A file on the `record` is as text, but is held to no limit.
    """

    alone: bool = True
    """It has only the file to fill gaps from. A workspace fills them afterwards, from its record."""

    def recognise(self, part: Part) -> tuple[Grid, Layout]:
        return recognise(self.formats, part, self.options, self.layouts, edition=self.edition)

    def grid(self, part: Part) -> Grid:
        """A part's header and cells, whether or not they are those of any table."""
        return grid_of(self.formats, part, self.options, self.layouts, edition=self.edition)

    def path(self, path: Path) -> list[Reading]:
        return self.file(path.name, content_of(path))

    def _is_ordinary(self, file: str, content: bytes) -> bool:
        """Whether it is a small text in a known table's columns, whose work grows only with its size."""
        if len(content) >= limits.ORDINARY_BYTES or self.options.estimate_gaps:
            return False
        if max(map(len, io.BytesIO(content)), default=0) > limits.ORDINARY_ROW_BYTES:
            return False
        head = b"".join(islice(io.BytesIO(content), 2))
        with suppress(BadFileError), blaming(file):
            return not self.recognise(Part(file, head))[1].free_form
        return False

    def guarded(self, file: str, content: bytes, work: Callable[[str, bytes], R]) -> R:
        """Measure a file, and do some work on it that must not take this process down."""
        if self.trust == "record":
            whole = partial(work, file, content)
            return whole() if is_text(content) else guarded(file, limits.FILE_BYTES, whole)
        here = is_text(content) and (
            self.trust == "text" or (self.trust == "tables" and self._is_ordinary(file, content))
        )
        return guarded(file, len(content), partial(_measured, work, file, content), here=here)

    def layouts_in(self, file: str, content: bytes) -> list[Layout]:
        """The layout of each part of a file that has a known one."""
        work = partial(layouts_in, self.formats, encoding=self.options.encoding, only=self.layouts)
        return self.guarded(file, content, work)

    def file(self, file: str, content: bytes) -> list[Reading]:
        """Read every part, or raise `BadFileError` with everything that is wrong."""
        return self.guarded(file, content, self.parts)

    def parts(self, file: str, content: bytes) -> list[Reading]:
        """As `file`, with no guard. A sheet that holds no known table is passed over, if another does."""
        readings, errors, unknown = list[Reading](), list[BadFileError](), list[BadFileError]()
        parts, layouts = parts_of(file, content), self.layouts or self.formats.published
        if any(layout.members for layout in layouts):
            if found := set_in(file, every := list(parts), layouts):
                return self._set(file, found)
            parts = iter(every)
        for part in parts:
            try:
                readings.append(self._part(part))
            except BadFileError as error:
                if isinstance(part.content, bytes):
                    errors.append(markup_refusal(part.name, part.content) or error)
                else:
                    (unknown if isinstance(error, UnknownTableError) else errors).append(error)
        _raise_together(errors or ([] if readings else unknown))
        if not readings:
            raise refuse(file, "it holds no data.")
        quality.require_agreement(
            [(r.name, r.rows) for r in readings if r.table.name == "meter_reads"]
        )
        readings[0].notes.extend(price_clashes(readings))
        readings[0].notes.extend(
            f"Left out {error.args[0]}: it holds no known table." for error in unknown
        )
        return readings

    def _set(self, file: str, found: FileSet) -> list[Reading]:
        """The members as one reading, and then each other file that holds a known table."""
        one, each, errors = replace(self, layouts=[found.layout]), [], list[BadFileError]()
        known = {}
        for part in found.others:
            with suppress(BadFileError):
                known[part.name] = self.recognise(part)
        for part in [*found.members, *(part for part in found.others if part.name in known)]:
            try:
                each.append((self if part.name in known else one)._part(part))
            except BadFileError as error:
                errors.append(error)
        _raise_together(errors)
        members, others = each[: len(found.members)], each[len(found.members) :]
        rows, starts = found.joined([member.rows for member in members])
        notes = first_few([f"{member.name}: {note}" for member in members for note in member.notes])
        notes += passed_over([part.name for part in found.others if part.name not in known])
        understood = f"Read {count(len(members), 'file')}."
        name = f"{file}/{found.layout.members}"
        whole = replace(
            members[0], name=name, rows=rows, notes=notes, understood=understood, members=starts
        )
        return [whole, *others]

    def context(self, grid: Grid, day_first: bool | None = None) -> Context:
        """A new context for reading a grid. `day_first` is the publisher's habit, if that is known."""
        options, calendar = self.options, self.formats.market.timetable.calendar
        if options.day_first is None:
            options = options.model_copy(update={"day_first": day_first})
        return Context(
            calendar=calendar,
            options=options,
            own_days=self.own_days,
            clock=ZoneInfo(options.timezone or calendar.zone.key),
            first_minute=60 * calendar.day_starts.hour,
            period=(calendar.period_minutes, calendar.period_name),
            delimiter=grid.dialect.get("delimiter"),
            currency=self.formats.market.currency,
            notes=list(grid.notes),
            edition=self.edition,
            guarded=not self.edition.is_first and grid.dialect["format"] != "parquet",
        )

    def _part(self, part: Part) -> Reading:
        file = part.name
        grid, layout = self.recognise(part)
        context, table = self.context(grid, layout.day_first), layout.table
        rows = checked_rows(file, grid, layout, context, ranges=self.ranges)
        rows, conflicts = without_repeats(table, rows, context)
        if faults := context.faults + conflicts:
            raise BadFileError(file, faults)
        if table.name == "meter_reads":
            if not layout.free_form:
                quality.require_use(file, rows, context)
            rows = quality.review(rows, context, alone=self.alone)
            rows = rows.select(*(name for name in table.dtypes if name in rows.columns), LINE)
        else:
            context.notes += [
                note for column in table.values for note in _blanks(column, rows, context)
            ]
        dialect = {**grid.dialect, "layout": layout.name, **context.dialect}
        understood = summary_of(rows, context)
        rows = rows.sort(table.key)
        return Reading(
            file,
            table,
            rows,
            dialect,
            context.notes,
            understood,
            context.forecasts,
            context.roles,
            context.doubts,
        )


def _raise_together(errors: Sequence[BadFileError]) -> None:
    """Raise the first of any refusals, with the problems of them all."""
    if errors:
        errors[0].problems = [problem for error in errors for problem in error.problems]
        raise errors[0]


def _measured(work: Callable[[str, bytes], R], file: str, content: bytes) -> R:
    require_fit(file, content)
    return work(file, content)


def price_clashes(readings: Sequence[Reading]) -> list[str]:
    """Where files that come together give different prices. The later is taken, as a correction is."""
    notes = []
    priced = {r.table.name: r.table for r in readings if r.table.group == "prices"}
    for table in priced.values():
        parts = [
            (reading.name, reading.rows) for reading in readings if reading.table.name == table.name
        ]
        for column in table.values:
            if clash := first_clash(parts, table.key, column.name):
                (day, period, *_), (first, old), (second, new) = clash
                notes.append(
                    f"{first} and {second} disagree, first on {column.name} for {day_name(day)} period "
                    f"{period}: {old} and {new}. The later name, {second}, replaces the earlier."
                )
                break
    return notes


def checked_rows(
    file: str, grid: Grid, layout: Layout, context: Context, *, ranges: bool = True
) -> pl.DataFrame:
    """The table's columns, with each row judged by itself. Faults are left in the context."""
    table, faults = layout.table, context.faults
    if layout.free_form:
        rows = without_skipped(read_meter_data(file, grid, context), context)
    else:
        rows = without_skipped(read_table(file, grid, layout, context), context)
        rows = without_placeholders(rows, "kwh", context)
    if layout.label:
        faults += mislabelled(rows, layout.label)
    if "period" in rows.columns:
        faults += impossible_periods(context.calendar, rows)
    rows = _sound(rows, faults)
    if layout.reshape:
        rows = _sound(layout.reshape(rows, context), faults)
    carried = [name for name in table.dtypes if name in rows.columns or name in table.key]
    rows = table.complete(rows).select(carried).with_columns(rows[LINE])
    faults += failed_tests(table, rows, context.labels, ranges=ranges)
    if faults and "kwh" in rows.columns and len(negative := rows.filter(pl.col("kwh") < 0)[LINE]):
        faults.append(Fault(negative[0], signs.REMEDY, doubt=Doubt("sign")))
    return rows


def _sound(rows: pl.DataFrame, faults: list[Fault]) -> pl.DataFrame:
    return rows.filter(~pl.col(LINE).is_in([fault.line for fault in faults])) if faults else rows


def _blanks(column: Column, rows: pl.DataFrame, context: Context) -> list[str]:
    if not (column.may_be_missing and column.name in rows and rows[column.name].has_nulls()):
        return []
    blank = rows.filter(pl.col(column.name).is_null())[LINE]
    return [
        f"{context.labels.get(column.name, column.name)} has no value in "
        f"{count(len(blank), 'row')}, first at line "
        f"{blank[0]}. That is a missing value, not a zero."
    ]


def one_table(file: str, readings: list[Reading]) -> Reading:
    """Several parts as one, later names laid over earlier."""
    first, *others = readings
    if names := sorted({reading.table.name for reading in others} - {first.table.name}):
        raise GridsettleError(
            f"{file} holds several tables: {first.table.name}, {', '.join(names)}. "
            "Give them one at a time."
        )
    if not others:
        return first
    carried = [name for name in first.table.dtypes if any(name in r.rows.columns for r in readings)]
    rows = merge(first.table, [r.rows for r in readings]).select(
        *carried, pl.lit(None, pl.Int64).alias(LINE)
    )
    return replace(
        first,
        name=file,
        rows=rows,
        understood=" ".join(first_few([f"{r.name}: {r.understood}" for r in readings], 5)),
        notes=[f"{r.name}: {note}" for r in readings for note in r.notes],
    )
