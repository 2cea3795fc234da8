"""Taking a file into the record."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

import polars as pl

from gridsettle.cycle.contracts import contract_faults
from gridsettle.cycle.locks import fixed_rows, network_note, reached_back
from gridsettle.cycle.outcome import Outcome
from gridsettle.cycle.plan import METERING
from gridsettle.cycle.timetable import FINAL, INGEST
from gridsettle.errors import BadFileError, Fault
from gridsettle.files import sha256
from gridsettle.ledger.entry import Draft
from gridsettle.readers.folders import LEFT_OUT, is_output
from gridsettle.readers.reading import Reading, content_of, read_content
from gridsettle.readers.recognise import recognise
from gridsettle.validation.schemas import checked
from gridsettle.validation.table import Table
from gridsettle.validation.versions import changes, standing_faults
from gridsettle.words import count, day_span
from gridsettle.workspace import Workspace

ACCEPTED = "accepted"


def group_of(workspace: Workspace, path: Path) -> str | None:
    """Which kind of table a file holds, or None if that cannot be told."""
    try:
        return recognise(workspace.market, path.name, content_of(path))[1].table.group
    except BadFileError:
        return None


def take_in(workspace: Workspace, path: Path) -> Draft | Outcome:
    """Store a file and the rows that it changes. Nothing of a refused file is stored."""
    if is_output(workspace.market, path):
        return Outcome(INGEST, "unchanged", file=path.name, summary=LEFT_OUT)
    details: dict[str, object] = {"file": path.name}
    try:
        content = content_of(path)
        details["sha256"] = digest = sha256(content)
        reading = read_content(workspace.market, path.name, content)
        table = reading.table
        once = f"{INGEST}:{table.name}:{digest}"
        if earlier := workspace.journal.find(once):
            summary = f"already taken in, as entry {earlier.seq}; nothing changed"
            return Outcome(INGEST, "unchanged", file=path.name, summary=summary, entry=earlier.seq)
        checked(table, reading.rows)
        layers = _layers(workspace, path.name, reading)
    except BadFileError as error:
        return Draft(step=INGEST, outcome="refused", problems=error.problems, details=details)

    touched = reached_back(workspace, table, layers[None]) if None in layers else []
    outputs = [
        workspace.tables.put(table.name, day, layer, whole=False) for day, layer in layers.items()
    ]
    # An empty layer of metering changes nothing, but has the day looked at again.
    nothing = workspace.tables.definitions[METERING[0]].empty() if touched else table.empty()
    outputs += [workspace.tables.put(METERING[0], day, nothing, whole=False) for day in touched]
    changed = sum(layer.height for layer in layers.values())
    return Draft(
        step=INGEST,
        once=once,
        reason=_summary(reading, changed),
        warnings=[
            *reading.notes,
            *_too_late(workspace, table, [*layers, *touched]),
            *network_note(workspace, table, layers),
        ],
        sources={path.name: workspace.store.put_file(content)},
        outputs=outputs,
        details=details
        | {
            "table": table.name,
            "rows": reading.rows.height,
            "changed_rows": changed,
            "read_as": reading.dialect,
        },
    )


def _layers(workspace: Workspace, file: str, reading: Reading) -> dict[date | None, pl.DataFrame]:
    """The rows that the file would change, by trading day."""
    table, rows = reading.table, reading.rows
    layers: dict[date | None, pl.DataFrame] = {}
    faults: list[Fault] = []
    if table.group == "standing":
        current = checked(table, workspace.tables.read(table.name))
        faults += standing_faults(table, current, rows)
        layers[None] = changes(table, current, rows)
    else:
        for (day,), part in rows.partition_by("trading_date", as_dict=True).items():
            layers[day] = changes(table, workspace.tables.read(table.name, [day]), part)
            faults += fixed_rows(workspace, table, day, layers[day])
    if table.whole_days:
        faults += contract_faults(workspace, rows)
    if faults:
        raise BadFileError(file, faults)
    return {day: layer for day, layer in layers.items() if not layer.is_empty()}


def _too_late(workspace: Workspace, table: Table, layers: Collection[date | None]) -> list[str]:
    days = sorted(day for day in layers if day and workspace.journal.latest(day, [FINAL]))
    if not days:
        return []
    adjusted = table.name in METERING or table.group == "standing"
    fate = "The next run adjusts them" if adjusted else "The data is kept, but is not settled"
    span = day_span(days[0], days[-1])
    return [f"It changes {count(len(days), 'day')} with a final statement ({span}). {fate}."]


def _summary(reading: Reading, changed: int) -> str:
    rows = reading.rows
    summary = f"{count(rows.height, 'row')} of {reading.table.name}"
    summary = f"{ACCEPTED}, {summary}" if reading.table.whole_days else summary
    if "trading_date" in rows.columns and rows.height:
        summary += f", {day_span(rows['trading_date'][0], rows['trading_date'][-1])}"
    return summary if changed == rows.height else f"{summary}; {changed:,} new or changed"
