"""Taking a file into the record."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.cycle.cycles import cycle_of
from gridsettle.cycle.incidents import administered_days
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.timetable import INGEST
from gridsettle.errors import BadFileError, Fault
from gridsettle.files import sha256
from gridsettle.ledger.entry import Draft, Version
from gridsettle.readers.folders import LEFT_OUT, is_output
from gridsettle.readers.options import ReadOptions
from gridsettle.readers.reading import Reading, content_of, read_content
from gridsettle.readers.recognise import recognise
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
    """Which kind of table a file holds, or None if that cannot be told."""
    try:
        return recognise(workspace.market, path.name, content_of(path))[1].table.group
    except BadFileError:
        return None


def take_in(
    workspace: Workspace, path: Path, options: ReadOptions | None = None
) -> Draft | Outcome:
    """Store a file and the rows that it changes. Nothing of a refused file is stored."""
    if is_output(workspace.market, path):
        return Outcome(INGEST, "unchanged", file=path.name, summary=LEFT_OUT)
    options, tables = options or ReadOptions(), workspace.tables
    details: dict[str, object] = {"file": path.name}
    try:
        content = content_of(path)
        details["sha256"] = digest = sha256(content)
        reading = read_content(workspace.market, path.name, content, options)
        table = reading.table
        once = f"{INGEST}:{table.name}:{digest}:{options.model_dump_json(exclude_defaults=True)}"
        if earlier := workspace.journal.find(once):
            summary = f"already taken in, as entry {earlier.seq}; nothing changed"
            return Outcome(INGEST, "unchanged", file=path.name, summary=summary, entry=earlier.seq)
        admission = _admission(workspace, table, checked(table, reading.rows))
        if admission.faults:
            raise BadFileError(path.name, admission.faults)
    except BadFileError as error:
        return Draft(step=INGEST, outcome="refused", problems=error.problems, details=details)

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
        sources={path.name: workspace.store.put_file(content)},
        outputs=outputs,
        proposed=[put(table.name, day, rows) for day, rows in admission.aside.items()],
        details=details
        | {
            "table": table.name,
            "rows": reading.rows.height,
            "changed_rows": changed,
            "read_as": reading.dialect,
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
                admission.layers[day] = changes(
                    table, workspace.tables.read(table.name, [day]), part
                )
    admission.layers = {day: layer for day, layer in admission.layers.items() if layer.height}
    if not admission.faults:
        cycle_of(workspace).admit(workspace, admission)
    if aside := sorted(admission.aside):
        admission.warnings.append(
            f"Its rows for {count(len(aside), 'day')} ({day_span(aside[0], aside[-1])}) are kept, but "
            "take effect only through an incident: gridsettle administer restored."
        )
    return admission


def _summary(reading: Reading, changed: int) -> str:
    rows = reading.rows
    summary = f"{count(rows.height, 'row')} of {reading.table.name}"
    summary = f"{ACCEPTED}, {summary}" if reading.table.whole_days else summary
    if "trading_date" in rows.columns and rows.height:
        summary += f", {day_span(rows['trading_date'][0], rows['trading_date'][-1])}"
    return summary if changed == rows.height else f"{summary}; {changed:,} new or changed"
