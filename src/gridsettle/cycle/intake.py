"""Taking a file into the record."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.cycle.cycles import cycle_of
from gridsettle.cycle.incidents import administered_days
from gridsettle.cycle.outcome import Outcome, Step
from gridsettle.cycle.timetable import INGEST
from gridsettle.errors import BadFileError, Fault
from gridsettle.files import sha256
from gridsettle.ledger.entry import Draft, Version
from gridsettle.readers.containers import content_of
from gridsettle.readers.folders import LEFT_OUT, is_output
from gridsettle.readers.meter_quality import FILLED
from gridsettle.readers.reading import Reader, Reading
from gridsettle.readers.recognise import layouts_in
from gridsettle.settings import ReadOptions
from gridsettle.validation.schemas import checked
from gridsettle.validation.table import Table
from gridsettle.validation.versions import changes, standing_faults
from gridsettle.words import count, day_span
from gridsettle.workspace import Workspace

ACCEPTED = "accepted"


@dataclass
class Admission:
    """A file on its way in. `layers` are the rows that it changes, by trading day."""

    table: Table
    rows: pl.DataFrame
    layers: dict[date | None, pl.DataFrame] = field(default_factory=dict)
    aside: dict[date, pl.DataFrame] = field(default_factory=dict)
    """Rows that are kept, but take effect only through an incident."""
    touches: list[tuple[str, date]] = field(default_factory=list)
    """Other tables and days that must be looked at again."""
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def set_aside(self, day: date) -> None:
        self.layers.pop(day, None)
        self.aside[day] = self.rows.filter(trading_date=day)


def group_of(workspace: Workspace, path: Path) -> str | None:
    """Which kind of table a file holds. None if that cannot be told, or it has several."""
    try:
        found = layouts_in(
            workspace.market, path.name, content_of(path), workspace.settings.reading.encoding
        )
    except BadFileError:
        return None
    groups = {layout.table.group for layout in found}
    return groups.pop() if len(groups) == 1 else None


def take_in(workspace: Workspace, path: Path, options: ReadOptions | None = None) -> Step:
    """Store a file and the rows that it changes. Nothing of a file that cannot be read is stored.

    Each table in an archive or workbook is an entry of its own, standing data first.
    """
    if is_output(workspace.market, path):
        return Outcome(INGEST, "unchanged", file=path.name, summary=LEFT_OUT)
    options = workspace.settings.reading.overridden_by(options)
    details: dict[str, object] = {"file": path.name}
    try:
        content = content_of(path)
        details["sha256"] = sha256(content)
        readings = Reader(workspace.market, options).file(path.name, content)
    except BadFileError as error:
        return Draft(step=INGEST, outcome="refused", problems=error.problems, details=details)
    readings.sort(key=lambda reading: reading.table.group != "standing")
    source = _Source(path.name, content, options, details)
    return (_take(workspace, source, reading) for reading in readings)


@dataclass(frozen=True)
class _Source:
    name: str
    content: bytes
    options: ReadOptions
    details: dict[str, object]


def _take(workspace: Workspace, source: _Source, reading: Reading) -> Draft | Outcome:
    table, tables = reading.table, workspace.tables
    details = source.details | {"file": reading.name}
    part, how = (
        reading.name.removeprefix(source.name),
        source.options.model_dump_json(exclude_defaults=True),
    )
    once = f"{INGEST}:{table.name}:{details['sha256']}{part}:{how}"
    if earlier := workspace.journal.find(once):
        summary = f"already taken in, as entry {earlier.seq}; nothing changed"
        return Outcome(INGEST, "unchanged", file=source.name, summary=summary, entry=earlier.seq)
    admission = _admission(workspace, table, checked(table, reading.rows))
    if admission.faults:
        problems = BadFileError(reading.name, admission.faults).problems
        return Draft(step=INGEST, outcome="refused", problems=problems, details=details)

    def put(name: str, day: date | None, rows: pl.DataFrame) -> Version:
        return tables.put(name, day, rows, whole=False)

    outputs = [put(table.name, day, layer) for day, layer in admission.layers.items()]
    # An empty layer changes nothing, but marks its day as having new data.
    outputs += [put(name, day, tables.definitions[name].empty()) for name, day in admission.touches]
    changed = sum(layer.height for layer in admission.layers.values())
    return Draft(
        step=INGEST,
        once=once,
        reason=_summary(reading, changed),
        warnings=[*reading.notes, *admission.warnings],
        sources={source.name: workspace.store.put_file(source.content)},
        outputs=outputs,
        proposed=[put(table.name, day, rows) for day, rows in admission.aside.items()],
        details=details
        | {
            "table": table.name,
            "rows": reading.rows.height,
            "changed_rows": changed,
            "read_as": reading.dialect,
            "options": source.options.model_dump(mode="json", exclude_defaults=True),
        },
    )


def _admission(workspace: Workspace, table: Table, rows: pl.DataFrame) -> Admission:
    admission = Admission(table, rows)
    if table.group == "standing":
        current = checked(table, workspace.tables.read(table.name))
        admission.faults += standing_faults(table, current, rows)
        admission.layers[None] = changes(table, current, rows)
    else:
        administered = administered_days(workspace) if table.group == "prices" else ()
        for (day,), part in rows.partition_by("trading_date", as_dict=True).items():
            if day in administered:
                admission.set_aside(day)
            else:
                current = workspace.tables.read(table.name, [day])
                admission.layers[day] = changes(table, current, _real_or_new(table, current, part))
    admission.layers = {day: layer for day, layer in admission.layers.items() if layer.height}
    if not admission.faults:
        cycle_of(workspace).admit(workspace, admission)
    if aside := sorted(admission.aside):
        admission.warnings.append(
            f"Its rows for {count(len(aside), 'day')} ({day_span(aside[0], aside[-1])}) are kept, but "
            "take effect only through an incident: gridsettle administer restored."
        )
    return admission


def _real_or_new(table: Table, current: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """A gap that was filled never replaces a reading, and a reading always clears that mark."""
    if "quality" not in current.columns or current.is_empty() or "kwh" not in rows.columns:
        return rows
    if "quality" not in rows.columns:
        return (
            rows.with_columns(quality=pl.lit(None, pl.String))
            if current["quality"].count()
            else rows
        )
    known = pl.struct(table.key).is_in(
        current.filter(pl.col("quality").ne_missing(FILLED))
        .drop_nulls("kwh")
        .select(pl.struct(table.key))
        .to_series()
        .implode()
    )
    return rows.filter(~(pl.col("quality").eq_missing(FILLED) & known))


def _summary(reading: Reading, changed: int) -> str:
    rows = reading.rows
    summary = f"{count(rows.height, 'row')} of {reading.table.name}"
    summary = f"{ACCEPTED}, {summary}" if reading.table.whole_days else summary
    if "trading_date" in rows.columns and rows.height:
        summary += f", {day_span(rows['trading_date'][0], rows['trading_date'][-1])}"
    return summary if changed == rows.height else f"{summary}; {changed:,} new or changed"
