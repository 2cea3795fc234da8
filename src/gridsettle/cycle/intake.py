"""Taking a file into the record."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from gridsettle.cycle.bulk_intake import store_changes
from gridsettle.cycle.cycles import cycle_of
from gridsettle.cycle.incidents import administered_days
from gridsettle.cycle.outcome import Outcome, Step
from gridsettle.cycle.timetable import INGEST
from gridsettle.errors import BadFileError, Fault
from gridsettle.files import sha256, sha256_of
from gridsettle.ledger.entry import Draft, Version
from gridsettle.readers.containers import content_of
from gridsettle.readers.folders import LEFT_OUT, is_output
from gridsettle.readers.grid import Grid
from gridsettle.readers.layout import Layout
from gridsettle.readers.meter_quality import FILLED
from gridsettle.readers.reading import Reader, Reading
from gridsettle.readers.recognise import layouts_in
from gridsettle.readers.streaming import Streamed, stream, streamable
from gridsettle.settings import ReadOptions
from gridsettle.validation.bulk import Bulk
from gridsettle.validation.schemas import checked
from gridsettle.validation.table import Table
from gridsettle.validation.versions import changes, standing_faults
from gridsettle.words import count, day_span, first_few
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
    options = workspace.settings.reading
    if large := streamable(Reader(workspace.market, options), path):
        return large[1].table.group
    try:
        found = layouts_in(workspace.market, path.name, content_of(path), options.encoding)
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
    reader = Reader(workspace.market, workspace.settings.reading.overridden_by(options))
    source = _Source(workspace, path.name, reader.options)
    try:
        if large := streamable(reader, path):
            return _take_streamed(source, reader, path, large)
        source.digest = sha256(content := content_of(path))
        readings = reader.file(path.name, content)
    except BadFileError as error:
        return source.refusal(path.name, error)
    readings.sort(key=lambda reading: reading.table.group != "standing")
    return (_take(source, reading, content) for reading in readings)


@dataclass
class _Source:
    """A file, and what the journal says of it."""

    workspace: Workspace
    name: str
    options: ReadOptions
    digest: str | None = None

    def _once(self, table: Table, part: str) -> str:
        how = self.options.model_dump_json(exclude_defaults=True)
        return f"{INGEST}:{table.name}:{self.digest}{part.removeprefix(self.name)}:{how}"

    def already_taken(self, table: Table, part: str) -> Outcome | None:
        if not (earlier := self.workspace.journal.find(self._once(table, part))):
            return None
        summary = f"already taken in, as entry {earlier.seq}; nothing changed"
        return Outcome(INGEST, "unchanged", file=self.name, summary=summary, entry=earlier.seq)

    def refusal(self, part: str, error: BadFileError) -> Draft:
        details = {"file": part, "sha256": self.digest}
        return Draft(step=INGEST, outcome="refused", problems=error.problems, details=details)

    def entry(
        self,
        reading: Reading | Streamed,
        rows: int,
        changed: int,
        days: Sequence[date],
        **fields: Any,
    ) -> Draft:
        table = reading.table
        summary = f"{ACCEPTED}, " * table.whole_days + f"{count(rows, 'row')} of {table.name}"
        summary += f", {day_span(days[0], days[-1])}" if days else ""
        return Draft(
            step=INGEST,
            once=self._once(table, reading.name),
            reason=summary if changed == rows else f"{summary}; {changed:,} new or changed",
            details={
                "file": reading.name,
                "sha256": self.digest,
                "table": table.name,
                "rows": rows,
                "changed_rows": changed,
                "read_as": reading.dialect,
                "options": self.options.model_dump(mode="json", exclude_defaults=True),
                "streamed": isinstance(reading, Streamed),
            },
            **fields,
        )


def _take(source: _Source, reading: Reading, content: bytes) -> Draft | Outcome:
    workspace, table, rows = source.workspace, reading.table, reading.rows
    if earlier := source.already_taken(table, reading.name):
        return earlier
    admission, tables = _admission(workspace, table, checked(table, rows)), workspace.tables
    if admission.faults:
        return source.refusal(reading.name, BadFileError(reading.name, admission.faults))

    def put(name: str, day: date | None, rows: pl.DataFrame) -> Version:
        return tables.put(name, day, rows, whole=False)

    outputs = [put(table.name, day, layer) for day, layer in admission.layers.items()]
    # An empty layer changes nothing, but marks its day as having new data.
    outputs += [put(name, day, tables.definitions[name].empty()) for name, day in admission.touches]
    return source.entry(
        reading,
        rows.height,
        sum(layer.height for layer in (*admission.layers.values(), *admission.aside.values())),
        rows["trading_date"].unique().sort().to_list() if "trading_date" in rows.columns else [],
        warnings=[*reading.notes, *admission.warnings],
        sources={source.name: workspace.store.put_file(content)},
        outputs=outputs,
        proposed=[put(table.name, day, own) for day, own in admission.aside.items()],
    )


def _take_streamed(
    source: _Source, reader: Reader, path: Path, found: tuple[Grid, Layout]
) -> Draft | Outcome:
    """It is our own copy that is read, so that the original on record is exactly what was taken in."""
    workspace, table = source.workspace, found[1].table
    with workspace.store.scratch() as folder:
        source.digest = digest = sha256_of(copy := shutil.copyfile(path, folder / "original"))
        if earlier := source.already_taken(table, source.name):
            return earlier
        streamed = stream(reader, source.name, copy, found, folder)
        layers = store_changes(workspace, streamed)
        workspace.store.adopt_file(copy, digest)
    admission = Admission(table, table.empty(), dict.fromkeys(layers, table.empty()))
    cycle_of(workspace).admit(workspace, admission)
    return source.entry(
        streamed,
        streamed.count,
        sum(rows for _, rows in layers.values()),
        list(streamed.days),
        warnings=first_few([*streamed.notes, *admission.warnings]),
        sources={source.name: digest},
        outputs=[layer for layer, _ in layers.values()],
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
                stored = workspace.tables.open(
                    table.name, workspace.tables.current([table.name], [day])
                )
                current = stored.named_by(part) if isinstance(stored, Bulk) else stored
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
